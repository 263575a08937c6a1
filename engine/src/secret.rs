//! Keys, randomness, and the wiping of both.

use std::fmt;
use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};

use smallvec::SmallVec;
use zeroize::{Zeroizing, optimization_barrier, zeroize_stack};

use crate::Error;
use crate::kernel::{BLOCK, random, wipe};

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

/// Draws a secret.
#[inline]
pub(crate) fn fill_random(bytes: &mut [u8]) -> Result<(), Error> {
    fill_public_random(bytes)?;
    #[cfg(feature = "valgrind")]
    crate::valgrind::mark_secret(bytes);
    Ok(())
}

/// Draws a salt or a name, which every site gets to see.
#[inline]
pub(crate) fn fill_public_random(bytes: &mut [u8]) -> Result<(), Error> {
    random::fill(bytes).map_err(|cause| Error::Randomness { cause: cause.to_string() })
}

/// Zeroed working bytes of a fixed length, wiped on drop. Up to `INLINE` of them stay off the heap;
/// the default is room for the coins of 16 shares.
pub(crate) struct Scratch<const INLINE: usize = 320>(SmallVec<[u8; INLINE]>);

impl<const INLINE: usize> Scratch<INLINE> {
    #[inline(always)]
    pub(crate) fn zeroed(len: usize) -> Self {
        Self(match len <= INLINE {
            true => SmallVec::from_buf_and_len([0; INLINE], len),
            false => SmallVec::from_vec(vec![0; len]),
        })
    }
}

impl Scratch {
    #[inline(always)]
    pub(crate) fn new(len: usize) -> Self {
        Self::zeroed(len)
    }
}

impl<const INLINE: usize> Deref for Scratch<INLINE> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl<const INLINE: usize> DerefMut for Scratch<INLINE> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }
}

impl<const INLINE: usize> Drop for Scratch<INLINE> {
    #[inline(always)]
    fn drop(&mut self) {
        if !self.0.is_empty() {
            wipe(&mut self.0);
        }
    }
}

/// How far down the stack a call can reach. Wiping shows in a short call's time, so it goes no deeper
/// than it must; `tests/stack.rs` measures that each depth is enough.
#[derive(Clone, Copy)]
pub(crate) enum Depth {
    /// A scheme of AES, AEGIS or XOR kernels, without parity or threads.
    Scheme,
    /// The same, along with laying out its text.
    Call,
    /// Anything else in memory on this crate's own kernels, but for the next.
    OwnKernels,
    /// The Keccak kernels, which keep several states of 200 bytes on the stack, and BLAKE3's hasher.
    Hashes,
    /// The deepest call of all, which is one into the `aes` crate.
    Any,
}

/// Runs `work`, then wipes the stack that it used, where the compiler leaves copies of round keys
/// and counters that no destructor knows of.
#[inline(always)]
pub(crate) fn on_wiped_stack<T>(work: impl FnOnce() -> T) -> T {
    on_stack_wiped_to(Depth::Any, work)
}

#[inline(always)]
pub(crate) fn on_stack_wiped_to<T>(depth: Depth, work: impl FnOnce() -> T) -> T {
    #[inline(never)]
    fn in_own_frame<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    /// Wipes on a panic's way out too.
    struct Wipe(Depth);

    impl Drop for Wipe {
        #[inline(always)]
        fn drop(&mut self) {
            match self.0 {
                _ if cfg!(unoptimised) => zeroize_stack::<{ 256 << 10 }>(),
                Depth::Scheme if cfg!(optimised_for_speed) => wipe_stack::<2>(),
                Depth::Call if cfg!(optimised_for_speed) => wipe_stack::<4>(),
                Depth::Scheme | Depth::Call | Depth::OwnKernels => zeroize_stack::<{ 16 << 10 }>(),
                Depth::Hashes => zeroize_stack::<{ 32 << 10 }>(),
                Depth::Any => zeroize_stack::<{ 64 << 10 }>(),
            }
        }
    }

    /// `STEPS` times 2 KiB. For more at once `memset` takes an instruction that is slow to start.
    #[inline(never)]
    fn wipe_stack<const STEPS: usize>() {
        for step in &mut [MaybeUninit::<[u8; 2 << 10]>::uninit(); STEPS] {
            optimization_barrier(step.write([0; 2 << 10]));
        }
    }

    let _wipe = Wipe(depth);
    in_own_frame(work)
}
