//! ROSSake's pad: one Keccak permutation of `key ‖ iv ‖ j` for each stretch `j` of output.

use std::marker::PhantomData;

use zeroize::Zeroizing;

use super::{Aligned, BLOCK, Cpu, Io, wipe};

pub(super) const LANES: usize = 25;
/// The lane that holds `j`, after two lanes of key and two of IV.
pub(super) const INDEX_LANE: usize = 4;
/// The most that one batch gives: eight states at the larger rate.
const MAX_BATCH: usize = 8 * 184;

/// The parameters of a hash on Keccak-p[1600].
pub(crate) trait Sponge {
    /// Bytes of output from one permutation, a multiple of 8.
    const RATE: usize;
    /// 12 or 24.
    const ROUNDS: usize;
    /// The byte that follows the message.
    const DOMAIN: u8;
}

/// The absorbed key and IV, wiped on drop.
pub(crate) struct KeccakPad<S> {
    cpu: Cpu,
    state: Zeroizing<[u64; LANES]>,
    sponge: PhantomData<fn() -> S>,
}

impl<S: Sponge> KeccakPad<S> {
    pub(crate) fn new(cpu: Cpu, key: &[u8; BLOCK], iv: &[u8]) -> Self {
        let mut state = Zeroizing::new([0; LANES]);
        let words = key.as_chunks().0.iter().chain(iv.as_chunks().0);
        for (lane, word) in state[..INDEX_LANE].iter_mut().zip(words) {
            *lane = u64::from_le_bytes(*word);
        }
        state[INDEX_LANE + 1] = S::DOMAIN.into();
        state[S::RATE / 8 - 1] = 0x80 << 56;
        Self { cpu, state, sponge: PhantomData }
    }

    /// XORs the input with the pad from byte `offset` on.
    pub(crate) fn apply(&self, io: Io<'_>, offset: u64) {
        #[cfg(simd_kernels)]
        if let Some(simd) = self.cpu.simd {
            return simd.keccak_pad::<S>(&self.state, io, offset);
        }
        let _ = self.cpu;
        let squeeze = |permute: keccak::Fn1600| {
            apply_batches::<S, _>(&OneState { absorbed: &self.state, permute }, io, offset);
        };
        match S::ROUNDS {
            12 => keccak::Keccak::new().with_p1600::<12>(squeeze),
            _ => keccak::Keccak::new().with_p1600::<24>(squeeze),
        }
    }
}

/// Makes the pad for several consecutive `j` at once.
pub(super) trait Squeeze {
    const STATES: usize;

    /// Fills `pad`, which is `STATES` times the rate long, from stretch `first` on.
    fn squeeze<S: Sponge>(&self, first: u64, pad: &mut [u8]);
}

#[inline(always)]
pub(super) fn apply_batches<S: Sponge, Q: Squeeze>(source: &Q, mut io: Io<'_>, offset: u64) {
    let mut buffer = Aligned([0; MAX_BATCH]);
    let pad = &mut buffer.0[..Q::STATES * S::RATE];
    let mut first = offset / S::RATE as u64;
    let mut skip = (offset % S::RATE as u64) as usize;
    while io.len() > 0 {
        source.squeeze::<S>(first, pad);
        if skip == 0 && io.len() >= pad.len() {
            // A length known at compile time unrolls without a scalar remainder.
            io.take_front(pad.len()).xor(pad);
        } else {
            io.take_front(io.len().min(pad.len() - skip)).xor(&pad[skip..]);
        }
        first += Q::STATES as u64;
        skip = 0;
    }
    wipe(pad);
}

struct OneState<'a> {
    absorbed: &'a [u64; LANES],
    permute: keccak::Fn1600,
}

impl Squeeze for OneState<'_> {
    const STATES: usize = 1;

    #[inline(always)]
    fn squeeze<S: Sponge>(&self, first: u64, pad: &mut [u8]) {
        let mut state = Zeroizing::new(*self.absorbed);
        state[INDEX_LANE] = first;
        (self.permute)(&mut state);
        for (bytes, lane) in pad.as_chunks_mut().0.iter_mut().zip(state.iter()) {
            *bytes = lane.to_le_bytes();
        }
    }
}
