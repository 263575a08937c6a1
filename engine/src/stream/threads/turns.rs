//! Lets numbered jobs pass some gates, each gate in the order of their numbers.

use std::sync::{Condvar, Mutex, PoisonError};

use crate::parallel::lock;
use crate::stream::Error;

pub(super) struct Turns {
    state: Mutex<State>,
    changed: Condvar,
}

struct State {
    /// For each gate, the job whose turn it is.
    next: Vec<u64>,
    /// Jobs from this one on are given up. Earlier ones finish, so outputs are a sound prefix.
    stop_at: u64,
    /// Waking is a system call even if nobody waits, which shows in a short file's time.
    waiting: usize,
}

/// One job's place in the order.
#[derive(Clone, Copy)]
pub(crate) struct Ticket<'a> {
    turns: &'a Turns,
    job: u64,
}

impl Turns {
    pub(super) fn new(gates: usize) -> Self {
        let state = State { next: vec![0; gates], stop_at: u64::MAX, waiting: 0 };
        Self { state: Mutex::new(state), changed: Condvar::new() }
    }

    pub(super) fn ticket(&self, job: u64) -> Ticket<'_> {
        Ticket { turns: self, job }
    }

    pub(super) fn is_given_up(&self, job: u64) -> bool {
        job >= lock(&self.state).stop_at
    }

    /// Gives up `job` and all after it. Whoever runs a job that fails must call this, or they would
    /// wait for it for ever.
    pub(super) fn stop_at(&self, job: u64) {
        let mut state = lock(&self.state);
        state.stop_at = state.stop_at.min(job);
        self.changed.notify_all();
    }
}

impl Ticket<'_> {
    /// Runs `step` once all earlier jobs have passed `gate`. Fails without running it if this job was
    /// given up.
    pub(crate) fn pass(
        self,
        gate: usize,
        step: impl FnOnce() -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Self { turns, job } = self;
        let must_wait = |state: &mut State| state.next[gate] != job && job < state.stop_at;
        let mut state = lock(&turns.state);
        state.waiting += 1;
        state = turns.changed.wait_while(state, must_wait).unwrap_or_else(PoisonError::into_inner);
        state.waiting -= 1;
        if job >= state.stop_at {
            return Err(Error::Abandoned);
        }
        drop(state);
        step()?;
        let mut state = lock(&turns.state);
        state.next[gate] += 1;
        if state.waiting > 0 {
            turns.changed.notify_all();
        }
        Ok(())
    }
}
