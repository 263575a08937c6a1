//! The inner loops, and the only unsafe code in the engine. Everything exported is safe to call.
//!
//! A kernel goes once through an [`Io`], which is an input and an output or one buffer in place. It
//! needs a [`Cpu`], which only detection can make, and which says what instructions may be used.
//!
//! | Module | Holds |
//! |---|---|
//! | `aes`, `aegis`, `keccak`, `field`, `linear` | Each kernel's safe front, and its portable form |
//! | `simd` | Their fast forms |
//! | `cpu`, `vector`, `memory` | What they run on: a back end, registers and buffers |
//! | `random` | The operating system's generator |
#![allow(unsafe_code)]

mod aegis;
mod aes;
mod cpu;
mod field;
mod keccak;
mod linear;
mod memory;
pub(crate) mod random;
#[cfg(simd_kernels)]
mod simd;
#[cfg(all(test, unix))]
mod tests;
mod vector;

pub(crate) use self::aegis::aegis;
pub(crate) use self::aes::Aes;
pub(crate) use self::keccak::{KeccakPad, Sponge};
pub use cpu::Backend;
pub(crate) use cpu::Cpu;
pub(crate) use field::{gf256, multiply};
pub(crate) use linear::{Diff, Fold, Plain, Undiff, fold, mix, xor_into};
use memory::Aligned;
pub(crate) use memory::{Io, Lookahead, NewBuffer, Output, Parts, take_front, wipe};
pub(crate) use vector::{BLOCK, Block};
