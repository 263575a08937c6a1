//! NEON's one register width: as a block, as a lane of two Keccak states, and as bytes of GF(256).

use std::arch::aarch64::*;
use std::mem::transmute;

use crate::kernel::simd::matrix::{Multiplier, NIBBLE_PRODUCTS};
use crate::kernel::simd::{batches::Register, in_registers, keccak::Lanes};
use crate::kernel::{BLOCK, Block, vector::Vector};

#[derive(Clone, Copy)]
pub(in crate::kernel::simd) struct Neon(pub(super) uint8x16_t);

impl Neon {
    #[inline(always)]
    fn words(self) -> uint64x2_t {
        in_registers!(vreinterpretq_u64_u8(self.0))
    }

    #[inline(always)]
    fn from_words(words: uint64x2_t) -> Self {
        Self(in_registers!(vreinterpretq_u8_u64(words)))
    }
}

// SAFETY: the register is one block, which is loaded and stored whole.
unsafe impl Vector for Neon {
    const BYTES: usize = BLOCK;

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller vouches for the memory.
        Self(unsafe { vld1q_u8(from) })
    }

    #[inline(always)]
    unsafe fn splat(block: Block) -> Self {
        // SAFETY: both types are 16 bytes of any value.
        Self(unsafe { transmute::<Block, uint8x16_t>(block) })
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller vouches for the memory.
        unsafe { vst1q_u8(to, self.0) }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(in_registers!(veorq_u8(self.0, other.0)))
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(in_registers!(vandq_u8(self.0, other.0)))
    }

    #[inline(always)]
    fn predecessors(self, earlier: Self) -> Self {
        earlier
    }

    #[inline(always)]
    fn window_sums(self, _: Self, _: &mut Self) -> Self {
        self
    }

    #[inline(always)]
    fn last_block(self) -> Block {
        // SAFETY: both types are 16 bytes of any value.
        unsafe { transmute::<uint8x16_t, Block>(self.0) }
    }

    #[inline(always)]
    fn fold(self) -> Block {
        self.last_block()
    }
}

impl Register for Neon {
    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        // SAFETY: the caller vouches for the memory.
        unsafe { self.store(to) }
    }
}

impl Lanes for Neon {
    #[inline(always)]
    unsafe fn counting(first: u64, step: u64) -> Self {
        Self::from_words(in_registers!(vcombine_u64(
            vcreate_u64(first),
            vcreate_u64(first.wrapping_add(step))
        )))
    }

    #[inline(always)]
    fn rotate_left(self, bits: i64) -> Self {
        let shifted = |bits| in_registers!(vshlq_u64(self.words(), vdupq_n_s64(bits)));
        Self::from_words(in_registers!(vorrq_u64(shifted(bits), shifted(bits - 64))))
    }

    #[inline(always)]
    fn xor3(self, b: Self, c: Self) -> Self {
        Self::from_words(in_registers!(veorq_u64(veorq_u64(self.words(), b.words()), c.words())))
    }

    #[inline(always)]
    fn chi(self, b: Self, c: Self) -> Self {
        Self::from_words(in_registers!(veorq_u64(self.words(), vbicq_u64(c.words(), b.words()))))
    }

    #[inline(always)]
    fn transpose(square: &mut [Self]) {
        let (a, b) = (square[0].words(), square[1].words());
        square[0] = Self::from_words(in_registers!(vtrn1q_u64(a, b)));
        square[1] = Self::from_words(in_registers!(vtrn2q_u64(a, b)));
    }
}

/// The low and the high half of each byte, which each look up their product in a register.
#[derive(Clone, Copy)]
pub(in crate::kernel::simd) struct Nibbles([uint8x16_t; 2]);

impl Multiplier for Nibbles {
    type Vector = Neon;
    const ROWS: usize = 4;

    #[inline(always)]
    unsafe fn new(input: Neon) -> Self {
        Self(in_registers!([vandq_u8(input.0, vdupq_n_u8(0x0F)), vshrq_n_u8::<4>(input.0)]))
    }

    #[inline(always)]
    fn times(self, coefficient: u8) -> Neon {
        let [low, high] = &NIBBLE_PRODUCTS[usize::from(coefficient)];
        // SAFETY: each table is one register long, and a NEON value exists.
        unsafe {
            let low = vqtbl1q_u8(vld1q_u8(low.as_ptr()), self.0[0]);
            Neon(veorq_u8(low, vqtbl1q_u8(vld1q_u8(high.as_ptr()), self.0[1])))
        }
    }
}
