//! AES in counter mode with a linear step fused in, on whichever code suits the CPU.

mod portable;

use aes::cipher::{Array, BlockCipherEncrypt, KeyInit};
use aes::{Aes128Enc, Aes256Enc};

use self::portable::{ctr, hash_blocks};
use super::linear::Step;
#[cfg(simd_kernels)]
use super::simd::RoundKeys;
use super::{BLOCK, Block, Cpu, Io};

/// An expanded encryption key, wiped on drop.
pub(crate) struct Aes(Schedule);

// Boxing the crates' larger schedules would put an allocation into every call.
#[allow(clippy::large_enum_variant)]
enum Schedule {
    Portable128(Aes128Enc),
    Portable256(Aes256Enc),
    #[cfg(simd_kernels)]
    Simd(RoundKeys),
}

impl Aes {
    /// AES-128 for a key of 16 bytes, AES-256 for one of 32.
    #[inline(always)]
    pub(crate) fn new(cpu: Cpu, key: &[u8]) -> Self {
        assert!(key.len() == BLOCK || key.len() == 2 * BLOCK);
        #[cfg(simd_kernels)]
        if let Some(simd) = cpu.simd.filter(|simd| simd.has_aes()) {
            return Self(Schedule::Simd(RoundKeys::new(simd, key)));
        }
        let _ = cpu;
        Self(match Aes128Enc::new_from_slice(key) {
            Ok(cipher) => Schedule::Portable128(cipher),
            Err(_) => Schedule::Portable256(Aes256Enc::new_from_slice(key).expect("32 bytes")),
        })
    }

    pub(crate) fn encrypt(&self, block: Block) -> Block {
        let mut bytes = Array::from(block.bytes());
        match &self.0 {
            Schedule::Portable128(cipher) => cipher.encrypt_block(&mut bytes),
            Schedule::Portable256(cipher) => cipher.encrypt_block(&mut bytes),
            #[cfg(simd_kernels)]
            Schedule::Simd(keys) => return keys.encrypt(block),
        }
        Block::read(&bytes)
    }

    /// Runs a step with the pad `E(counter + i) ⊕ mask`, and returns the carry.
    #[inline(always)]
    pub(crate) fn ctr<S: Step>(
        &self,
        io: Io<'_>,
        counter: Block,
        mask: Block,
        carry: Block,
    ) -> Block {
        match &self.0 {
            Schedule::Portable128(cipher) => ctr::<S>(cipher, io, counter, mask, carry),
            Schedule::Portable256(cipher) => ctr::<S>(cipher, io, counter, mask, carry),
            #[cfg(simd_kernels)]
            Schedule::Simd(keys) => keys.ctr::<S>(io, counter, mask, carry),
        }
    }

    /// The XOR of `E(block_i ⊕ (counter + i))` over the whole blocks of `bytes`. AES-128 only.
    pub(crate) fn hash_blocks(&self, bytes: &[u8], counter: Block) -> Block {
        match &self.0 {
            Schedule::Portable128(cipher) => hash_blocks(cipher, bytes, counter),
            Schedule::Portable256(_) => {
                unreachable!("only Rivest's scheme hashes blocks, with AES-128")
            }
            #[cfg(simd_kernels)]
            Schedule::Simd(keys) => keys.hash_blocks(bytes, counter),
        }
    }
}
