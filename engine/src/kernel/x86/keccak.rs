//! Keccak-p[1600] on four or eight states at once, one state in each 64-bit element.

use std::arch::x86_64::*;
use std::marker::PhantomData;

use super::registers::{Ymm, Zmm};
use super::{Isa, Kernel, Simd, in_registers};
use crate::kernel::keccak::{INDEX_LANE, LANES, Sponge, Squeeze, apply_batches};
use crate::kernel::{Io, vector::Vector};

/// The rotation of lane `x + 5y`, walked out as in FIPS 202, section 3.2.2.
const RHO: [i64; LANES] = {
    let mut offsets = [0; LANES];
    let (mut x, mut y, mut step) = (1, 0, 0);
    while step < 24 {
        offsets[x + 5 * y] = (step + 1) * (step + 2) / 2 % 64;
        (x, y) = (y, (2 * x + 3 * y) % 5);
        step += 1;
    }
    offsets
};

/// The round constants, from the shift register of FIPS 202, section 3.2.5.
const IOTA: [u64; 24] = {
    let mut constants = [0; 24];
    let (mut register, mut step) = (1_u8, 0);
    while step < 24 * 7 {
        constants[step / 7] |= ((register & 1) as u64) << ((1 << (step % 7)) - 1);
        register = (register << 1) ^ ((register >> 7) * 0x71);
        step += 1;
    }
    constants
};

/// The same lane of several states.
pub(super) trait Lanes: Vector {
    const STATES: usize = Self::BYTES / 8;

    /// `first` in the first state, counting up by `step` in the others.
    ///
    /// # Safety
    /// The CPU has the instruction set.
    unsafe fn counting(first: u64, step: u64) -> Self;

    fn rotate_left(self, bits: i64) -> Self;

    fn xor3(self, b: Self, c: Self) -> Self;

    /// `self ⊕ (¬b ∧ c)`.
    fn chi(self, b: Self, c: Self) -> Self;

    /// Turns `STATES` consecutive lanes into the same stretch of each state.
    fn transpose(square: &mut [Self]);
}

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

/// A loop that is always unrolled, so that indices and rotations become constants.
macro_rules! for_five {
    ($index:ident, $body:block) => {
        for_five!($index, $body, 0 1 2 3 4)
    };
    ($index:ident, $body:block, $($value:literal)*) => {
        $({ const $index: usize = $value; $body })*
    };
}

#[inline(always)]
fn round<V: Lanes>(from: &[V; LANES], to: &mut [V; LANES], constant: V) {
    let [mut parity, mut rotated, mut moved] = [[constant; 5]; 3];
    for_five!(X, {
        parity[X] = from[X].xor3(from[X + 5], from[X + 10]).xor3(from[X + 15], from[X + 20]);
        rotated[X] = parity[X].rotate_left(1);
    });
    // One output plane at a time, so that few lanes are live at once.
    for_five!(Y, {
        for_five!(X, {
            const COLUMN: usize = (X + 3 * Y) % 5;
            const SOURCE: usize = COLUMN + 5 * X;
            let mixed = parity[(COLUMN + 4) % 5].xor3(rotated[(COLUMN + 1) % 5], from[SOURCE]);
            moved[X] = if SOURCE == 0 { mixed } else { mixed.rotate_left(RHO[SOURCE]) };
        });
        for_five!(X, {
            to[X + 5 * Y] = moved[X].chi(moved[(X + 1) % 5], moved[(X + 2) % 5]);
        });
    });
    to[0] = to[0].xor(constant);
}

/// Only built where the CPU has the instruction set of `V`.
struct States<'a, V>(&'a [u64; LANES], PhantomData<V>);

impl<V: Lanes> Squeeze for States<'_, V> {
    const STATES: usize = V::STATES;

    #[inline(always)]
    fn squeeze<S: Sponge>(&self, first: u64, pad: &mut [u8]) {
        // SAFETY: `self` exists, so the CPU has the instruction set.
        let state = unsafe {
            let mut state = [V::counting(0, 0); LANES];
            for_five!(Y, {
                for_five!(X, { state[X + 5 * Y] = V::counting(self.0[X + 5 * Y], 0) });
            });
            state[INDEX_LANE] = V::counting(first, 1);
            let mut other = state;
            // Two rounds a turn, there and back, so that no lane is ever copied.
            for [even, odd] in IOTA[24 - S::ROUNDS..].as_chunks().0 {
                round(&state, &mut other, V::counting(*even, 0));
                round(&other, &mut state, V::counting(*odd, 0));
            }
            state
        };
        let lanes = S::RATE / 8;
        for group in 0..lanes.div_ceil(V::STATES) {
            // The last group overlaps the one before, so that no store passes the end of a rate.
            let start = (group * V::STATES).min(lanes - V::STATES);
            let mut square = [state[0]; 8];
            square[..V::STATES].copy_from_slice(&state[start..][..V::STATES]);
            V::transpose(&mut square);
            for (index, stretch) in square[..V::STATES].iter().enumerate() {
                let to = &mut pad[index * S::RATE + start * 8..][..V::BYTES];
                // SAFETY: `to` is one vector long.
                unsafe { stretch.store(to.as_mut_ptr()) };
            }
        }
    }
}

struct ApplyPad<'a, S>(&'a [u64; LANES], Io<'a>, u64, PhantomData<S>);

impl<S: Sponge> Kernel for ApplyPad<'_, S> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<I: Isa>(self) {
        let Self(absorbed, io, offset, _) = self;
        apply_batches::<S, _>(&States::<I::Wide>(absorbed, PhantomData), io, offset);
    }
}

impl Simd {
    pub(in crate::kernel) fn keccak_pad<S: Sponge>(
        self,
        absorbed: &[u64; LANES],
        io: Io<'_>,
        offset: u64,
    ) {
        self.run(ApplyPad::<S>(absorbed, io, offset, PhantomData));
    }
}
