//! Runs a stream's stripes on threads that go on between the stream's calls.
//!
//! The stream submits jobs and collects them in the same order. While it waits for one it runs others
//! itself, so it counts as one of the threads, and gets on even if there is no other.

use std::collections::{BTreeMap, VecDeque};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::Budget;
use super::fork::Process;
use super::turns::{Ticket, Turns};
use crate::parallel::lock;
use crate::secret::on_wiped_stack;
use crate::stream::Error;

/// One stripe's work. If it fails, all that were submitted after it are given up.
pub(crate) trait Job: Send + 'static {
    fn run(&mut self, ticket: Ticket<'_>) -> Result<(), Error>;
}

/// Dropping it gives up what has not begun and waits for the rest. After that no job is left.
pub(crate) struct Crew<J> {
    shared: Arc<Shared<J>>,
    budget: Budget,
    process: Process,
    helpers: usize,
    submitted: u64,
    collected: u64,
}

struct Shared<J> {
    queue: Mutex<Queue<J>>,
    has_work: Condvar,
    has_result: Condvar,
    turns: Turns,
}

struct Queue<J> {
    waiting: VecDeque<(u64, J)>,
    running: usize,
    /// Each job with its result, or its panic.
    done: BTreeMap<u64, thread::Result<Result<J, Error>>>,
    is_closed: bool,
}

impl<J: Job> Crew<J> {
    /// For a stream of this `process`, whose jobs have so many `gates` to pass.
    pub(crate) fn new(budget: Budget, process: Process, gates: usize) -> Self {
        let queue =
            Queue { waiting: VecDeque::new(), running: 0, done: BTreeMap::new(), is_closed: false };
        let shared = Arc::new(Shared {
            queue: Mutex::new(queue),
            has_work: Condvar::new(),
            has_result: Condvar::new(),
            turns: Turns::new(gates),
        });
        Self { shared, budget, process, helpers: 0, submitted: 0, collected: 0 }
    }

    /// Starts helpers until there are so many, as far as the budget allows.
    pub(crate) fn hire(&mut self, wanted: usize) {
        while self.helpers < wanted && self.budget.allows_more_than(self.helpers) {
            let shared = Arc::clone(&self.shared);
            match thread::Builder::new().spawn(move || shared.serve()) {
                Ok(_) => self.helpers += 1,
                // If the system has no thread to spare, the others do its part.
                Err(_) => self.budget = self.budget.with_helpers(self.helpers),
            }
        }
    }

    /// Whether a job must be collected before another is submitted. There are two for each thread, so
    /// that a helper finds the next one ready while the stream's thread is busy with its own. Without a
    /// helper, one job waits for as long as one may yet be hired.
    pub(crate) fn is_full(&self) -> bool {
        let room = match self.budget.may_have_helpers() {
            true => self.budget.max_stripes.min(2 * (self.helpers + 1)),
            false => 1,
        };
        self.submitted - self.collected >= room as u64
    }

    /// Whether `collect` would return a job or its error at once.
    pub(crate) fn has_result(&self) -> bool {
        lock(&self.shared.queue).done.contains_key(&self.collected)
    }

    pub(crate) fn submit(&mut self, job: J) {
        lock(&self.shared.queue).waiting.push_back((self.submitted, job));
        self.submitted += 1;
        if self.helpers > 0 {
            self.shared.has_work.notify_one();
        }
    }

    /// The oldest job once it has run, or `None` if there is none. Its panic goes on from here.
    pub(crate) fn collect(&mut self) -> Result<Option<J>, Error> {
        if self.collected == self.submitted {
            return Ok(None);
        }
        let mut queue = lock(&self.shared.queue);
        let outcome = loop {
            match queue.done.remove(&self.collected) {
                Some(outcome) => break outcome,
                None if queue.waiting.is_empty() => queue = wait(&self.shared.has_result, queue),
                None => queue = self.shared.run_next(queue),
            }
        };
        drop(queue);
        self.collected += 1;
        outcome.unwrap_or_else(|cause| panic::resume_unwind(cause)).map(Some)
    }
}

impl<J: Job> Shared<J> {
    fn serve(&self) {
        let mut queue = lock(&self.queue);
        while !queue.is_closed {
            if queue.waiting.is_empty() {
                queue = wait(&self.has_work, queue);
            } else {
                queue = self.run_next(queue);
                self.has_result.notify_one();
            }
        }
    }

    /// Runs the oldest job that waits. So every job that one may wait for at a gate is running.
    fn run_next<'a>(&'a self, mut queue: MutexGuard<'a, Queue<J>>) -> MutexGuard<'a, Queue<J>> {
        let Some((number, mut job)) = queue.waiting.pop_front() else { return queue };
        queue.running += 1;
        drop(queue);
        let run = AssertUnwindSafe(move || job.run(self.turns.ticket(number)).map(|()| job));
        let outcome = on_wiped_stack(|| panic::catch_unwind(run));
        if !matches!(outcome, Ok(Ok(_))) {
            self.turns.stop_at(number);
        }
        let mut queue = lock(&self.queue);
        queue.running -= 1;
        queue.done.insert(number, outcome);
        queue
    }
}

fn wait<'a, T>(signal: &Condvar, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
    signal.wait(guard).unwrap_or_else(PoisonError::into_inner)
}

impl<J> Drop for Crew<J> {
    fn drop(&mut self) {
        if self.helpers == 0 || self.process.check().is_err() {
            return;
        }
        self.shared.turns.stop_at(0);
        let mut queue = lock(&self.shared.queue);
        queue.is_closed = true;
        self.shared.has_work.notify_all();
        let queue = self.shared.has_result.wait_while(queue, |queue| queue.running > 0);
        // Helpers end in their own time, so they must be left nothing that holds a sink or a secret.
        let mut queue = queue.unwrap_or_else(PoisonError::into_inner);
        queue.waiting.clear();
        queue.done.clear();
    }
}
