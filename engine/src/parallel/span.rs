//! A text whose input or output is scattered over several buffers, and the passes over it.

use std::collections::VecDeque;
use std::iter;

use super::columns::take_columns;
use super::relay::{BreakOnPanic, Relay};
use super::{Cost, PerShare, Queue, Tuning, team, xor_all};
use crate::kernel::{self, BLOCK, Block, Cpu, Io, Lookahead};

/// What two kernels in a row can share in the first-level cache.
const STAGE_TILE: usize = 8 << 10;

/// The chunks of a scan that a thread has summed before it works on the first. With two, a thread
/// that is slower for a moment holds nobody up.
const CHUNKS_AHEAD: usize = 2;

/// A contiguous part of the text, which starts on a block.
pub(crate) struct Run<'a> {
    pub(crate) io: Io<'a>,
    pub(crate) offset: usize,
    /// The input block in front of this run, or zero. Saved when the run was cut, because in place
    /// another thread may have overwritten it since.
    pub(crate) before: Block,
}

impl<'a> Run<'a> {
    /// The number of blocks in front of this run.
    pub(crate) fn blocks_before(&self) -> u128 {
        (self.offset / BLOCK) as u128
    }

    /// Small parts whose output stays in cache for a second kernel.
    pub(crate) fn tiles(mut self) -> impl Iterator<Item = Run<'a>> {
        self.io.bypass_cache = false;
        self.chunks(STAGE_TILE)
    }

    #[inline(always)]
    fn last_input_block(&self) -> Block {
        self.io.input().last_chunk::<BLOCK>().map_or(self.before, |block| Block::read(block))
    }

    #[inline(always)]
    pub(crate) fn reborrow(&mut self) -> Run<'_> {
        Run { io: self.io.reborrow(), ..*self }
    }

    fn take_front(&mut self, len: usize) -> Self {
        let front = Self { io: self.io.take_front(len), ..*self };
        self.offset += len;
        self.before = front.last_input_block();
        front
    }

    fn chunks(mut self, size: usize) -> impl Iterator<Item = Run<'a>> {
        iter::from_fn(move || (self.io.len() > 0).then(|| self.take_front(size.min(self.io.len()))))
    }
}

/// One run for each of a text's parts.
#[inline(always)]
fn runs<'s>(parts: &'s mut [Io<'_>], is_far: bool) -> impl Iterator<Item = Run<'s>> {
    let (mut offset, mut before) = (0, Block::ZERO);
    parts.iter_mut().map(move |io| {
        let mut run = Run { io: io.reborrow(), offset, before };
        if is_far {
            run.io.mark_far();
        }
        offset += run.io.len();
        before = run.last_input_block();
        run
    })
}

/// Parity that follows every pass: `rows` are `matrix` times the same columns of the first runs.
pub(crate) struct Parity<'a> {
    pub(crate) matrix: &'a [u8],
    /// For each of those runs, the offset in the text at which the columns start.
    pub(crate) starts: &'a [usize],
    pub(crate) rows: PerShare<&'a mut [u8]>,
}

pub(crate) struct Span<'a> {
    cpu: Cpu,
    pub(super) tuning: &'a Tuning,
    pub(super) parts: PerShare<Io<'a>>,
    pub(super) len: usize,
    pub(super) parity: Option<Parity<'a>>,
}

impl<'a> Span<'a> {
    #[inline(always)]
    pub(crate) fn new(cpu: Cpu, tuning: &'a Tuning) -> Self {
        Self { cpu, tuning, parts: PerShare::new(), len: 0, parity: None }
    }

    /// Appends to the text. All but the last part that holds anything must be whole blocks.
    #[inline(always)]
    pub(crate) fn push(&mut self, io: Io<'a>) {
        self.len += io.len();
        self.parts.push(io);
    }

    #[inline(never)]
    pub(crate) fn keep_parity(&mut self, Parity { matrix, starts, rows }: &'a mut Parity<'_>) {
        let rows = rows.iter_mut().map(|row| &mut **row).collect();
        self.parity = Some(Parity { matrix, starts, rows });
    }

    /// The number of whole blocks in the text.
    pub(crate) fn blocks(&self) -> usize {
        self.len / BLOCK
    }

    /// Whether the text is too long to stay in any cache.
    #[inline(always)]
    pub(super) fn is_far(&self) -> bool {
        self.len >= self.tuning.bypass_cache_from
    }

    /// Makes the next pass read what the last one wrote.
    pub(crate) fn reread(&mut self) {
        self.parts.iter_mut().for_each(Io::reread);
    }

    /// Calls `work` on every part, in any order, and returns the XOR of the results.
    #[inline]
    pub(crate) fn map(&mut self, cost: Cost, work: impl Fn(Run<'_>) -> Block + Sync) -> Block {
        let threads = self.tuning.threads(self.len, cost);
        if self.parity.is_some() {
            self.map_with_parity(threads, work)
        } else if threads == 1 {
            self.each_run(Block::ZERO, |sum, run| sum ^ work(run))
        } else {
            self.map_on_threads(threads, work)
        }
    }

    /// The XOR of all input blocks.
    pub(crate) fn fold(&mut self) -> Block {
        let cpu = self.cpu;
        let fold = |run: Run<'_>| kernel::fold(cpu, run.io.input());
        match self.tuning.threads(self.len, Cost::XOR) {
            1 => self.each_run(Block::ZERO, |sum, run| sum ^ fold(run)),
            threads => self.map_on_threads(threads, fold),
        }
    }

    /// Calls `work` on every part in order, on this thread.
    pub(crate) fn in_order(&mut self, mut work: impl FnMut(Run<'_>)) {
        self.each_run((), |(), run| work(run));
        if self.parity.is_some() {
            self.map(Cost::AES, |_| Block::ZERO);
        }
    }

    /// Calls `work` on every part with `carry` XOR all input blocks in front of it. `work` returns
    /// that value for the end of its part. Keeps no parity.
    #[inline]
    pub(crate) fn scan(
        &mut self,
        cost: Cost,
        carry: Block,
        work: impl Fn(Run<'_>, Block) -> Block + Sync,
    ) {
        match self.tuning.threads(self.len, cost) {
            1 => _ = self.each_run(carry, |carry, run| work(run, carry)),
            threads => self.scan_on_threads(threads, carry, work),
        }
    }

    /// The whole of a pass on one thread. The others are not inlined, so that this one's stack stays short.
    #[inline(always)]
    fn each_run<T>(&mut self, mut state: T, mut work: impl FnMut(T, Run<'_>) -> T) -> T {
        let is_far = self.is_far();
        for run in runs(&mut self.parts, is_far) {
            if run.io.len() > 0 {
                state = work(state, run);
            }
        }
        state
    }

    #[inline(never)]
    fn map_on_threads(&mut self, threads: usize, work: impl Fn(Run<'_>) -> Block + Sync) -> Block {
        xor_all(threads, self.chunks(self.tuning.chunk(self.len, threads)), work)
    }

    #[inline(never)]
    fn scan_on_threads(
        &mut self,
        threads: usize,
        carry: Block,
        work: impl Fn(Run<'_>, Block) -> Block + Sync,
    ) {
        let cpu = self.cpu;
        // Memory is read fastest in long stretches, but a shorter text needs enough chunks to share out.
        let is_far = self.is_far();
        let size = self.tuning.cached_chunk * if is_far { 2 } else { 1 };
        let (queue, relay) = (Queue::new(self.chunks(size).enumerate()), Relay::default());
        team(threads, || {
            let guard = BreakOnPanic(&relay);
            let mut summed = VecDeque::new();
            for (index, run) in iter::from_fn(|| queue.claim()).take(CHUNKS_AHEAD) {
                relay.hand_in(index, kernel::fold(cpu, run.io.input()));
                summed.push_back((index, run));
            }
            while let Some((index, mut run)) = summed.pop_front()
                && let Some(before) = relay.before(index)
            {
                let Some((next_index, next)) = queue.claim() else {
                    work(run, carry ^ before);
                    continue;
                };
                // The kernel reads the next claim as it goes, so that no thread just waits for memory.
                let lookahead = Lookahead::new(next.io.input());
                let mut run = run.reborrow();
                run.io.upcoming = Some(&lookahead);
                work(run, carry ^ before);
                relay.hand_in(next_index, lookahead.finish(cpu));
                summed.push_back((next_index, next));
            }
            guard.finish();
        });
    }

    /// Parts that may be worked on in any order.
    fn chunks(&mut self, size: usize) -> impl Iterator<Item = Run<'_>> {
        self.initialise();
        let is_far = self.is_far();
        runs(&mut self.parts, is_far).flat_map(move |run| run.chunks(size))
    }

    /// A new buffer can only go without zeroing if it is written front to back.
    pub(super) fn initialise(&mut self) {
        self.parts.iter_mut().for_each(|io| _ = io.output());
    }

    /// Goes through the columns a tile at a time, so that parity reads its input from cache.
    #[inline(never)]
    fn map_with_parity(&mut self, threads: usize, work: impl Fn(Run<'_>) -> Block + Sync) -> Block {
        self.initialise();
        let Some(Parity { matrix, starts, rows }) = &mut self.parity else { return Block::ZERO };
        let (cpu, matrix, width) = (self.cpu, *matrix, rows[0].len());
        let mut edges = Block::ZERO;
        let mut middles = PerShare::new();
        for (index, mut rest) in runs(&mut self.parts, false).enumerate() {
            let mut lead = None;
            if let Some(start) = starts.get(index) {
                lead = Some(rest.take_front(start - rest.offset));
                middles.push(rest.take_front(width));
            }
            for edge in lead.into_iter().chain([rest]).filter(|edge| edge.io.len() > 0) {
                edges ^= work(edge);
            }
        }
        let tile = self.tuning.tile(middles.len() + rows.len());
        let mut rows: PerShare<&mut [u8]> = rows.iter_mut().map(|row| &mut **row).collect();
        let tiles = (0..width).step_by(tile).map(|start| {
            let len = tile.min(width - start);
            let data: PerShare<Run<'_>> =
                middles.iter_mut().map(|middle| middle.take_front(len)).collect();
            (data, take_columns(&mut rows, len))
        });
        edges
            ^ xor_all(threads, tiles, |(mut data, mut parity)| {
                let sum = data.iter_mut().fold(Block::ZERO, |sum, run| sum ^ work(run.reborrow()));
                let written: PerShare<&[u8]> =
                    data.iter_mut().map(|run| &*run.io.output()).collect();
                kernel::multiply(cpu, matrix, &written, &mut parity);
                sum
            })
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};
    use std::sync::mpsc;
    use std::thread;
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_panic_in_any_thread_of_a_scan_reaches_the_caller() {
        for failing_chunk in [0, 1, 2, 5, 40, 63] {
            let (sender, receiver) = mpsc::channel();
            thread::spawn(move || {
                let tuning = Tuning { threads_from: 1, cached_chunk: 64, ..Tuning::DEFAULT };
                let mut text = [1; 64 * 64];
                let mut span = Span::new(Cpu::new(crate::Backend::Portable).unwrap(), &tuning);
                span.push(Io::in_place(&mut text));
                let scan = || {
                    span.scan(Cost::AES, Block::ZERO, |run, carry| {
                        // Long enough for the other threads to join in, and to need this one's next sum.
                        thread::sleep(Duration::from_millis(1));
                        assert!(run.offset != 64 * failing_chunk, "planted");
                        carry
                    })
                };
                let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
                sender.send(catch_unwind(AssertUnwindSafe(|| pool.install(scan))))
            });
            let outcome =
                receiver.recv_timeout(Duration::from_secs(60)).expect("the others wait for ever");
            assert_eq!(outcome.unwrap_err().downcast_ref(), Some(&"planted"));
        }
    }
}
