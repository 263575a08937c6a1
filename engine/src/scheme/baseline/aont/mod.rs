//! All-or-nothing transforms (AONTs): with any block of the output missing, the rest says nothing.
//!
//! They all work alike. Encrypt the plaintext under a fresh *package key* `K'`, and append that key
//! hidden under a digest of the whole ciphertext:
//!
//! ```text
//! y    = CTR(K', 1, pad(P))
//! AONT = y ‖ (K' ⊕ digest(y))
//! AON  = IV ‖ CTR(K, IV+1, AONT)
//! ```
//!
//! Whoever has every block can compute the digest, and so finds `K'`. An AONT therefore needs no key
//! and keeps nothing from someone with all shares; the AON form adds the user's key `K` for that.
//! The schemes differ only in the digest, and `package` has all the rest.

pub(crate) mod aont_rs;
pub(crate) mod boyko;
mod ciphertext;
pub(crate) mod desai;
mod package;
pub(crate) mod rivest;
