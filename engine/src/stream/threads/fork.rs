//! Keeps a forked child away from the streams that it inherits.

use std::ops::{Deref, DerefMut};
use std::{mem, process};

use crate::stream::Error;

/// The process that a stream was made in. A child that inherits the stream gets none of its threads,
/// and any lock that they held stays taken.
#[derive(Clone, Copy)]
pub(crate) struct Process(u32);

impl Process {
    pub(crate) fn current() -> Self {
        Self(process::id())
    }

    pub(crate) fn check(self) -> Result<(), Error> {
        if self.0 == process::id() { Ok(()) } else { Err(Error::Abandoned) }
    }
}

/// A stream's outputs or sources, which only its own process drops. In a child, dropping them could
/// write a buffer a second time, or delete the file that the parent is writing.
pub(crate) struct Handles<T> {
    items: Vec<T>,
    process: Process,
}

impl<T> Handles<T> {
    pub(crate) fn new(items: Vec<T>, process: Process) -> Self {
        Self { items, process }
    }

    pub(crate) fn take(&mut self) -> Vec<T> {
        mem::take(&mut self.items)
    }
}

impl<T> Deref for Handles<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.items
    }
}

impl<T> DerefMut for Handles<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items
    }
}

impl<T> Drop for Handles<T> {
    fn drop(&mut self) {
        if !self.items.is_empty() && self.process.check().is_err() {
            mem::forget(self.take());
        }
    }
}
