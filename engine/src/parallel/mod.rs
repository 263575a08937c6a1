//! Cuts a pass into chunks and runs them on the caller's rayon pool. One algorithm serves serial
//! and threaded runs, so the bytes never depend on the plan.
//!
//! A scheme sees its text as one [`Span`], although the input may be one buffer and the output `n`.
//! It asks for a pass: `map` where any parts are independent, as in counter mode, `map_chunks` where
//! only fixed chunks are, or `scan` where each part needs the XOR of all before it. The span decides
//! from [`Tuning`] whether threads are worth it, and calls the scheme back with one contiguous
//! [`Run`] at a time.

mod chunks;
mod columns;
mod relay;
mod span;

use std::error::Error;
use std::process;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use smallvec::SmallVec;

pub(crate) use columns::for_columns;
pub(crate) use span::{Parity, Run, Span};

use crate::kernel::{BLOCK, Block};

/// One entry for each share, off the heap for the usual numbers of shares.
pub(crate) type PerShare<T> = SmallVec<[T; 16]>;

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// A thread of a pool takes back a job that no helper has started, where any other caller must wait
/// for a helper to wake. So within a pool, this many times less work repays asking for help.
const CHEAPER_IN_A_POOL: usize = 6;

/// Roughly how long a pass takes for each byte, against a bare XOR in cache.
#[derive(Clone, Copy)]
pub(crate) struct Cost(pub(crate) usize);

impl Cost {
    pub(crate) const XOR: Self = Self(1);
    pub(crate) const AEGIS: Self = Self(2);
    pub(crate) const AES: Self = Self(4);
    pub(crate) const KECCAK: Self = Self(16);
    pub(crate) const RANDOM: Self = Self(64);
}

/// The sizes that steer a plan. Tests shrink them to put many edges into short inputs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// Bytes of XOR that outlast the waking of a thread several times over.
    pub(crate) threads_from: usize,
    /// Bytes of output that would only push everything else out of the last-level cache.
    pub(crate) bypass_cache_from: usize,
    pub(crate) min_chunk: usize,
    pub(crate) max_chunk: usize,
    /// What may be touched twice while it stays in the second-level cache.
    pub(crate) cached_chunk: usize,
}

impl Tuning {
    pub(crate) const DEFAULT: Self = Self {
        threads_from: 12 * MIB,
        bypass_cache_from: 16 * MIB,
        min_chunk: 32 * KIB,
        max_chunk: MIB,
        cached_chunk: 128 * KIB,
    };

    /// For callers that bring their own threads.
    pub(crate) const SERIAL: Self = Self { threads_from: usize::MAX, ..Self::DEFAULT };

    /// Whether every AES pass over so many bytes, and any padding, stays on the calling thread.
    #[inline]
    pub(crate) fn is_short(&self, bytes: usize) -> bool {
        bytes < self.threads_from / (CHEAPER_IN_A_POOL * Cost::AES.0) / 4 * 3
    }

    #[inline]
    fn threads(&self, bytes: usize, cost: Cost) -> usize {
        let work = bytes.saturating_mul(cost.0);
        if work < self.threads_from / CHEAPER_IN_A_POOL {
            // Asking rayon would start its global pool, which a small input has no use for.
            return 1;
        }
        let in_pool = rayon::current_thread_index().is_some() && self.threads_from < usize::MAX;
        match work / self.threads_from.div_ceil(if in_pool { CHEAPER_IN_A_POOL } else { 1 }) {
            0 => 1,
            helpers => pool_threads().min(helpers.saturating_mul(2)),
        }
    }

    /// Enough chunks that a thread which starts late or runs slowly holds nobody up.
    fn chunk(&self, bytes: usize, threads: usize) -> usize {
        (bytes / (16 * threads)).clamp(self.min_chunk, self.max_chunk).next_multiple_of(4 * BLOCK)
    }

    /// Columns of `rows` rows that fit the cache together, in whole batches of the widest kernel.
    fn tile(&self, rows: usize) -> usize {
        (self.cached_chunk / rows).next_power_of_two().max(BLOCK)
    }
}

/// The size of the current pool, or 1 where the system refuses rayon its threads, or where they
/// stayed behind in the parent of a fork.
fn pool_threads() -> usize {
    // Left to itself rayon would panic. An error without a cause means that the pool is up already.
    static PROCESS_OF_GLOBAL_POOL: LazyLock<Option<u32>> = LazyLock::new(|| {
        let failure = rayon::ThreadPoolBuilder::new().build_global().err();
        failure.is_none_or(|error| error.source().is_none()).then(process::id)
    });
    let has_pool =
        rayon::current_thread_index().is_some() || *PROCESS_OF_GLOBAL_POOL == Some(process::id());
    if has_pool { rayon::current_num_threads() } else { 1 }
}

/// Locks even after a panic elsewhere, which reaches the caller by its own way.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Work that threads claim in order.
struct Queue<I>(Mutex<I>);

impl<I: Iterator> Queue<I> {
    fn new(items: I) -> Self {
        Self(Mutex::new(items))
    }

    fn claim(&self) -> Option<I::Item> {
        #[cfg(feature = "valgrind")]
        crate::valgrind::note_claim();
        lock(&self.0).next()
    }
}

/// Runs `worker` here and on `threads - 1` others. A worker must be able to finish the job alone,
/// since a busy pool may start the others only afterwards.
fn team(threads: usize, worker: impl Fn() + Sync) {
    rayon::in_place_scope(|scope| {
        for _ in 1..threads {
            scope.spawn(|_| crate::secret::on_wiped_stack(&worker));
        }
        worker();
    });
}

/// Does `work` on every item, and returns the XOR of the results.
fn xor_all<I>(threads: usize, items: I, work: impl Fn(I::Item) -> Block + Sync) -> Block
where
    I: Iterator + Send,
{
    if threads == 1 {
        return items.fold(Block::ZERO, |sum, item| sum ^ work(item));
    }
    let (queue, total) = (Queue::new(items), Mutex::new(Block::ZERO));
    team(threads, || {
        let sum =
            std::iter::from_fn(|| queue.claim()).fold(Block::ZERO, |sum, item| sum ^ work(item));
        *lock(&total) ^= sum;
    });
    total.into_inner().unwrap_or_else(PoisonError::into_inner)
}
