//! The shares as a row of numbered blocks, which is how the CAKE game hands them out.

use std::ops::Range;

use anyhow::{Result, ensure};

use super::construction::Construction;
use super::parameters::{BLOCK, PLAINTEXT_LEN, SHARES};

/// A block as a big-endian number, or None where it is hidden.
pub type Seen = Option<u128>;

/// Which block is what. It is public, like the algorithm. Blocks count from the start of share 0.
pub struct BlockMap {
    pub shares: Vec<Range<usize>>,
    /// Each share's piece of the secret.
    pub pieces: Vec<Range<usize>>,
    /// The fragments, joined. `pss` has none, so its first piece stands in.
    pub body: Vec<usize>,
    /// How many blocks of the body, such as an IV, come before the encrypted plaintext.
    pub head_len: usize,
}

impl BlockMap {
    pub fn of(construction: Construction) -> Result<Self> {
        let mut shares = Vec::new();
        let mut pieces = Vec::new();
        let mut body = Vec::new();
        let mut start = 0;
        for index in 0..SHARES {
            let (piece, fragment) = construction.part_lens(index)?;
            ensure!(
                piece.is_multiple_of(BLOCK) && fragment.is_multiple_of(BLOCK),
                "the shares of {} are not whole blocks",
                construction.name()
            );
            let (middle, end) = (start + piece / BLOCK, start + (piece + fragment) / BLOCK);
            shares.push(start..end);
            pieces.push(start..middle);
            body.extend(middle..end);
            start = end;
        }
        if body.is_empty() {
            body.extend(pieces[0].clone());
        }
        Ok(BlockMap { shares, pieces, body, head_len: construction.head_len()? / BLOCK })
    }

    /// The `c` of Table 1's CAKE column.
    pub fn count(&self) -> usize {
        self.shares.iter().map(Range::len).sum()
    }

    /// Where each block of the plaintext ends up.
    pub fn text(&self) -> &[usize] {
        &self.body[self.head_len..][..PLAINTEXT_LEN / BLOCK]
    }

    /// The shares, with zeros for the hidden blocks.
    pub fn fill(&self, blocks: &[Seen]) -> Vec<Vec<u8>> {
        let bytes: Vec<_> = blocks.iter().map(|block| block.unwrap_or(0).to_be_bytes()).collect();
        self.shares.iter().map(|share| bytes[share.clone()].as_flattened().to_vec()).collect()
    }
}

pub fn numbers(bytes: &[u8]) -> Vec<u128> {
    bytes.as_chunks().0.iter().copied().map(u128::from_be_bytes).collect()
}
