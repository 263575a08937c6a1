//! Runs all the stripes of one call, on threads that end with it.
//!
//! Each thread takes one stripe all the way, so it stays in one core's cache and memory is one
//! stripe a thread. Threads take turns, in the stripes' order, at the input and at every output.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;
use std::thread::{self, Scope};

use super::Budget;
use super::turns::Turns;
use crate::parallel::lock;
use crate::secret::on_wiped_stack;
use crate::stream::Error;

/// Whether more jobs follow the one that was taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flow {
    More,
    Last,
}

impl Flow {
    pub(crate) fn last_if(is_last: bool) -> Self {
        if is_last { Self::Last } else { Self::More }
    }
}

/// Numbers jobs from 0. `take` fills one, serially; `work` runs in parallel; and `put` gets each
/// job once for each of the `outputs`, in order. Returns the error of the earliest job that had one.
pub(crate) fn run<Job, Output: Send>(
    budget: Budget,
    new_job: impl Fn() -> Job + Sync,
    mut take: impl FnMut(u64, &mut Job) -> Result<Flow, Error> + Send,
    work: impl Fn(&mut Job) -> Result<(), Error> + Sync,
    outputs: &mut [Output],
    put: impl Fn(usize, &mut Output, &Job) -> Result<(), Error> + Sync,
) -> Result<(), Error> {
    let outputs: Vec<_> = outputs.iter_mut().map(Mutex::new).collect();
    let pipeline = Pipeline {
        new_job: &new_job,
        input: Mutex::new(Input { take: &mut take, upcoming: Some(0), budget }),
        work: &work,
        outputs: outputs.len(),
        put: &|position, job| put(position, &mut lock(&outputs[position]), job),
        turns: Turns::new(outputs.len()),
        failure: Mutex::new(None),
    };
    thread::scope(|scope| pipeline.serve(scope));
    let failure = lock(&pipeline.failure).take();
    failure.map_or(Ok(()), |(_, error)| Err(error))
}

type Take<'a, Job> = dyn FnMut(u64, &mut Job) -> Result<Flow, Error> + Send + 'a;
type Put<'a, Job> = dyn Fn(usize, &Job) -> Result<(), Error> + Sync + 'a;

struct Pipeline<'a, Job> {
    new_job: &'a (dyn Fn() -> Job + Sync),
    input: Mutex<Input<'a, Job>>,
    work: &'a (dyn Fn(&mut Job) -> Result<(), Error> + Sync),
    outputs: usize,
    put: &'a Put<'a, Job>,
    turns: Turns,
    /// The earliest job that failed, and why.
    failure: Mutex<Option<(u64, Error)>>,
}

struct Input<'a, Job> {
    take: &'a mut Take<'a, Job>,
    /// `None` after the last job, or one that could not be taken.
    upcoming: Option<u64>,
    budget: Budget,
}

impl<Job> Pipeline<'_, Job> {
    /// Does jobs until none is left. A panic of the caller's reader or writer frees the other threads.
    fn serve<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>) {
        let serve = AssertUnwindSafe(|| {
            let mut job = (self.new_job)();
            while let Some((number, taken)) = self.claim(&mut job, scope) {
                if let Err(error) = taken.and_then(|()| self.complete(number, &mut job)) {
                    self.fail(number, error);
                }
            }
        });
        if let Err(cause) = on_wiped_stack(|| panic::catch_unwind(serve)) {
            self.turns.stop_at(0);
            panic::resume_unwind(cause);
        }
    }

    /// Fills `job`. Each job that has another after it brings one more helper, so a short file gets few.
    fn claim<'scope>(
        &'scope self,
        job: &mut Job,
        scope: &'scope Scope<'scope, '_>,
    ) -> Option<(u64, Result<(), Error>)> {
        let mut input = self.input.lock().ok()?;
        let number = input.upcoming.take().filter(|&number| !self.turns.is_given_up(number))?;
        let taken = (input.take)(number, job);
        if matches!(taken, Ok(Flow::More)) {
            input.upcoming = Some(number + 1);
            let may_hire =
                usize::try_from(number).is_ok_and(|hired| input.budget.allows_more_than(hired));
            drop(input);
            if may_hire {
                // If the system has no thread to spare, the others do its part.
                let _ = thread::Builder::new().spawn_scoped(scope, || self.serve(scope));
            }
        }
        Some((number, taken.map(drop)))
    }

    fn complete(&self, number: u64, job: &mut Job) -> Result<(), Error> {
        (self.work)(job)?;
        let ticket = self.turns.ticket(number);
        (0..self.outputs).try_for_each(|output| ticket.pass(output, || (self.put)(output, job)))
    }

    fn fail(&self, number: u64, error: Error) {
        self.turns.stop_at(number);
        let mut failure = lock(&self.failure);
        if failure.as_ref().is_none_or(|(earliest, _)| number < *earliest) {
            *failure = Some((number, error));
        }
    }
}
