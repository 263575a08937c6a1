//! Where a body is cut.

use std::ops::Range;
use std::sync::Arc;

use crate::kernel::BLOCK;

/// 2^32 / `k`, rounded up. That errs too little to change the quotient of any number below 2^24.
static RECIPROCALS: [u32; 256] = {
    let mut table = [0; 256];
    let mut k = 2;
    while k < 256 {
        table[k] = (1_u64 << 32).div_ceil(k as u64) as u32;
        k += 1;
    }
    table
};

/// The `k` data fragments of a body: whole blocks, even or by weight.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Fragments {
    body_len: usize,
    k: usize,
    /// The body's blocks divided by `k`.
    quotient: usize,
    /// The fractional part of that, times 2^32.
    remainder: u64,
    /// The sums of the first 0 to `k` weights.
    weights_before: Option<Arc<[u64]>>,
}

impl Fragments {
    #[inline]
    pub(crate) fn new(body_len: usize, k: usize, weights_before: Option<Arc<[u64]>>) -> Self {
        let blocks = body_len.div_ceil(BLOCK);
        let remainder = (blocks % k) as u64 * u64::from(RECIPROCALS[k]);
        Self { body_len, k, quotient: blocks / k, remainder, weights_before }
    }

    pub(crate) fn body_len(&self) -> usize {
        self.body_len
    }

    #[inline(always)]
    fn start(&self, index: usize) -> usize {
        // index * blocks / k, without the overflow or a division.
        let block = match &self.weights_before {
            None => self.quotient * index + ((self.remainder * index as u64) >> 32) as usize,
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

    #[inline]
    pub(crate) fn shortest(&self) -> usize {
        self.ranges().map(|range| range.len()).min().unwrap_or(0)
    }

    /// The longest data fragment, which is the length of every parity fragment.
    #[inline]
    pub(crate) fn longest(&self) -> usize {
        self.ranges().map(|range| range.len()).max().unwrap_or(0)
    }
}

#[test]
fn even_fragments_start_where_a_division_would_put_them() {
    for (k, blocks) in (2..=255).flat_map(|k| (1000..1000 + k).map(move |blocks| (k, blocks))) {
        let fragments = Fragments::new(blocks * BLOCK, k, None);
        assert!((0..=k).all(|index| fragments.start(index) == index * blocks / k * BLOCK));
    }
}
