//! The loop that every pad and linear step share: prefetch, a batch of pad, the step, the stores.

use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch, _mm_sfence};
use std::marker::PhantomData;

use super::registers::Register;
use super::{Isa, Kernel, Simd};
use crate::kernel::linear::{Chain, Step, fold_blocks, mix_blocks};
use crate::kernel::{BLOCK, Block, Io, vector::Vector, wipe};

/// Vectors in flight. An AES round takes four cycles and two can start in each, and eight states
/// leave half of AVX2's 16 registers for keys and the chain.
pub(super) const BATCH: usize = 8;
const CACHE_LINE: usize = 64;
/// Far enough to cover the latency of memory, near enough to stay in the first-level cache.
const PREFETCH_DISTANCE: usize = 2048;

/// An endless supply of pad.
pub(super) trait Pad<V> {
    fn next_batch(&mut self) -> [V; BATCH];
}

/// Bytes to write with ordinary stores before streaming ones can take over, if they should.
#[inline]
pub(super) fn streaming_lead(io: &mut Io<'_>) -> Option<usize> {
    let lead = io.output().as_ptr().addr().wrapping_neg() % CACHE_LINE;
    (io.bypass_cache && lead.is_multiple_of(BLOCK) && lead < io.len()).then_some(lead)
}

/// Runs step `S` over `io`, and returns the carry.
///
/// # Safety
/// The CPU has the instruction set of `V`. With `STREAM`, the output starts on a cache line.
#[inline(always)]
pub(super) unsafe fn drive<V: Register, S: Step, const STREAM: bool>(
    pad: &mut impl Pad<V>,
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
        let mut chain = Chain::<V>::new::<S>(carry);
        let mut at = 0;
        while at < whole.len() {
            for line in 0..stride / CACHE_LINE {
                _mm_prefetch::<_MM_HINT_T0>(ahead.wrapping_add(at + line * CACHE_LINE).cast());
            }
            let mut batch = pad.next_batch();
            // All loads come first, or stores at the same page offset would stall them.
            for (index, vector) in batch.iter_mut().enumerate() {
                *vector = S::apply(&mut chain, V::load(input.add(at + index * V::BYTES)), *vector);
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
        carry = S::finish(chain, carry);
    }
    if io.len() > 0 {
        let mut last = spill(pad.next_batch());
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

struct Constant<V>(V);

impl<V: Copy> Pad<V> for Constant<V> {
    #[inline(always)]
    fn next_batch(&mut self) -> [V; BATCH] {
        [self.0; BATCH]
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
        unsafe { drive::<I::Wide, S, STREAM>(&mut Constant(I::Wide::splat(pad)), io, carry) }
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
        let Some(lead) = streaming_lead(&mut io) else {
            return self.run(Mix::<S, false>(io, pad, carry, PhantomData));
        };
        let carry = mix_blocks::<S>(io.take_front(lead), |_| pad, carry);
        self.run(Mix::<S, true>(io, pad, carry, PhantomData))
    }

    pub(in crate::kernel) fn fold(self, bytes: &[u8]) -> Block {
        self.run(FoldAll(bytes))
    }
}
