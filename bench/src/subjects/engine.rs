//! The engine's schemes, through its public calls.

use std::time::Duration;

use anyhow::{Result, ensure};
use sake_engine::{Backend, Key, Layout, Scheme, Sharing};

use super::{
    Buffers, KEY, Workload, aligned_len, ensure_round_trip, lost_shares, split_aligned, time,
};
use crate::results::case::Setting;

/// Stands for the first counter block of the ciphertext that `ssake-wrap` takes.
const COUNTER: [u8; 16] = *b"a counter block.";

pub fn workload(scheme: Scheme, setting: Setting, backend: Backend) -> Result<Box<dyn Workload>> {
    let Setting { op, bytes, k, n, .. } = setting;
    let sharing = Sharing::new(scheme, k, n)?.with_backend(backend)?;
    let layout = sharing.layout(bytes)?;
    let key = Key::from_bytes(&KEY);
    let wraps = scheme == Scheme::SsakeWrap;
    if op.is_in_place() {
        ensure!(!wraps, "it has no in-place call");
        return Ok(Box::new(InPlace { sharing, key, layout, is_shared: false }));
    }
    let lost = lost_shares(setting)?;
    let lengths = (0..n).map(|index| layout.share_len(index)).collect();
    Ok(Box::new(OutOfPlace { sharing, key, wraps, lengths, k, lost }))
}

struct OutOfPlace {
    sharing: Sharing,
    key: Key,
    wraps: bool,
    lengths: Vec<usize>,
    k: usize,
    /// Reconstruction does without this many shares from the front.
    lost: usize,
}

impl Workload for OutOfPlace {
    fn stored_len(&self) -> usize {
        aligned_len(&self.lengths)
    }

    fn forward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        let mut shares = split_aligned(buffers.stored, &self.lengths);
        if self.wraps {
            time(calls, || Ok(self.sharing.wrap_into(&COUNTER, buffers.plaintext, &mut shares)?))
        } else {
            time(calls, || {
                Ok(self.sharing.share_into(&self.key, buffers.plaintext, &mut shares)?)
            })
        }
    }

    fn backward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        let all = split_aligned(buffers.stored, &self.lengths);
        let shares: Vec<(usize, &[u8])> =
            all.iter().map(|share| &**share).enumerate().skip(self.lost).take(self.k).collect();
        if self.wraps {
            time(calls, || {
                ensure_round_trip(&*self.sharing.unwrap_into(&shares, buffers.output)?, &COUNTER)
            })
        } else {
            time(calls, || Ok(self.sharing.reconstruct_into(&self.key, &shares, buffers.output)?))
        }
    }

    fn verify(&mut self, buffers: &mut Buffers) -> Result<()> {
        self.backward(buffers, 1)?;
        ensure_round_trip(buffers.output, buffers.plaintext)
    }
}

struct InPlace {
    sharing: Sharing,
    key: Key,
    layout: Layout,
    is_shared: bool,
}

impl Workload for InPlace {
    fn stored_len(&self) -> usize {
        self.layout.in_place_len()
    }

    fn load(&mut self, buffers: &mut Buffers) {
        buffers.stored[self.layout.plaintext_range()].copy_from_slice(buffers.plaintext);
        self.is_shared = false;
    }

    /// Each call shares what the one before left where the plaintext was.
    fn forward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        self.is_shared = true;
        let len = buffers.plaintext.len();
        time(calls, || Ok(self.sharing.share_in_place(&self.key, buffers.stored, len)?))
    }

    /// A call uses its shares up, so they are made anew with the clock stopped.
    fn backward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        let len = buffers.plaintext.len();
        let mut total = Duration::ZERO;
        for _ in 0..calls {
            if !self.is_shared {
                self.forward(buffers, 1)?;
            }
            total += time(1, || {
                Ok(self.sharing.reconstruct_in_place(&self.key, buffers.stored, len)?)
            })?;
            self.is_shared = false;
        }
        Ok(total)
    }

    fn verify(&mut self, buffers: &mut Buffers) -> Result<()> {
        self.backward(buffers, 1)?;
        ensure_round_trip(&buffers.stored[self.layout.plaintext_range()], buffers.plaintext)
    }
}
