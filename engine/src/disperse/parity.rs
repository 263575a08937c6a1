//! Cauchy parity: making any fragments from any `k` others.

use std::ops::Range;

use smallvec::SmallVec;

use super::interpolate::{Points, distance_product};
use crate::kernel::gf256::{inverse, mul};
use crate::kernel::{self, Cpu};
use crate::parallel::{self, Cost, PerShare, Tuning};
use crate::secret::Scratch;

/// Columns that go through zero-filled copies at once, where fragments end.
const RAGGED_STRIP: usize = 32;

/// The matrix that turns `k` known fragments into some wanted ones.
pub(crate) struct CodingMatrix {
    cpu: Cpu,
    k: usize,
    matrix: SmallVec<[u8; 128]>,
}

impl CodingMatrix {
    /// All parity from the data fragments.
    #[inline(always)]
    pub(crate) fn parity(cpu: Cpu, k: usize, n: usize) -> Self {
        let mut coding = Self { cpu, k, matrix: SmallVec::new() };
        for i in k..n {
            (0..k).for_each(|j| coding.matrix.push(inverse((i ^ j) as u8)));
        }
        coding
    }

    /// The `wanted` fragments from the `k` `known` ones, none of which is wanted.
    ///
    /// Fragment `i` times the product of `i ⊕ j` over the other data indices `j` is the value at `i`
    /// of one polynomial of degree below `k`. So interpolation does, and no matrix is inverted.
    pub(crate) fn recover(cpu: Cpu, known: &[usize], wanted: &[usize]) -> Self {
        let k = known.len();
        let scale = |index| distance_product(index, (0..k).map(|j| j as u8));
        let points = Points::new(known.iter().map(|&index| index as u8), scale);
        let row = |&index: &usize| {
            let unscale = inverse(scale(index as u8));
            points.coefficients(index as u8).map(move |coefficient| mul(coefficient, unscale))
        };
        Self { cpu, k, matrix: wanted.iter().flat_map(row).collect() }
    }

    pub(crate) fn matrix(&self) -> &[u8] {
        &self.matrix
    }

    /// Fills `outputs`, which have one length, from the columns of `inputs` at `start` and after.
    pub(crate) fn apply(
        &self,
        tuning: &Tuning,
        inputs: &[&[u8]],
        start: usize,
        outputs: &mut [&mut [u8]],
    ) {
        let cost = Cost(outputs.len());
        parallel::for_columns(tuning, cost, self.k, outputs, |columns, outputs| {
            let tile = start + columns.start..start + columns.end;
            let inputs: PerShare<&[u8]> = inputs.iter().map(|input| &input[tile.clone()]).collect();
            kernel::multiply(self.cpu, &self.matrix, &inputs, outputs);
        });
    }

    /// Computes a few columns where inputs may end early and count as zeros from there on. `put`
    /// gets the output's position among the wanted ones, a column, and the bytes from there.
    pub(crate) fn apply_ragged(
        &self,
        inputs: &[&[u8]],
        columns: Range<usize>,
        mut put: impl FnMut(usize, usize, &[u8]),
    ) {
        for start in columns.clone().step_by(RAGGED_STRIP) {
            let mut scratch = Scratch::new((self.k + self.matrix.len() / self.k) * RAGGED_STRIP);
            let (copies, results) = scratch.split_at_mut(self.k * RAGGED_STRIP);
            for (copy, input) in copies.chunks_mut(RAGGED_STRIP).zip(inputs) {
                let rest = input.get(start..).unwrap_or_default();
                let len = rest.len().min(RAGGED_STRIP);
                copy[..len].copy_from_slice(&rest[..len]);
            }
            let copies: PerShare<&[u8]> = copies.chunks(RAGGED_STRIP).collect();
            let mut results: PerShare<&mut [u8]> = results.chunks_mut(RAGGED_STRIP).collect();
            kernel::multiply(self.cpu, &self.matrix, &copies, &mut results);
            for (position, result) in results.iter().enumerate() {
                put(position, start, &result[..RAGGED_STRIP.min(columns.end - start)]);
            }
        }
    }
}
