//! The inner ciphertext `y`, as a digest sees it.
//!
//! On paper `y` is made, then digested, then perhaps encrypted again. Three passes over a long text
//! would fetch it from memory three times. So `y` is made only as the digest asks for it, a tile at a
//! time, and each tile is encrypted again while it is still in the cache.

use crate::kernel::{Block, Cpu};
use crate::parallel::{Cost, Run, Span};
use crate::scheme::counter_mode::Ctr;

pub(super) struct Ciphertext<'a, 'text> {
    pub(super) cpu: Cpu,
    pub(super) text: &'a mut Span<'text>,
    /// The pass that turns the text into `y`. Without one, the text is `y`.
    pub(super) made_by: Option<Ctr<'a>>,
    /// The pass that `y` goes through once it is digested.
    pub(super) followed_by: Option<Ctr<'a>>,
}

impl Ciphertext<'_, '_> {
    /// The XOR of `hash` over all parts, in any order. It gets each with the number of blocks before it.
    pub(super) fn xor_over_parts(self, hash: impl Fn(&[u8], u128) -> Block + Sync) -> Block {
        let passes = (self.made_by, self.followed_by);
        self.text.map(Cost::AES, |run| {
            let mut sum = Block::ZERO;
            for_each_tile(passes, run, |y| sum ^= hash(y.io.input(), y.blocks_before()));
            sum
        })
    }

    pub(super) fn for_each_part_in_order(self, mut read: impl FnMut(&[u8])) {
        let passes = (self.made_by, self.followed_by);
        self.text.in_order(|run| for_each_tile(passes, run, |y| read(y.io.input())));
    }

    /// The XOR of all blocks, which the pass that makes them can add up as it goes.
    pub(super) fn fold(self) -> Block {
        let Some(first) = self.made_by else { return self.text.fold() };
        let Some(second) = self.followed_by else { return first.apply_folding(self.text) };
        self.text.map(Cost::AES, |run| {
            run.tiles().fold(Block::ZERO, |sum, mut tile| {
                let fold = first.run_folding(tile.reborrow());
                tile.io.reread();
                second.run(tile);
                sum ^ fold
            })
        })
    }
}

fn for_each_tile(
    (first, second): (Option<Ctr<'_>>, Option<Ctr<'_>>),
    run: Run<'_>,
    mut read: impl FnMut(&Run<'_>),
) {
    for mut tile in run.tiles() {
        if let Some(first) = first {
            first.run(tile.reborrow());
            tile.io.reread();
        }
        read(&tile);
        if let Some(second) = second {
            second.run(tile);
        }
    }
}
