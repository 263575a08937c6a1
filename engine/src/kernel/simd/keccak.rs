//! Keccak-p[1600] on two, four or eight states at once, one state in each 64-bit element.

use std::marker::PhantomData;

use super::{Isa, Kernel, Simd};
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
