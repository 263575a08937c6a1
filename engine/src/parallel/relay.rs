//! Gives each chunk the XOR of all chunks before it, across threads.
//!
//! Whoever claims a chunk hands in its sum as soon as it can, without waiting. Only working on a
//! chunk has to wait, until the sums of all earlier ones are in.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::{hint, thread};

use super::lock;
use crate::kernel::Block;

/// Spins before a waiting thread starts to give way, in case the one it waits for has no core.
const SPINS: usize = 256;

#[derive(Default)]
pub(super) struct Relay {
    sums: Mutex<Sums>,
    /// The number of chunks from the start whose sums are all in.
    complete: AtomicUsize,
    /// A thread has panicked, so some sum may never come.
    is_broken: AtomicBool,
}

#[derive(Default)]
struct Sums {
    /// Of the complete chunks.
    total: Block,
    /// For a complete chunk the XOR of all before it, and for a later one its own sum.
    by_chunk: BTreeMap<usize, Block>,
}

/// Held by every thread that may owe a sum.
pub(super) struct BreakOnPanic<'a>(pub(super) &'a Relay);

impl Drop for BreakOnPanic<'_> {
    fn drop(&mut self) {
        self.0.is_broken.store(true, Ordering::Relaxed);
    }
}

impl BreakOnPanic<'_> {
    /// `thread::panicking` would not do: it is also true of a call from a destructor during a panic.
    pub(super) fn finish(self) {
        std::mem::forget(self);
    }
}

impl Relay {
    pub(super) fn hand_in(&self, chunk: usize, sum: Block) {
        let Sums { total, by_chunk } = &mut *lock(&self.sums);
        by_chunk.insert(chunk, sum);
        let mut complete = self.complete.load(Ordering::Relaxed);
        while let Some(entry) = by_chunk.get_mut(&complete) {
            (*entry, *total) = (*total, *total ^ *entry);
            complete += 1;
        }
        self.complete.store(complete, Ordering::Release);
    }

    /// The XOR of the sums before `chunk`, whose own is in. `None` once a thread has panicked.
    ///
    /// A thread must hand in every chunk that it has claimed before it waits here or calls into
    /// rayon. Then each missing sum is owed by a thread that is running.
    pub(super) fn before(&self, chunk: usize) -> Option<Block> {
        for spins in 0.. {
            if self.is_broken.load(Ordering::Relaxed) {
                return None;
            } else if self.complete.load(Ordering::Acquire) > chunk {
                break;
            }
            if spins < SPINS { hint::spin_loop() } else { thread::yield_now() }
        }
        lock(&self.sums).by_chunk.remove(&chunk)
    }
}
