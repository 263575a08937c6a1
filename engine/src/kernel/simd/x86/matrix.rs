//! Products in GF(256), by byte shuffles or GFNI.

use std::arch::x86_64::*;

use super::registers::{Xmm, Ymm, Zmm};
use crate::kernel::simd::in_registers;
use crate::kernel::simd::matrix::{Multiplier, NIBBLE_PRODUCTS};
use crate::kernel::{Block, gf256, vector::Vector};

/// For each coefficient, multiplication as GFNI's bit matrix, whose byte `7 - i` makes bit `i`.
static BIT_MATRICES: [i64; 256] = {
    let mut matrices = [0; 256];
    let mut entry = 0;
    while entry < 256 * 64 {
        let (coefficient, from, to) = (entry / 64, entry / 8 % 8, entry % 8);
        let bit = gf256::mul(coefficient as u8, 1 << from) >> to & 1;
        matrices[coefficient] |= (bit as i64) << (8 * (7 - to) + from);
        entry += 1;
    }
    matrices
};

#[derive(Clone, Copy)]
pub(in crate::kernel::simd) struct Shuffles<V>([V; 2]);

#[derive(Clone, Copy)]
pub(super) struct Gfni<V>(V);

macro_rules! impl_shuffles {
    ($register:ident: $shift:ident, $shuffle:ident) => {
        impl Multiplier for Shuffles<$register> {
            type Vector = $register;
            const ROWS: usize = 4;

            #[inline(always)]
            unsafe fn new(input: $register) -> Self {
                let nibble = in_registers!($register::splat(Block::read(&[0x0F; 16])));
                let shifted = $register(in_registers!($shift::<4>(input.0)));
                Self([input.and(nibble), shifted.and(nibble)])
            }

            #[inline(always)]
            fn times(self, coefficient: u8) -> $register {
                let [low, high] = &NIBBLE_PRODUCTS[usize::from(coefficient)];
                let low =
                    in_registers!($shuffle($register::splat(Block::read(low)).0, self.0[0].0));
                let high =
                    in_registers!($shuffle($register::splat(Block::read(high)).0, self.0[1].0));
                $register(low).xor($register(high))
            }
        }
    };
}

macro_rules! impl_gfni {
    ($register:ident: $splat:ident, $affine:ident) => {
        impl Multiplier for Gfni<$register> {
            type Vector = $register;
            const ROWS: usize = 6;

            #[inline(always)]
            unsafe fn new(input: $register) -> Self {
                Self(input)
            }

            #[inline(always)]
            fn times(self, coefficient: u8) -> $register {
                let matrix = BIT_MATRICES[usize::from(coefficient)];
                $register(in_registers!($affine::<0>(self.0.0, $splat(matrix))))
            }
        }
    };
}

impl_shuffles!(Xmm: _mm_srli_epi16, _mm_shuffle_epi8);
impl_shuffles!(Ymm: _mm256_srli_epi16, _mm256_shuffle_epi8);
impl_gfni!(Ymm: _mm256_set1_epi64x, _mm256_gf2p8affine_epi64_epi8);
impl_gfni!(Zmm: _mm512_set1_epi64, _mm512_gf2p8affine_epi64_epi8);
