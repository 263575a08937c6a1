//! The fast back ends: every kernel is written once, and compiled for each instruction set.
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
//!
//! The files here hold the loops. `x86` and `arm` hold the registers and instructions that those run
//! on. Only one of the two is compiled, as `arch`, so both export the same names.

mod aegis;
mod aes;
#[cfg_attr(target_arch = "aarch64", path = "arm/mod.rs")]
#[cfg_attr(target_arch = "x86_64", path = "x86/mod.rs")]
mod arch;
mod batches;
mod keccak;
mod matrix;

use self::aes::AesRegister;
pub(super) use self::aes::RoundKeys;
pub(super) use self::arch::Simd;
use self::batches::Register;
use self::keccak::Lanes;
use self::matrix::Multiplier;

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

trait Kernel {
    type Output;

    /// # Safety
    /// The CPU has the instruction set `I`.
    unsafe fn run<I: Isa>(self) -> Self::Output;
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
