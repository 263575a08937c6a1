//! 64-bit ARM: NEON, which every such CPU has, and the AES and SHA-3 instructions, which some lack.

mod aes;
mod neon;

use std::arch::is_aarch64_feature_detected as detected;

pub(super) use self::aes::{Keystream, encrypt_block, expand};
use self::neon::{Neon, Nibbles};
use super::{Isa, Kernel};
use crate::kernel::Backend;

pub(super) type NarrowMultiplier = Nibbles;

/// These cores notice a long run of stores by themselves, and then bypass the cache.
pub(super) const HAS_STREAMING_STORES: bool = false;

/// # Safety
/// Nothing to uphold. It is unsafe like its namesake on x86.
#[inline(always)]
pub(super) unsafe fn fence_streaming_stores() {}

/// AES-256's round keys leave no register for the sum of the next chunk.
pub(super) const FOLDS_BESIDE_AES: bool = false;

/// Reading front to back is left to the CPU's own prefetcher.
#[derive(Clone, Copy)]
pub(super) struct Prefetch<const FAR: bool>;

impl<const FAR: bool> Prefetch<FAR> {
    pub(super) fn ahead_of(_: *const u8) -> Self {
        Self
    }

    #[inline(always)]
    pub(super) fn batch(self, _: usize, _: usize) {}
}

/// Proof that this CPU has an instruction set.
#[derive(Clone, Copy, Debug)]
pub(in crate::kernel) struct Simd(Level);

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Level {
    /// As on a Raspberry Pi 4. AES is then left to the `aes` crate.
    Neon,
    Aes,
    Sha3,
}

/// All levels have the same registers. Where the SHA-3 instructions are enabled, the compiler merges
/// XORs and rotations into them, which `just estimate-arm` checks.
struct Arm;

impl Isa for Arm {
    type Aes = Neon;
    type Wide = Neon;
    type Field = Nibbles;
}

impl Simd {
    pub(in crate::kernel) fn detect(backend: Backend) -> Option<Self> {
        let level = match (detected!("aes"), detected!("sha3")) {
            (true, true) => Level::Sha3,
            (true, false) => Level::Aes,
            (false, _) => Level::Neon,
        };
        (backend == Backend::Neon).then_some(Self(level))
    }

    /// The levels of the same back end that lack some of this one's instructions.
    #[cfg(test)]
    pub(in crate::kernel) fn lesser(self) -> Vec<Self> {
        [Level::Neon, Level::Aes].into_iter().filter(|level| *level < self.0).map(Self).collect()
    }

    #[inline(always)]
    pub(in crate::kernel) fn has_aes(self) -> bool {
        self.0 >= Level::Aes
    }

    #[inline(always)]
    pub(super) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        // SAFETY: a `Simd` only comes from `detect`, which saw the features of its level.
        unsafe {
            match self.0 {
                Level::Neon => on_neon(kernel),
                Level::Aes => on_aes(kernel),
                Level::Sha3 => on_sha3(kernel),
            }
        }
    }
}

#[inline(never)]
fn on_neon<K: Kernel>(kernel: K) -> K::Output {
    // SAFETY: this module is only built for targets with NEON. A kernel that needs AES as well holds
    // `RoundKeys`, which cannot be made at this level.
    unsafe { kernel.run::<Arm>() }
}

#[inline(never)]
#[target_feature(enable = "aes")]
fn on_aes<K: Kernel>(kernel: K) -> K::Output {
    // SAFETY: this function's features cover those of the instruction set.
    unsafe { kernel.run::<Arm>() }
}

#[inline(never)]
#[target_feature(enable = "aes,sha3")]
fn on_sha3<K: Kernel>(kernel: K) -> K::Output {
    // SAFETY: this function's features cover those of the instruction set.
    unsafe { kernel.run::<Arm>() }
}
