//! A pass over fixed chunks of a text, each of which one thread takes from its start to its end.

use std::iter;

use super::span::Span;
use super::{Cost, PerShare, Run, xor_all};
use crate::kernel::{Block, Io};

/// The contiguous parts of one chunk, in order. A chunk can reach over several buffers.
pub(crate) struct Parts<'s, 'a> {
    /// The text from the next part on.
    runs: &'s mut [Run<'a>],
    /// The bytes that the chunk still lacks.
    left: usize,
}

impl<'a> Iterator for Parts<'_, 'a> {
    type Item = Io<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Io<'a>> {
        while self.left > 0 {
            let io = &mut self.runs.first_mut()?.io;
            let len = io.len().min(self.left);
            if len > 0 {
                self.left -= len;
                return Some(io.take_front(len));
            }
            self.runs.split_off_first_mut();
        }
        None
    }
}

/// Calls `work` on as many chunks as there are slots, which are numbered from `first`.
#[inline(always)]
fn each_chunk<T>(
    runs: &mut [Run<'_>],
    size: usize,
    first: usize,
    slots: &mut [T],
    work: &impl Fn(usize, &mut Parts<'_, '_>, &mut T),
) {
    let mut parts = Parts { runs, left: 0 };
    for (index, slot) in (first..).zip(slots) {
        parts.left = size;
        work(index, &mut parts, slot);
        assert!(parts.next().is_none(), "a chunk is worked on to its end");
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
            self.runs.iter_mut().for_each(|run| run.io.bypass_cache = !run.io.is_in_place());
        }
        match self.tuning.threads(self.len, cost) {
            1 => each_chunk(&mut self.runs, size, 0, slots, &work),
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
        let mut rest = Parts { runs: &mut self.runs, left: 0 };
        let texts = iter::repeat_with(move || {
            rest.left = per_claim * size;
            rest.by_ref().map(Run::alone).collect::<PerShare<_>>()
        });
        xor_all(threads, slots.chunks_mut(per_claim).zip(texts).enumerate(), |claim| {
            let (number, (slots, mut runs)) = claim;
            each_chunk(&mut runs, size, number * per_claim, slots, &work);
            Block::ZERO
        });
    }
}
