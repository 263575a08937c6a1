//! The 16-byte unit that every scheme counts in.

use std::ops::{BitAnd, BitXor, BitXorAssign};

pub(crate) const BLOCK: usize = 16;

/// Sixteen bytes in memory order. It has no `Debug`, because many blocks are secret.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub(crate) struct Block(u128);

impl Block {
    pub(crate) const ZERO: Self = Self(0);

    /// The block at the start of `bytes`, filled with zeros if they are fewer than 16.
    #[inline]
    pub(crate) fn read(bytes: &[u8]) -> Self {
        let whole = bytes.first_chunk().copied().unwrap_or_else(|| {
            let mut filled = [0; BLOCK];
            filled[..bytes.len()].copy_from_slice(bytes);
            filled
        });
        Self(u128::from_ne_bytes(whole))
    }

    #[inline]
    pub(crate) fn bytes(self) -> [u8; BLOCK] {
        self.0.to_ne_bytes()
    }

    #[inline]
    pub(crate) fn from_number(number: u128) -> Self {
        Self(number.to_be())
    }

    #[inline]
    pub(crate) fn number(self) -> u128 {
        u128::from_be(self.0)
    }

    /// The counter block `steps` further on, modulo 2^128.
    #[inline]
    pub(crate) fn plus(self, steps: u128) -> Self {
        Self::from_number(self.number().wrapping_add(steps))
    }
}

impl BitAnd for Block {
    type Output = Self;

    #[inline]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitXor for Block {
    type Output = Self;

    #[inline]
    fn bitxor(self, other: Self) -> Self {
        Self(self.0 ^ other.0)
    }
}

impl BitXorAssign for Block {
    #[inline]
    fn bitxor_assign(&mut self, other: Self) {
        self.0 ^= other.0;
    }
}

impl zeroize::DefaultIsZeroes for Block {}
