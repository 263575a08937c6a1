//! One interface for registers of every width, so that a step is written only once.
//!
//! A register holds one, two or four 16-byte blocks. XOR works on all of them at once. What is
//! harder is anything that relates a block to its neighbour, and the few such operations are here.

mod block;
mod line;

pub(crate) use block::{BLOCK, Block};
pub(super) use line::Line;

/// One or more blocks in a register.
///
/// Making a vector is unsafe and needs its instruction set. A value is therefore proof that the
/// CPU has it, and the operations of this trait are safe. AES and GFNI need more than that, and have
/// unsafe entry points of their own.
///
/// # Safety
/// `load` and `store` touch exactly `BYTES` bytes, which are one, two or four blocks. The loops count
/// on that to stay within their buffers, and to leave no byte of an output unwritten.
pub(crate) unsafe trait Vector: Copy {
    const BYTES: usize;

    /// # Safety
    /// The CPU has the instruction set, and `BYTES` bytes are readable at `from`.
    unsafe fn load(from: *const u8) -> Self;

    /// # Safety
    /// The CPU has the instruction set.
    unsafe fn splat(block: Block) -> Self;

    /// # Safety
    /// `BYTES` bytes are writable at `to`.
    unsafe fn store(self, to: *mut u8);

    fn xor(self, other: Self) -> Self;

    fn and(self, other: Self) -> Self;

    /// For each block the one before it, where `earlier` is the previous vector.
    fn predecessors(self, earlier: Self) -> Self;

    /// For each block the XOR of the vector's worth of blocks that ends with it. `before` holds
    /// the predecessors, and `earlier_pairs` starts as zeros and is kept from call to call.
    fn window_sums(self, before: Self, earlier_pairs: &mut Self) -> Self;

    fn last_block(self) -> Block;

    /// The XOR of all blocks.
    fn fold(self) -> Block;
}

// SAFETY: a block is loaded and stored whole.
unsafe impl Vector for Block {
    const BYTES: usize = BLOCK;

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller vouches for 16 readable bytes, and any 16 bytes are a block.
        unsafe { from.cast::<Self>().read_unaligned() }
    }

    #[inline(always)]
    unsafe fn splat(block: Block) -> Self {
        block
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller vouches for 16 writable bytes.
        unsafe { to.cast::<Self>().write_unaligned(self) }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        self ^ other
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self & other
    }

    #[inline(always)]
    fn predecessors(self, earlier: Self) -> Self {
        earlier
    }

    #[inline(always)]
    fn window_sums(self, _: Self, _: &mut Self) -> Self {
        self
    }

    #[inline(always)]
    fn last_block(self) -> Block {
        self
    }

    #[inline(always)]
    fn fold(self) -> Block {
        self
    }
}
