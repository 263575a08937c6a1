//! Keeps a forked child away from its parent's connections, helper programs and unfinished files.
//!
//! A child has copies of the parent's pipes and sockets, but none of its threads. Using one would mix
//! two conversations or wait for ever, and cleaning up would destroy the parent's work.

use std::io::{self, Write};
use std::{mem, process};

use sake_engine::stream::Source;

use super::Draft;
use crate::local::draft::Existing;

/// A value that only the process which made it can use. Any other leaks it rather than dropping it.
pub struct Owned<T> {
    process: u32,
    /// `None` only once it is taken or dropped.
    value: Option<T>,
}

impl<T> Owned<T> {
    pub fn new(value: T) -> Self {
        Self { process: process::id(), value: Some(value) }
    }

    pub fn get(&self) -> io::Result<&T> {
        self.value.as_ref().filter(|_| self.process == process::id()).ok_or_else(inherited)
    }

    fn get_mut(&mut self) -> io::Result<&mut T> {
        self.value.as_mut().filter(|_| self.process == process::id()).ok_or_else(inherited)
    }
}

fn inherited() -> io::Error {
    io::Error::other("it was opened before this process was forked; open it again here")
}

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        if self.process != process::id() {
            mem::forget(self.value.take());
        }
    }
}

impl<T: Source> Source for Owned<T> {
    fn size(&mut self) -> io::Result<u64> {
        self.get_mut()?.size()
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8], until: u64) -> io::Result<()> {
        self.get_mut()?.read_at(offset, buffer, until)
    }

    fn reads_may_wait(&self) -> bool {
        self.get().is_ok_and(Source::reads_may_wait)
    }
}

impl<T: Write> Write for Owned<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.get_mut()?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.get_mut()?.flush()
    }
}

impl<T: Draft> Draft for Owned<T> {
    fn finish(&mut self, name_must_be_free: bool) -> io::Result<()> {
        self.get_mut()?.finish(name_must_be_free)
    }

    fn publish(mut self: Box<Self>, existing: Existing) -> io::Result<()> {
        self.get()?;
        Box::new(self.value.take().ok_or_else(inherited)?).publish(existing)
    }
}

#[test]
fn another_process_neither_uses_nor_drops_the_value() {
    let counted = std::sync::Arc::new(());
    let mut owned = Owned::new(counted.clone());
    assert!(owned.get().is_ok());
    owned.process += 1;
    assert!(owned.get().is_err() && owned.get_mut().is_err());
    drop(owned);
    drop(Owned::new(counted.clone()));
    assert_eq!(std::sync::Arc::strong_count(&counted), 2);
}
