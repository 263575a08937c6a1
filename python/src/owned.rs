//! Values with threads and connections, which Python may drop at any time and in any process.

use std::sync::{Mutex, PoisonError};
use std::{mem, process, thread};

use pyo3::PyResult;

use crate::errors::Class;

/// The child of a fork never touches it: a drop there would end the parent's uploads and connections.
pub struct Owned<T: Send + 'static> {
    /// Never locked, since Python lends the object to one call at a time. It only has to be `Sync`.
    value: Mutex<Option<T>>,
    process: u32,
    /// Whether work on it, or a drop, may wait for the network.
    pub may_wait: bool,
}

impl<T: Send + 'static> Owned<T> {
    pub fn new(value: T, may_wait: bool) -> Self {
        Self { value: Mutex::new(Some(value)), process: process::id(), may_wait }
    }

    pub fn is_inherited(&self) -> bool {
        self.process != process::id()
    }

    pub fn get(&mut self) -> PyResult<&mut T> {
        self.slot()?.as_mut().ok_or_else(given_up)
    }

    pub fn take(&mut self) -> PyResult<T> {
        self.slot()?.take().ok_or_else(given_up)
    }

    fn slot(&mut self) -> PyResult<&mut Option<T>> {
        match self.is_inherited() {
            true => {
                Err(Class::Failed.error("this was opened before a fork; open it in this process"))
            }
            false => Ok(self.value.get_mut().unwrap_or_else(PoisonError::into_inner)),
        }
    }

    /// Takes back what [`take`](Self::take) gave.
    pub fn put(&mut self, value: T) {
        self.value = Mutex::new(Some(value));
    }
}

impl<T: Send + 'static> Drop for Owned<T> {
    fn drop(&mut self) {
        let value = self.value.get_mut().unwrap_or_else(PoisonError::into_inner).take();
        if self.is_inherited() {
            mem::forget(value);
        } else if self.may_wait && value.is_some() {
            drop_elsewhere(value);
        }
    }
}

/// Returns at once, unless there is no thread to be had.
pub fn drop_elsewhere(value: impl Send + 'static) {
    let _ = thread::Builder::new().spawn(|| drop(value));
}

fn given_up() -> pyo3::PyErr {
    Class::Failed.error("the file was given up after an interruption; open it again")
}
