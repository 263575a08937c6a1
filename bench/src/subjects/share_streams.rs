//! Share files in memory, through the writer and the reader, in calls of 64 KiB.
//!
//! A stream owns its outputs or sources, so the shares lie in buffers of this workload's own.

use std::io::{Cursor, Read, Write};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, ensure};
use sake_engine::stream::{Credential, ShareSet, Splitter};
use sake_engine::{Backend, Scheme};

use super::{Buffers, CACHE_LINE, Workload, ensure_round_trip, lost_shares, share_files, time};
use crate::results::case::Setting;
use crate::size::KIB;

const CALL_LEN: usize = 64 * KIB;

pub fn workload(scheme: Scheme, setting: Setting, backend: Backend) -> Result<Box<dyn Workload>> {
    let splitter = share_files::splitter(scheme, setting, backend)?;
    Ok(Box::new(ShareStreams {
        room: share_files::room(&splitter, setting)?.saturating_add(CACHE_LINE),
        splitter,
        keys: [Credential::generate_key()?],
        setting,
        lost: lost_shares(setting)?,
        shares: vec![Share::default(); setting.n],
    }))
}

struct ShareStreams {
    splitter: Splitter,
    keys: [Credential; 1],
    setting: Setting,
    lost: usize,
    /// Each share's capacity.
    room: usize,
    shares: Vec<Share>,
}

/// A share behind the padding that starts it on a cache line, as those of `split` start.
#[derive(Clone, Default)]
struct Share(Arc<Vec<u8>>);

fn padding(buffer: &[u8]) -> usize {
    buffer.as_ptr().align_offset(CACHE_LINE)
}

impl Share {
    /// Gives its memory up for the next share. Only the first call allocates.
    fn take_buffer(&mut self, room: usize) -> Vec<u8> {
        let mut buffer = std::mem::take(Arc::make_mut(&mut self.0));
        buffer.clear();
        buffer.reserve_exact(room);
        buffer.resize(padding(&buffer), 0);
        buffer
    }
}

impl AsRef<[u8]> for Share {
    fn as_ref(&self) -> &[u8] {
        &self.0[padding(&self.0)..]
    }
}

impl Workload for ShareStreams {
    fn stored_len(&self) -> usize {
        0
    }

    fn heap_len(&self) -> usize {
        self.room.saturating_mul(self.setting.n)
    }

    fn starts_threads(&self) -> bool {
        self.setting.threads > 1
    }

    fn forward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        time(calls, || {
            let outputs = self.shares.iter_mut().map(|share| share.take_buffer(self.room));
            let mut writer = self.splitter.writer(&self.keys, outputs)?;
            for part in buffers.plaintext.chunks(CALL_LEN) {
                writer.write_all(part)?;
            }
            let (_, outputs) = writer.finish()?;
            for (share, output) in self.shares.iter_mut().zip(outputs) {
                *Arc::make_mut(&mut share.0) = output;
            }
            Ok(())
        })
    }

    fn backward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        let shares = &self.shares[self.lost..][..self.setting.k];
        time(calls, || {
            let sources = shares.iter().cloned().map(Cursor::new);
            let mut set = ShareSet::open(sources, None)?.with_threads(self.setting.threads);
            set.unlock(&self.keys)?;
            let mut reader = set.into_reader()?;
            for part in buffers.output.chunks_mut(CALL_LEN) {
                reader.read_exact(part)?;
            }
            ensure!(reader.read(&mut [0])? == 0, "the file is longer than its plaintext");
            Ok(())
        })
    }

    fn verify(&mut self, buffers: &mut Buffers) -> Result<()> {
        self.backward(buffers, 1)?;
        ensure_round_trip(buffers.output, buffers.plaintext)
    }
}
