//! The peers that need no C library: a copy, and the aes, ctr and keccak crates.

use aes::Aes128Enc;
use aes::cipher::{InnerIvInit, KeyInit, StreamCipher};
use anyhow::Result;
use keccak::{Backend, BackendClosure, ParState1600, State1600};
use sake_engine::Scheme;

use super::stream::{IV, Stream, counter_at};
use crate::size::KIB;
use crate::subjects::KEY;

#[derive(Default)]
pub struct Memcpy;

impl Stream for Memcpy {
    const SCHEME: Option<Scheme> = None;
    const MIN_PIECE: usize = 128 * KIB;
    type Yardstick = Self;

    fn apply(&mut self, _: usize, input: Option<&[u8]>, output: &mut [u8]) -> Result<()> {
        if let Some(input) = input {
            output.copy_from_slice(input);
        }
        Ok(())
    }
}

pub struct AesCtr(Aes128Enc);

impl Default for AesCtr {
    fn default() -> Self {
        AesCtr(Aes128Enc::new(&KEY.into()))
    }
}

impl Stream for AesCtr {
    const SCHEME: Option<Scheme> = Some(Scheme::Ctr);
    const MIN_PIECE: usize = 64 * KIB;
    type Yardstick = Self;

    fn apply(&mut self, offset: usize, input: Option<&[u8]>, output: &mut [u8]) -> Result<()> {
        let core = ctr::CtrCore::inner_iv_init(&self.0, &counter_at(offset).into());
        // The crate's fastest counter width. From this IV, no carry ever leaves it.
        let mut cipher = ctr::Ctr64BE::from_core(core);
        match input {
            Some(input) => cipher.apply_keystream_b2b(input, output),
            None => cipher.apply_keystream(output),
        }
        Ok(())
    }
}

/// ROSSake's keystream, from one state at a time or from as many as the crate permutes at once.
#[derive(Default)]
pub struct Keccak<const PARALLEL: bool>;

impl<const PARALLEL: bool> Stream for Keccak<PARALLEL> {
    const SCHEME: Option<Scheme> = Some(Scheme::Rossake);
    const MIN_PIECE: usize = 8 * KIB;
    type Yardstick = Keccak<false>;

    fn apply(&mut self, offset: usize, input: Option<&[u8]>, output: &mut [u8]) -> Result<()> {
        let sponge = Sponge::rossake(&KEY, &IV);
        if PARALLEL {
            keccak::Keccak::new().with_backend(Batches { sponge, offset, input, output });
        } else {
            sponge.apply(offset, input, output);
        }
        Ok(())
    }
}

/// A keystream whose block `j` is the hash of `key ‖ iv ‖ j`.
pub struct Sponge<const RATE: usize, const ROUNDS: usize>(State1600);

impl Sponge<184, 24> {
    pub fn rossake(key: &[u8; 16], iv: &[u8; 16]) -> Self {
        Self::new(key, iv, 0x01)
    }
}

impl Sponge<168, 12> {
    pub fn turbo(key: &[u8; 16], iv: &[u8; 16]) -> Self {
        Self::new(key, iv, 0x1f)
    }
}

impl<const RATE: usize, const ROUNDS: usize> Sponge<RATE, ROUNDS> {
    const INDEX_LANE: usize = 4;

    fn new(key: &[u8; 16], iv: &[u8; 16], domain: u8) -> Self {
        let mut state = [0; 25];
        for (lane, bytes) in state.iter_mut().zip(key.as_chunks().0.iter().chain(iv.as_chunks().0))
        {
            *lane = u64::from_le_bytes(*bytes);
        }
        state[Self::INDEX_LANE + 1] = domain.into();
        state[RATE / 8 - 1] = 0x80 << 56;
        Sponge(state)
    }

    fn absorbed(&self, index: usize) -> State1600 {
        let mut state = self.0;
        state[Self::INDEX_LANE] = index as u64;
        state
    }

    /// `offset` is a multiple of the rate. With no `input`, in place.
    pub fn apply(&self, offset: usize, input: Option<&[u8]>, output: &mut [u8]) {
        keccak::Keccak::new().with_p1600::<ROUNDS>(|permute| {
            for (index, block) in output.chunks_mut(RATE).enumerate() {
                let mut state = self.absorbed(offset / RATE + index);
                permute(&mut state);
                squeeze(&state, input.map(|input| &input[index * RATE..]), block);
            }
        });
    }
}

struct Batches<'a, const RATE: usize, const ROUNDS: usize> {
    sponge: Sponge<RATE, ROUNDS>,
    offset: usize,
    input: Option<&'a [u8]>,
    output: &'a mut [u8],
}

impl<const RATE: usize, const ROUNDS: usize> BackendClosure for Batches<'_, RATE, ROUNDS> {
    fn call_once<B: Backend>(self) {
        let permute = B::get_par_p1600::<ROUNDS>();
        let mut states = ParState1600::<B>::default();
        let width = states.len();
        for (batch, blocks) in self.output.chunks_mut(width * RATE).enumerate() {
            let first = batch * width;
            for (index, state) in (first..).zip(states.iter_mut()) {
                *state = self.sponge.absorbed(self.offset / RATE + index);
            }
            permute(&mut states);
            for ((index, state), block) in (first..).zip(states.iter()).zip(blocks.chunks_mut(RATE))
            {
                squeeze(state, self.input.map(|input| &input[index * RATE..]), block);
            }
        }
    }
}

#[inline(always)]
fn squeeze(state: &State1600, input: Option<&[u8]>, output: &mut [u8]) {
    let keystream = state.map(u64::to_le_bytes);
    let pairs = output.iter_mut().zip(keystream.as_flattened());
    match input {
        Some(input) => pairs.zip(input).for_each(|((out, key), byte)| *out = byte ^ key),
        None => pairs.for_each(|(out, key)| *out ^= key),
    }
}
