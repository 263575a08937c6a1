//! GF(256) matrix products with byte shuffles or GFNI. Tables are indexed by the public
//! coefficients alone; the data only ever selects within a register.

use std::arch::x86_64::*;

use super::registers::{Register, Xmm, Ymm, Zmm};
use super::{Isa, Kernel, Simd, in_registers};
use crate::kernel::{Block, gf256, vector::Vector};

/// For each coefficient, its products with every low nibble and with every high nibble.
static NIBBLE_PRODUCTS: [[[u8; 16]; 2]; 256] = {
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

#[derive(Clone, Copy)]
pub(super) struct Shuffles<V>([V; 2]);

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
        next += WIDTH * bytes;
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
            // narrow two vectors. Every instruction set has the 128-bit shuffle.
            unsafe {
                match outputs.len() {
                    1 if narrow => rows::<Shuffles<Xmm>, 1, 1>(matrix, inputs, outputs),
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
