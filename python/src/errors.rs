//! Raises the exceptions and warnings that `sake/_errors.py` defines.

use std::fmt::Display;
use std::io;

use pyo3::prelude::*;
use sake_vault::ErrorKind;

/// Each is called as its class there.
#[derive(Clone, Copy, Debug)]
pub enum Class {
    Invalid,
    WrongType,
    Failed,
    NotFound,
    Exists,
    Denied,
}

impl Class {
    pub fn error(self, message: impl Display) -> PyErr {
        Python::attach(|py| {
            let module = py.import("sake._errors");
            let made =
                module.and_then(|it| it.call_method1(format!("{self:?}"), (message.to_string(),)));
            made.map_or_else(|failure| failure, PyErr::from_value)
        })
    }

    pub fn of_file(cause: &io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::NotFound => Self::NotFound,
            io::ErrorKind::AlreadyExists => Self::Exists,
            io::ErrorKind::PermissionDenied => Self::Denied,
            _ => Self::Failed,
        }
    }
}

pub fn of_engine(error: sake_engine::Error) -> PyErr {
    match error {
        sake_engine::Error::Randomness { .. } => Class::Failed.error(error),
        _ => Class::Invalid.error(error),
    }
}

/// Never `FileNotFoundError`, which Zarr takes for a chunk of fill values.
pub fn of_vault(error: sake_vault::Error) -> PyErr {
    match error.kind() {
        ErrorKind::WrongKey => Class::Denied.error(error),
        ErrorKind::InvalidInput => Class::Invalid.error(error),
        _ => Class::Failed.error(error),
    }
}

/// For a call that looks a path up, and so can know that it is absent.
pub fn of_lookup(error: sake_vault::Error) -> PyErr {
    match error.kind() {
        ErrorKind::NotFound => Class::NotFound.error(error),
        _ => of_vault(error),
    }
}

pub fn of_stream(error: io::Error) -> PyErr {
    error.downcast().map_or_else(|other| Class::Failed.error(other), of_vault)
}

/// Fails if the program has made warnings errors.
pub fn warn(py: Python<'_>, message: &str) -> PyResult<()> {
    py.import("sake._errors")?.call_method1("warn", (message,)).map(drop)
}
