//! Runs a stream's stripes on threads that go on between the stream's calls.
//!
//! The stream submits jobs and collects them in the same order. While it waits for one it runs others
//! itself, so it counts as one of the threads, and gets on even if there is no other.

use std::collections::{BTreeMap, VecDeque};
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::{process, thread};

use super::Budget;
use super::turns::{Ticket, Turns};
use crate::parallel::lock;
use crate::secret::on_wiped_stack;
use crate::stream::Error;

/// One stripe's work. If it fails, all that were submitted after it are given up.
pub(crate) trait Job: Send + 'static {
    fn run(&mut self, ticket: Ticket<'_>) -> Result<(), Error>;
}

/// The process that a stream was made in. A child that inherits the stream gets none of its threads,
/// and any lock that they held stays taken.
#[derive(Clone, Copy)]
pub(crate) struct Process(u32);

impl Process {
    pub(crate) fn current() -> Self {
        Self(process::id())
    }

    pub(crate) fn check(self) -> Result<(), Error> {
        if self.0 == process::id() { Ok(()) } else { Err(Error::Abandoned) }
    }
}

/// Dropping it gives up what has not begun and waits for the rest. After that no job is left.
pub(crate) struct Crew<J> {
    shared: Arc<Shared<J>>,
    budget: Budget,
    process: Process,
    /// Those that were asked for, and those that the system granted.
    hired: usize,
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
    /// Its jobs have so many gates to pass.
    pub(crate) fn new(budget: Budget, gates: usize) -> Self {
        let queue =
            Queue { waiting: VecDeque::new(), running: 0, done: BTreeMap::new(), is_closed: false };
        let shared = Arc::new(Shared {
            queue: Mutex::new(queue),
            has_work: Condvar::new(),
            has_result: Condvar::new(),
            turns: Turns::new(gates),
        });
        let process = Process::current();
        Self { shared, budget, process, hired: 0, helpers: 0, submitted: 0, collected: 0 }
    }

    /// Starts one more helper, if the budget allows.
    pub(crate) fn hire(&mut self) {
        if self.hired < self.budget.max_helpers() {
            let shared = Arc::clone(&self.shared);
            self.hired += 1;
            // If the system has no thread to spare, the others do its part.
            if thread::Builder::new().spawn(move || shared.serve()).is_ok() {
                self.helpers += 1;
            }
        }
    }

    /// Whether a job must be collected before another is submitted. There are two for each thread, so
    /// that a helper finds the next one ready while the stream's thread is busy with its own.
    pub(crate) fn is_full(&self) -> bool {
        let room = match self.helpers {
            0 => 1,
            helpers => self.budget.max_stripes.min(2 * (helpers + 1)),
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
                None => queue = self.shared.run_or_wait(queue, &self.shared.has_result),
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
            queue = self.run_or_wait(queue, &self.has_work);
        }
    }

    /// Runs the oldest job that waits. So every job that one may wait for at a gate is running.
    fn run_or_wait<'a>(
        &'a self,
        mut queue: MutexGuard<'a, Queue<J>>,
        signal: &Condvar,
    ) -> MutexGuard<'a, Queue<J>> {
        let Some((number, mut job)) = queue.waiting.pop_front() else {
            return signal.wait(queue).unwrap_or_else(PoisonError::into_inner);
        };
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
        self.has_result.notify_one();
        queue
    }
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
