//! Where a body is cut.

use std::ops::Range;
use std::sync::Arc;

use crate::kernel::BLOCK;

/// The `k` data fragments of a body: whole blocks, even or by weight.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Fragments {
    body_len: usize,
    k: usize,
    /// The body's blocks divided by `k`, and what is left over.
    quotient: usize,
    remainder: u16,
    /// The sums of the first 0 to `k` weights.
    weights_before: Option<Arc<[u64]>>,
}

impl Fragments {
    #[inline]
    pub(crate) fn new(body_len: usize, k: usize, weights_before: Option<Arc<[u64]>>) -> Self {
        let blocks = body_len.div_ceil(BLOCK);
        Self { body_len, k, quotient: blocks / k, remainder: (blocks % k) as u16, weights_before }
    }

    pub(crate) fn body_len(&self) -> usize {
        self.body_len
    }

    #[inline(always)]
    fn start(&self, index: usize) -> usize {
        // index * blocks / k, without the overflow or a wide division.
        let block = match &self.weights_before {
            None if self.remainder == 0 => self.quotient * index,
            None => {
                self.quotient * index + usize::from(self.remainder * index as u16 / self.k as u16)
            }
            Some(sums) => self.blocks_by_weight(sums[index], sums[self.k]),
        };
        self.body_len.min(block * BLOCK)
    }

    #[inline(never)]
    fn blocks_by_weight(&self, weight: u64, total: u64) -> usize {
        (u128::from(weight) * self.body_len.div_ceil(BLOCK) as u128 / u128::from(total)) as usize
    }

    /// The part of the body in data fragment `index`.
    #[inline]
    pub(crate) fn range(&self, index: usize) -> Range<usize> {
        self.start(index)..self.start(index + 1)
    }

    #[inline]
    pub(crate) fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        (1..=self.k).scan(0, |start, next| {
            let end = self.start(next);
            Some(std::mem::replace(start, end)..end)
        })
    }

    pub(crate) fn shortest(&self) -> usize {
        self.ranges().map(|range| range.len()).min().unwrap_or(0)
    }

    /// The longest data fragment, which is the length of every parity fragment.
    pub(crate) fn longest(&self) -> usize {
        self.ranges().map(|range| range.len()).max().unwrap_or(0)
    }
}
