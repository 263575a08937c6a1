//! Bounds the memory of one site's transfers, however many run at once.
//!
//! Nobody waits for room. A transfer that gets none goes on with the least that it needs, since the
//! transfer that has the room may be waiting for this one.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Of the 64 MiB that a site may take, the rest is for its connections.
const BYTES: u64 = 56 << 20;

#[derive(Default)]
pub struct Budget(Arc<AtomicU64>);

/// Given back when it is dropped.
pub struct Room(Arc<AtomicU64>, u64);

impl Budget {
    pub fn take(&self, len: u64) -> Option<Room> {
        let taken = self
            .0
            .fetch_update(Relaxed, Relaxed, |used| Some(used + len).filter(|&sum| sum <= BYTES));
        taken.ok().map(|_| Room(self.0.clone(), len))
    }
}

impl Drop for Room {
    fn drop(&mut self) {
        self.0.fetch_sub(self.1, Relaxed);
    }
}
