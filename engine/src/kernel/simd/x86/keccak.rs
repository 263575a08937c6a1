//! Four or eight Keccak states in a register, one in each 64-bit element.

use std::arch::x86_64::*;

use super::registers::{Ymm, Zmm};
use crate::kernel::simd::{in_registers, keccak::Lanes};
use crate::kernel::vector::Vector;

impl Lanes for Ymm {
    #[inline(always)]
    unsafe fn counting(first: u64, step: u64) -> Self {
        let step = step as i64;
        Self(in_registers!(_mm256_add_epi64(
            _mm256_set1_epi64x(first as i64),
            _mm256_setr_epi64x(0, step, 2 * step, 3 * step)
        )))
    }

    #[inline(always)]
    fn rotate_left(self, bits: i64) -> Self {
        Self(in_registers!(_mm256_or_si256(
            _mm256_sllv_epi64(self.0, _mm256_set1_epi64x(bits)),
            _mm256_srlv_epi64(self.0, _mm256_set1_epi64x(64 - bits))
        )))
    }

    #[inline(always)]
    fn xor3(self, b: Self, c: Self) -> Self {
        self.xor(b).xor(c)
    }

    #[inline(always)]
    fn chi(self, b: Self, c: Self) -> Self {
        self.xor(Self(in_registers!(_mm256_andnot_si256(b.0, c.0))))
    }

    #[inline(always)]
    fn transpose(square: &mut [Self]) {
        for row in [0, 2] {
            let (a, b) = (square[row].0, square[row + 1].0);
            square[row] = Self(in_registers!(_mm256_unpacklo_epi64(a, b)));
            square[row + 1] = Self(in_registers!(_mm256_unpackhi_epi64(a, b)));
        }
        for row in [0, 1] {
            let (a, b) = (square[row].0, square[row + 2].0);
            square[row] = Self(in_registers!(_mm256_permute2x128_si256::<0x20>(a, b)));
            square[row + 2] = Self(in_registers!(_mm256_permute2x128_si256::<0x31>(a, b)));
        }
    }
}

impl Zmm {
    /// Deals the even blocks of two rows to the first and the odd ones to the second.
    #[inline(always)]
    fn deal_blocks(square: &mut [Self], first: usize, second: usize) {
        let (a, b) = (square[first].0, square[second].0);
        square[first] = Self(in_registers!(_mm512_shuffle_i64x2::<0x88>(a, b)));
        square[second] = Self(in_registers!(_mm512_shuffle_i64x2::<0xDD>(a, b)));
    }
}

impl Lanes for Zmm {
    #[inline(always)]
    unsafe fn counting(first: u64, step: u64) -> Self {
        let s = step as i64;
        Self(in_registers!(_mm512_add_epi64(
            _mm512_set1_epi64(first as i64),
            _mm512_setr_epi64(0, s, 2 * s, 3 * s, 4 * s, 5 * s, 6 * s, 7 * s)
        )))
    }

    #[inline(always)]
    fn rotate_left(self, bits: i64) -> Self {
        Self(in_registers!(_mm512_rolv_epi64(self.0, _mm512_set1_epi64(bits))))
    }

    #[inline(always)]
    fn xor3(self, b: Self, c: Self) -> Self {
        Self(in_registers!(_mm512_ternarylogic_epi64::<0x96>(self.0, b.0, c.0)))
    }

    #[inline(always)]
    fn chi(self, b: Self, c: Self) -> Self {
        Self(in_registers!(_mm512_ternarylogic_epi64::<0xD2>(self.0, b.0, c.0)))
    }

    #[inline(always)]
    fn transpose(square: &mut [Self]) {
        for row in [0, 2, 4, 6] {
            let (a, b) = (square[row].0, square[row + 1].0);
            square[row] = Self(in_registers!(_mm512_unpacklo_epi64(a, b)));
            square[row + 1] = Self(in_registers!(_mm512_unpackhi_epi64(a, b)));
        }
        for row in [0, 1, 4, 5] {
            Self::deal_blocks(square, row, row + 2);
        }
        for row in [0, 1, 2, 3] {
            Self::deal_blocks(square, row, row + 4);
        }
    }
}
