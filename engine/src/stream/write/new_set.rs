//! The secrets and headers of a set that is being written, and what they do to a stripe.

use std::io::Write;
use std::sync::Arc;

use super::Splitter;
use crate::declassify;
use crate::kernel::{BLOCK, Cpu};
use crate::secret::{Scratch, fill_public_random, fill_random, on_wiped_stack};
use crate::stream::format::header::{Core, Envelope, Header, MAX_SLOTS, Piece};
use crate::stream::format::keys::{FileKey, Iv, Keys};
use crate::stream::format::manifest::{Geometry, Manifest, hash_segment};
use crate::stream::format::share::NewShare;
use crate::stream::format::slots::{Binding, Slot};
use crate::stream::format::stripe::{Direction, Stripe};
use crate::stream::threads::Budget;
use crate::stream::{Credential, Error, Fingerprint};

pub(super) struct NewSet {
    core: Core,
    keys: Arc<Keys>,
    shares: Vec<NewShare>,
    cpu: Cpu,
    pub(super) budget: Budget,
}

/// A stripe on its way out. Its manifest is there once it is sealed.
pub(super) struct Outgoing {
    pub(super) stripe: Stripe,
    manifest: Manifest,
}

impl NewSet {
    /// Draws the set's secrets, after checking that there are as many `outputs` as shares.
    pub(super) fn new(
        splitter: &Splitter,
        credentials: &[Credential],
        outputs: usize,
    ) -> Result<Self, Error> {
        let n = splitter.threshold.n;
        if outputs != n {
            return Err(crate::Error::WrongBufferCount { expected: n, found: outputs }.into());
        }
        let slots = credentials.iter().map(Slot::count_for).sum();
        if !(1..=MAX_SLOTS).contains(&slots) {
            return Err(Error::CredentialCount { found: slots });
        }
        on_wiped_stack(|| Self::draw(splitter, credentials))
    }

    fn draw(splitter: &Splitter, credentials: &[Credential]) -> Result<Self, Error> {
        let &Splitter { scheme, threshold, threads, cpu, segment_len, costs, .. } = splitter;
        let mut set_id = [0; 16];
        let mut iv = Iv::default();
        let mut file_key = FileKey::default();
        let mut masks = Scratch::new((threshold.k - 1) * BLOCK);
        fill_public_random(&mut set_id)?;
        for secret in [&mut iv[..], &mut *file_key, &mut masks] {
            fill_random(secret)?;
        }
        if let Some(succession) = &splitter.succession {
            set_id = succession.marked(set_id);
        }
        let mut pieces = vec![Piece::default(); threshold.n];
        let mut targets: Vec<&mut [u8]> = pieces.iter_mut().map(|piece| &mut piece[..]).collect();
        threshold.deal(cpu, &*iv, &masks, &mut targets);

        let keys = Keys::new(&file_key, &iv);
        let core = Core::new(scheme, threshold, segment_len, set_id, &keys)?;
        let binding = Binding { set_id: &set_id, iv: &iv };
        let lock = |credential| Slot::lock(credential, costs, binding, &file_key);
        let slots = credentials.iter().map(lock).collect::<Result<Vec<_>, _>>()?.concat();
        let envelope = Envelope::new(&core, 0, slots, &pieces, &keys);
        let mut header = Header { core, envelope, index: 0, piece: Piece::default() };
        let mut shares = Vec::with_capacity(threshold.n);
        for (index, piece) in pieces.iter().enumerate() {
            header.index = index;
            header.piece = piece.clone();
            shares.push(NewShare::new(&header));
        }
        let core = header.core;
        let budget = Budget::new(threads, Geometry::new(&core).footprint());
        Ok(Self { core, keys, shares, cpu, budget })
    }

    pub(super) fn fingerprint(&self) -> Fingerprint {
        self.core.info.fingerprint
    }

    pub(super) fn geometry(&self) -> Geometry {
        Geometry::new(&self.core)
    }

    pub(super) fn new_stripe(&self) -> Outgoing {
        let stripe = Stripe::new(self.cpu, self.geometry());
        Outgoing { stripe, manifest: Manifest::default() }
    }

    /// Turns the plaintext into `n` segments and their manifest.
    pub(super) fn seal(&self, Outgoing { stripe, manifest }: &mut Outgoing) {
        let info = self.core.info;
        stripe.transform(info.scheme, &self.keys, Direction::Seal);
        (0..info.k).for_each(|index| declassify::ciphertext(stripe.segment(index)));
        stripe.compute(&Vec::from_iter(0..info.k), &Vec::from_iter(info.k..info.n));
        let hashes = (0..info.n).map(|index| hash_segment(stripe.segment(index)));
        *manifest = Manifest::new(&self.core, &self.keys, stripe.number, stripe.len, hashes);
    }

    /// Writes share `index`'s part of a sealed stripe.
    pub(super) fn write(
        &self,
        index: usize,
        output: &mut impl Write,
        Outgoing { stripe, manifest }: &Outgoing,
    ) -> Result<(), Error> {
        self.shares[index].write_record(output, stripe, manifest).map_err(Error::output(index))
    }
}
