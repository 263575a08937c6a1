//! Overlaps reading, computing and writing.
//!
//! Each thread takes one stripe all the way, so it stays in one core's cache and memory is one
//! stripe a thread. Threads take turns, in the stripes' order, at the input and at every output.

use std::sync::{Condvar, Mutex, PoisonError};
use std::thread;

use super::Error;
use crate::parallel::lock;
use crate::secret::on_wiped_stack;

/// What all stripes in flight may take up together, unless one alone is larger.
const MEMORY: usize = 24 << 20;

/// How many threads a call may use.
#[derive(Clone, Copy, Debug)]
pub(super) enum Threads {
    EveryCore,
    AtMost(usize),
}

impl Threads {
    /// Counts as many as fit in memory with `footprint` bytes each. That is left until they are
    /// needed, since asking the system for its cores takes longer than joining a small file.
    pub(super) fn within_memory(self, footprint: usize) -> impl FnOnce() -> usize {
        move || {
            let wanted = match self {
                Self::EveryCore => thread::available_parallelism().map_or(1, usize::from),
                Self::AtMost(threads) => threads,
            };
            wanted.min(MEMORY / footprint.max(1))
        }
    }
}

/// Whether more jobs follow the one that was taken.
#[derive(PartialEq, Eq)]
pub(super) enum Flow {
    More,
    Last,
}

struct Turns {
    /// For each output, the job whose turn it is.
    next: Vec<u64>,
    /// Jobs from this one on are given up. Earlier ones finish, so outputs are a sound prefix.
    stop_at: u64,
    error: Option<Error>,
}

struct Order {
    turns: Mutex<Turns>,
    changed: Condvar,
}

impl Order {
    /// False if the job was given up.
    fn wait(&self, output: usize, job: u64) -> bool {
        let waiting = |turns: &mut Turns| turns.next[output] != job && job < turns.stop_at;
        job < self
            .changed
            .wait_while(lock(&self.turns), waiting)
            .unwrap_or_else(PoisonError::into_inner)
            .stop_at
    }

    fn pass(&self, output: usize) {
        lock(&self.turns).next[output] += 1;
        self.changed.notify_all();
    }

    fn stop(&self, job: u64, error: Option<Error>) {
        let mut turns = lock(&self.turns);
        if job < turns.stop_at {
            (turns.stop_at, turns.error) = (job, error);
        }
        self.changed.notify_all();
    }
}

/// Frees the other threads if the caller's reader or writer panics.
struct StopOnPanic<'a>(&'a Order);

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.stop(0, None);
        }
    }
}

/// Numbers jobs from 0. `take` fills one, serially; `work` runs in parallel; and `put` gets each
/// job once for each of the `outputs`, in order. Returns the error of the earliest job that had one.
pub(super) fn run<Job, Output: Send>(
    threads: impl FnOnce() -> usize,
    new_job: impl Fn() -> Job + Sync,
    take: impl FnMut(u64, &mut Job) -> Result<Flow, Error> + Send,
    work: impl Fn(&mut Job) -> Result<(), Error> + Sync,
    outputs: &mut [Output],
    put: impl Fn(usize, &mut Output, &Job) -> Result<(), Error> + Sync,
) -> Result<(), Error> {
    let turns = Turns { next: vec![0; outputs.len()], stop_at: u64::MAX, error: None };
    let order = Order { turns: Mutex::new(turns), changed: Condvar::new() };
    let input = Mutex::new((take, Some(0)));
    let outputs: Vec<_> = outputs.iter_mut().map(Mutex::new).collect();
    let claim = |job: &mut Job| {
        let (take, upcoming) = &mut *input.lock().ok()?;
        let number = upcoming.take().filter(|&number| number < lock(&order.turns).stop_at)?;
        let taken = take(number, job);
        *upcoming = matches!(taken, Ok(Flow::More)).then_some(number + 1);
        Some((number, taken))
    };
    let finish = |number: u64, job: &mut Job| {
        work(job)?;
        for (position, output) in outputs.iter().enumerate() {
            if !order.wait(position, number) {
                break;
            }
            put(position, &mut lock(output), job)?;
            order.pass(position);
        }
        Ok(())
    };
    let worker = |on_more: &mut dyn FnMut()| {
        let _guard = StopOnPanic(&order);
        let mut job = new_job();
        while let Some((number, taken)) = claim(&mut job) {
            if matches!(taken, Ok(Flow::More)) {
                on_more();
            }
            if let Err(error) = taken.and_then(|_| finish(number, &mut job)) {
                order.stop(number, Some(error));
            }
        }
    };
    thread::scope(|scope| {
        // Helpers start only once there is a second job.
        let mut threads = Some(threads);
        let mut start_helpers = || {
            for _ in 1..threads.take().map_or(0, |count| count()) {
                // If the system has no thread to spare, the others do its part.
                let _ = thread::Builder::new()
                    .spawn_scoped(scope, || on_wiped_stack(|| worker(&mut || ())));
            }
        };
        on_wiped_stack(|| worker(&mut start_helpers));
    });
    lock(&order.turns).error.take().map_or(Ok(()), Err)
}
