//! Waits for several sites side by side.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{iter, panic, thread};

const MAX_THREADS: usize = 64;

/// Runs `work` on every item and keeps their order. It makes do with the threads that it can get.
pub fn map<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let items: Vec<T> = items.into_iter().collect();
    let helpers = items.len().min(MAX_THREADS).saturating_sub(1);
    let queue = Mutex::new(items.into_iter().enumerate());
    let worker = || -> Vec<(usize, R)> {
        iter::from_fn(|| lock(&queue).next()).map(|(place, item)| (place, work(item))).collect()
    };
    let mut results = thread::scope(|scope| {
        let helper = |_| thread::Builder::new().spawn_scoped(scope, worker).ok();
        let helpers: Vec<_> = (0..helpers).map_while(helper).collect();
        let mut results = worker();
        for helper in helpers {
            results.extend(helper.join().unwrap_or_else(|cause| panic::resume_unwind(cause)));
        }
        results
    });
    results.sort_by_key(|&(place, _)| place);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Locks even after a panic elsewhere, which reaches the caller by its own way.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
