//! Cleans up unfinished work on Ctrl-C and other polite signals.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

type Cleanup = Box<dyn FnOnce() + Send>;

static CLEANUPS: Mutex<BTreeMap<u64, Cleanup>> = Mutex::new(BTreeMap::new());
static UNINTERRUPTED: Mutex<()> = Mutex::new(());

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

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

/// Not done at start-up, since a passphrase prompt has its own way with Ctrl-C.
pub fn listen() {
    static STARTED: Once = Once::new();
    #[cfg(unix)]
    STARTED.call_once(unix::listen);
}

#[cfg(unix)]
mod unix {
    use std::{mem, thread};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
    use signal_hook::{iterator::Signals, low_level::emulate_default_handler};

    use super::{CLEANUPS, UNINTERRUPTED, lock};

    pub fn listen() {
        let wanted =
            [SIGINT, SIGTERM, SIGHUP, SIGXFSZ].into_iter().filter(|&signal| !is_ignored(signal));
        let Ok(mut signals) = Signals::new(wanted) else { return };
        // Without this thread the signals are lost, which is still better than a panic.
        let _ = thread::Builder::new().spawn(move || {
            // With SIGXFSZ caught, the write that passed the size limit fails like any other.
            let mut signals = signals.forever().filter(|&signal| signal != SIGXFSZ);
            let Some(first) = signals.next() else { return };
            thread::spawn(move || clean_up_and_die(first));
            if let Some(second) = signals.next() {
                let _ = emulate_default_handler(second);
            }
        });
    }

    /// `nohup` and background jobs start with signals ignored, and expect that to last.
    fn is_ignored(signal: i32) -> bool {
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let mask = status
            .lines()
            .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
        // Where there is no way to ask, a hang-up is left as it is.
        mask.map_or(signal == SIGHUP, |mask| mask >> (signal - 1) & 1 == 1)
    }

    fn clean_up_and_die(signal: i32) {
        let _nothing_is_published = lock(&UNINTERRUPTED);
        let mut cleanups = lock(&CLEANUPS);
        thread::scope(|scope| {
            for cleanup in mem::take(&mut *cleanups).into_values() {
                scope.spawn(cleanup);
            }
        });
        let _ = emulate_default_handler(signal);
    }
}
