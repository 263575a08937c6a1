//! The x86-64 back ends. A kernel is generic over an [`Isa`], and is inlined into one
//! `#[target_feature]` function for each instruction set.

mod aes;
mod batches;
mod keccak;
mod matrix;
mod prefetch;
mod registers;

use std::arch::is_x86_feature_detected as detected;

pub(super) use self::aes::RoundKeys;
use self::keccak::Lanes;
use self::matrix::{Gfni, Multiplier, Shuffles};
use self::registers::{AesRegister, Register, Xmm, Ymm, Zmm};
use super::Backend;

/// Proof that this CPU has an instruction set.
#[derive(Clone, Copy, Debug)]
pub(super) struct Simd(Level);

#[derive(Clone, Copy, Debug)]
enum Level {
    Avx2,
    Vaes256,
    Vaes256Gfni,
    Avx512,
}

/// The registers that an instruction set offers for each kind of work.
trait Isa {
    type Aes: AesRegister;
    type Wide: Register + Lanes;
    type Field: Multiplier;
    /// A shuffle across a register's halves runs on a unit that AES needs.
    const SHUFFLES_SLOW_AES: bool = false;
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
    // VAES without GFNI is AMD's Zen 3.
    const SHUFFLES_SLOW_AES: bool = true;
}

impl Isa for Vaes256Gfni {
    type Aes = Ymm;
    type Wide = Ymm;
    type Field = Gfni<Ymm>;
}

impl Isa for Avx512 {
    type Aes = Zmm;
    type Wide = Zmm;
    type Field = Gfni<Zmm>;
}

trait Kernel {
    type Output;

    /// # Safety
    /// The CPU has the instruction set `I`.
    unsafe fn run<I: Isa>(self) -> Self::Output;
}

impl Simd {
    pub(super) fn detect(backend: Backend) -> Option<Self> {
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

    #[inline(always)]
    fn run<K: Kernel>(self, kernel: K) -> K::Output {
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

/// Wraps intrinsics that touch no memory, inside a method of a register type.
macro_rules! in_registers {
    ($intrinsics:expr) => {
        // SAFETY: a register value exists, or the caller of an unsafe constructor vouches for its
        // instruction set. An `Isa` names a type for AES or GFNI only if it has those as well.
        unsafe { $intrinsics }
    };
}
use in_registers;
