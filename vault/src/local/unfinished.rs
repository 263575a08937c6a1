//! The clean-ups of unfinished work, for a process that is about to end without unwinding.
//!
//! A draft cleans up after itself when it is dropped. But a signal may come while its thread is stuck
//! in a read, so it also leaves here what another thread would have to do.

use std::collections::BTreeMap;
use std::mem;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockReadGuard};

use crate::parallel::{self, lock};

type Cleanup = Box<dyn FnOnce() + Send>;

#[derive(Default)]
pub struct Unfinished {
    cleanups: Mutex<BTreeMap<u64, Cleanup>>,
    next: AtomicU64,
    uninterrupted: RwLock<()>,
}

/// Keeps a clean-up registered until it is dropped.
pub struct Registration(Arc<Unfinished>, u64);

impl Drop for Registration {
    fn drop(&mut self) {
        let cleanup = lock(&self.0.cleanups).remove(&self.1);
        // Outside the lock, since it may own things that take a while to close.
        drop(cleanup);
    }
}

impl Unfinished {
    pub fn register(self: &Arc<Self>, cleanup: impl FnOnce() + Send + 'static) -> Registration {
        let id = self.next.fetch_add(1, Relaxed);
        lock(&self.cleanups).insert(id, Box::new(cleanup));
        Registration(self.clone(), id)
    }

    /// Makes the clean-ups wait while the guard lives, so that a set is published whole. Its holder
    /// must not wait for anything that calls this too.
    pub fn postpone(&self) -> RwLockReadGuard<'_, ()> {
        self.uninterrupted.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs the clean-ups, and then `die`, before any other thread can publish or start a draft.
    pub fn clean_up_and(&self, die: impl FnOnce()) {
        let _nothing_is_published = self.uninterrupted.write();
        let mut cleanups = lock(&self.cleanups);
        parallel::map(mem::take(&mut *cleanups).into_values(), |cleanup| cleanup());
        die();
    }
}
