//! The inner loops, and the only unsafe code in the engine. Everything exported is safe to call.
//!
//! A kernel goes once through an [`Io`], which is an input and an output or one buffer in place. It
//! needs a [`Cpu`], which only detection can make, and which says what instructions may be used.
//! The files here hold each kernel's safe front and its portable form; `simd` holds the fast forms.
#![allow(unsafe_code)]

mod aegis;
mod aes;
mod block;
mod cpu;
pub(crate) mod gf256;
mod io;
mod keccak;
mod line;
mod linear;
mod lookahead;
mod matrix;
mod output;
mod portable_aes;
pub(crate) mod random;
#[cfg(simd_kernels)]
mod simd;
#[cfg(all(test, unix))]
mod tests;
mod vector;

pub(crate) use self::aegis::aegis;
pub(crate) use self::aes::Aes;
pub(crate) use self::keccak::{KeccakPad, Sponge};
pub(crate) use block::{BLOCK, Block};
pub use cpu::Backend;
pub(crate) use cpu::Cpu;
pub(crate) use io::{Io, Parts, take_front};
pub(crate) use linear::{Diff, Fold, Plain, Undiff, fold, mix, xor_into};
pub(crate) use lookahead::Lookahead;
pub(crate) use matrix::multiply;
pub(crate) use output::{NewBuffer, Output};

/// One of these aligns a kernel's whole stack frame. Otherwise its spilled vectors straddle cache
/// lines for some callers, which costs Keccak a fifth of its speed.
#[repr(align(64))]
struct Aligned<T>(T);

/// Wipes a buffer with whole-width stores, several times faster than `Zeroize` on bytes.
#[inline]
pub(crate) fn wipe(bytes: &mut [u8]) {
    bytes.fill(0);
    zeroize::optimization_barrier(bytes);
}
