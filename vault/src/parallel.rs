//! Waits for several sites side by side.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::{iter, panic, thread};

const MAX_THREADS: usize = 64;

/// Runs `work` on every item and keeps their order. It makes do with the threads that it can get.
pub fn map<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    map_up_to(MAX_THREADS, items, work)
}

/// The same, on at most so many `threads`.
pub fn map_up_to<T: Send, R: Send>(
    threads: usize,
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let items: Vec<T> = items.into_iter().collect();
    let helpers = items.len().min(threads).saturating_sub(1);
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

/// Work that one thread does for all who are waiting for it. Behind a plain lock, a newcomer would start
/// it again before the others had woken to find it done.
#[derive(Default)]
pub struct Errand {
    is_under_way: Mutex<bool>,
    has_ended: Condvar,
}

struct UnderWay<'a>(&'a Errand);

impl Errand {
    /// Does the `work` if it `is_needed` even after that of other threads.
    pub fn run<T>(&self, is_needed: impl Fn() -> bool, work: impl FnOnce() -> T) -> Option<T> {
        let must_wait = |is_under_way: &mut bool| *is_under_way && is_needed();
        let waited = self.has_ended.wait_while(lock(&self.is_under_way), must_wait);
        let mut is_under_way = waited.unwrap_or_else(PoisonError::into_inner);
        if *is_under_way || !is_needed() {
            return None;
        }
        *is_under_way = true;
        drop(is_under_way);
        let _until_done = UnderWay(self);
        Some(work())
    }
}

impl Drop for UnderWay<'_> {
    fn drop(&mut self) {
        *lock(&self.0.is_under_way) = false;
        self.0.has_ended.notify_all();
    }
}

/// Locks even after a panic elsewhere, which reaches the caller by its own way.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
