//! Perfect sharing of a secret: XOR for `k = n`, Shamir's polynomials otherwise.

use std::iter;

use smallvec::SmallVec;

use super::interpolate::Points;
use crate::kernel::{self, BLOCK, Block, Cpu, gf256};
use crate::parallel::PerShare;

/// Any `k` of `n`, with `2 ≤ k ≤ n ≤ 255`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Threshold {
    pub(crate) k: usize,
    pub(crate) n: usize,
}

type Matrix = SmallVec<[u8; 256]>;

/// Piece `index` is the polynomial's value here; the secret is its value at zero.
fn point(index: usize) -> u8 {
    index as u8 + 1
}

impl Threshold {
    pub(crate) fn new(k: usize, n: usize) -> Result<Self, crate::Error> {
        match 2 <= k && k <= n && n <= 255 {
            true => Ok(Self { k, n }),
            false => Err(crate::Error::BadThreshold { k, n }),
        }
    }

    /// Fills the `n` pieces. `masks` are `k - 1` random strings as long as the secret, joined.
    pub(crate) fn deal(self, cpu: Cpu, secret: &[u8], masks: &[u8], pieces: &mut [&mut [u8]]) {
        if secret.is_empty() {
            return;
        }
        let masks = masks.chunks_exact(secret.len());
        if self.k == self.n {
            let (copies, last) = pieces.split_at_mut(self.n - 1);
            if secret.len() == BLOCK {
                let copy = |sum, (piece, mask): (&mut &mut [u8], &[u8])| {
                    piece.copy_from_slice(&Block::read(mask).bytes());
                    sum ^ Block::read(mask)
                };
                let sum = copies.iter_mut().zip(masks).fold(Block::read(secret), copy);
                return last[0].copy_from_slice(&sum.bytes());
            }
            last[0].copy_from_slice(secret);
            for (piece, mask) in copies.iter_mut().zip(masks) {
                piece.copy_from_slice(mask);
                kernel::xor_into(last[0], mask);
            }
            return;
        }
        self.evaluate(cpu, iter::once(secret).chain(masks), pieces);
    }

    /// Not inlined, so that its matrix takes no stack in a call that has no use for it.
    #[inline(never)]
    fn evaluate<'a>(
        self,
        cpu: Cpu,
        coefficients: impl Iterator<Item = &'a [u8]>,
        pieces: &mut [&mut [u8]],
    ) {
        let mut powers = Matrix::new();
        for index in 0..self.n {
            let mut power = 1;
            for _ in 0..self.k {
                powers.push(power);
                power = gf256::mul(power, point(index));
            }
        }
        let mut inputs = PerShare::new();
        coefficients.for_each(|coefficient| inputs.push(coefficient));
        kernel::multiply(cpu, &powers, &inputs, pieces);
    }

    /// Recovers the secret from the `k` `pieces` with these `indices`.
    #[inline]
    pub(crate) fn combine<'a>(
        self,
        cpu: Cpu,
        indices: impl Iterator<Item = usize> + Clone,
        mut pieces: impl Iterator<Item = &'a [u8]>,
        secret: &mut [u8],
    ) {
        if self.k < self.n {
            interpolate(cpu, indices, pieces, 0, secret);
        } else if let Ok(secret) = <&mut [u8; BLOCK]>::try_from(&mut *secret) {
            *secret = pieces.fold(Block::ZERO, |sum, piece| sum ^ Block::read(piece)).bytes();
        } else if let Some(first) = pieces.next() {
            secret.copy_from_slice(first);
            pieces.for_each(|piece| kernel::xor_into(secret, piece));
        }
    }

    /// Makes piece `index` from `k` others, which only `k < n` has.
    pub(crate) fn rebuild<'a>(
        self,
        cpu: Cpu,
        indices: impl Iterator<Item = usize> + Clone,
        pieces: impl Iterator<Item = &'a [u8]>,
        index: usize,
        piece: &mut [u8],
    ) {
        debug_assert!(self.k < self.n);
        interpolate(cpu, indices, pieces, point(index), piece);
    }
}

#[inline(never)]
fn interpolate<'a>(
    cpu: Cpu,
    indices: impl Iterator<Item = usize> + Clone,
    pieces: impl Iterator<Item = &'a [u8]>,
    x: u8,
    value: &mut [u8],
) {
    let row: Matrix = Points::new(indices.map(point), |_| 1).coefficients(x).collect();
    kernel::multiply(cpu, &row, &pieces.collect::<PerShare<_>>(), &mut [value]);
}
