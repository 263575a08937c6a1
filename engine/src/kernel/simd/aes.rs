//! Counter mode on the CPU's AES instructions.

use std::marker::PhantomData;

use zeroize::Zeroize;

use super::arch::{HAS_STREAMING_STORES, Keystream, encrypt_block, expand};
use super::batches::{BATCH, Register, drive, spill, split_lead};
use super::{Isa, Kernel, Simd};
use crate::kernel::linear::{Step, fold_blocks, mix_blocks};
use crate::kernel::{BLOCK, Block, Io, vector::Vector, wipe};

const AES128_ROUNDS: usize = 10;
pub(super) const AES256_ROUNDS: usize = 14;
pub(super) const ROUND_CONSTANTS: [u8; 10] = [1, 2, 4, 8, 16, 32, 64, 128, 0x1B, 0x36];

/// A register's existence does not prove these: a CPU can have 256-bit registers and only 128-bit AES.
///
/// The architectures cut a round at different places. x86 adds the key last and ARM adds it first,
/// so each has a `Keystream` of its own.
pub(super) trait AesRegister: Register {
    /// # Safety
    /// The CPU has AES instructions of this width.
    unsafe fn aes_round(self, key: Self) -> Self;

    /// A round without MixColumns.
    ///
    /// # Safety
    /// As for `aes_round`.
    unsafe fn aes_last_round(self, key: Self) -> Self;

    /// A round as FIPS 197 cuts it, with the key added last.
    ///
    /// # Safety
    /// As for `aes_round`.
    unsafe fn round_then_key(self, key: Self) -> Self;

    /// Makes the compiler finish these states before it goes on. Left alone, it moves rounds away
    /// from the loads and stores that were placed between them.
    #[cfg(target_arch = "x86_64")]
    fn settle(states: [Self; BATCH]) -> [Self; BATCH];
}

/// Also proof that the CPU has AES instructions.
pub(in crate::kernel) struct RoundKeys {
    simd: Simd,
    rounds: usize,
    pub(super) keys: [Block; AES256_ROUNDS + 1],
}

impl Drop for RoundKeys {
    fn drop(&mut self) {
        self.keys.zeroize();
    }
}

impl RoundKeys {
    #[inline]
    pub(in crate::kernel) fn new(simd: Simd, key: &[u8]) -> Self {
        assert!(simd.has_aes());
        let rounds = if key.len() == BLOCK { AES128_ROUNDS } else { AES256_ROUNDS };
        let mut schedule = Self { simd, rounds, keys: [Block::ZERO; AES256_ROUNDS + 1] };
        // SAFETY: the instructions were just asserted.
        unsafe {
            match rounds {
                AES128_ROUNDS => expand::<1>(key, &mut schedule.keys[..=AES128_ROUNDS]),
                _ => expand::<2>(key, &mut schedule.keys),
            }
        }
        schedule
    }

    pub(in crate::kernel) fn encrypt(&self, block: Block) -> Block {
        // SAFETY: `new` saw that the CPU has the instructions.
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
        match HAS_STREAMING_STORES && stream {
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
        // SAFETY: the caller vouches for the CPU, `keys` for its AES instructions, and
        // `RoundKeys::ctr` for the alignment.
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
        // SAFETY: the caller vouches for the CPU, and `keys` for its AES instructions.
        let (mut keystream, zero) = unsafe {
            (
                Keystream::<I::Aes, AES128_ROUNDS>::new(keys, counter, Block::ZERO),
                I::Aes::splat(Block::ZERO),
            )
        };
        let mut batches = bytes.chunks_exact(BATCH * I::Aes::BYTES);
        let mut sum = zero;
        for batch in &mut batches {
            for hash in keystream.hash_batch(batch) {
                sum = sum.xor(hash);
            }
        }
        let rest = batches.remainder();
        if rest.is_empty() {
            return sum.fold();
        }
        let mut last = spill([sum; BATCH]);
        last[..rest.len()].copy_from_slice(rest);
        last = spill(keystream.hash_batch(&last));
        let total = sum.fold() ^ fold_blocks(&last[..rest.len()]);
        wipe(&mut last);
        total
    }
}
