//! The loop that every pad and linear step share: prefetch, a batch of pad, the step, the stores.

use std::hint;
use std::marker::PhantomData;
use std::mem::MaybeUninit;

use super::arch::{self, HAS_STREAMING_STORES, Prefetch};
use super::{Isa, Kernel, Simd};
use crate::kernel::linear::{Chain, Pad, Step, fold_blocks, mix_blocks};
use crate::kernel::{Aligned, BLOCK, Block, Io, vector::Vector, wipe};

/// Vectors in flight. On x86 an AES round takes four cycles and two can start in each, and on
/// Neoverse V2 it takes two and four can start. Eight states leave half of AVX2's 16 registers for
/// keys and the chain, and on ARM room for all of AES-256's round keys.
pub(super) const BATCH: usize = 8;
pub(super) const CACHE_LINE: usize = 64;
/// Bytes from which aligned stores repay the lone blocks in front of them.
const ALIGN_FROM: usize = 16 << 10;

pub(super) trait Register: Vector {
    /// Stores past the cache, where the architecture has such stores.
    ///
    /// # Safety
    /// As for `store`; also `to` is aligned to `BYTES`, and `fence_streaming_stores` follows before
    /// any other access to that memory.
    unsafe fn stream(self, to: *mut u8);

    /// # Safety
    /// As for `stream` with `STREAM`, and otherwise as for `store`.
    #[inline(always)]
    unsafe fn write<const STREAM: bool>(self, to: *mut u8) {
        // SAFETY: passed on to the caller.
        unsafe { if STREAM { self.stream(to) } else { self.store(to) } }
    }
}

/// An endless supply of pad.
///
/// # Safety
/// `next_batch` calls `beside` exactly once for each index below `BATCH`, in order. Those calls may
/// be all that writes an output.
pub(super) unsafe trait Supply<V> {
    type Pad: Pad<V>;

    /// The part of the pad that its batches leave out.
    fn constant(&self) -> Block;

    /// Spreads the calls of `beside` over the work.
    ///
    /// # Safety
    /// `beside` is ready for a batch.
    unsafe fn next_batch(&mut self, beside: &mut impl Beside) -> [Self::Pad; BATCH];
}

/// Work on memory that fits into the gaps between AES rounds. A closure would not do: it lacks the
/// kernel's target features, so its instructions become calls.
pub(super) trait Beside {
    #[cfg(target_arch = "x86_64")]
    const IS_NOTHING: bool = false;

    /// # Safety
    /// `index` is below `BATCH`, and whoever made `self` provided the memory for this call.
    unsafe fn vector(&mut self, index: usize);
}

impl Beside for () {
    #[cfg(target_arch = "x86_64")]
    const IS_NOTHING: bool = true;

    #[inline(always)]
    unsafe fn vector(&mut self, _: usize) {}
}

/// Sums the vectors from `next` on. Whoever makes one vouches for as many as it will be asked for.
struct Fold<V> {
    next: *const u8,
    sum: V,
}

impl<V: Register> Beside for Fold<V> {
    #[inline(always)]
    unsafe fn vector(&mut self, _: usize) {
        // SAFETY: a value of `V` exists, and the maker of `self` vouches for the memory.
        self.sum = self.sum.xor(unsafe { V::load(self.next) });
        self.next = self.next.wrapping_add(V::BYTES);
    }
}

/// Writes each block of a batch of ciphertext XOR the block in front of it. Whoever makes one vouches
/// for the CPU, for that batch and the block before it, and for a batch of output as `write` needs it.
struct Differences<V, const STREAM: bool> {
    ciphertext: *const u8,
    output: *mut u8,
    width: PhantomData<V>,
}

impl<V: Register, const STREAM: bool> Beside for Differences<V, STREAM> {
    #[inline(always)]
    unsafe fn vector(&mut self, index: usize) {
        // SAFETY: the maker of `self` vouches for it.
        unsafe {
            let from = self.ciphertext.add(index * V::BYTES);
            let difference = V::load(from).xor(V::load(from.sub(BLOCK)));
            difference.write::<STREAM>(self.output.add(index * V::BYTES));
        }
    }
}

/// Cuts off the blocks in front of the output's first cache line, and says whether the rest is
/// for streaming stores. Those must be aligned, and ordinary ones that straddle lines cost 6%.
#[inline]
pub(super) fn split_lead<'a>(io: &mut Io<'a>) -> (Io<'a>, bool) {
    if !HAS_STREAMING_STORES {
        return (io.take_front(0), false);
    }
    let lead = io.output_address().wrapping_neg() % CACHE_LINE;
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
    avoid_shuffles: bool,
) -> Block {
    let stride = BATCH * V::BYTES;
    let whole = io.take_front(io.len() - io.len() % stride);
    // Only a running XOR has to know the sum of a chunk before it can start on it.
    let upcoming = whole.upcoming.filter(|_| S::CHAINED && !S::IS_DIFF);
    // SAFETY: the caller vouches for the CPU and the alignment, and the fence ends the streaming
    // stores. `whole` is a number of strides long, and the bytes folded beside it are no shorter.
    unsafe {
        match upcoming {
            _ if S::IS_DIFF && avoid_shuffles => {
                carry = diff_through_memory::<V, STREAM>(supply, whole, carry)
            }
            Some(next) if next.bytes.len() >= whole.len() && arch::FOLDS_BESIDE_AES => {
                let (len, start) = (whole.len(), next.bytes.as_ptr());
                let mut fold = Fold { next: start, sum: V::splat(Block::ZERO) };
                let prefetch = Prefetch::ahead_of(start);
                carry = run_batches::<V, S, STREAM>(supply, whole, carry, prefetch, &mut fold);
                if let Ok(mut folded) = next.folded.lock() {
                    *folded = (len, fold.sum.fold());
                }
            }
            _ => {
                let prefetch = Prefetch::ahead_of(whole.input().as_ptr());
                carry = run_batches::<V, S, STREAM>(supply, whole, carry, prefetch, &mut ());
            }
        }
        if STREAM {
            arch::fence_streaming_stores();
        }
    }
    if io.len() > 0 {
        // SAFETY: the caller vouches for the CPU.
        let mut pads = [unsafe { V::splat(supply.constant()) }; BATCH];
        // SAFETY: nothing is done beside it.
        let batch = unsafe { supply.next_batch(&mut ()) };
        for (whole_pad, pad) in pads.iter_mut().zip(batch) {
            *whole_pad = pad.xor_with(*whole_pad);
        }
        let Aligned(last) = &mut Aligned(spill(pads));
        carry = mix_blocks::<S>(io, |index| Block::read(&last[index * BLOCK..][..BLOCK]), carry);
        wipe(&mut last[..stride]);
    }
    carry
}

/// The main loop. `beside` is called once for each vector of `io`.
///
/// # Safety
/// As for `drive`, which also fences. `io` is a number of batches long, and `beside` ready for as many.
#[inline(always)]
unsafe fn run_batches<V: Register, S: Step, const STREAM: bool>(
    supply: &mut impl Supply<V>,
    mut io: Io<'_>,
    carry: Block,
    prefetch: Prefetch<STREAM>,
    beside: &mut impl Beside,
) -> Block {
    let stride = BATCH * V::BYTES;
    // SAFETY: every load and store lies in `io`, every batch of which is read and then written.
    unsafe {
        let (input, output) = io.pointers();
        let mut chain = Chain::<V>::new::<S>(carry, supply.constant());
        let mut input_so_far = V::splat(Block::ZERO);
        let mut at = 0;
        while at < io.len() {
            prefetch.batch(at, stride);
            let pads = supply.next_batch(beside);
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
                vector.write::<STREAM>(output.add(at + index * V::BYTES));
            }
            at += stride;
        }
        chain.carry::<S>(carry)
    }
}

/// [`Diff`](crate::kernel::Diff) for a CPU whose shuffles take issue slots from AES.
///
/// The ciphertext goes to the stack, from where a load that starts one block early gives every block
/// its predecessor. Such a load would wait for the two stores that it spans, so it is left until the
/// next batch goes through its rounds.
///
/// # Safety
/// As for `run_batches`.
#[inline(always)]
unsafe fn diff_through_memory<V: Register, const STREAM: bool>(
    supply: &mut impl Supply<V>,
    mut io: Io<'_>,
    carry: Block,
) -> Block {
    let (stride, constant) = (BATCH * V::BYTES, supply.constant());
    if io.len() == 0 {
        return carry;
    }
    // SAFETY: `kept` holds a vector and then a batch, and each part of it is written before it is
    // read. Every batch of `io` is read, and written one turn later.
    unsafe {
        let (input, output) = io.pointers();
        let prefetch = Prefetch::<STREAM>::ahead_of(input);
        let mut kept = Aligned(MaybeUninit::<[V; BATCH + 1]>::uninit());
        // Hidden from the compiler, which would turn the loads back into shuffles.
        let ciphertext = hint::black_box(kept.0.as_mut_ptr().cast::<u8>()).add(V::BYTES);
        // The pad's constant part cancels in a difference, so it is left out of every block.
        (carry ^ constant).store(ciphertext.sub(BLOCK));
        macro_rules! keep {
            ($pads:expr, $at:expr) => {
                for (index, pad) in $pads.into_iter().enumerate() {
                    let offset = index * V::BYTES;
                    pad.xor_with(V::load(input.add($at + offset))).store(ciphertext.add(offset));
                }
            };
        }
        let mut behind = Differences::<V, STREAM> { ciphertext, output, width: PhantomData };
        let last_block = ciphertext.add(stride - BLOCK);
        keep!(supply.next_batch(&mut ()), 0);
        let mut at = stride;
        while at < io.len() {
            prefetch.batch(at, stride);
            let pads = supply.next_batch(&mut behind);
            last_block.copy_to_nonoverlapping(ciphertext.sub(BLOCK), BLOCK);
            keep!(pads, at);
            behind.output = output.add(at);
            at += stride;
        }
        for index in 0..BATCH {
            behind.vector(index);
        }
        Block::load(last_block) ^ constant
    }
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

// SAFETY: the loop calls `beside` once for each index.
unsafe impl<V> Supply<V> for Constant {
    type Pad = Self;

    #[inline(always)]
    fn constant(&self) -> Block {
        self.0
    }

    #[inline(always)]
    unsafe fn next_batch(&mut self, beside: &mut impl Beside) -> [Self; BATCH] {
        for index in 0..BATCH {
            // SAFETY: the caller vouches for a batch.
            unsafe { beside.vector(index) };
        }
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
        unsafe { drive::<I::Wide, S, STREAM>(&mut Constant(pad), io, carry, false) }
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
        match HAS_STREAMING_STORES && stream {
            true => self.run(Mix::<S, true>(io, pad, carry, PhantomData)),
            false => self.run(Mix::<S, false>(io, pad, carry, PhantomData)),
        }
    }

    pub(in crate::kernel) fn fold(self, bytes: &[u8]) -> Block {
        self.run(FoldAll(bytes))
    }
}
