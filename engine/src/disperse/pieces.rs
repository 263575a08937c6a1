//! Perfect sharing of a secret: XOR for `k = n`, Shamir's polynomials otherwise.

use std::iter;

use smallvec::SmallVec;

use super::interpolate::Points;
use crate::kernel::{self, Cpu, gf256};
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
            last[0].copy_from_slice(secret);
            for (piece, mask) in copies.iter_mut().zip(masks) {
                piece.copy_from_slice(mask);
                kernel::xor_into(last[0], mask);
            }
            return;
        }
        let powers =
            |index| iter::successors(Some(1), move |&power| Some(gf256::mul(power, point(index))));
        let matrix: Matrix = (0..self.n).flat_map(|index| powers(index).take(self.k)).collect();
        let coefficients: PerShare<&[u8]> = iter::once(secret).chain(masks).collect();
        kernel::multiply(cpu, &matrix, &coefficients, pieces);
    }

    /// Recovers the secret from the `k` `pieces` with these `indices`.
    pub(crate) fn combine(self, cpu: Cpu, indices: &[usize], pieces: &[&[u8]], secret: &mut [u8]) {
        if self.k == self.n {
            secret.copy_from_slice(pieces[0]);
            pieces[1..].iter().for_each(|piece| kernel::xor_into(secret, piece));
        } else {
            interpolate(cpu, indices, pieces, 0, secret);
        }
    }

    /// Makes piece `index` from `k` others, which only `k < n` has.
    pub(crate) fn rebuild(
        self,
        cpu: Cpu,
        indices: &[usize],
        pieces: &[&[u8]],
        index: usize,
        piece: &mut [u8],
    ) {
        debug_assert!(self.k < self.n);
        interpolate(cpu, indices, pieces, point(index), piece);
    }
}

fn interpolate(cpu: Cpu, indices: &[usize], pieces: &[&[u8]], x: u8, value: &mut [u8]) {
    let points = Points::new(indices.iter().map(|&index| point(index)), |_| 1);
    let row: Matrix = points.coefficients(x).collect();
    kernel::multiply(cpu, &row, pieces, &mut [value]);
}
