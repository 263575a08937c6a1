//! GF(256) matrix products. Tables in memory are indexed by the public coefficients alone; the data
//! only ever selects within a register.

use std::mem;

use super::arch::NarrowMultiplier;
use super::{Isa, Kernel, Simd};
use crate::kernel::{Block, gf256, vector::Vector};

/// The length of a row from which aligned stores repay one more strip.
const ALIGN_FROM: usize = 1024;

/// For each coefficient, its products with every low nibble and with every high nibble.
pub(super) static NIBBLE_PRODUCTS: [[[u8; 16]; 2]; 256] = {
    let mut tables = [[[0; 16]; 2]; 256];
    let mut entry = 0;
    while entry < 256 * 16 {
        let (coefficient, nibble) = (entry / 16, entry % 16);
        tables[coefficient][0][nibble] = gf256::mul(coefficient as u8, nibble as u8);
        tables[coefficient][1][nibble] = gf256::mul(coefficient as u8, (nibble << 4) as u8);
        entry += 1;
    }
    tables
};

/// A vector of input, made ready for multiplying by several coefficients.
pub(super) trait Multiplier: Copy {
    type Vector: Vector;
    /// The most outputs summed at once, two vectors of each, before registers run out.
    const ROWS: usize;

    /// # Safety
    /// The CPU has the instructions that `times` uses, which for GFNI the vector alone does not prove.
    unsafe fn new(input: Self::Vector) -> Self;

    fn times(self, coefficient: u8) -> Self::Vector;
}

/// Computes `ROWS` outputs, `WIDTH` vectors of each at a time.
///
/// # Safety
/// The CPU has the instructions of `M`. There are `ROWS` outputs and as many rows in the matrix.
/// All inputs and outputs have one length, of `WIDTH` vectors or more.
#[inline(always)]
unsafe fn rows<M: Multiplier, const ROWS: usize, const WIDTH: usize>(
    matrix: &[u8],
    inputs: &[&[u8]],
    outputs: &mut [&mut [u8]],
) {
    let (len, bytes) = (outputs[0].len(), M::Vector::BYTES);
    let targets: [*mut u8; ROWS] = std::array::from_fn(|row| outputs[row].as_mut_ptr());
    // Stores that straddle cache lines are slow, and rows tend to be aligned alike. So the second strip
    // starts where the first output is aligned.
    let mut overlap = if len >= ALIGN_FROM { targets[0].addr() % bytes } else { 0 };
    let mut next = 0;
    while next < len {
        // The last strip overlaps the one before, and writes the same bytes again.
        let at = next.min(len - WIDTH * bytes);
        // SAFETY: the strip at `at` lies within every row, and the matrix has an entry for each
        // output and input. The caller vouches for the CPU.
        unsafe {
            let zero = M::Vector::splat(Block::ZERO);
            let mut sums = [[zero; WIDTH]; ROWS];
            for (column, input) in inputs.iter().enumerate() {
                let mut strip = [M::new(zero); WIDTH];
                for (index, part) in strip.iter_mut().enumerate() {
                    *part = M::new(M::Vector::load(input.as_ptr().add(at + index * bytes)));
                }
                for (row, sums) in sums.iter_mut().enumerate() {
                    let coefficient = *matrix.get_unchecked(row * inputs.len() + column);
                    for (sum, part) in sums.iter_mut().zip(&strip) {
                        *sum = sum.xor(part.times(coefficient));
                    }
                }
            }
            for (sums, target) in sums.iter().zip(targets) {
                for (index, sum) in sums.iter().enumerate() {
                    sum.store(target.add(at + index * bytes));
                }
            }
        }
        next += WIDTH * bytes - mem::take(&mut overlap);
    }
}

/// Only built by `Simd::multiply`, whose conditions it meets.
struct Multiply<'a, 'b> {
    matrix: &'a [u8],
    inputs: &'a [&'a [u8]],
    outputs: &'a mut [&'b mut [u8]],
}

impl Kernel for Multiply<'_, '_> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<I: Isa>(self) {
        let Self { matrix, inputs, outputs } = self;
        let narrow = outputs[0].len() < 2 * <I::Field as Multiplier>::Vector::BYTES;
        // Even groups: every group reads all inputs, and a small last one would do little for it.
        let groups = outputs.len().div_ceil(I::Field::ROWS);
        let size = if narrow { 1 } else { outputs.len().div_ceil(groups) };
        for (matrix, outputs) in matrix.chunks(size * inputs.len()).zip(outputs.chunks_mut(size)) {
            // SAFETY: each arm names its group's size. Rows hold a block, and unless they are
            // narrow two vectors. Every instruction set has the narrow multiplier.
            unsafe {
                match outputs.len() {
                    1 if narrow => rows::<NarrowMultiplier, 1, 1>(matrix, inputs, outputs),
                    1 => rows::<I::Field, 1, 2>(matrix, inputs, outputs),
                    2 => rows::<I::Field, 2, 2>(matrix, inputs, outputs),
                    3 => rows::<I::Field, 3, 2>(matrix, inputs, outputs),
                    4 => rows::<I::Field, 4, 2>(matrix, inputs, outputs),
                    5 if I::Field::ROWS >= 5 => rows::<I::Field, 5, 2>(matrix, inputs, outputs),
                    6 if I::Field::ROWS >= 6 => rows::<I::Field, 6, 2>(matrix, inputs, outputs),
                    _ => unreachable!("no multiplier takes more rows"),
                }
            }
        }
    }
}

impl Simd {
    /// # Safety
    /// There are inputs and outputs, all of one length of 16 bytes or more, and the matrix has an
    /// entry for each pair.
    pub(in crate::kernel) unsafe fn multiply(
        self,
        matrix: &[u8],
        inputs: &[&[u8]],
        outputs: &mut [&mut [u8]],
    ) {
        self.run(Multiply { matrix, inputs, outputs });
    }
}
