//! A pass over fixed chunks of a text, each of which one thread takes from its start to its end.

use std::iter;

use super::span::Span;
use super::{Cost, PerShare, xor_all};
use crate::kernel::{Block, Io, Parts};

/// Calls `work` on as many chunks as there are slots, which are numbered from `first`.
#[inline(always)]
fn each_chunk<T>(
    text: &mut [Io<'_>],
    size: usize,
    first: usize,
    slots: &mut [T],
    work: &impl Fn(usize, &mut Parts<'_, '_>, &mut T),
) {
    let mut parts = Parts::new(text);
    for (index, slot) in (first..).zip(slots) {
        work(index, parts.limit_to(size), slot);
        debug_assert!(parts.next().is_none(), "a chunk is worked on to its end");
    }
}

impl Span<'_> {
    /// Cuts the text into chunks of `size` bytes, one for each of the `slots`, and calls `work` with
    /// each one's number, parts and slot, in any order. It uses the text up, and keeps no parity.
    #[inline(always)]
    pub(crate) fn map_chunks<T: Send>(
        &mut self,
        cost: Cost,
        size: usize,
        slots: &mut [T],
        work: impl Fn(usize, &mut Parts<'_, '_>, &mut T) + Sync,
    ) {
        assert!(self.parity.is_none() && self.len <= slots.len() * size);
        if self.is_far() {
            self.parts.iter_mut().for_each(Io::mark_far);
        }
        match self.tuning.threads(self.len, cost) {
            1 => each_chunk(&mut self.parts, size, 0, slots, &work),
            threads => self.map_chunks_on_threads(threads, size, slots, work),
        }
    }

    #[inline(never)]
    fn map_chunks_on_threads<T: Send>(
        &mut self,
        threads: usize,
        size: usize,
        slots: &mut [T],
        work: impl Fn(usize, &mut Parts<'_, '_>, &mut T) + Sync,
    ) {
        self.initialise();
        let per_claim = self.tuning.chunk(self.len, threads).div_ceil(size);
        let mut rest = Parts::new(&mut self.parts);
        let texts = iter::repeat_with(move || PerShare::from_iter(rest.limit_to(per_claim * size)));
        xor_all(threads, slots.chunks_mut(per_claim).zip(texts).enumerate(), |claim| {
            let (number, (slots, mut text)) = claim;
            each_chunk(&mut text, size, number * per_claim, slots, &work);
            Block::ZERO
        });
    }
}
