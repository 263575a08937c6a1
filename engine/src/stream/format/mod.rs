//! The bytes of a share file, which `docs/format.md` specifies.
//!
//! ```text
//! | header | manifest 0 | segment 0 | manifest 1 | segment 1 | ... | header again |
//! ```
//!
//! The plaintext is cut into stripes. Each is encrypted and cut into `k` segments, parity makes them
//! `n`, and every share gets one. The manifest in front of a segment lists the hashes of all `n`,
//! under a MAC. The header holds the locked file key, and this share's piece of the secret IV.
//!
//! These modules read and write single parts. Which of several copies to believe is for `trust`.

mod buffer;
pub(super) mod digest;
pub(super) mod header;
pub(super) mod keys;
pub(super) mod manifest;
pub(super) mod share;
pub(super) mod slots;
pub(super) mod stripe;
