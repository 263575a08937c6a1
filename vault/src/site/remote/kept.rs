//! The latest blocks of an upload, kept in memory so that they can be sent again.

use std::collections::VecDeque;
use std::mem;

use bytes::Bytes;

/// Several times what ssh lets travel at once.
pub const KEPT: u64 = 8 << 20;
/// A share up to this long is sent only when it is complete. So it holds no connection or handle while
/// it waits for its input, which may need that very one.
pub const HELD_BACK: u64 = KEPT / 2;
/// The most that OpenSSH's server takes in one write.
pub const BLOCK_LEN: usize = 255 << 10;

#[derive(Default)]
pub struct Kept {
    filling: Vec<u8>,
    /// Each with its offset.
    blocks: VecDeque<(u64, Bytes)>,
    end: u64,
}

impl Kept {
    pub fn is_block_full(&self) -> bool {
        self.filling.len() == BLOCK_LEN
    }

    /// Returns how many of the `bytes` fitted into the present block.
    pub fn fill(&mut self, bytes: &[u8]) -> usize {
        let len = bytes.len().min(BLOCK_LEN - self.filling.len());
        // Many small shares at once must not take a whole block each.
        if self.end > 0 {
            self.filling.reserve_exact(BLOCK_LEN - self.filling.len());
        }
        self.filling.extend_from_slice(&bytes[..len]);
        len
    }

    /// Ends the present block, and returns it with its offset. The oldest blocks make way.
    pub fn seal(&mut self) -> Option<&(u64, Bytes)> {
        if self.filling.is_empty() {
            return None;
        }
        let block = Bytes::from(mem::take(&mut self.filling));
        let offset = self.end;
        self.end += block.len() as u64;
        self.blocks.push_back((offset, block));
        while self.end - self.start() > KEPT {
            self.blocks.pop_front();
        }
        self.blocks.back()
    }

    /// The offset of the first byte that is still kept.
    pub fn start(&self) -> u64 {
        self.blocks.front().map_or(0, |&(offset, _)| offset)
    }

    /// The length of all sealed blocks, kept or not.
    pub fn end(&self) -> u64 {
        self.end
    }

    /// The bytes from `offset` to the end of their block. `None` if there are none.
    pub fn at(&self, offset: u64) -> Option<Bytes> {
        let after = self.blocks.partition_point(|&(start, _)| start <= offset);
        let (start, block) = self.blocks.get(after.checked_sub(1)?)?;
        (offset < self.end).then(|| block.slice((offset - start) as usize..))
    }
}
