//! Counter mode on the `aes` crate's block cipher, for CPUs without AES kernels of our own.
//!
//! The crate picks its instructions at run time and then calls us back. All work is inlined into that
//! call, so the compiler may use those instructions for the counters and the XORs too.

use std::marker::PhantomData;

use aes::Aes128Enc;
use aes::cipher::{
    Array, BlockCipherEncBackend, BlockCipherEncClosure, BlockCipherEncrypt, BlockSizeUser,
};
use aes::cipher::{consts::U16, typenum::Unsigned};

use crate::kernel::linear::{Step, fold_blocks, mix_lines};
use crate::kernel::vector::{Line, Vector};
use crate::kernel::{Aligned, BLOCK, Block, Io, wipe};

/// Blocks of pad that are made at once: the crate's widest batch, and a power of two.
const TILE: usize = 64;
const WHOLE: usize = TILE * BLOCK;

type Bytes = Array<u8, U16>;

#[inline(never)]
pub(super) fn ctr<S: Step>(
    cipher: &impl BlockCipherEncrypt<BlockSize = U16>,
    io: Io<'_>,
    counter: Block,
    mask: Block,
    mut carry: Block,
) -> Block {
    cipher.encrypt_with_backend(Ctr::<S> {
        io,
        counter,
        mask,
        carry: &mut carry,
        step: PhantomData,
    });
    carry
}

struct Ctr<'a, 'b, S> {
    io: Io<'a>,
    counter: Block,
    mask: Block,
    carry: &'b mut Block,
    step: PhantomData<S>,
}

impl<S> BlockSizeUser for Ctr<'_, '_, S> {
    type BlockSize = U16;
}

impl<S: Step> BlockCipherEncClosure for Ctr<'_, '_, S> {
    #[inline(always)]
    fn call<B: BlockCipherEncBackend<BlockSize = U16>>(self, cipher: &B) {
        let Self { mut io, counter, mask, carry, .. } = self;
        let mut counters = Counters::new(counter);
        let Aligned(tile) = &mut Aligned([Bytes::default(); TILE]);
        while io.len() > 0 {
            let mut part = io.take_front(io.len().min(WHOLE));
            counters.next_tile(tile);
            // A whole batch is quicker than most of one.
            let blocks = part.len().div_ceil(BLOCK).next_multiple_of(B::ParBlocksSize::USIZE);
            let (batches, rest) = Array::slice_as_chunks_mut(&mut tile[..blocks.min(TILE)]);
            for batch in batches {
                cipher.encrypt_par_blocks_inplace(batch);
            }
            cipher.encrypt_tail_blocks_inplace(rest);
            let pad = Array::slice_as_flattened(tile);
            // The first arm does the same as the second, but the compiler can unroll it.
            *carry = match part.len() {
                WHOLE => mix_lines::<S>(part.take_front(WHOLE), pad, mask, *carry),
                _ => mix_lines::<S>(part, pad, mask, *carry),
            };
        }
        wipe(Array::slice_as_flattened_mut(tile));
    }
}

/// Counter blocks without a 128-bit addition for each, and without a branch on SSAKE's secret counter.
///
/// A tile's counters lie in two neighbouring runs that start at multiples of `TILE`. Which of the two
/// a place in the tile falls into, and how far, is the same for every tile.
struct Counters {
    /// For each place its distance into its run, and ones in all higher bits if that is the later run.
    patterns: Aligned<[[u8; BLOCK]; TILE]>,
    /// Where the next tile's earlier run starts.
    run: u128,
}

impl Counters {
    const DISTANCE: u128 = TILE as u128 - 1;

    #[inline(always)]
    fn new(first: Block) -> Self {
        let mut patterns = Aligned([[0; BLOCK]; TILE]);
        let start = (first.number() & Self::DISTANCE) as u64;
        for (sum, pattern) in (start..).zip(&mut patterns.0) {
            let later = (sum / TILE as u64).wrapping_neg();
            *pattern = (u128::from(later) << 64 | u128::from(later & !(TILE as u64 - 1) | sum))
                .to_be_bytes();
        }
        Self { patterns, run: first.number() & !Self::DISTANCE }
    }

    #[inline(always)]
    fn next_tile(&mut self, tile: &mut [Bytes; TILE]) {
        let (earlier, later) = (self.run, self.run.wrapping_add(TILE as u128));
        self.run = later;
        let base = Line::repeat(Block::from_number(earlier));
        let change = Line::repeat(Block::from_number((earlier ^ later) | Self::DISTANCE));
        let (lines, _) = Array::slice_as_flattened_mut(tile).as_chunks_mut();
        for (line, pattern) in lines.iter_mut().zip(self.patterns.0.as_flattened().as_chunks().0) {
            base.xor(change.and(Line::read(pattern))).write(line);
        }
    }
}

pub(super) fn hash_blocks(cipher: &Aes128Enc, bytes: &[u8], mut counter: Block) -> Block {
    let mut sum = Block::ZERO;
    let mut scratch = [Bytes::default(); TILE];
    for tile in bytes.chunks(TILE * BLOCK) {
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
