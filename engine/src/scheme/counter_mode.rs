//! Counter mode over a text, as the schemes' formulas use it.

use crate::kernel::{Aes, Block, Fold, Plain};
use crate::parallel::{Cost, Run, Span};

/// `CTR(cipher, first, ·)`, with every block of pad XOR `mask`.
#[derive(Clone, Copy)]
pub(crate) struct Ctr<'a> {
    cipher: &'a Aes,
    first: Block,
    mask: Block,
}

impl<'a> Ctr<'a> {
    /// Counts from `iv + 1`.
    pub(crate) fn after(cipher: &'a Aes, iv: Block) -> Self {
        Self { cipher, first: iv.plus(1), mask: Block::ZERO }
    }

    pub(crate) fn from_one(cipher: &'a Aes) -> Self {
        Self::after(cipher, Block::ZERO)
    }

    pub(super) fn masked(self, mask: Block) -> Self {
        Self { mask, ..self }
    }

    pub(crate) fn run(self, run: Run<'_>) -> Block {
        let counter = self.first.plus(run.blocks_before());
        self.cipher.ctr::<Plain>(run.io, counter, self.mask, Block::ZERO)
    }

    /// Also returns the fold of the output.
    pub(super) fn run_folding(self, run: Run<'_>) -> Block {
        let counter = self.first.plus(run.blocks_before());
        self.cipher.ctr::<Fold>(run.io, counter, self.mask, Block::ZERO)
    }

    pub(super) fn apply(self, text: &mut Span<'_>) {
        text.map(Cost::AES, |run| self.run(run));
    }

    /// Also returns the fold of the output.
    pub(super) fn apply_folding(self, text: &mut Span<'_>) -> Block {
        text.map(Cost::AES, |run| self.run_folding(run))
    }

    /// The pad for the block right after `text`.
    pub(super) fn pad_after(self, text: &Span<'_>) -> Block {
        self.cipher.encrypt(self.first.plus(text.blocks() as u128)) ^ self.mask
    }
}
