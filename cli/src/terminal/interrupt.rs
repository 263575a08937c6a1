//! Cleans up unfinished work on Ctrl-C and the other signals that end a process.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, Once};

use crate::parallel::lock;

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

/// A second signal ends the process without waiting for the clean-ups. It runs only this.
#[cfg(unix)]
pub fn on_second_signal(action: fn()) {
    let _ = LAST_RESORT.set(action);
}

#[cfg(unix)]
static LAST_RESORT: std::sync::OnceLock<fn()> = std::sync::OnceLock::new();

/// Makes a first signal wait while the guard lives, so that a set is published whole.
pub fn postpone() -> MutexGuard<'static, ()> {
    listen();
    lock(&UNINTERRUPTED)
}

/// Not done at start-up, since a command that only reads has nothing to clean up.
pub fn listen() {
    static STARTED: Once = Once::new();
    #[cfg(unix)]
    STARTED.call_once(unix::listen);
}

#[cfg(unix)]
pub use unix::is_ignored;

#[cfg(unix)]
mod unix {
    use std::sync::{Arc, mpsc};
    use std::{mem, thread};

    use signal_hook::consts::signal::*;
    use signal_hook::{iterator::Signals, low_level::emulate_default_handler};

    use super::{CLEANUPS, UNINTERRUPTED, lock};
    use crate::parallel;

    const ENDING: [i32; 11] = [
        SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGVTALRM, SIGXCPU, SIGPROF,
        SIGABRT,
    ];

    pub fn listen() {
        // With SIGXFSZ caught, the write that passed the size limit fails like any other.
        let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
        // The thread catches the signals itself: if there is none to be had, they must still end the process.
        let (is_ready, ready) = mpsc::channel::<()>();
        let _ = thread::Builder::new().spawn(move || {
            let Ok(mut signals) =
                Signals::new(ENDING.into_iter().filter(|&signal| !is_ignored(signal)))
            else {
                return;
            };
            drop(is_ready);
            let mut signals = signals.forever();
            let Some(first) = signals.next() else { return };
            if thread::Builder::new().spawn(move || clean_up_and_die(first)).is_err() {
                clean_up_and_die(first);
            }
            if let Some(second) = signals.next() {
                super::LAST_RESORT.get().inspect(|action| action());
                let _ = emulate_default_handler(second);
            }
        });
        let _ = ready.recv();
    }

    /// `nohup` and background jobs start with signals ignored, and expect that to last.
    pub fn is_ignored(signal: i32) -> bool {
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
        parallel::map(mem::take(&mut *cleanups).into_values(), |cleanup| cleanup());
        let _ = emulate_default_handler(signal);
    }
}
