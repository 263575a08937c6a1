//! What identifies a set of shares, and what all its shares say about it.

use std::fmt;

use crate::Scheme;

/// The name of one set of shares, under which nothing can be forged. It prints as 32 hex digits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Fingerprint(pub(crate) [u8; 16]);

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}

impl fmt::Debug for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The public facts that all shares of a set have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SetInfo {
    /// The set's name.
    pub fingerprint: Fingerprint,
    /// The version of the format.
    pub version: u16,
    /// The scheme.
    pub scheme: Scheme,
    /// How many shares restore the file.
    pub k: usize,
    /// How many shares there are.
    pub n: usize,
    /// The bytes that each share gets of one full stripe.
    pub segment_len: usize,
}
