//! Python's `bytes` as the input and the output of work that runs without the GIL.

#![allow(unsafe_code)]

use std::mem::MaybeUninit;
use std::{ptr, slice};

use pyo3::exceptions::PyTypeError;
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView};

use crate::errors::Class;

/// Any buffer as `bytes`. All but `bytes` are copied, since another thread could change them, also
/// behind a read-only view.
pub fn frozen<'py>(buffer: &Bound<'py, PyAny>, what: &str) -> PyResult<Bound<'py, PyBytes>> {
    if let Ok(bytes) = buffer.cast::<PyBytes>() {
        return Ok(bytes.clone());
    }
    match PyMemoryView::from(buffer) {
        // Its bytes are addresses, which mean nothing once they are read back.
        Ok(view) if view.getattr("format")?.extract::<String>()?.ends_with('O') => {
            Err(Class::WrongType.error(format!("{what} holds Python objects; serialise them")))
        }
        Ok(view) => Ok(view.call_method0("tobytes")?.cast_into()?),
        Err(error) if error.is_instance_of::<PyTypeError>(buffer.py()) => {
            let found = buffer.get_type().name()?;
            let message = format!("{what} must be bytes or another buffer, not {found}; encode it");
            Err(Class::WrongType.error(message))
        }
        Err(error) => Err(Class::Invalid.error(format!("{what} cannot be read: {error}"))),
    }
}

/// A `bytes` that is filled in place, before Python can see it.
pub struct NewBytes<'py> {
    object: Bound<'py, PyAny>,
    len: usize,
}

impl<'py> NewBytes<'py> {
    pub fn new(py: Python<'py>, len: usize) -> PyResult<Self> {
        let size = len.try_into()?;
        // SAFETY: the thread is attached, and the call gives a new reference, or null with an error set.
        let object = unsafe {
            Bound::from_owned_ptr_or_err(py, ffi::PyBytes_FromStringAndSize(ptr::null(), size))
        }?;
        Ok(Self { object, len })
    }

    pub fn room(&mut self) -> &mut [MaybeUninit<u8>] {
        // SAFETY: it is a `bytes` of this length. One that was made from a null pointer may be written
        // until it is shared, and `self` has the only reference unless it is empty.
        unsafe {
            slice::from_raw_parts_mut(ffi::PyBytes_AsString(self.object.as_ptr()).cast(), self.len)
        }
    }

    /// For when all of its room has been through [`zeroed`].
    pub fn finish(self) -> Bound<'py, PyAny> {
        self.object
    }
}

pub fn zeroed(room: &mut [MaybeUninit<u8>]) -> &mut [u8] {
    // SAFETY: the pointer and the length are those of a slice, whose bytes are then all initialised.
    unsafe {
        room.as_mut_ptr().write_bytes(0, room.len());
        slice::from_raw_parts_mut(room.as_mut_ptr().cast(), room.len())
    }
}
