//! AES-NI and VAES in counter mode.

use std::arch::x86_64::*;
use std::marker::PhantomData;

use zeroize::Zeroize;

use super::batches::{BATCH, Beside, Supply, drive, spill, split_lead};
use super::registers::{AesRegister, Xmm, Ymm};
use super::{Isa, Kernel, Simd};
use crate::kernel::linear::{Pad, Step, fold_blocks, mix_blocks};
use crate::kernel::{BLOCK, Block, Io, vector::Vector, wipe};

const AES128_ROUNDS: usize = 10;
const AES256_ROUNDS: usize = 14;
const ROUND_CONSTANTS: [u8; 10] = [1, 2, 4, 8, 16, 32, 64, 128, 0x1B, 0x36];
/// Byte shuffles that spread a round key's last word over a register.
const LAST_WORD: i32 = 0x0F0E_0D0C;
const ROTATED_LAST_WORD: i32 = 0x0C0F_0E0D;

pub(in crate::kernel) struct RoundKeys {
    simd: Simd,
    rounds: usize,
    keys: [Block; AES256_ROUNDS + 1],
}

impl Drop for RoundKeys {
    fn drop(&mut self) {
        self.keys.zeroize();
    }
}

impl RoundKeys {
    #[inline]
    pub(in crate::kernel) fn new(simd: Simd, key: &[u8]) -> Self {
        let rounds = if key.len() == BLOCK { AES128_ROUNDS } else { AES256_ROUNDS };
        let mut schedule = Self { simd, rounds, keys: [Block::ZERO; AES256_ROUNDS + 1] };
        // SAFETY: every `Simd` has AVX2 and AES-NI.
        unsafe {
            match rounds {
                AES128_ROUNDS => expand::<1>(key, &mut schedule.keys[..=AES128_ROUNDS]),
                _ => expand::<2>(key, &mut schedule.keys),
            }
        }
        schedule
    }

    pub(in crate::kernel) fn encrypt(&self, block: Block) -> Block {
        // SAFETY: `self.simd` has AVX2 and AES-NI.
        unsafe { encrypt_block(&self.keys[..=self.rounds], block) }
    }

    #[inline(always)]
    pub(in crate::kernel) fn ctr<S: Step>(
        &self,
        mut io: Io<'_>,
        counter: Block,
        mask: Block,
        carry: Block,
    ) -> Block {
        let (lead, stream) = split_lead(&mut io);
        let (keys, step) = (self, PhantomData);
        let (counter, carry) = match lead.len() {
            0 => (counter, carry),
            len => (
                counter.plus((len / BLOCK) as u128),
                self.lone_blocks::<S>(lead, counter, mask, carry),
            ),
        };
        match stream {
            true => self.simd.run(Ctr::<S, true> { keys, io, counter, mask, carry, step }),
            false => self.simd.run(Ctr::<S, false> { keys, io, counter, mask, carry, step }),
        }
    }

    /// Out of line, so that a short call does not pay for its registers.
    #[inline(never)]
    fn lone_blocks<S: Step>(&self, io: Io<'_>, counter: Block, mask: Block, carry: Block) -> Block {
        mix_blocks::<S>(io, |index| self.encrypt(counter.plus(index as u128)) ^ mask, carry)
    }

    pub(in crate::kernel) fn hash_blocks(&self, bytes: &[u8], counter: Block) -> Block {
        self.simd.run(HashBlocks { keys: self, bytes, counter })
    }
}

/// FIPS 197's key expansion, for a key of `SPAN` blocks.
#[target_feature(enable = "avx2,aes")]
fn expand<const SPAN: usize>(key: &[u8], keys: &mut [Block]) {
    // SAFETY: this function has the features.
    let mut recent: [_; SPAN] =
        std::array::from_fn(|i| unsafe { Xmm::splat(Block::read(&key[i * BLOCK..])).0 });
    for (index, slot) in keys.iter_mut().enumerate() {
        if index >= SPAN {
            let previous = recent[(index - 1) % SPAN];
            // With four equal columns ShiftRows does nothing, so a last round is SubWord and the
            // constant. That is several times quicker than AESKEYGENASSIST.
            let (last_word, round_constant) = match index % SPAN {
                0 => (ROTATED_LAST_WORD, ROUND_CONSTANTS[index / SPAN - 1]),
                _ => (LAST_WORD, 0),
            };
            let spread = _mm_shuffle_epi8(previous, _mm_set1_epi32(last_word));
            let substituted = _mm_aesenclast_si128(spread, _mm_set1_epi32(round_constant.into()));
            let mut sums = recent[index % SPAN];
            sums = _mm_xor_si128(sums, _mm_slli_si128::<4>(sums));
            sums = _mm_xor_si128(sums, _mm_slli_si128::<8>(sums));
            recent[index % SPAN] = _mm_xor_si128(sums, substituted);
        }
        *slot = Xmm(recent[index % SPAN]).last_block();
    }
}

#[target_feature(enable = "avx2,aes")]
fn encrypt_block(keys: &[Block], block: Block) -> Block {
    let [first, middle @ .., last] = keys else { unreachable!("AES has ten rounds or more") };
    // SAFETY: this function has the features.
    unsafe {
        let mut state = Xmm::splat(block ^ *first);
        for key in middle {
            state = state.aes_round(Xmm::splat(*key));
        }
        state.aes_last_round(Xmm::splat(*last)).last_block()
    }
}

/// Batches of `E(counter) ⊕ mask`, for one counter after another.
///
/// The usual way to make counters is to add to each and swap its bytes, with a branch for the rare
/// carry. SSAKE's counter is secret, so nothing may branch on it. This way needs neither.
///
/// Cut all numbers into aligned *groups* as long as a batch. A batch then starts somewhere in one
/// group and ends in the next, and the following batch starts at the same place one group later.
/// With batches of 4 and a first counter of 6:
///
/// ```text
/// counter    6      7      8      9    |   10     11     12     13
/// group     this   this   next   next  |  this   this   next   next
/// low bits   2      3      0      1    |   2      3      0      1
/// ```
///
/// So each lane always has the same low bits, and always lies in this group or always in the next.
/// Both facts go into a fixed *selector*. For each batch only the two groups' numbers are worked out,
/// and a lane's counter is `this ⊕ (selector & (this ⊕ next ⊕ LOW_BITS))`.
struct Keystream<'a, V, const ROUNDS: usize> {
    keys: &'a [Block; AES256_ROUNDS + 1],
    mask: Block,
    /// For each lane its low counter bits, under all ones if it lies in the later group.
    selectors: [Ymm; BATCH * 2],
    group: u128,
    /// `group` as blocks.
    base: V,
}

impl<'a, V: AesRegister, const ROUNDS: usize> Keystream<'a, V, ROUNDS> {
    const GROUP: u128 = (BATCH * V::BYTES / BLOCK) as u128;
    const LOW_BITS: u128 = Self::GROUP - 1;

    /// # Safety
    /// The CPU has AES instructions as wide as `V`.
    #[inline(always)]
    unsafe fn new(keys: &'a RoundKeys, counter: Block, mask: Block) -> Self {
        let group = counter.number() & !Self::LOW_BITS;
        let phase = (counter.number() & Self::LOW_BITS) as i8;
        // SAFETY: every instruction set has AVX2.
        let selectors = unsafe {
            let mut selectors = [Ymm::splat(Block::ZERO); BATCH * 2];
            let low_bits = Ymm::splat(Block::from_number(Self::LOW_BITS)).0;
            // Each lane's position from the start of the first group, in all 16 of its bytes.
            let mut positions = _mm256_add_epi8(
                _mm256_set1_epi8(phase),
                _mm256_set_m128i(_mm_set1_epi8(1), _mm_setzero_si128()),
            );
            for pair in &mut selectors[..Self::GROUP as usize / 2] {
                let later = _mm256_cmpgt_epi8(positions, _mm256_set1_epi8(Self::LOW_BITS as i8));
                let selector = _mm256_or_si256(
                    _mm256_andnot_si256(low_bits, later),
                    _mm256_and_si256(low_bits, positions),
                );
                *pair = Ymm(selector);
                positions = _mm256_add_epi8(positions, _mm256_set1_epi8(2));
            }
            selectors
        };
        // SAFETY: the caller vouches for the CPU.
        let base = unsafe { V::splat(Block::from_number(group)) };
        Self { keys: &keys.keys, mask, selectors, group, base }
    }

    #[inline(always)]
    fn splat(&self, block: Block) -> V {
        // SAFETY: `self` holds values of `V`.
        unsafe { V::splat(block) }
    }

    /// The next counters, XOR the first round key.
    #[inline(always)]
    fn next_counters(&mut self) -> [V; BATCH] {
        self.group = self.group.wrapping_add(Self::GROUP);
        let later = self.splat(Block::from_number(self.group));
        let choices = self.base.xor(later).xor(self.splat(Block::from_number(Self::LOW_BITS)));
        let keyed = self.base.xor(self.splat(self.keys[0]));
        self.base = later;
        let mut states = [keyed; BATCH];
        for (index, state) in states.iter_mut().enumerate() {
            // SAFETY: `self` holds values of `V`, and selectors for the widest batch.
            let selector =
                unsafe { V::load(self.selectors.as_ptr().cast::<u8>().add(index * V::BYTES)) };
            *state = selector.and(choices).xor(keyed);
        }
        states
    }

    #[inline(always)]
    fn middle_rounds<B: Beside>(&self, mut states: [V; BATCH], beside: &mut B) -> [V; BATCH] {
        for round in 1..ROUNDS {
            let key = self.splat(self.keys[round]);
            for state in &mut states {
                // SAFETY: whoever made `self` vouched for AES instructions as wide as `V`.
                *state = unsafe { state.aes_round(key) };
            }
            if !B::IS_NOTHING {
                states = V::settle(states);
            }
            if let Some(index) = (round + BATCH).checked_sub(ROUNDS) {
                beside.vector(index);
            }
        }
        states
    }

    /// Encrypts a batch of bytes XOR the next counters.
    #[inline(always)]
    fn hash_batch(&mut self, bytes: &[u8]) -> [V; BATCH] {
        let mut states = self.next_counters();
        for (state, vector) in states.iter_mut().zip(bytes.chunks_exact(V::BYTES)) {
            // SAFETY: `self` holds values of `V`, and the chunk is one vector long.
            *state = state.xor(unsafe { V::load(vector.as_ptr()) });
        }
        states = self.middle_rounds(states, &mut ());
        for state in &mut states {
            // SAFETY: whoever made `self` vouched for AES instructions as wide as `V`.
            *state = unsafe { state.aes_last_round(self.splat(self.keys[ROUNDS])) };
        }
        states
    }

    #[inline(always)]
    fn hash_blocks(&mut self, bytes: &[u8]) -> Block {
        let mut batches = bytes.chunks_exact(BATCH * V::BYTES);
        let mut sum = self.splat(Block::ZERO);
        for batch in &mut batches {
            for hash in self.hash_batch(batch) {
                sum = sum.xor(hash);
            }
        }
        let rest = batches.remainder();
        if rest.is_empty() {
            return sum.fold();
        }
        let mut last = spill([sum; BATCH]);
        last[..rest.len()].copy_from_slice(rest);
        last = spill(self.hash_batch(&last));
        let total = sum.fold() ^ fold_blocks(&last[..rest.len()]);
        wipe(&mut last);
        total
    }
}

/// A vector of AES states that lack only their last round.
#[derive(Clone, Copy)]
struct Unfinished<V>(V);

impl<V: AesRegister> Pad<V> for Unfinished<V> {
    #[inline(always)]
    fn xor_with(self, other: V) -> V {
        // SAFETY: only a `Keystream` makes one of these, and it has run the other rounds on it.
        unsafe { self.0.aes_last_round(other) }
    }
}

impl<V: AesRegister, const ROUNDS: usize> Supply<V> for Keystream<'_, V, ROUNDS> {
    type Pad = Unfinished<V>;

    #[inline(always)]
    fn constant(&self) -> Block {
        self.keys[ROUNDS] ^ self.mask
    }

    #[inline(always)]
    fn next_batch(&mut self, beside: &mut impl Beside) -> [Unfinished<V>; BATCH] {
        let counters = self.next_counters();
        self.middle_rounds(counters, beside).map(Unfinished)
    }
}

/// With `STREAM`, only ever built around an output that starts on a cache line.
struct Ctr<'a, S, const STREAM: bool> {
    keys: &'a RoundKeys,
    io: Io<'a>,
    counter: Block,
    mask: Block,
    carry: Block,
    step: PhantomData<S>,
}

impl<S: Step, const STREAM: bool> Kernel for Ctr<'_, S, STREAM> {
    type Output = Block;

    #[inline(always)]
    unsafe fn run<I: Isa>(self) -> Block {
        let Self { keys, io, counter, mask, carry, .. } = self;
        // SAFETY: the caller vouches for the CPU, and `RoundKeys::ctr` for the alignment.
        unsafe {
            if keys.rounds == AES128_ROUNDS {
                let mut pad = Keystream::<I::Aes, AES128_ROUNDS>::new(keys, counter, mask);
                drive::<_, S, STREAM>(&mut pad, io, carry, I::shuffles_slow_aes())
            } else {
                let mut pad = Keystream::<I::Aes, AES256_ROUNDS>::new(keys, counter, mask);
                drive::<_, S, STREAM>(&mut pad, io, carry, I::shuffles_slow_aes())
            }
        }
    }
}

struct HashBlocks<'a> {
    keys: &'a RoundKeys,
    bytes: &'a [u8],
    counter: Block,
}

impl Kernel for HashBlocks<'_> {
    type Output = Block;

    #[inline(always)]
    unsafe fn run<I: Isa>(self) -> Block {
        let Self { keys, bytes, counter } = self;
        assert!(keys.rounds == AES128_ROUNDS, "only Rivest's scheme hashes blocks, with AES-128");
        // SAFETY: the caller vouches for the CPU.
        unsafe { Keystream::<I::Aes, AES128_ROUNDS>::new(keys, counter, Block::ZERO) }
            .hash_blocks(bytes)
    }
}
