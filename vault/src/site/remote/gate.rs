//! Lets only so many files be open, or requests be under way, at once.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::{Pace, TICK, Trouble};
use crate::parallel::lock;

/// Those inside may be waiting for the one outside. After so long it goes in, and the site decides.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

pub struct Gate {
    count: Mutex<Count>,
    someone_left: Condvar,
}

struct Count {
    inside: usize,
    limit: usize,
}

/// Its holder is inside until it is dropped.
pub struct Pass(Arc<Gate>);

impl Gate {
    pub fn new(limit: usize) -> Arc<Self> {
        let count = Mutex::new(Count { inside: 0, limit: limit.max(1) });
        Arc::new(Self { count, someone_left: Condvar::new() })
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
                return Ok(Pass(self.clone()));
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

    /// For a site that takes fewer than it said, if it said anything. False once the limit is 1.
    pub fn narrow(&self) -> bool {
        let mut count = lock(&self.count);
        let was_shared = count.inside > 1 || count.limit > 1;
        count.limit = (count.limit / 2).max(1);
        was_shared
    }
}

impl Drop for Pass {
    fn drop(&mut self) {
        lock(&self.0.count).inside -= 1;
        self.0.someone_left.notify_one();
    }
}
