//! Share files in memory: all that the `sake` command does but for reading and writing files.
//!
//! Sharing is a split. Reconstructing is opening the set, unlocking it with a key, and joining.

use std::io::Cursor;
use std::time::Duration;

use anyhow::{Result, ensure};
use sake_engine::stream::{Credential, ShareSet, Splitter};
use sake_engine::{Backend, Scheme};

use super::{Buffers, Workload, aligned_len, ensure_round_trip, lost_shares, split_aligned, time};
use crate::results::case::Setting;

pub fn workload(scheme: Scheme, setting: Setting, backend: Backend) -> Result<Box<dyn Workload>> {
    let splitter = splitter(scheme, setting, backend)?;
    let room = room(&splitter, setting)?;
    Ok(Box::new(ShareFiles {
        splitter,
        keys: [Credential::generate_key()?],
        setting,
        lost: lost_shares(setting)?,
        rooms: vec![room; setting.n],
        share_len: 0,
    }))
}

pub fn splitter(scheme: Scheme, setting: Setting, backend: Backend) -> Result<Splitter> {
    let Setting { op, k, n, threads, .. } = setting;
    ensure!(!op.is_in_place(), "share files are never made in place");
    ensure!(backend == Backend::best(), "share files always use the best back end of the CPU");
    Ok(Splitter::new(scheme, k, n)?.with_threads(threads))
}

/// Enough for each share.
pub fn room(splitter: &Splitter, setting: Setting) -> Result<usize> {
    Ok(usize::try_from(splitter.most_share_len(setting.bytes as u64))?)
}

struct ShareFiles {
    splitter: Splitter,
    keys: [Credential; 1],
    setting: Setting,
    lost: usize,
    rooms: Vec<usize>,
    /// How much of its room each share of the last split took.
    share_len: usize,
}

impl Workload for ShareFiles {
    fn stored_len(&self) -> usize {
        aligned_len(&self.rooms)
    }

    fn starts_threads(&self) -> bool {
        self.setting.threads > 1
    }

    fn forward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        let rooms = split_aligned(buffers.stored, &self.rooms);
        let mut files: Vec<_> = rooms.into_iter().map(Cursor::new).collect();
        time(calls, || {
            files.iter_mut().for_each(|file| file.set_position(0));
            self.splitter.split(&self.keys, buffers.plaintext, &mut files)?;
            self.share_len = files[0].position() as usize;
            Ok(())
        })
    }

    fn backward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        let rooms = split_aligned(buffers.stored, &self.rooms);
        let files = &rooms[self.lost..][..self.setting.k];
        time(calls, || {
            let sources = files.iter().map(|file| Cursor::new(&file[..self.share_len]));
            let mut set = ShareSet::open(sources, None)?.with_threads(self.setting.threads);
            set.unlock(&self.keys)?;
            set.join(&mut *buffers.output)?;
            Ok(())
        })
    }

    fn verify(&mut self, buffers: &mut Buffers) -> Result<()> {
        self.backward(buffers, 1)?;
        ensure_round_trip(buffers.output, buffers.plaintext)
    }
}
