//! The command's own failures. They are of the library's type, which knows its exit status.

use std::fmt::Display;

pub use sake_vault::internals::cannot;
pub use sake_vault::{Error, ErrorKind, Result, Status};

/// Wrong usage, which exits with 2.
pub fn usage(message: impl Display) -> Error {
    Error::new(ErrorKind::InvalidInput, message)
}

/// An I/O failure or a refusal to overwrite, which exits with 1.
pub fn failed(message: impl Display) -> Error {
    Error::new(ErrorKind::Io, message)
}
