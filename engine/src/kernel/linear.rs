//! The linear steps that ride along with a pad, each written once for every vector width.

use super::{BLOCK, Block, Cpu, Io, vector::Vector};

/// What a step remembers from one vector to the next.
pub(crate) struct Chain<V> {
    value: V,
    history: [V; 2],
}

impl<V: Vector> Chain<V> {
    /// # Safety
    /// The CPU has the instruction set of `V`.
    #[inline(always)]
    pub(super) unsafe fn new<S: Step>(carry: Block) -> Self {
        // SAFETY: passed on to the caller.
        let (value, zero) = unsafe { (V::splat(S::start(carry)), V::splat(Block::ZERO)) };
        Self { value, history: [zero; 2] }
    }
}

/// Combines input with a pad. A carry block goes in and comes out, so that runs can be joined.
pub(crate) trait Step {
    fn apply<V: Vector>(chain: &mut Chain<V>, input: V, pad: V) -> V;

    #[inline(always)]
    fn start(carry: Block) -> Block {
        carry
    }

    #[inline(always)]
    fn finish<V: Vector>(chain: Chain<V>, _carry: Block) -> Block {
        chain.value.last_block()
    }
}

/// Input XOR pad. The carry passes through.
pub(crate) struct Plain;

impl Step for Plain {
    #[inline(always)]
    fn apply<V: Vector>(_: &mut Chain<V>, input: V, pad: V) -> V {
        input.xor(pad)
    }
}

/// As [`Plain`], and XORs every output block into the carry.
pub(crate) struct Fold;

impl Step for Fold {
    #[inline(always)]
    fn apply<V: Vector>(chain: &mut Chain<V>, input: V, pad: V) -> V {
        let output = input.xor(pad);
        chain.value = chain.value.xor(output);
        output
    }

    #[inline(always)]
    fn start(_: Block) -> Block {
        Block::ZERO
    }

    #[inline(always)]
    fn finish<V: Vector>(chain: Chain<V>, carry: Block) -> Block {
        carry ^ chain.value.fold()
    }
}

/// Each ciphertext block XOR the one before. The carry is the last ciphertext block.
pub(crate) struct Diff;

impl Step for Diff {
    #[inline(always)]
    fn apply<V: Vector>(chain: &mut Chain<V>, input: V, pad: V) -> V {
        let ciphertext = input.xor(pad);
        let before = ciphertext.predecessors(chain.value);
        chain.value = ciphertext;
        ciphertext.xor(before)
    }
}

/// The inverse of [`Diff`]: a running XOR, then the pad.
pub(crate) struct Undiff;

impl Step for Undiff {
    #[inline(always)]
    fn apply<V: Vector>(chain: &mut Chain<V>, input: V, pad: V) -> V {
        // Each lane adds the blocks since its own last turn, so only one XOR waits for the chain.
        chain.value = chain.value.xor(input.window_sums(&mut chain.history));
        chain.value.xor(pad)
    }
}

/// Runs a step with the same `pad` for every block, and returns the carry.
pub(crate) fn mix<S: Step>(cpu: Cpu, io: Io<'_>, pad: Block, carry: Block) -> Block {
    #[cfg(x86_kernels)]
    if let Some(simd) = cpu.simd {
        return simd.mix::<S>(io, pad, carry);
    }
    let _ = cpu;
    mix_blocks::<S>(io, |_| pad, carry)
}

/// Runs a step a block at a time. After a partial block the carry is of no use.
#[inline(always)]
pub(super) fn mix_blocks<S: Step>(
    mut io: Io<'_>,
    pad: impl Fn(usize) -> Block,
    carry: Block,
) -> Block {
    // SAFETY: a lone block needs no instruction set.
    let mut chain = unsafe { Chain::<Block>::new::<S>(carry) };
    let whole = io.len() / BLOCK;
    let mut blocks = io.take_front(whole * BLOCK);
    let (input, output) = blocks.pointers();
    for index in 0..whole {
        // SAFETY: both buffers hold `whole` blocks.
        unsafe {
            let block = Block::load(input.add(index * BLOCK));
            S::apply(&mut chain, block, pad(index)).store(output.add(index * BLOCK));
        }
    }
    if let partial @ 1.. = io.len() {
        let last = S::apply(&mut chain, Block::read(io.input()), pad(whole));
        io.output().copy_from_slice(&last.bytes()[..partial]);
    }
    S::finish(chain, carry)
}

/// The XOR of all whole blocks.
pub(crate) fn fold(cpu: Cpu, bytes: &[u8]) -> Block {
    #[cfg(x86_kernels)]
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
    for (sum, other) in sum.iter_mut().zip(other) {
        *sum ^= other;
    }
}
