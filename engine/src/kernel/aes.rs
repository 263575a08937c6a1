//! AES in counter mode with a linear step fused in, and its portable form.

use aes::cipher::consts::U16;
use aes::cipher::{Array, BlockCipherEncrypt, InnerIvInit, KeyInit, StreamCipherCore};
use aes::{Aes128Enc, Aes256Enc};
use ctr::{CtrCore, flavors::Ctr128BE};

use super::linear::{Step, fold_blocks, mix_blocks};
#[cfg(x86_kernels)]
use super::x86::RoundKeys;
use super::{BLOCK, Block, Cpu, Io, wipe};

/// Blocks of pad that the portable path makes at once: the widest batch of the `aes` crate.
const TILE_BLOCKS: usize = 64;

/// An expanded encryption key, wiped on drop.
pub(crate) struct Aes(Schedule);

// Boxing the crates' larger schedules would put an allocation into every call.
#[allow(clippy::large_enum_variant)]
enum Schedule {
    Portable128(Aes128Enc),
    Portable256(Aes256Enc),
    #[cfg(x86_kernels)]
    Simd(RoundKeys),
}

impl Aes {
    /// AES-128 for a key of 16 bytes, AES-256 for one of 32.
    #[inline(always)]
    pub(crate) fn new(cpu: Cpu, key: &[u8]) -> Self {
        assert!(key.len() == BLOCK || key.len() == 2 * BLOCK);
        #[cfg(x86_kernels)]
        if let Some(simd) = cpu.simd {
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
            #[cfg(x86_kernels)]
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
            #[cfg(x86_kernels)]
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
            #[cfg(x86_kernels)]
            Schedule::Simd(keys) => keys.hash_blocks(bytes, counter),
        }
    }
}

#[inline(never)]
fn ctr<S: Step>(
    cipher: &impl BlockCipherEncrypt<BlockSize = U16>,
    mut io: Io<'_>,
    counter: Block,
    mask: Block,
    mut carry: Block,
) -> Block {
    let mut stream = CtrCore::<_, Ctr128BE>::inner_iv_init(cipher, &counter.bytes().into());
    let mut pad = [Array::default(); TILE_BLOCKS];
    while io.len() > 0 {
        let tile = io.take_front(io.len().min(TILE_BLOCKS * BLOCK));
        stream.write_keystream_blocks(&mut pad[..tile.len().div_ceil(BLOCK)]);
        carry = mix_blocks::<S>(tile, |index| Block::read(&pad[index]) ^ mask, carry);
    }
    wipe(Array::slice_as_flattened_mut(&mut pad));
    carry
}

fn hash_blocks(cipher: &Aes128Enc, bytes: &[u8], mut counter: Block) -> Block {
    let mut sum = Block::ZERO;
    let mut scratch = [Array::default(); TILE_BLOCKS];
    for tile in bytes.chunks(TILE_BLOCKS * BLOCK) {
        let hashes = &mut scratch[..tile.len() / BLOCK];
        for (hash, block) in hashes.iter_mut().zip(tile.chunks_exact(BLOCK)) {
            *hash = (Block::read(block) ^ counter).bytes().into();
            counter = counter.plus(1);
        }
        cipher.encrypt_blocks(hashes);
        sum ^= fold_blocks(Array::slice_as_flattened(hashes));
    }
    wipe(Array::slice_as_flattened_mut(&mut scratch));
    sum
}
