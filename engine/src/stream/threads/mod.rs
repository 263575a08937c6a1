//! Overlaps reading, computing and writing, a stripe to a thread.
//!
//! A call that is given all of its input, such as a split, runs a [`pipeline`] to the end. A stream
//! gets its input or its requests piecemeal, and keeps a [`Crew`] between its calls. In both, threads
//! take [`Turns`](turns::Turns) at sources and outputs, so that those see the stripes in order.
//!
//! The threads block on I/O, so they are not a rayon pool's. They end with their call or stream, and
//! so a forked process misses none.

mod crew;
mod fork;
pub(super) mod pipeline;
mod turns;

use std::thread;

use super::format::manifest::Geometry;

pub(super) use crew::{Crew, Job};
pub(super) use fork::{Handles, Process};
pub(super) use turns::Ticket;

/// What all stripes in flight may take up together, unless one alone is larger.
const MEMORY: usize = 24 << 20;

/// How many threads the caller allows.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Threads {
    EveryCore,
    AtMost(usize),
}

/// How many threads beside the caller's are worth starting for `len` bytes of plaintext: one for each
/// further stripe, unless that holds less than a segment. So little is done before a thread is up.
pub(crate) fn helpers_worth(geometry: Geometry, len: u64) -> usize {
    let stripes = geometry.stripe_at(len.saturating_sub(geometry.segment_len as u64));
    stripes.try_into().unwrap_or(usize::MAX)
}

/// The threads and the memory that one call or stream may use.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    max_stripes: usize,
    max_helpers: usize,
    /// The helpers are yet to be limited to the system's cores.
    must_count_cores: bool,
}

impl Budget {
    /// For stripes that take `footprint` bytes each.
    pub(crate) fn new(threads: Threads, footprint: usize) -> Self {
        let max_stripes = (MEMORY / footprint.max(1)).max(1);
        let budget = Self { max_stripes, max_helpers: max_stripes - 1, must_count_cores: false };
        match threads {
            Threads::EveryCore => Self { must_count_cores: true, ..budget },
            Threads::AtMost(threads) => budget.with_helpers(threads.saturating_sub(1)),
        }
    }

    /// Allows at most so many threads beside the caller's.
    pub(crate) fn with_helpers(self, helpers: usize) -> Self {
        Self { max_helpers: self.max_helpers.min(helpers), ..self }
    }

    pub(crate) fn may_have_helpers(self) -> bool {
        self.max_helpers > 0
    }

    /// Whether another helper may join so many. Asking the system for its cores takes longer than
    /// joining a small file, so it is left until here, and done once.
    fn allows_more_than(&mut self, helpers: usize) -> bool {
        if helpers < self.max_helpers && self.must_count_cores {
            let cores = thread::available_parallelism().map_or(1, usize::from);
            self.max_helpers = self.max_helpers.min(cores - 1);
            self.must_count_cores = false;
        }
        helpers < self.max_helpers
    }
}
