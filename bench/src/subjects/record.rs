//! Whole calls of `Records` into the caller's buffers: header, context and all.

use std::time::Duration;

use anyhow::{Result, ensure};
use sake_engine::{Backend, Key, Records};

use super::{
    Buffers, KEY, Workload, aligned_len, ensure_round_trip, lost_shares, split_aligned, time,
};
use crate::results::case::Setting;

/// As long as a table's name and a row's id.
const CONTEXT: &[u8] = b"users/1234567890";

pub fn workload(setting: Setting, backend: Backend) -> Result<Box<dyn Workload>> {
    let Setting { op, bytes, k, n, .. } = setting;
    ensure!(!op.is_in_place(), "records are never made in place");
    let records = Records::new(Key::from_bytes(&KEY), k, n)?.with_backend(backend)?;
    let lengths = (0..n).map(|index| records.share_len(bytes, index)).collect::<Result<_, _>>()?;
    Ok(Box::new(Record { records, lengths, lost: lost_shares(setting)? }))
}

struct Record {
    records: Records,
    lengths: Vec<usize>,
    /// This many sites from the front give nothing.
    lost: usize,
}

impl Workload for Record {
    fn stored_len(&self) -> usize {
        aligned_len(&self.lengths)
    }

    fn forward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        let mut shares = split_aligned(buffers.stored, &self.lengths);
        time(calls, || Ok(self.records.share_into(buffers.plaintext, CONTEXT, &mut shares)?))
    }

    fn backward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        let shares = split_aligned(buffers.stored, &self.lengths);
        let mut from_sites: Vec<_> = shares.iter().map(|share| Some(&**share)).collect();
        from_sites[..self.lost].fill(None);
        time(calls, || {
            let record = self.records.reconstruct_into(&from_sites, CONTEXT, buffers.output)?;
            ensure!(record.bad_share.is_none(), "one of its own shares was refused");
            Ok(())
        })
    }

    fn verify(&mut self, buffers: &mut Buffers) -> Result<()> {
        self.backward(buffers, 1)?;
        ensure_round_trip(buffers.output, buffers.plaintext)
    }
}
