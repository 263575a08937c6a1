//! `sake._native`: the engine's records and the vault's paths, for the Python in `sake/`.

#![cfg(feature = "extension")]

mod bytes;
mod errors;
mod key;
mod owned;
mod records;
mod streams;
mod vault;
mod watch;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::key::Key;
    #[pymodule_export]
    use crate::records::Records;
    #[pymodule_export]
    use crate::streams::{Reader, Writer};
    #[pymodule_export]
    use crate::vault::Vault;
}
