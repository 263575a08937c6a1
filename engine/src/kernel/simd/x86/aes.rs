//! AES-NI and VAES: the key schedule, and batches of encrypted counters.

use std::arch::x86_64::*;

use super::registers::{Xmm, Ymm};
use crate::kernel::linear::Pad;
use crate::kernel::simd::aes::{AES256_ROUNDS, AesRegister, ROUND_CONSTANTS, RoundKeys};
use crate::kernel::simd::batches::{BATCH, Beside, Supply};
use crate::kernel::{BLOCK, Block, vector::Vector};

/// Byte shuffles that spread a round key's last word over a register.
const LAST_WORD: i32 = 0x0F0E_0D0C;
const ROTATED_LAST_WORD: i32 = 0x0C0F_0E0D;

/// FIPS 197's key expansion, for a key of `SPAN` blocks.
#[target_feature(enable = "avx2,aes")]
pub(in crate::kernel::simd) fn expand<const SPAN: usize>(key: &[u8], keys: &mut [Block]) {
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
pub(in crate::kernel::simd) fn encrypt_block(keys: &[Block], block: Block) -> Block {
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
pub(in crate::kernel::simd) struct Keystream<'a, V, const ROUNDS: usize> {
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
    pub(in crate::kernel::simd) unsafe fn new(
        keys: &'a RoundKeys,
        counter: Block,
        mask: Block,
    ) -> Self {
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

    /// # Safety
    /// `beside` is ready for a batch.
    #[inline(always)]
    unsafe fn middle_rounds<B: Beside>(
        &self,
        mut states: [V; BATCH],
        beside: &mut B,
    ) -> [V; BATCH] {
        const { assert!(ROUNDS > BATCH) };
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
                // SAFETY: the caller vouches for a batch, and `round` is below `ROUNDS`.
                unsafe { beside.vector(index) };
            }
        }
        states
    }

    /// Encrypts a batch of bytes XOR the next counters.
    #[inline(always)]
    pub(in crate::kernel::simd) fn hash_batch(&mut self, bytes: &[u8]) -> [V; BATCH] {
        let mut states = self.next_counters();
        for (state, vector) in states.iter_mut().zip(bytes.chunks_exact(V::BYTES)) {
            // SAFETY: `self` holds values of `V`, and the chunk is one vector long.
            *state = state.xor(unsafe { V::load(vector.as_ptr()) });
        }
        // SAFETY: nothing is done beside them.
        states = unsafe { self.middle_rounds(states, &mut ()) };
        for state in &mut states {
            // SAFETY: whoever made `self` vouched for AES instructions as wide as `V`.
            *state = unsafe { state.aes_last_round(self.splat(self.keys[ROUNDS])) };
        }
        states
    }
}

/// A vector of AES states that lack only their last round.
#[derive(Clone, Copy)]
pub(in crate::kernel::simd) struct Unfinished<V>(V);

impl<V: AesRegister> Pad<V> for Unfinished<V> {
    #[inline(always)]
    fn xor_with(self, other: V) -> V {
        // SAFETY: only a `Keystream` makes one of these, and it has run the other rounds on it.
        unsafe { self.0.aes_last_round(other) }
    }
}

// SAFETY: each of the last `BATCH` middle rounds calls `beside`, and there are at least so many.
unsafe impl<V: AesRegister, const ROUNDS: usize> Supply<V> for Keystream<'_, V, ROUNDS> {
    type Pad = Unfinished<V>;

    #[inline(always)]
    fn constant(&self) -> Block {
        self.keys[ROUNDS] ^ self.mask
    }

    #[inline(always)]
    unsafe fn next_batch(&mut self, beside: &mut impl Beside) -> [Unfinished<V>; BATCH] {
        let counters = self.next_counters();
        // SAFETY: passed on to the caller.
        unsafe { self.middle_rounds(counters, beside) }.map(Unfinished)
    }
}
