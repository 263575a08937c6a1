//! What one call on a vault, or one stream, knows and tells. Every layer has it at hand.
//!
//! Nothing here is shared between calls but [`Common`], so calls from several threads do not affect
//! each other's patience, warnings or cancelling.

use std::collections::BTreeSet;
use std::io;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;

use crate::advice::Advice;
use crate::local::handles::{self, Handles};
use crate::parallel::lock;
use crate::{Error, Event, Observer, Options, Result, Stage, order};

/// So many small files travel at once where one part of a large file may.
const SMALL_FILES_FOR_A_PART: usize = 4;

/// What all calls on one vault share.
pub struct Common {
    pub options: Options,
    pub handles: Arc<Handles>,
    next_task: AtomicU64,
}

impl Common {
    pub fn new(options: Options) -> Self {
        Self { options, handles: Arc::default(), next_task: AtomicU64::new(0) }
    }
}

pub struct Call {
    pub common: Arc<Common>,
    observer: Arc<dyn Observer>,
    was_cancelled: AtomicBool,
    /// How many pieces of work are under way that must not stop halfway.
    shields: AtomicUsize,
    ran_out_of_handles: AtomicBool,
    /// The sites that could not be reached, which says nothing about what they hold.
    unreachable: Mutex<BTreeSet<String>>,
}

/// Keeps a call from being cancelled until it is dropped.
pub struct Shield<'a>(&'a Call);

/// Work whose progress the observer hears of. It ends when it is dropped.
pub struct Task {
    observer: Arc<dyn Observer>,
    number: u64,
}

impl Call {
    pub fn new(common: Arc<Common>, observer: Arc<dyn Observer>) -> Self {
        Self {
            common,
            observer,
            was_cancelled: AtomicBool::new(false),
            shields: AtomicUsize::new(0),
            ran_out_of_handles: AtomicBool::new(false),
            unreachable: Mutex::default(),
        }
    }

    pub fn options(&self) -> &Options {
        &self.common.options
    }

    /// On how many sets or files to work at once, if each takes a connection or two to so many `sites`.
    pub fn at_once(&self, sites: usize) -> usize {
        let wanted = match self.options().connections {
            1 => 1,
            connections => SMALL_FILES_FOR_A_PART * connections,
        };
        wanted.min(self.common.handles.for_connections() / (2 * sites.max(1))).max(1)
    }

    pub fn advise(&self, advice: Advice<'_>) -> String {
        (self.options().wording)(advice)
    }

    pub fn notify(&self, event: Event<'_>) {
        // The observer itself may have panicked, and a second panic would abort the process.
        if !thread::panicking() {
            self.observer.notify(event);
        }
    }

    /// Says nothing once the call is cancelled, since every share then looks unreadable.
    pub fn warn(&self, message: impl AsRef<str>) {
        if !self.was_cancelled.load(Relaxed) && !order::hold_warning(message.as_ref()) {
            self.warn_of_leftover(message);
        }
    }

    /// For something that stays behind at a site, which matters after a cancelled call too.
    pub fn warn_of_leftover(&self, message: impl AsRef<str>) {
        self.notify(Event::Warning { message: message.as_ref() });
    }

    pub fn start(&self, stage: Stage, total: Option<u64>) -> Task {
        let number = self.common.next_task.fetch_add(1, Relaxed);
        self.notify(Event::Started { task: number, stage, total });
        Task { observer: self.observer.clone(), number }
    }

    /// Asks the observer. A yes holds for the rest of the call.
    pub fn is_cancelled(&self) -> bool {
        self.shields.load(Relaxed) == 0 && self.is_to_stop()
    }

    fn is_to_stop(&self) -> bool {
        if !self.was_cancelled.load(Relaxed) && self.observer.is_cancelled() {
            self.was_cancelled.store(true, Relaxed);
        }
        self.was_cancelled.load(Relaxed)
    }

    pub fn shield(&self) -> Shield<'_> {
        self.shields.fetch_add(1, Relaxed);
        Shield(self)
    }

    /// Remembers an error that says nothing about the file or site that it came from.
    pub fn note_error(&self, error: &io::Error) {
        if handles::ran_out(error) {
            self.note_lack_of_handles();
        }
    }

    pub fn note_lack_of_handles(&self) {
        self.ran_out_of_handles.store(true, Relaxed);
    }

    /// Fails if the call is cancelled or lacked a handle. Either makes sound shares look damaged, so
    /// this comes before anything is concluded from what was read.
    pub fn check(&self) -> Result {
        self.is_cancelled();
        self.own_fault().map_or(Ok(()), Err)
    }

    /// For starting on another set. Among many, one or another may always be shielded.
    pub fn check_despite_shields(&self) -> Result {
        self.is_to_stop();
        self.check()
    }

    /// The error to give the caller, for one that [`check`](Self::check)'s reasons may have caused.
    pub fn blame(&self, error: Error) -> Error {
        self.own_fault().unwrap_or(error)
    }

    fn own_fault(&self) -> Option<Error> {
        if self.was_cancelled.load(Relaxed) {
            return Some(Error::cancelled());
        }
        self.ran_out_of_handles.load(Relaxed).then(Error::out_of_handles)
    }

    pub fn note_unreachable(&self, site: &str) {
        lock(&self.unreachable).insert(site.into());
    }

    pub fn is_unreachable(&self, site: &str) -> bool {
        lock(&self.unreachable).contains(site)
    }

    /// Gives every site a new chance.
    pub fn forget_unreachable(&self) {
        lock(&self.unreachable).clear();
    }

    pub fn end(&self) {
        let unreachable = std::mem::take(&mut *lock(&self.unreachable));
        if !self.was_cancelled.load(Relaxed) {
            unreachable.iter().for_each(|site| self.notify(Event::Unreachable { site }));
        }
    }
}

impl Drop for Shield<'_> {
    fn drop(&mut self) {
        self.0.shields.fetch_sub(1, Relaxed);
    }
}

impl Task {
    pub fn advance(&self, amount: u64) {
        self.observer.notify(Event::Advanced { task: self.number, amount });
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        if !thread::panicking() {
            self.observer.notify(Event::Finished { task: self.number });
        }
    }
}
