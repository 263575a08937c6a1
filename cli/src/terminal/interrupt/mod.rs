//! Cleans up unfinished work on Ctrl-C and the other signals that end a process.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::collections::BTreeMap;
use std::mem;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, Once};

#[cfg(unix)]
pub use self::system::{is_ignored, on_second_signal};
use crate::parallel::{self, lock};

type Cleanup = Box<dyn FnOnce() + Send>;

static CLEANUPS: Mutex<BTreeMap<u64, Cleanup>> = Mutex::new(BTreeMap::new());
static UNINTERRUPTED: Mutex<()> = Mutex::new(());

/// Keeps a clean-up registered until it is dropped.
pub struct Registration(u64);

impl Drop for Registration {
    fn drop(&mut self) {
        lock(&CLEANUPS).remove(&self.0);
    }
}

pub fn on_interrupt(cleanup: impl FnOnce() + Send + 'static) -> Registration {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    listen();
    let id = NEXT.fetch_add(1, Ordering::Relaxed);
    lock(&CLEANUPS).insert(id, Box::new(cleanup));
    Registration(id)
}

/// Makes a first signal wait while the guard lives, so that a set is published whole.
pub fn postpone() -> MutexGuard<'static, ()> {
    listen();
    lock(&UNINTERRUPTED)
}

/// Not done at start-up, since a command that only reads has nothing to clean up.
pub fn listen() {
    static STARTED: Once = Once::new();
    STARTED.call_once(system::listen);
}

/// Runs the clean-ups, and then `die`, before any other thread can publish or start a draft.
fn clean_up_and(die: impl FnOnce()) {
    let _nothing_is_published = lock(&UNINTERRUPTED);
    let mut cleanups = lock(&CLEANUPS);
    parallel::map(mem::take(&mut *cleanups).into_values(), |cleanup| cleanup());
    die();
}
