//! Overlaps reading, computing and writing, a stripe to a thread.
//!
//! A call that is given all of its input, such as a split, runs a [`pipeline`] to the end. A stream
//! gets its input or its requests piecemeal, and keeps a [`Crew`] between its calls. In both, threads
//! take [`Turns`](turns::Turns) at sources and outputs, so that those see the stripes in order.
//!
//! The threads block on I/O, so they are not a rayon pool's. They end with their call or stream, and
//! so a forked process misses none.

mod crew;
pub(super) mod pipeline;
mod turns;

use std::thread;

pub(super) use crew::{Crew, Job, Process};
pub(super) use turns::Ticket;

/// What all stripes in flight may take up together, unless one alone is larger.
const MEMORY: usize = 24 << 20;

/// How many threads the caller allows.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Threads {
    EveryCore,
    AtMost(usize),
}

/// The threads and the memory that one call or stream may use.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    threads: Threads,
    max_stripes: usize,
}

impl Budget {
    /// For stripes that take `footprint` bytes each.
    pub(crate) fn new(threads: Threads, footprint: usize) -> Self {
        Self { threads, max_stripes: (MEMORY / footprint.max(1)).max(1) }
    }

    /// The threads beside the caller's. Asking the system for its cores takes longer than joining a
    /// small file, so it is left until here, and done once.
    fn max_helpers(&mut self) -> usize {
        let threads = match self.threads {
            Threads::EveryCore => thread::available_parallelism().map_or(1, usize::from),
            Threads::AtMost(threads) => threads,
        };
        self.threads = Threads::AtMost(threads);
        threads.clamp(1, self.max_stripes) - 1
    }
}
