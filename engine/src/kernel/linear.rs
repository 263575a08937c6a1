//! The XOR steps that schemes add to counter mode, each written once for every vector width.
//!
//! Counter mode XORs the input with a *pad*, the AES of the counters. Most schemes then make another
//! pass of XORs over the ciphertext: SSAKE XORs each block with the one before, and Bastion needs
//! the XOR of all. Done inside the AES loop, while the blocks are still in registers, such a pass
//! costs little. A [`Step`] is one such pass, for one vector.
//!
//! A text may be worked on in parts. The *carry* is the one block that a part hands to the next.

use super::vector::{Line, Vector};
use super::{BLOCK, Block, Cpu, Io};

/// What a step remembers from one vector to the next.
pub(crate) struct Chain<V> {
    value: V,
    earlier_pairs: V,
    /// The part of the pad that is the same in every block, such as AES's last round key.
    constant: V,
}

impl<V: Vector> Chain<V> {
    /// # Safety
    /// The CPU has the instruction set of `V`.
    #[inline(always)]
    pub(super) unsafe fn new<S: Step>(carry: Block, constant: Block) -> Self {
        let value = if S::CHAINED { carry ^ constant } else { Block::ZERO };
        // SAFETY: passed on to the caller.
        unsafe {
            Self {
                value: V::splat(value),
                earlier_pairs: V::splat(Block::ZERO),
                constant: V::splat(constant),
            }
        }
    }

    #[inline(always)]
    pub(super) fn carry<S: Step>(self, start: Block) -> Block {
        if S::CHAINED {
            self.value.xor(self.constant).last_block()
        } else {
            start ^ self.value.fold()
        }
    }
}

/// A vector of pad without its constant part.
///
/// AES's last round ends with an XOR, so a step can add one value to the pad for nothing.
pub(crate) trait Pad<V>: Copy {
    fn xor_with(self, other: V) -> V;
}

impl Pad<Line> for Line {
    #[inline(always)]
    fn xor_with(self, other: Line) -> Line {
        self.xor(other)
    }
}

impl Pad<Block> for Block {
    #[inline(always)]
    fn xor_with(self, other: Block) -> Block {
        self ^ other
    }
}

/// Combines input with a pad. A carry block goes in and comes out, so that runs can be joined.
pub(crate) trait Step {
    /// The carry is the last ciphertext block. The chain then holds ciphertext XOR the constant,
    /// which cancels in a difference and never has to be added in the loop.
    const CHAINED: bool;
    /// It is [`Diff`], for which some CPUs have a loop of their own.
    #[cfg(simd_kernels)]
    const IS_DIFF: bool = false;

    /// `before` holds the input block in front of each one of `input`, and zero for the first.
    /// Vectors of one block do not need it.
    fn apply<V: Vector>(chain: &mut Chain<V>, input: V, before: V, pad: impl Pad<V>) -> V;
}

/// Input XOR pad. The carry passes through.
pub(crate) struct Plain;

impl Step for Plain {
    const CHAINED: bool = false;

    #[inline(always)]
    fn apply<V: Vector>(chain: &mut Chain<V>, input: V, _: V, pad: impl Pad<V>) -> V {
        pad.xor_with(input.xor(chain.constant))
    }
}

/// As [`Plain`], and XORs every output block into the carry.
pub(crate) struct Fold;

impl Step for Fold {
    const CHAINED: bool = false;

    #[inline(always)]
    fn apply<V: Vector>(chain: &mut Chain<V>, input: V, before: V, pad: impl Pad<V>) -> V {
        let output = Plain::apply(chain, input, before, pad);
        chain.value = chain.value.xor(output);
        output
    }
}

/// Each ciphertext block XOR the one before.
pub(crate) struct Diff;

impl Step for Diff {
    const CHAINED: bool = true;
    #[cfg(simd_kernels)]
    const IS_DIFF: bool = true;

    #[inline(always)]
    fn apply<V: Vector>(chain: &mut Chain<V>, input: V, _: V, pad: impl Pad<V>) -> V {
        let ciphertext = pad.xor_with(input);
        let before = ciphertext.predecessors(chain.value);
        chain.value = ciphertext;
        ciphertext.xor(before)
    }
}

/// The inverse of [`Diff`]: a running XOR, then the pad.
pub(crate) struct Undiff;

impl Step for Undiff {
    const CHAINED: bool = true;

    #[inline(always)]
    fn apply<V: Vector>(chain: &mut Chain<V>, input: V, before: V, pad: impl Pad<V>) -> V {
        // Each lane adds the blocks since its own last turn, so only one XOR waits for the chain.
        chain.value = chain.value.xor(input.window_sums(before, &mut chain.earlier_pairs));
        pad.xor_with(chain.value)
    }
}

/// Runs a step with the same `pad` for every block, and returns the carry.
pub(crate) fn mix<S: Step>(cpu: Cpu, io: Io<'_>, pad: Block, carry: Block) -> Block {
    #[cfg(simd_kernels)]
    if let Some(simd) = cpu.simd {
        return simd.mix::<S>(io, pad, carry);
    }
    let _ = cpu;
    mix_blocks::<S>(io, |_| pad, carry)
}

/// Runs a step with the pad `bytes ⊕ mask`, a cache line at a time. There is a whole block of `bytes`
/// for each block that `io` starts.
#[inline(always)]
pub(super) fn mix_lines<S: Step>(mut io: Io<'_>, bytes: &[u8], mask: Block, carry: Block) -> Block {
    let (pads, rest) = bytes.split_at(io.len() - io.len() % Line::BYTES);
    let mut lines = io.take_front(pads.len());
    // SAFETY: a `Line` needs no instruction set. The loop reads and then writes each line of `lines`.
    let carry = unsafe {
        let (input, output) = lines.pointers();
        let (mut chain, mut earlier) = (Chain::new::<S>(carry, mask), Line::repeat(Block::ZERO));
        for (index, pad) in pads.as_chunks().0.iter().enumerate() {
            let line = Line::load(input.add(index * Line::BYTES));
            let result = S::apply(&mut chain, line, line.predecessors(earlier), Line::read(pad));
            result.store(output.add(index * Line::BYTES));
            earlier = line;
        }
        chain.carry::<S>(carry)
    };
    mix_blocks::<S>(io, |index| Block::read(&rest[index * BLOCK..]) ^ mask, carry)
}

/// Runs a step a block at a time. After a partial block the carry is of no use.
#[inline(always)]
pub(super) fn mix_blocks<S: Step>(
    mut io: Io<'_>,
    pad: impl Fn(usize) -> Block,
    carry: Block,
) -> Block {
    // SAFETY: a lone block needs no instruction set.
    let mut chain = unsafe { Chain::<Block>::new::<S>(carry, Block::ZERO) };
    let whole = io.len() / BLOCK;
    let mut blocks = io.take_front(whole * BLOCK);
    // SAFETY: the loop below writes every block.
    let (input, output) = unsafe { blocks.pointers() };
    for index in 0..whole {
        // SAFETY: both buffers hold `whole` blocks.
        unsafe {
            let block = Block::load(input.add(index * BLOCK));
            S::apply(&mut chain, block, Block::ZERO, pad(index)).store(output.add(index * BLOCK));
        }
    }
    if let partial @ 1.. = io.len() {
        let last = S::apply(&mut chain, Block::read(io.input()), Block::ZERO, pad(whole));
        io.output().copy_from_slice(&last.bytes()[..partial]);
    }
    chain.carry::<S>(carry)
}

/// The XOR of all whole blocks.
pub(crate) fn fold(cpu: Cpu, bytes: &[u8]) -> Block {
    #[cfg(simd_kernels)]
    if let Some(simd) = cpu.simd {
        return simd.fold(bytes);
    }
    let _ = cpu;
    fold_blocks(bytes)
}

#[inline(always)]
pub(super) fn fold_blocks(bytes: &[u8]) -> Block {
    bytes.chunks_exact(BLOCK).map(Block::read).fold(Block::ZERO, |sum, block| sum ^ block)
}

/// XORs `other` into `sum`, as far as the shorter one reaches.
#[inline(always)]
pub(crate) fn xor_into(sum: &mut [u8], other: &[u8]) {
    let len = sum.len().min(other.len());
    let ((lines, sum), (other_lines, other)) =
        (sum[..len].as_chunks_mut::<64>(), other[..len].as_chunks::<64>());
    // A whole line a turn, since the speed of a shorter loop depends on where its code happens to lie.
    for (line, other) in lines.iter_mut().zip(other_lines) {
        *line = std::array::from_fn(|at| line[at] ^ other[at]);
    }
    for (sum, other) in sum.iter_mut().zip(other) {
        *sum ^= other;
    }
}
