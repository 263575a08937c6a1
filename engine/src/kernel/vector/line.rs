//! A cache line as a vector in plain Rust, which the compiler puts into the widest registers it may use.

use std::array::from_fn;

use super::{BLOCK, Block, Vector};

/// Four blocks, as two words each. The compiler would keep a `u128` in integer registers.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Line([u64; 8]);

impl Line {
    #[inline(always)]
    pub(in crate::kernel) fn read(bytes: &[u8; Self::BYTES]) -> Self {
        let (words, _) = bytes.as_chunks();
        Self(from_fn(|at| u64::from_ne_bytes(words[at])))
    }

    #[inline(always)]
    pub(in crate::kernel) fn write(self, bytes: &mut [u8; Self::BYTES]) {
        for (slot, word) in bytes.as_chunks_mut().0.iter_mut().zip(self.0) {
            *slot = word.to_ne_bytes();
        }
        // Or the compiler makes each vector from one word of several lines, with slow gathers.
        std::hint::black_box(());
    }

    #[inline(always)]
    pub(in crate::kernel) fn repeat(block: Block) -> Self {
        let bytes = block.bytes();
        let (words, _) = bytes.as_chunks();
        Self(from_fn(|at| u64::from_ne_bytes(words[at % 2])))
    }

    /// Moves every block `BLOCKS` places on, and fills the gap from the end of `earlier`.
    #[inline(always)]
    fn delayed<const BLOCKS: usize>(self, earlier: Self) -> Self {
        let gap = 2 * BLOCKS;
        Self(from_fn(|at| if at < gap { earlier.0[8 - gap + at] } else { self.0[at - gap] }))
    }

    #[inline(always)]
    fn block(self, index: usize) -> Block {
        Block::read([self.0[2 * index], self.0[2 * index + 1]].map(u64::to_ne_bytes).as_flattened())
    }
}

// SAFETY: a line is four blocks, loaded and stored whole.
unsafe impl Vector for Line {
    const BYTES: usize = 4 * BLOCK;

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller vouches for 64 readable bytes, and any bytes are words.
        Self(unsafe { from.cast::<[u64; 8]>().read_unaligned() })
    }

    #[inline(always)]
    unsafe fn splat(block: Block) -> Self {
        Self::repeat(block)
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller vouches for 64 writable bytes.
        unsafe { to.cast::<[u64; 8]>().write_unaligned(self.0) }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(from_fn(|at| self.0[at] ^ other.0[at]))
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(from_fn(|at| self.0[at] & other.0[at]))
    }

    #[inline(always)]
    fn predecessors(self, earlier: Self) -> Self {
        self.delayed::<1>(earlier)
    }

    #[inline(always)]
    fn window_sums(self, before: Self, earlier_pairs: &mut Self) -> Self {
        let pairs = self.xor(before);
        pairs.xor(pairs.delayed::<2>(std::mem::replace(earlier_pairs, pairs)))
    }

    #[inline(always)]
    fn last_block(self) -> Block {
        self.block(3)
    }

    #[inline(always)]
    fn fold(self) -> Block {
        self.block(0) ^ self.block(1) ^ self.block(2) ^ self.block(3)
    }
}
