//! Keys, randomness, and the wiping of both.

use std::fmt;
use std::ops::{Deref, DerefMut};

use smallvec::SmallVec;
use zeroize::Zeroizing;

use crate::Error;
use crate::kernel::{BLOCK, wipe};

/// The user's 16-byte key. It is wiped on drop and never printed.
#[derive(Clone)]
pub struct Key(Zeroizing<[u8; BLOCK]>);

impl Key {
    /// Draws a key from the operating system's generator.
    pub fn generate() -> Result<Self, Error> {
        let mut key = Self::from_bytes([0; BLOCK]);
        fill_random(&mut *key.0)?;
        Ok(key)
    }

    /// Takes a key that was stored. Wiping the caller's copy is up to the caller.
    pub fn from_bytes(bytes: [u8; 16]) -> Self {
        Self(Zeroizing::new(bytes))
    }

    /// The key's bytes, for storing it.
    pub fn as_bytes(&self) -> &[u8; 16] {
        &self.0
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Key").finish_non_exhaustive()
    }
}

pub(crate) fn fill_random(bytes: &mut [u8]) -> Result<(), Error> {
    getrandom::fill(bytes).map_err(|cause| Error::Randomness { cause: cause.to_string() })
}

/// Zeroed working bytes of a fixed length, wiped on drop. Short ones stay off the heap.
pub(crate) struct Scratch(SmallVec<[u8; INLINE]>);

/// Room for the coins of 16 shares.
const INLINE: usize = 320;

impl Scratch {
    #[inline]
    pub(crate) fn new(len: usize) -> Self {
        Self(match len {
            0..=INLINE => SmallVec::from_buf_and_len([0; INLINE], len),
            _ => SmallVec::from_vec(vec![0; len]),
        })
    }
}

impl Deref for Scratch {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl DerefMut for Scratch {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }
}

impl Drop for Scratch {
    #[inline]
    fn drop(&mut self) {
        wipe(&mut self.0);
    }
}

/// Runs `work`, then wipes the stack that it used, where the compiler leaves copies of round keys
/// and counters that no destructor knows of.
#[inline(always)]
pub(crate) fn on_wiped_stack<T>(work: impl FnOnce() -> T) -> T {
    /// More than the deepest call needs.
    const DEPTH: usize = if cfg!(unoptimised) { 256 << 10 } else { 16 << 10 };

    #[inline(never)]
    fn in_own_frame<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    let result = in_own_frame(work);
    zeroize::zeroize_stack::<DEPTH>();
    result
}
