//! Works on several sets at once, since a small one mostly waits for round trips.

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, mpsc};
use std::thread;

use crate::Result;
use crate::call::Call;
use crate::order::Order;
use crate::site::remote::TICK;

/// The most that the shares of all sets under way may add up to. Their work takes about as much memory.
const BUDGET: u64 = 32 << 20;
/// A larger set keeps the sites busy by itself, and may hold connections while it waits for others.
const LARGEST_IN_COMPANY: u64 = 8 << 20;

/// What a set takes of the budget. `None` if it must have the sites to itself.
pub type Weight = Option<u64>;

/// Runs `work` for each position of the `weights`, up to `at_once` side by side, and hands the results
/// to `each` in order, on this thread. After a failure of `each`, the sets under way are finished.
pub fn in_order<T: Send>(
    call: &Call,
    weights: &[Weight],
    at_once: usize,
    work: impl Fn(usize) -> T + Sync,
    mut each: impl FnMut(usize, T) -> Result,
) -> Result {
    let weight = |position: usize| {
        weights[position].filter(|&weight| weight <= LARGEST_IN_COMPANY && at_once > 1)
    };
    let order = Arc::new(Order::default());
    let (results, arrivals) = mpsc::channel();
    thread::scope(|scope| {
        let start = |position: usize| {
            let place = order.join(position);
            let results = results.clone();
            let work = &work;
            let run = move || {
                let done = place.take(|| panic::catch_unwind(AssertUnwindSafe(|| work(position))));
                let _ = results.send((position, done));
            };
            thread::Builder::new().spawn_scoped(scope, run).is_ok()
        };
        // By their positions: the weights of those under way, and the results that came early.
        let mut running = BTreeMap::new();
        let mut early = BTreeMap::new();
        let mut started = 0;
        for position in 0..weights.len() {
            let done = loop {
                call.check_despite_shields()?;
                if let Some(done) = early.remove(&position) {
                    break Some(done);
                }
                while started < weights.len()
                    && running.len() < at_once
                    && let Some(weight) = weight(started)
                    && running.values().sum::<u64>() + weight <= BUDGET
                    && start(started)
                {
                    running.insert(started, weight);
                    started += 1;
                }
                if running.is_empty() {
                    break None;
                }
                // The observer may hear of a wish to cancel on this thread alone.
                let Ok((arrived, done)) = arrivals.recv_timeout(TICK) else { continue };
                running.remove(&arrived);
                early.insert(arrived, done);
            };
            match done {
                Some((done, warnings)) => {
                    warnings.iter().for_each(|warning| call.warn(warning));
                    each(position, done.unwrap_or_else(|cause| panic::resume_unwind(cause)))?;
                }
                // It goes alone, or the system has no thread for it.
                None => {
                    started += 1;
                    each(position, work(position))?;
                }
            }
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
    use std::sync::{Barrier, Mutex};

    use super::*;
    use crate::call::Common;
    use crate::{Event, Observer, Options, order};

    #[derive(Default)]
    struct Log(Mutex<Vec<String>>);

    impl Observer for Log {
        fn notify(&self, event: Event<'_>) {
            if let Event::Warning { message } = event {
                self.0.lock().unwrap().push(message.into());
            }
        }
    }

    #[test]
    fn sets_run_together_within_the_budget_and_are_heard_of_in_order() {
        let log = Arc::new(Log::default());
        let call = Call::new(Arc::new(Common::new(Options::new())), log.clone());
        let mut weights = vec![Some(1); 6];
        weights.extend([None, Some(LARGEST_IN_COMPANY + 1)]);
        weights.extend([Some(LARGEST_IN_COMPANY); 8]);
        let (six, four) = (Barrier::new(6), Barrier::new(4));
        let running = AtomicUsize::new(0);
        let unlocked = Mutex::new(Vec::new());
        let work = |position| {
            let with_this = running.fetch_add(1, SeqCst) + 1;
            let (company, most) = match position {
                0..6 => (Some(&six), 6),
                6..8 => (None, 1),
                _ => (Some(&four), 4),
            };
            company.map(Barrier::wait);
            order::with_keys(|| unlocked.lock().unwrap().push(position));
            call.warn(format!("warning {position}"));
            running.fetch_sub(1, SeqCst);
            with_this <= most
        };
        let each = |position, was_within_budget: bool| {
            assert!(was_within_budget, "{position}");
            log.0.lock().unwrap().push(format!("result {position}"));
            Ok(())
        };
        in_order(&call, &weights, 6, work, each).unwrap();
        let expected = (0..16).flat_map(|set| [format!("warning {set}"), format!("result {set}")]);
        assert_eq!(*log.0.lock().unwrap(), Vec::from_iter(expected));
        assert_eq!(*unlocked.lock().unwrap(), Vec::from_iter(0..16));
    }
}
