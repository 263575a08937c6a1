//! How long a call waits for a site that others might stand in for, and whether it waits at all.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use super::{Kind, Trouble};
use crate::call::Call;

/// What a download must deliver within the allowance, even if no other is known to be faster.
const MIN_QUOTA: u64 = 64 << 10;

/// Shared by all sites of a call. Patient until told otherwise. The default cannot be cancelled.
#[derive(Default)]
pub struct Pace {
    call: Option<Arc<Call>>,
    /// With zero, only the usual timeouts apply.
    allowance_seconds: AtomicU64,
    dropped: AtomicUsize,
    best_bytes_a_second: AtomicU64,
}

impl Pace {
    pub fn of(call: Arc<Call>) -> Self {
        Self { call: Some(call), ..Self::default() }
    }

    /// For a brief task that must be done even after its call was cancelled.
    pub fn hurried(seconds: u64) -> Self {
        Self { allowance_seconds: seconds.into(), ..Self::default() }
    }

    /// As patient as this one, for a step that must not be left half done.
    pub fn without_cancelling(&self) -> Self {
        Self::hurried(self.allowance_seconds.load(Relaxed))
    }

    /// Fails once the call is cancelled.
    pub fn check(&self) -> Result<(), Trouble> {
        match self.call.as_ref().is_some_and(|call| call.is_cancelled()) {
            true => Err(Trouble::cancelled()),
            false => Ok(()),
        }
    }

    /// From now on, drops a site that keeps the call waiting for so long. `None` is patient.
    pub fn start_round(&self, allowance_seconds: Option<u64>) {
        self.allowance_seconds.store(allowance_seconds.unwrap_or(0), Relaxed);
        self.dropped.store(0, Relaxed);
    }

    /// How many requests of this round timed out or failed for the moment, and might succeed with more
    /// time.
    pub fn dropped(&self) -> usize {
        self.dropped.load(Relaxed)
    }

    pub fn allowance(&self) -> Option<Duration> {
        Some(Duration::from_secs(self.allowance_seconds.load(Relaxed)))
            .filter(|time| !time.is_zero())
    }

    pub(super) fn note_drop(&self) {
        self.dropped.fetch_add(1, Relaxed);
    }

    pub fn note_speed(&self, bytes: u64, time: Duration) {
        if bytes >= MIN_QUOTA {
            self.best_bytes_a_second.fetch_max((bytes as f64 / time.as_secs_f64()) as u64, Relaxed);
        }
    }

    /// What a download must deliver within the allowed time, or be dropped: as much as the fastest
    /// connection brings in a fifth of a second.
    fn quota(&self) -> u64 {
        MIN_QUOTA.max(self.best_bytes_a_second.load(Relaxed) / 5)
    }
}

/// How long a reader has waited for a site since that last delivered its quota.
pub struct Quota {
    waited: Duration,
    received_then: u64,
}

impl Quota {
    /// `received` counts the site's bytes from any start.
    pub fn new(received: u64) -> Self {
        Self { waited: Duration::ZERO, received_then: received }
    }

    /// Fails if the site is now to be dropped, or the call is cancelled.
    pub fn note_wait(&mut self, pace: &Pace, time: Duration, received: u64) -> Result<(), Trouble> {
        pace.check()?;
        self.waited += time;
        if received.saturating_sub(self.received_then) >= pace.quota() {
            *self = Self::new(received);
        }
        match pace.allowance().is_some_and(|allowance| self.waited >= allowance) {
            true => Err(Kind::Slow.because("the site was too slow, and was dropped")),
            false => Ok(()),
        }
    }
}
