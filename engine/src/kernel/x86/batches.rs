//! The loop that every pad and linear step share: prefetch, a batch of pad, the step, the stores.

use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch, _mm_sfence};
use std::marker::PhantomData;

use super::registers::Register;
use super::{Isa, Kernel, Simd};
use crate::kernel::linear::{Chain, Pad, Step, fold_blocks, mix_blocks};
use crate::kernel::{Aligned, BLOCK, Block, Io, vector::Vector, wipe};

/// Vectors in flight. An AES round takes four cycles and two can start in each, and eight states
/// leave half of AVX2's 16 registers for keys and the chain.
pub(super) const BATCH: usize = 8;
const CACHE_LINE: usize = 64;
/// Far enough to cover the latency of memory, near enough to stay in the first-level cache.
const PREFETCH_DISTANCE: usize = 2048;
/// Bytes from which aligned stores repay the lone blocks in front of them.
const ALIGN_FROM: usize = 16 << 10;

/// An endless supply of pad.
pub(super) trait Supply<V> {
    type Pad: Pad<V>;

    /// The part of the pad that its batches leave out.
    fn constant(&self) -> Block;

    fn next_batch(&mut self) -> [Self::Pad; BATCH];
}

/// Cuts off the blocks in front of the output's first cache line, and says whether the rest is
/// for streaming stores. Those must be aligned, and ordinary ones that straddle lines cost 6%.
#[inline]
pub(super) fn split_lead<'a>(io: &mut Io<'a>) -> (Io<'a>, bool) {
    let lead = io.output().as_ptr().addr().wrapping_neg() % CACHE_LINE;
    let worthwhile = io.len() >= if io.bypass_cache { CACHE_LINE } else { ALIGN_FROM };
    let align = worthwhile && lead.is_multiple_of(BLOCK);
    (io.take_front(if align { lead } else { 0 }), align && io.bypass_cache)
}

/// Runs step `S` over `io`, and returns the carry.
///
/// # Safety
/// The CPU has the instruction set of `V`. With `STREAM`, the output starts on a cache line.
#[inline(always)]
pub(super) unsafe fn drive<V: Register, S: Step, const STREAM: bool>(
    supply: &mut impl Supply<V>,
    mut io: Io<'_>,
    mut carry: Block,
) -> Block {
    let stride = BATCH * V::BYTES;
    let mut whole = io.take_front(io.len() - io.len() % stride);
    let (input, output) = whole.pointers();
    let ahead =
        whole.upcoming.map_or(input.wrapping_add(PREFETCH_DISTANCE), std::ptr::without_provenance);
    // SAFETY: every load and store lies in `whole`, a number of strides long, and a batch is read
    // before it is written. A prefetch may name any address. The caller vouches for the CPU and
    // the alignment, and the fence ends the streaming stores.
    unsafe {
        let mut chain = Chain::<V>::new::<S>(carry, supply.constant());
        let mut input_so_far = V::splat(Block::ZERO);
        let mut at = 0;
        while at < whole.len() {
            for line in 0..stride / CACHE_LINE {
                _mm_prefetch::<_MM_HINT_T0>(ahead.wrapping_add(at + line * CACHE_LINE).cast());
            }
            let pads = supply.next_batch();
            let mut batch = [input_so_far; BATCH];
            // All loads come first, or stores at the same page offset would stall them.
            for (index, (result, pad)) in batch.iter_mut().zip(pads).enumerate() {
                let from = input.add(at + index * V::BYTES);
                let vector = V::load(from);
                // A second load spares a shuffle, except where the block is overwritten already.
                let before = if index == 0 {
                    vector.predecessors(input_so_far)
                } else {
                    V::load(from.sub(BLOCK))
                };
                *result = S::apply(&mut chain, vector, before, pad);
                input_so_far = vector;
            }
            for (index, vector) in batch.iter().enumerate() {
                let to = output.add(at + index * V::BYTES);
                if STREAM { vector.stream(to) } else { vector.store(to) }
            }
            at += stride;
        }
        if STREAM {
            _mm_sfence();
        }
        carry = chain.carry::<S>(carry);
    }
    if io.len() > 0 {
        // SAFETY: the caller vouches for the CPU.
        let mut pads = [unsafe { V::splat(supply.constant()) }; BATCH];
        for (whole_pad, pad) in pads.iter_mut().zip(supply.next_batch()) {
            *whole_pad = pad.xor_with(*whole_pad);
        }
        let Aligned(last) = &mut Aligned(spill(pads));
        carry = mix_blocks::<S>(io, |index| Block::read(&last[index * BLOCK..][..BLOCK]), carry);
        wipe(&mut last[..stride]);
    }
    carry
}

/// A batch as bytes, followed by zeros if its vectors are not the widest.
#[inline(always)]
pub(super) fn spill<V: Vector>(batch: [V; BATCH]) -> [u8; BATCH * CACHE_LINE] {
    let mut bytes = [0; BATCH * CACHE_LINE];
    for (vector, to) in batch.iter().zip(bytes.chunks_exact_mut(V::BYTES)) {
        // SAFETY: the chunk is one vector long.
        unsafe { vector.store(to.as_mut_ptr()) };
    }
    bytes
}

/// A pad that is nothing but its constant.
#[derive(Clone, Copy)]
struct Constant(Block);

impl<V> Pad<V> for Constant {
    #[inline(always)]
    fn xor_with(self, other: V) -> V {
        other
    }
}

impl<V> Supply<V> for Constant {
    type Pad = Self;

    #[inline(always)]
    fn constant(&self) -> Block {
        self.0
    }

    #[inline(always)]
    fn next_batch(&mut self) -> [Self; BATCH] {
        [*self; BATCH]
    }
}

/// With `STREAM`, only ever built around an output that starts on a cache line.
struct Mix<'a, S, const STREAM: bool>(Io<'a>, Block, Block, PhantomData<S>);

impl<S: Step, const STREAM: bool> Kernel for Mix<'_, S, STREAM> {
    type Output = Block;

    #[inline(always)]
    unsafe fn run<I: Isa>(self) -> Block {
        let Self(io, pad, carry, _) = self;
        // SAFETY: the caller vouches for the CPU, and `Simd::mix` for the alignment.
        unsafe { drive::<I::Wide, S, STREAM>(&mut Constant(pad), io, carry) }
    }
}

struct FoldAll<'a>(&'a [u8]);

impl Kernel for FoldAll<'_> {
    type Output = Block;

    #[inline(always)]
    unsafe fn run<I: Isa>(self) -> Block {
        let batches = self.0.chunks_exact(BATCH * I::Wide::BYTES);
        let mut total = fold_blocks(batches.remainder());
        // SAFETY: the caller vouches for the CPU, and each load lies in its batch.
        unsafe {
            let mut sums = [I::Wide::splat(Block::ZERO); BATCH];
            for batch in batches {
                for (index, sum) in sums.iter_mut().enumerate() {
                    *sum = sum.xor(I::Wide::load(batch.as_ptr().add(index * I::Wide::BYTES)));
                }
            }
            for sum in sums {
                total ^= sum.fold();
            }
        }
        total
    }
}

impl Simd {
    pub(in crate::kernel) fn mix<S: Step>(self, mut io: Io<'_>, pad: Block, carry: Block) -> Block {
        let (lead, stream) = split_lead(&mut io);
        let carry = mix_blocks::<S>(lead, |_| pad, carry);
        match stream {
            true => self.run(Mix::<S, true>(io, pad, carry, PhantomData)),
            false => self.run(Mix::<S, false>(io, pad, carry, PhantomData)),
        }
    }

    pub(in crate::kernel) fn fold(self, bytes: &[u8]) -> Block {
        self.run(FoldAll(bytes))
    }
}
