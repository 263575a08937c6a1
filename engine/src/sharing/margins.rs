//! The few bytes of a body that have no counterpart in the caller's plaintext buffer.

use std::ops::Range;

use super::Layout;
use crate::scheme::Shape;
use crate::secret::Scratch;

/// A working copy of a body's head, padded end and trailer.
pub(super) struct Margins {
    shape: Shape,
    /// Only a padded scheme with a very short text has more, or the tags of a long one.
    bytes: Scratch<128>,
}

pub(super) struct Parts<'a> {
    pub(super) head: &'a mut [u8],
    pub(super) padded: &'a mut [u8],
    pub(super) trailer: &'a mut [u8],
}

/// Where `part` and `window`, two ranges of one whole, meet: within the first and within the second.
#[inline]
pub(super) fn overlap(part: &Range<usize>, window: &Range<usize>) -> (Range<usize>, Range<usize>) {
    let within = |outer: &Range<usize>, inner: &Range<usize>| {
        let place = |at: usize| at.min(outer.end).saturating_sub(outer.start);
        place(inner.start)..place(inner.end)
    };
    (within(part, window), within(window, part))
}

impl Margins {
    #[inline(always)]
    pub(super) fn new(layout: &Layout) -> Self {
        let shape = layout.shape;
        Self { shape, bytes: Scratch::zeroed(shape.body_len() - shape.bulk) }
    }

    #[inline]
    pub(super) fn parts(&mut self) -> Parts<'_> {
        let (head, rest) = self.bytes.split_at_mut(self.shape.head);
        let (padded, trailer) = rest.split_at_mut(self.shape.padded);
        Parts { head, padded, trailer }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    /// Copies in whatever margins lie in `bytes`, which are the body from `start` on.
    #[inline(always)]
    pub(super) fn gather(&mut self, start: usize, bytes: &[u8]) {
        if self.is_all_bulk(start, bytes) {
            return;
        }
        for (here, there) in self.overlaps(start..start + bytes.len()) {
            self.bytes[here].copy_from_slice(&bytes[there]);
        }
    }

    /// The reverse of `gather`.
    #[inline(always)]
    pub(super) fn scatter(&self, start: usize, bytes: &mut [u8]) {
        if self.is_all_bulk(start, bytes) {
            return;
        }
        for (here, there) in self.overlaps(start..start + bytes.len()) {
            bytes[there].copy_from_slice(&self.bytes[here]);
        }
    }

    #[inline(always)]
    fn is_all_bulk(&self, start: usize, bytes: &[u8]) -> bool {
        start >= self.shape.head && start + bytes.len() <= self.shape.head + self.shape.bulk
    }

    #[inline]
    fn overlaps(
        &self,
        window: Range<usize>,
    ) -> impl Iterator<Item = (Range<usize>, Range<usize>)> + use<> {
        let Shape { head, bulk, .. } = self.shape;
        let (tail, tail_there) = overlap(&(head + bulk..self.shape.body_len()), &window);
        let overlaps =
            [overlap(&(0..head), &window), (head + tail.start..head + tail.end, tail_there)];
        overlaps.into_iter().filter(|(here, _)| !here.is_empty())
    }
}
