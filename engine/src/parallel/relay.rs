//! Hands a running XOR from each chunk to the next, across threads.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{hint, thread};

use super::lock;
use crate::kernel::Block;

/// Spins before a waiting thread starts to give way, in case the one it waits for has no core.
const SPINS: usize = 256;

pub(super) struct Relay {
    turn: AtomicUsize,
    carry: Mutex<Block>,
}

impl Relay {
    pub(super) fn new(carry: Block) -> Self {
        Self { turn: AtomicUsize::new(0), carry: Mutex::new(carry) }
    }

    /// Waits for all chunks before `chunk`, adds `sum`, and returns the carry from before that.
    ///
    /// Chunks must be claimed in order, by threads that are already running and that call nothing
    /// in rayon before they pass. Then the earliest open chunk can always go on.
    pub(super) fn pass(&self, chunk: usize, sum: Block) -> Block {
        let mut spins = 0;
        while self.turn.load(Ordering::Acquire) != chunk {
            spins += 1;
            if spins < SPINS { hint::spin_loop() } else { thread::yield_now() }
        }
        let mut carry = lock(&self.carry);
        let before = *carry;
        *carry ^= sum;
        drop(carry);
        self.turn.store(chunk + 1, Ordering::Release);
        before
    }
}
