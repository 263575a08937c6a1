//! Writes a new set of shares.

use std::io::{Read, Write};

use zeroize::Zeroizing;

use super::format::header::{Core, Envelope, Header, MOST_SLOTS, Piece};
use super::format::keys::{Costs, FileKey, Iv, Keys};
use super::format::manifest::{Geometry, Manifest, hash_segment};
use super::format::slots::{Binding, Slot};
use super::format::stripe::{Direction, Stripe};
use super::pipeline::{self, Flow, Threads};
use super::succession::Succession;
use super::{Credential, Error, Fingerprint};
use crate::Scheme;
use crate::disperse::Threshold;
use crate::kernel::{BLOCK, Cpu};
use crate::secret::{Scratch, fill_random, on_wiped_stack};

/// How to split a file: a scheme, and `k` of `n`.
#[derive(Clone, Debug)]
pub struct Splitter {
    pub(super) scheme: Scheme,
    pub(super) threshold: Threshold,
    threads: Threads,
    pub(super) succession: Option<Succession>,
    pub(super) cpu: Cpu,
    pub(super) segment_len: usize,
    pub(super) costs: Costs,
}

/// What a split made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Split {
    /// The name of the new set. Keep it, to tell the set from a planted one.
    pub fingerprint: Fingerprint,
    /// The length of the input.
    pub len: u64,
}

impl Splitter {
    /// Any `k` of `n` shares will restore the file. The scheme is one of [`Scheme::RossakeAes`],
    /// [`Scheme::Ssake`], [`Scheme::Rossake`] and [`Scheme::RossakeTurbo`].
    pub fn new(scheme: Scheme, k: usize, n: usize) -> Result<Self, Error> {
        Core::scheme_number(scheme)?;
        // Large enough that manifests cost little, small enough that a stripe stays in cache.
        let segment_len = if n <= 8 { 256 << 10 } else { 128 << 10 };
        Ok(Self {
            scheme,
            threshold: Threshold::new(k, n)?,
            threads: Threads::EveryCore,
            succession: None,
            cpu: Cpu::best(),
            segment_len,
            costs: Costs::DEFAULT,
        })
    }

    /// Uses at most this many threads, instead of one for each core.
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: Threads::AtMost(threads), ..self }
    }

    /// A bound on the length of each share of `len` bytes, at most 24 KiB above it.
    pub fn most_share_len(&self, len: u64) -> u64 {
        Geometry::most_share_len(self.threshold, self.segment_len, len)
    }

    /// Reads `input` to its end, and writes and flushes share `i` to `outputs[i]`. Any one of the
    /// `credentials` opens the set. After an error the outputs are of no use.
    pub fn split(
        &self,
        credentials: &[Credential],
        mut input: impl Read + Send,
        outputs: &mut [impl Write + Send],
    ) -> Result<Split, Error> {
        let Threshold { k, n } = self.threshold;
        if outputs.len() != n {
            return Err(crate::Error::WrongBufferCount { expected: n, found: outputs.len() }.into());
        }
        let (headers, keys) = on_wiped_stack(|| self.new_set(credentials))?;
        let core = &headers[0].core;
        let geometry = Geometry::new(core);
        let (data, parity): (Vec<_>, Vec<_>) = (0..n).partition(|&index| index < k);
        let mut len = 0;
        pipeline::run(
            self.threads.within_memory(Stripe::footprint(geometry)),
            || (Stripe::new(self.cpu, geometry), Manifest::default()),
            |number, (stripe, _)| {
                stripe.number = number;
                stripe.fill(&mut input).map_err(Error::Input)?;
                len += stripe.len as u64;
                Ok(if stripe.len < geometry.stripe_len() { Flow::Last } else { Flow::More })
            },
            |(stripe, manifest)| {
                stripe.transform(self.scheme, &keys, Direction::Seal);
                stripe.compute(&data, &parity);
                let hashes = (0..n).map(|index| hash_segment(stripe.segment(index)));
                *manifest = Manifest::new(core, &keys, stripe.number, stripe.len, hashes);
                Ok(())
            },
            outputs,
            |index, output, (stripe, manifest)| {
                write_record(output, &headers[index], stripe, manifest)
                    .map_err(|cause| Error::Output { position: index, cause })
            },
        )?;
        Ok(Split { fingerprint: core.info.fingerprint, len })
    }

    fn new_set(&self, credentials: &[Credential]) -> Result<(Vec<Header>, Box<Keys>), Error> {
        let found = credentials.iter().map(Slot::count_for).sum();
        if !(1..=MOST_SLOTS).contains(&found) {
            return Err(Error::CredentialCount { found });
        }
        let (mut set_id, mut iv, mut file_key) = ([0; 16], Iv::default(), FileKey::default());
        let mut masks = Scratch::new((self.threshold.k - 1) * BLOCK);
        for secret in [&mut set_id[..], &mut *iv, &mut *file_key, &mut masks] {
            fill_random(secret)?;
        }
        if let Some(succession) = &self.succession {
            set_id = succession.marked(set_id);
        }
        let mut pieces: Vec<Piece> = vec![Zeroizing::default(); self.threshold.n];
        let mut targets: Vec<&mut [u8]> = pieces.iter_mut().map(|piece| &mut piece[..]).collect();
        self.threshold.deal(self.cpu, &*iv, &masks, &mut targets);

        let keys = Keys::new(&file_key, &iv);
        let core = Core::new(self.scheme, self.threshold, self.segment_len, set_id, &keys)?;
        let binding = Binding { set_id: &set_id, iv: &iv };
        let lock = |credential| Slot::lock(credential, self.costs, binding, &file_key);
        let slots = credentials.iter().map(lock).collect::<Result<Vec<_>, _>>()?.concat();
        let envelope = Envelope::new(&core, 0, slots, &pieces, &keys);
        let header = |(index, piece): (usize, &Piece)| Header {
            core: core.clone(),
            envelope: envelope.clone(),
            index,
            piece: piece.clone(),
        };
        Ok((pieces.iter().enumerate().map(header).collect(), keys))
    }
}

/// Writes one share's part of a stripe, with the header before the first and after the last.
pub(super) fn write_record(
    output: &mut impl Write,
    header: &Header,
    stripe: &Stripe,
    manifest: &Manifest,
) -> std::io::Result<()> {
    if stripe.number == 0 {
        output.write_all(&header.padded())?;
    }
    output.write_all(&manifest.bytes)?;
    output.write_all(stripe.segment(header.index))?;
    if manifest.is_last {
        output.write_all(&header.padded()[..header.len()])?;
        output.flush()?;
    }
    Ok(())
}
