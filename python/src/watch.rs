//! Runs the vault's blocking calls without the GIL, passes their warnings on, and lets Ctrl-C stop them.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{mem, thread};

use pyo3::prelude::*;
use sake_vault::internals::lock;
use sake_vault::{Event, Observer};

use crate::errors::{Class, warn};
use crate::owned::drop_elsewhere;

const TICK: Duration = Duration::from_millis(50);
const TIME_TO_CLEAR_UP: Duration = Duration::from_secs(1);

/// The observer of one call or one stream.
#[derive(Default)]
pub struct Watch {
    is_cancelled: AtomicBool,
    warnings: Mutex<Warnings>,
}

#[derive(Default)]
struct Warnings {
    all: Vec<String>,
    told: usize,
}

impl Observer for Watch {
    fn notify(&self, event: Event<'_>) {
        if let Event::Warning { message, .. } | Event::Waiting { message, .. } = event {
            let all = &mut lock(&self.warnings).all;
            if !all.iter().rev().take(100).any(|known| known == message) {
                all.push(message.into());
            }
        }
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }
}

impl Watch {
    pub fn new() -> Arc<Self> {
        Arc::default()
    }

    pub fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }

    /// For `work` that is short, and waits for no network.
    pub fn run_here<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> T + Send,
    ) -> PyResult<T> {
        let done = py.detach(work);
        self.attend(py).map(|()| done)
    }

    /// Python handles signals only on its main thread, and only when asked. So `work` gets a thread of
    /// its own, while this one keeps asking. After Ctrl-C it may be left to clear up by itself.
    pub fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> PyResult<T> {
        let (sender, outcome) = mpsc::channel();
        // If nobody listens any more, the outcome is dropped over there.
        thread::Builder::new().spawn(move || _ = sender.send(work())).map_err(|cause| {
            Class::Failed.error(format!("cannot start a thread: {cause}; raise `ulimit -u`"))
        })?;
        let outcome = Mutex::new(outcome);
        let wait = |time| py.detach(|| lock(&outcome).recv_timeout(time));
        loop {
            let waited = wait(TICK);
            match (self.attend(py), waited) {
                (Ok(()), Ok(done)) => return Ok(done),
                (Ok(()), Err(RecvTimeoutError::Timeout)) => {}
                (Ok(()), Err(RecvTimeoutError::Disconnected)) => {
                    return Err(Class::Failed.error("Sake has a bug; report what it has printed"));
                }
                (Err(interruption), waited) => {
                    self.cancel();
                    drop_elsewhere(waited.or_else(|_| wait(TIME_TO_CLEAR_UP)));
                    return Err(interruption);
                }
            }
        }
    }

    fn attend(&self, py: Python<'_>) -> PyResult<()> {
        py.check_signals()?;
        let news = {
            let Warnings { all, told } = &mut *lock(&self.warnings);
            all[mem::replace(told, all.len())..].to_vec()
        };
        news.iter().try_for_each(|message| warn(py, message))
    }
}
