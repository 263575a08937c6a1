//! Keys, randomness, and the wiping of both.

use std::fmt;
use std::ops::{Deref, DerefMut};

use smallvec::SmallVec;
use zeroize::Zeroizing;

use crate::kernel::{BLOCK, wipe};
use crate::{Backend, Error};

/// The user's 16-byte key. It is wiped on drop and never printed.
// Boxed, so that moving it leaves no copy behind.
pub struct Key(Box<Zeroizing<[u8; BLOCK]>>);

impl Key {
    /// Draws a key from the operating system's generator.
    pub fn generate() -> Result<Self, Error> {
        let mut key = Self::from_bytes(&[0; BLOCK]);
        fill_random(&mut **key.0)?;
        Ok(key)
    }

    /// Takes a key that was stored. Wiping the caller's copy is up to the caller.
    pub fn from_bytes(bytes: &[u8; 16]) -> Self {
        let mut key = Self(Box::default());
        key.0.copy_from_slice(bytes);
        key
    }

    /// The key's bytes, for storing it.
    pub fn as_bytes(&self) -> &[u8; 16] {
        &self.0
    }
}

impl Clone for Key {
    fn clone(&self) -> Self {
        Self::from_bytes(self.as_bytes())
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

/// More stack than the deepest call needs, which is one into the `aes` crate.
const DEEPEST: usize = if cfg!(unoptimised) { 256 << 10 } else { 64 << 10 };
/// The same for an in-memory call on this crate's own kernels, where wiping shows in the time.
const DEEPEST_SIMD: usize = if cfg!(unoptimised) { DEEPEST } else { 16 << 10 };

/// Runs `work`, then wipes the stack that it used, where the compiler leaves copies of round keys
/// and counters that no destructor knows of.
#[inline(always)]
pub(crate) fn on_wiped_stack<T>(work: impl FnOnce() -> T) -> T {
    on_wiped_stack_for(Backend::Portable, work)
}

#[inline(always)]
pub(crate) fn on_wiped_stack_for<T>(backend: Backend, work: impl FnOnce() -> T) -> T {
    #[inline(never)]
    fn in_own_frame<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    let result = in_own_frame(work);
    match backend {
        Backend::Portable => zeroize::zeroize_stack::<DEEPEST>(),
        _ => zeroize::zeroize_stack::<DEEPEST_SIMD>(),
    }
    result
}
