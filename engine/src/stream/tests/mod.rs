//! The format's promises, on sets with tiny segments so that every byte can be tried.

mod credentials;
mod damage;
mod forgery;
mod limits;
mod reader;
mod reading;
mod recipients;
mod round_trips;
mod salvage;
mod threads;
mod trust;
mod witnesses;
mod writer;

use std::io::Cursor;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::format::digest::{self, context};
use super::format::keys::Costs;
use super::format::manifest::Geometry;
use super::*;
use crate::Scheme;

const SEGMENT: usize = 64;
const SCHEMES: [Scheme; 4] =
    [Scheme::RossakeAes, Scheme::Ssake, Scheme::Rossake, Scheme::RossakeTurbo];

/// Offsets in a header without extensions.
const ENVELOPE: usize = 67;
const SLOT: usize = ENVELOPE + 5;
const PIECE_HASHES: usize = SLOT + 61;

fn splitter(scheme: Scheme, k: usize, n: usize) -> Splitter {
    let mut splitter = Splitter::new(scheme, k, n).unwrap().with_threads(3);
    splitter.segment_len = SEGMENT;
    splitter.costs = Costs { kib: 16, passes: 2, lanes: 2 };
    splitter
}

fn pattern(len: usize) -> Vec<u8> {
    (0..len).map(|i| (i % 251) as u8).collect()
}

/// Runs `test` on generators of so many seeds, and names the seed of one that fails.
fn for_seeds(count: u64, test: impl Fn(&mut StdRng)) {
    for seed in 0..count {
        let run = std::panic::AssertUnwindSafe(|| test(&mut StdRng::seed_from_u64(seed)));
        assert!(std::panic::catch_unwind(run).is_ok(), "with seed {seed}");
    }
}

/// Any length up to so many stripes, and often one next to a stripe's end.
fn random_len(rng: &mut StdRng, k: usize, stripes: usize) -> usize {
    let whole = rng.random_range(0..stripes) * k * SEGMENT;
    match rng.random() {
        true => (whole + rng.random_range(0..3)).saturating_sub(1),
        false => whole + rng.random_range(0..k * SEGMENT),
    }
}

struct Sample {
    keys: [Credential; 1],
    plaintext: Vec<u8>,
    shares: Vec<Vec<u8>>,
    fingerprint: Fingerprint,
}

type Set<'a> = ShareSet<Cursor<&'a Vec<u8>>>;

fn open(shares: &[Vec<u8>], fingerprint: Option<Fingerprint>) -> Result<Set<'_>, Error> {
    ShareSet::open(shares.iter().map(Cursor::new), fingerprint).map(|set| set.with_threads(2))
}

/// The positions of the sources with faults.
fn blamed(set: &Set<'_>) -> Vec<usize> {
    set.reports()
        .enumerate()
        .filter(|(_, report)| !report.faults.is_empty())
        .map(|(position, _)| position)
        .collect()
}

fn rebuild(set: &mut Set<'_>, index: usize) -> Result<Vec<u8>, Error> {
    let mut share = Vec::new();
    set.rebuild(&mut [(index, &mut share)]).map(|()| share)
}

impl Sample {
    fn new(scheme: Scheme, k: usize, n: usize, len: usize) -> Self {
        let keys = [Credential::generate_key().unwrap()];
        let plaintext = pattern(len);
        let mut shares = vec![Vec::new(); n];
        let split = splitter(scheme, k, n).split(&keys, &plaintext[..], &mut shares).unwrap();
        assert_eq!(split.len, len as u64);
        Self { keys, plaintext, shares, fingerprint: split.fingerprint }
    }

    fn random(rng: &mut StdRng) -> Self {
        let scheme = SCHEMES[rng.random_range(0..SCHEMES.len())];
        let k = rng.random_range(2..5);
        Self::new(scheme, k, k + rng.random_range(0..3), random_len(rng, k, 30))
    }

    fn unlocked<'a>(&self, shares: &'a [Vec<u8>]) -> Result<Set<'a>, Error> {
        let mut set = open(shares, Some(self.fingerprint))?;
        set.unlock(&self.keys).map(|()| set)
    }

    /// Joins, and returns who was blamed. Whatever happens, no wrong byte may come out.
    fn join(&self, shares: &[Vec<u8>]) -> Result<Vec<usize>, Error> {
        let mut set = self.unlocked(shares)?;
        let mut output = Vec::new();
        let result = set.join(&mut output);
        assert!(self.plaintext.starts_with(&output), "a wrong byte came out");
        assert_eq!(result?, self.plaintext.len() as u64);
        assert_eq!(output.len(), self.plaintext.len());
        Ok(blamed(&set))
    }

    fn geometry(&self) -> Geometry {
        open(&self.shares, None).unwrap().geometry()
    }

    fn record(&self, stripe: u64) -> usize {
        self.geometry().record_start(stripe) as usize
    }

    fn segment(&self, stripe: u64) -> usize {
        self.geometry().segment_start(stripe) as usize
    }

    fn header_len(&self) -> usize {
        153 + 61 + 32 * self.shares.len()
    }

    /// Edits a share's header, and writes it to both ends with a checksum to match.
    fn forge_header(&self, share: &mut Vec<u8>, edit: impl Fn(&mut Vec<u8>)) {
        let mut header = share[..self.header_len() - 32].to_vec();
        edit(&mut header);
        header.extend(digest::derive(context::HEADER_CHECKSUM, &[&header]));
        share[..header.len()].copy_from_slice(&header);
        share.truncate(share.len() - self.header_len());
        share.extend(header);
    }

    /// Edits a stripe's manifest, and gives it a checksum to match.
    fn forge_manifest(&self, share: &mut [u8], stripe: u64, edit: impl Fn(&mut [u8])) {
        let (signed, checksum) =
            share[self.record(stripe)..self.segment(stripe)].split_last_chunk_mut().unwrap();
        edit(signed);
        *checksum = digest::derive(
            context::MANIFEST_CHECKSUM,
            &[&self.fingerprint.0, &stripe.to_le_bytes(), signed],
        );
    }
}
