//! The manifest in front of every segment, and where records lie in a share.

use super::header::{Core, MAX_HEADER};
use super::keys::Keys;
use crate::declassify;
use crate::disperse::Threshold;
use crate::stream::format::digest::{self, Digest, context};

/// The stripe's length and the last-stripe mark.
const FRONT: usize = 5;
const DIGEST: usize = size_of::<Digest>();

/// The sizes that follow from a core.
#[derive(Clone, Copy)]
pub(crate) struct Geometry {
    pub(crate) k: usize,
    pub(crate) n: usize,
    pub(crate) segment_len: usize,
    data_start: u64,
}

impl Geometry {
    pub(crate) fn new(core: &Core) -> Self {
        Self {
            k: core.info.k,
            n: core.info.n,
            segment_len: core.info.segment_len,
            data_start: core.data_start() as u64,
        }
    }

    /// The length of a share of `len` bytes if its headers were the largest possible.
    pub(crate) fn max_share_len(
        Threshold { k, n }: Threshold,
        segment_len: usize,
        len: u64,
    ) -> u64 {
        Self { k, n, segment_len, data_start: 2 * MAX_HEADER as u64 }.data_end(len)
    }

    /// The plaintext in every stripe but the last, which is shorter.
    pub(crate) fn stripe_len(self) -> usize {
        self.k * self.segment_len
    }

    /// The memory that all segments of a stripe take.
    pub(crate) fn footprint(self) -> usize {
        self.n * self.segment_len
    }

    /// The stripe that holds a byte of the plaintext.
    pub(crate) fn stripe_at(self, position: u64) -> u64 {
        position / self.stripe_len() as u64
    }

    /// The length of the plaintext, if this stripe's manifest says that it is the last.
    pub(crate) fn file_len(self, stripe: u64, manifest: &Manifest) -> Option<u64> {
        let before = stripe.checked_mul(self.stripe_len() as u64)?;
        before.checked_add(manifest.len as u64).filter(|_| manifest.is_last)
    }

    pub(crate) fn manifest_len(self) -> usize {
        FRONT + (self.n + 2) * DIGEST
    }

    fn record_len(self) -> u64 {
        (self.manifest_len() + self.segment_len) as u64
    }

    pub(crate) fn record_start(self, stripe: u64) -> u64 {
        self.data_start.saturating_add(stripe.saturating_mul(self.record_len()))
    }

    pub(crate) fn segment_start(self, stripe: u64) -> u64 {
        self.record_start(stripe).saturating_add(self.manifest_len() as u64)
    }

    /// Where the records of a plaintext of `len` bytes end.
    pub(crate) fn data_end(self, len: u64) -> u64 {
        let stripe_len = self.stripe_len() as u64;
        self.segment_start(len / stripe_len)
            .saturating_add((len % stripe_len).div_ceil(self.k as u64))
    }

    /// The plaintext length that records ending at `data_end` hold, too small by less than `k`.
    pub(crate) fn min_len(self, data_end: u64) -> u64 {
        let records = data_end.saturating_sub(self.segment_start(0));
        let last_segment = (records % self.record_len()).min(self.segment_len as u64);
        let whole = (records / self.record_len()).saturating_mul(self.stripe_len() as u64);
        whole.saturating_add((last_segment * self.k as u64).saturating_sub(self.k as u64 - 1))
    }
}

/// A manifest that passed its MAC, or without a key its checksum.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Manifest {
    pub(crate) bytes: Vec<u8>,
    /// The plaintext in its stripe.
    pub(crate) len: usize,
    pub(crate) is_last: bool,
    pub(crate) segment_len: usize,
}

impl Manifest {
    pub(crate) fn new(
        core: &Core,
        keys: &Keys,
        stripe: u64,
        len: usize,
        hashes: impl Iterator<Item = Digest>,
    ) -> Self {
        let is_last = len < Geometry::new(core).stripe_len();
        let mut bytes = (len as u32).to_le_bytes().to_vec();
        bytes.push(is_last.into());
        bytes.extend(hashes.flatten());
        let fingerprint = &core.info.fingerprint.0;
        let stripe = &stripe.to_le_bytes();
        bytes.extend(keys.mac(context::MANIFEST_MAC, &[fingerprint, stripe, &bytes]));
        declassify::ciphertext(&bytes);
        bytes.extend(digest::derive(context::MANIFEST_CHECKSUM, &[fingerprint, stripe, &bytes]));
        Self { bytes, len, is_last, segment_len: len.div_ceil(core.info.k) }
    }

    /// What `parse` takes of a stored copy. A MAC makes the checksum after it needless, so with the
    /// keys a manifest counts even if that is damaged.
    pub(crate) fn checked_part(bytes: &[u8], has_keys: bool) -> &[u8] {
        &bytes[..bytes.len().saturating_sub(if has_keys { DIGEST } else { 0 })]
    }

    pub(crate) fn parse(
        core: &Core,
        keys: Option<&Keys>,
        stripe: u64,
        checked: &[u8],
    ) -> Option<Self> {
        let geometry = Geometry::new(core);
        let fingerprint = &core.info.fingerprint.0;
        let stripe = &stripe.to_le_bytes();
        let (signed, found) = checked.split_at_checked(geometry.manifest_len() - DIGEST)?;
        let (body, mac) = signed.split_last_chunk::<DIGEST>()?;
        let &[len @ .., mark] = body.first_chunk::<FRONT>()?;
        let len = u32::from_le_bytes(len) as usize;
        let is_last = len < geometry.stripe_len();
        let checksum = digest::derive(context::MANIFEST_CHECKSUM, &[fingerprint, stripe, signed]);
        let passes = match keys {
            Some(keys) => {
                digest::same(mac, &keys.mac(context::MANIFEST_MAC, &[fingerprint, stripe, body]))
            }
            None => found == checksum,
        };
        (passes && len <= geometry.stripe_len() && mark == u8::from(is_last)).then(|| Self {
            bytes: [signed, &checksum].concat(),
            len,
            is_last,
            segment_len: len.div_ceil(geometry.k),
        })
    }

    pub(crate) fn hashes(&self) -> &[Digest] {
        self.bytes[FRONT..self.bytes.len() - 2 * DIGEST].as_chunks().0
    }

    /// The indices whose segment has this hash. Very short segments can be equal.
    pub(crate) fn indices_of(&self, hash: Digest) -> impl Iterator<Item = usize> {
        self.hashes()
            .iter()
            .enumerate()
            .filter(move |(_, listed)| **listed == hash)
            .map(|(index, _)| index)
    }
}

pub(crate) fn hash_segment(segment: &[u8]) -> Digest {
    blake3::hash(segment).into()
}
