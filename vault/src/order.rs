//! Makes the work on several sets at once look to the user as if it were done in order.
//!
//! Each set has a thread. Its warnings are held until its result is given, and it gets the keys only
//! after the sets before it, so that passphrases are asked for in the order of the output.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use crate::parallel::lock;

#[derive(Default)]
pub struct Order {
    /// The positions of the sets under way that have not had the keys yet.
    waiting: Mutex<BTreeSet<usize>>,
    has_moved: Condvar,
    /// Stretching a passphrase takes 64 MiB or more, so one set does that at a time.
    keys: Mutex<()>,
}

/// One set's place. Dropping it lets the later ones pass.
pub struct Place {
    order: Arc<Order>,
    position: usize,
    warnings: Vec<String>,
}

thread_local! {
    static PLACE: RefCell<Option<Place>> = const { RefCell::new(None) };
}

impl Order {
    pub fn join(self: &Arc<Self>, position: usize) -> Place {
        lock(&self.waiting).insert(position);
        Place { order: self.clone(), position, warnings: Vec::new() }
    }

    fn leave(&self, position: usize) {
        lock(&self.waiting).remove(&position);
        self.has_moved.notify_all();
    }
}

impl Place {
    /// Does the set's `work` on this thread, which must end afterwards. Also returns its warnings.
    pub fn take<T>(self, work: impl FnOnce() -> T) -> (T, Vec<String>) {
        PLACE.set(Some(self));
        let done = work();
        (
            done,
            PLACE.take().map(|mut place| std::mem::take(&mut place.warnings)).unwrap_or_default(),
        )
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.order.leave(self.position);
    }
}

/// False if this thread's warnings are to be given at once.
pub fn hold_warning(message: &str) -> bool {
    PLACE
        .with_borrow_mut(|place| place.as_mut().map(|place| place.warnings.push(message.into())))
        .is_some()
}

/// For `work` that may ask for a passphrase or stretch one. It must not wait for a site.
pub fn with_keys<T>(work: impl FnOnce() -> T) -> T {
    let place =
        PLACE.with_borrow(|place| place.as_ref().map(|own| (own.order.clone(), own.position)));
    let Some((order, position)) = place else { return work() };
    let has_earlier =
        |waiting: &mut BTreeSet<usize>| waiting.first().is_some_and(|&first| first < position);
    let waited = order.has_moved.wait_while(lock(&order.waiting), has_earlier);
    drop(waited.unwrap_or_else(PoisonError::into_inner));
    let _alone = lock(&order.keys);
    order.leave(position);
    work()
}
