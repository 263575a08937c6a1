//! The x86-64 instruction sets, from AES-NI with AVX2 to AVX-512.

mod aes;
mod keccak;
mod matrix;
mod prefetch;
mod registers;

use std::arch::is_x86_feature_detected as detected;
#[cfg(not(miri))]
pub(super) use std::arch::x86_64::_mm_sfence as fence_streaming_stores;

pub(super) use self::aes::{Keystream, encrypt_block, expand};
use self::matrix::{Gfni, Shuffles};
pub(super) use self::prefetch::Prefetch;
use self::registers::{Xmm, Ymm, Zmm};
use super::{Isa, Kernel};
use crate::kernel::Backend;

/// Multiplies rows that are shorter than two of the widest vectors.
pub(super) type NarrowMultiplier = Shuffles<Xmm>;

pub(super) const HAS_STREAMING_STORES: bool = true;

/// # Safety
/// Nothing to uphold, since under Miri the stores are plain ones.
#[cfg(miri)]
pub(super) unsafe fn fence_streaming_stores() {}

/// Summing the next chunk between the AES rounds hides the wait for its memory.
pub(super) const FOLDS_BESIDE_AES: bool = true;

/// Proof that this CPU has an instruction set.
#[derive(Clone, Copy, Debug)]
pub(in crate::kernel) struct Simd(Level);

#[derive(Clone, Copy, Debug)]
enum Level {
    Avx2,
    Vaes256,
    Vaes256Gfni,
    Avx512,
}

struct Avx2;
struct Vaes256;
struct Vaes256Gfni;
struct Avx512;

impl Isa for Avx2 {
    type Aes = Xmm;
    type Wide = Ymm;
    type Field = Shuffles<Ymm>;
}

impl Isa for Vaes256 {
    type Aes = Ymm;
    type Wide = Ymm;
    type Field = Shuffles<Ymm>;

    #[inline(always)]
    fn shuffles_slow_aes() -> bool {
        true
    }
}

impl Isa for Vaes256Gfni {
    type Aes = Ymm;
    type Wide = Ymm;
    type Field = Gfni<Ymm>;

    #[inline(always)]
    fn shuffles_slow_aes() -> bool {
        true
    }
}

impl Isa for Avx512 {
    type Aes = Zmm;
    type Wide = Zmm;
    type Field = Gfni<Zmm>;

    #[inline(always)]
    fn shuffles_slow_aes() -> bool {
        !*prefetch::IS_INTEL
    }
}

impl Simd {
    pub(in crate::kernel) fn detect(backend: Backend) -> Option<Self> {
        let avx2 = detected!("avx2") && detected!("aes");
        let vaes = avx2 && detected!("vaes");
        let gfni = vaes && detected!("gfni");
        let avx512 = gfni && detected!("avx512f") && detected!("avx512bw") && detected!("avx512vl");
        Some(Self(match backend {
            Backend::Avx2 if avx2 => Level::Avx2,
            Backend::Vaes256 if gfni => Level::Vaes256Gfni,
            Backend::Vaes256 if vaes => Level::Vaes256,
            Backend::Avx512 if avx512 => Level::Avx512,
            _ => return None,
        }))
    }

    /// The levels of the same back end that lack some of this one's instructions.
    #[cfg(test)]
    pub(in crate::kernel) fn lesser(self) -> Vec<Self> {
        Vec::from_iter(matches!(self.0, Level::Vaes256Gfni).then_some(Self(Level::Vaes256)))
    }

    #[inline(always)]
    pub(in crate::kernel) fn has_aes(self) -> bool {
        true
    }

    #[inline(always)]
    pub(super) fn run<K: Kernel>(self, kernel: K) -> K::Output {
        // SAFETY: a `Simd` only comes from `detect`, which saw the features of its level.
        unsafe {
            match self.0 {
                Level::Avx2 => on_avx2(kernel),
                Level::Vaes256 => on_vaes256(kernel),
                Level::Vaes256Gfni => on_vaes256_gfni(kernel),
                Level::Avx512 => on_avx512(kernel),
            }
        }
    }
}

#[target_feature(enable = "avx2,aes")]
fn on_avx2<K: Kernel>(kernel: K) -> K::Output {
    // SAFETY: this function's features are those of the instruction set.
    unsafe { kernel.run::<Avx2>() }
}

#[target_feature(enable = "avx2,aes,vaes")]
fn on_vaes256<K: Kernel>(kernel: K) -> K::Output {
    // SAFETY: this function's features are those of the instruction set.
    unsafe { kernel.run::<Vaes256>() }
}

#[target_feature(enable = "avx2,aes,vaes,gfni")]
fn on_vaes256_gfni<K: Kernel>(kernel: K) -> K::Output {
    // SAFETY: this function's features are those of the instruction set.
    unsafe { kernel.run::<Vaes256Gfni>() }
}

#[target_feature(enable = "avx2,aes,vaes,gfni,avx512f,avx512bw,avx512vl")]
fn on_avx512<K: Kernel>(kernel: K) -> K::Output {
    // SAFETY: this function's features are those of the instruction set.
    unsafe { kernel.run::<Avx512>() }
}
