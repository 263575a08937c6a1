//! The ARMv8 AES instructions: the key schedule, and batches of encrypted counters.
//!
//! `AESE` adds a round key and then substitutes and shifts, and `AESMC` mixes the columns. A core runs
//! the two as one if they stand side by side. The last round key is left over, for a plain XOR.

use std::arch::aarch64::*;
use std::marker::PhantomData;

use super::neon::Neon;
use crate::kernel::linear::Pad;
use crate::kernel::simd::aes::{AES256_ROUNDS, AesRegister, ROUND_CONSTANTS, RoundKeys};
use crate::kernel::simd::batches::{BATCH, Beside, Supply};
use crate::kernel::{BLOCK, Block, vector::Vector};

impl AesRegister for Neon {
    #[inline]
    #[target_feature(enable = "aes")]
    unsafe fn aes_round(self, key: Self) -> Self {
        Self(vaesmcq_u8(vaeseq_u8(self.0, key.0)))
    }

    #[inline]
    #[target_feature(enable = "aes")]
    unsafe fn aes_last_round(self, key: Self) -> Self {
        Self(vaeseq_u8(self.0, key.0))
    }

    #[inline]
    #[target_feature(enable = "aes")]
    unsafe fn round_then_key(self, key: Self) -> Self {
        Self(vaesmcq_u8(vaeseq_u8(vdupq_n_u8(0), self.0))).xor(key)
    }
}

/// FIPS 197's key expansion, for a key of `SPAN` blocks.
#[target_feature(enable = "aes")]
pub(in crate::kernel::simd) fn expand<const SPAN: usize>(key: &[u8], keys: &mut [Block]) {
    let zero = vdupq_n_u8(0);
    // SAFETY: this function has the features.
    let mut recent: [_; SPAN] =
        std::array::from_fn(|i| unsafe { Neon::splat(Block::read(&key[i * BLOCK..])).0 });
    for (index, slot) in keys.iter_mut().enumerate() {
        if index >= SPAN {
            let (last_word, round_constant) = match index % SPAN {
                0 => ([13, 14, 15, 12], ROUND_CONSTANTS[index / SPAN - 1]),
                _ => ([12, 13, 14, 15], 0),
            };
            let in_every_word = |word| vreinterpretq_u8_u32(vdupq_n_u32(u32::from_le_bytes(word)));
            // With four equal columns ShiftRows does nothing, so `AESE` without a key is SubWord.
            let spread = vqtbl1q_u8(recent[(index - 1) % SPAN], in_every_word(last_word));
            let mut sums = recent[index % SPAN];
            sums = veorq_u8(sums, vextq_u8::<12>(zero, sums));
            sums = veorq_u8(sums, vextq_u8::<8>(zero, sums));
            sums = veorq_u8(sums, in_every_word([round_constant, 0, 0, 0]));
            recent[index % SPAN] = veorq_u8(sums, vaeseq_u8(spread, zero));
        }
        *slot = Neon(recent[index % SPAN]).last_block();
    }
}

#[target_feature(enable = "aes")]
pub(in crate::kernel::simd) fn encrypt_block(keys: &[Block], block: Block) -> Block {
    let [most @ .., next_to_last, last] = keys else { unreachable!("AES has ten rounds or more") };
    // SAFETY: this function has the features.
    unsafe {
        let mut state = Neon::splat(block);
        for key in most {
            state = state.aes_round(Neon::splat(*key));
        }
        state.aes_last_round(Neon::splat(*next_to_last)).last_block() ^ *last
    }
}

/// Batches of `E(counter) ⊕ mask`, for one counter after another.
///
/// Every vector instruction takes a slot from AES, while the integer units stand idle. So those do
/// the counting, with an add-with-carry that never branches on SSAKE's secret counter. The counters
/// reach the vector registers through memory, a batch later, when their stores have long finished.
pub(in crate::kernel::simd) struct Keystream<'a, V, const ROUNDS: usize> {
    /// A copy, since the compiler cannot know that the output does not overwrite the original.
    keys: [V; AES256_ROUNDS + 1],
    constant: Block,
    /// Only ever accessed as volatile, which keeps them in memory.
    counters: [Block; BATCH],
    /// The number after the last of `counters`.
    next: u128,
    schedule: PhantomData<&'a RoundKeys>,
}

impl<'a, V: AesRegister, const ROUNDS: usize> Keystream<'a, V, ROUNDS> {
    /// # Safety
    /// The CPU has the AES instructions.
    #[inline(always)]
    pub(in crate::kernel::simd) unsafe fn new(
        keys: &'a RoundKeys,
        counter: Block,
        mask: Block,
    ) -> Self {
        const { assert!(V::BYTES == BLOCK) };
        let mut keystream = Self {
            // SAFETY: the caller vouches for the CPU.
            keys: std::array::from_fn(|round| unsafe { V::splat(keys.keys[round]) }),
            constant: keys.keys[ROUNDS] ^ mask,
            counters: [Block::ZERO; BATCH],
            next: counter.number(),
            schedule: PhantomData,
        };
        keystream.next_counters();
        keystream
    }

    /// Hands out the counters that are ready, and writes the following ones in their place.
    #[inline(always)]
    fn next_counters(&mut self) -> [V; BATCH] {
        let mut states = [self.keys[0]; BATCH];
        for (state, slot) in states.iter_mut().zip(&mut self.counters) {
            let slot = &raw mut *slot;
            // SAFETY: `self` holds values of `V`, which is any 16 bytes, aligned as a block is.
            unsafe {
                *state = slot.cast::<V>().read_volatile();
                slot.write_volatile(Block::from_number(self.next));
            }
            self.next = self.next.wrapping_add(1);
        }
        states
    }

    /// All of AES but the XOR with the last round key.
    #[inline(always)]
    fn rounds(&self, mut states: [V; BATCH]) -> [V; BATCH] {
        // SAFETY: whoever made `self` vouched for the AES instructions.
        unsafe {
            for key in &self.keys[..ROUNDS - 1] {
                for state in &mut states {
                    *state = state.aes_round(*key);
                }
            }
            for state in &mut states {
                *state = state.aes_last_round(self.keys[ROUNDS - 1]);
            }
        }
        states
    }

    /// Encrypts a batch of bytes XOR the next counters.
    #[inline(always)]
    pub(in crate::kernel::simd) fn hash_batch(&mut self, bytes: &[u8]) -> [V; BATCH] {
        let mut states = self.next_counters();
        for (state, block) in states.iter_mut().zip(bytes.chunks_exact(BLOCK)) {
            // SAFETY: `self` holds values of `V`, and the chunk is one vector long.
            *state = state.xor(unsafe { V::load(block.as_ptr()) });
        }
        self.rounds(states).map(|state| state.xor(self.keys[ROUNDS]))
    }
}

/// An AES state that lacks only the last round key.
#[derive(Clone, Copy)]
pub(in crate::kernel::simd) struct Unfinished<V>(V);

impl<V: Vector> Pad<V> for Unfinished<V> {
    #[inline(always)]
    fn xor_with(self, other: V) -> V {
        self.0.xor(other)
    }
}

// SAFETY: the loop calls `beside` once for each index.
unsafe impl<V: AesRegister, const ROUNDS: usize> Supply<V> for Keystream<'_, V, ROUNDS> {
    type Pad = Unfinished<V>;

    #[inline(always)]
    fn constant(&self) -> Block {
        self.constant
    }

    #[inline(always)]
    unsafe fn next_batch(&mut self, beside: &mut impl Beside) -> [Unfinished<V>; BATCH] {
        for index in 0..BATCH {
            // SAFETY: the caller vouches for a batch.
            unsafe { beside.vector(index) };
        }
        let counters = self.next_counters();
        self.rounds(counters).map(Unfinished)
    }
}
