//! The x86-64 back ends: every kernel is written once, and compiled for each instruction set.
//!
//! [`Simd::run`] picks a `#[target_feature]` function such as `on_avx512`, and the whole kernel is
//! inlined into it. That is why all below is `#[inline(always)]`: a function that stayed a function
//! would lack the features, and each of its instructions would become a call.
//!
//! This is how the traits fit together when SSAKE encrypts:
//!
//! ```text
//! Kernel   the job and its arguments        Ctr
//!   Isa    which registers it gets          Avx512, whose AES runs on Zmm, a Vector of 4 blocks
//!   drive  the loop, 8 vectors a turn       batches.rs
//!     Supply   makes the next 8 pads        Keystream: AES of the counters, but for the last round
//!     Pad      one of those                 its xor_with is the last round, which ends in an XOR
//!     Step     combines input and pad       Diff: the ciphertext XOR its block before
//!     Chain    what a Step remembers        the previous vector of ciphertext
//! ```
//!
//! Plain CTR is the same with another `Step`, and a bare XOR pass the same with another `Supply`.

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

    /// Whether a shuffle across a register's blocks, made after the last round, holds AES up.
    #[inline(always)]
    fn shuffles_slow_aes() -> bool {
        false
    }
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

    /// VAES without GFNI is AMD's Zen 3.
    #[inline(always)]
    fn shuffles_slow_aes() -> bool {
        true
    }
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

    #[inline(always)]
    fn shuffles_slow_aes() -> bool {
        !*prefetch::IS_INTEL
    }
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

/// Wraps intrinsics inside a method of a register or multiplier, if every CPU on which a value of
/// that type may be made has them.
macro_rules! in_registers {
    ($intrinsics:expr) => {
        // SAFETY: no memory is touched. The method has a value of its type, or is the unsafe
        // constructor of one, and making that value took a promise of these instructions.
        unsafe { $intrinsics }
    };
}
use in_registers;
