//! Lets only so many files be open, or requests be under way, at once.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::{Pace, TICK, Trouble};
use crate::parallel::lock;

/// Those inside may be waiting for the one outside. After so long it goes in, and the site decides.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

pub struct Gate {
    count: Mutex<Count>,
    widest: usize,
    someone_left: Condvar,
}

struct Count {
    inside: usize,
    limit: usize,
}

/// Its holder is inside until it is dropped.
pub struct Pass {
    gate: Arc<Gate>,
    crowd_at_entry: usize,
}

impl Gate {
    pub fn new(limit: usize) -> Arc<Self> {
        let count = Mutex::new(Count { inside: 0, limit });
        Arc::new(Self { count, widest: limit, someone_left: Condvar::new() })
    }

    /// Fails only if the call is cancelled.
    pub fn enter(self: &Arc<Self>, pace: &Pace) -> Result<Pass, Trouble> {
        let start = Instant::now();
        loop {
            let is_full = |count: &mut Count| count.inside >= count.limit;
            let waited = self.someone_left.wait_timeout_while(lock(&self.count), TICK, is_full);
            let (mut count, _) = waited.unwrap_or_else(PoisonError::into_inner);
            if !is_full(&mut count) || start.elapsed() >= LONGEST_WAIT {
                count.inside += 1;
                return Ok(Pass { gate: self.clone(), crowd_at_entry: count.inside });
            }
            drop(count);
            pace.check()?;
        }
    }

    /// Whether over half of the places are taken. Whoever then leaves before it waits for anything
    /// else keeps the other half moving.
    pub fn is_crowded(&self) -> bool {
        let count = lock(&self.count);
        count.inside > count.limit / 2
    }

    /// Takes back any [`narrow`](Self::narrow).
    pub fn widen(&self) {
        lock(&self.count).limit = self.widest;
    }

    /// For a site that takes fewer than it said, if it said anything.
    pub fn narrow(&self, limit: usize) {
        let mut count = lock(&self.count);
        count.limit = count.limit.min(limit);
    }
}

impl Pass {
    /// How many are inside, or were when this one came in if those were more. It counts itself.
    pub fn crowd(&self) -> usize {
        lock(&self.gate.count).inside.max(self.crowd_at_entry)
    }
}

impl Drop for Pass {
    fn drop(&mut self) {
        lock(&self.gate.count).inside -= 1;
        self.gate.someone_left.notify_one();
    }
}
