//! `Sharing::share` and `reconstruct`, which allocate what they return. Freeing it is timed too.

use std::time::Duration;

use anyhow::{Result, ensure};
use sake_engine::{Backend, Key, Scheme, Share, Sharing};

use super::{Buffers, KEY, Workload, ensure_round_trip, lost_shares, time};
use crate::results::case::Setting;

pub fn workload(scheme: Scheme, setting: Setting, backend: Backend) -> Result<Box<dyn Workload>> {
    let Setting { op, bytes, k, n, .. } = setting;
    ensure!(!op.is_in_place(), "it allocates, so it has no in-place call");
    let sharing = Sharing::new(scheme, k, n)?.with_backend(backend)?;
    Ok(Box::new(Allocating {
        heap_len: sharing.layout(bytes)?.stored_len(),
        sharing,
        key: Key::from_bytes(&KEY),
        lost: lost_shares(setting)?,
        shares: Vec::new(),
    }))
}

struct Allocating {
    sharing: Sharing,
    key: Key,
    heap_len: usize,
    lost: usize,
    shares: Vec<Share>,
}

impl Allocating {
    fn reconstruct(&self) -> Result<Vec<u8>> {
        let shares = self.shares.iter().skip(self.lost).take(self.sharing.k());
        Ok(self.sharing.reconstruct(&self.key, shares)?)
    }
}

impl Workload for Allocating {
    fn stored_len(&self) -> usize {
        0
    }

    fn heap_len(&self) -> usize {
        self.heap_len
    }

    fn forward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        time(calls, || {
            // Freed first, as in a program that is done with one set before it makes the next.
            self.shares = Vec::new();
            self.shares = self.sharing.share(&self.key, buffers.plaintext)?;
            Ok(())
        })
    }

    fn backward(&mut self, _: &mut Buffers, calls: u32) -> Result<Duration> {
        time(calls, || self.reconstruct().map(|plaintext| drop(std::hint::black_box(plaintext))))
    }

    fn verify(&mut self, buffers: &mut Buffers) -> Result<()> {
        ensure_round_trip(&self.reconstruct()?, buffers.plaintext)
    }
}
