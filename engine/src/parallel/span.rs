//! A text whose input or output is scattered over several buffers, and the passes over it.

use std::iter;

use super::columns::take_columns;
use super::relay::Relay;
use super::{Cost, PerShare, Queue, Tuning, team, xor_all};
use crate::kernel::{self, BLOCK, Block, Cpu, Io};

/// What two kernels in a row can share in the first-level cache.
const STAGE_TILE: usize = 8 << 10;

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

    fn last_input_block(&self) -> Block {
        self.io.input().last_chunk::<BLOCK>().map_or(self.before, |block| Block::read(block))
    }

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

/// Parity that follows every pass: `rows` are `matrix` times the same columns of the first runs.
pub(crate) struct Parity<'a> {
    pub(crate) matrix: &'a [u8],
    /// For each of those runs, the offset in the text at which the columns start.
    pub(crate) starts: PerShare<usize>,
    pub(crate) rows: PerShare<&'a mut [u8]>,
}

pub(crate) struct Span<'a> {
    cpu: Cpu,
    tuning: &'a Tuning,
    runs: PerShare<Run<'a>>,
    len: usize,
    parity: Option<Parity<'a>>,
}

impl<'a> Span<'a> {
    #[inline]
    pub(crate) fn new(cpu: Cpu, tuning: &'a Tuning, parts: usize) -> Self {
        Self { cpu, tuning, runs: PerShare::with_capacity(parts), len: 0, parity: None }
    }

    /// Appends to the text. All but the last part that holds anything must be whole blocks.
    #[inline]
    pub(crate) fn push(&mut self, io: Io<'a>) {
        let before = self.runs.last().map_or(Block::ZERO, Run::last_input_block);
        let offset = self.len;
        self.len += io.len();
        self.runs.push(Run { io, offset, before });
    }

    pub(crate) fn keep_parity(&mut self, parity: Parity<'a>) {
        self.parity = Some(parity);
    }

    /// The number of whole blocks in the text.
    pub(crate) fn blocks(&self) -> usize {
        self.len / BLOCK
    }

    /// Makes the next pass read what the last one wrote.
    pub(crate) fn reread(&mut self) {
        self.runs.iter_mut().for_each(|run| run.io.reread());
    }

    /// Calls `work` on every part, in any order, and returns the XOR of the results.
    pub(crate) fn map(&mut self, cost: Cost, work: impl Fn(Run<'_>) -> Block + Sync) -> Block {
        let threads = self.tuning.threads(self.len, cost);
        if self.parity.is_some() {
            return self.map_with_parity(threads, work);
        }
        let size = if threads == 1 { usize::MAX } else { self.tuning.chunk(self.len, threads) };
        xor_all(threads, self.chunks(size), work)
    }

    /// The XOR of all input blocks.
    pub(crate) fn fold(&mut self) -> Block {
        let cpu = self.cpu;
        let threads = self.tuning.threads(self.len, Cost::XOR);
        let size = self.tuning.chunk(self.len, threads);
        xor_all(threads, self.chunks(size), |run| kernel::fold(cpu, run.io.input()))
    }

    /// Calls `work` on every part in order, on this thread.
    pub(crate) fn in_order(&mut self, work: impl FnMut(Run<'_>)) {
        self.chunks(usize::MAX).for_each(work);
        if self.parity.is_some() {
            self.map(Cost::AES, |_| Block::ZERO);
        }
    }

    /// Calls `work` on every part with `carry` XOR all input blocks in front of it. `work` returns
    /// that value for the end of its part. Keeps no parity.
    pub(crate) fn scan(
        &mut self,
        cost: Cost,
        carry: Block,
        work: impl Fn(Run<'_>, Block) -> Block + Sync,
    ) {
        let (cpu, size) = (self.cpu, self.tuning.cached_chunk);
        let threads = self.tuning.threads(self.len, cost);
        if threads == 1 {
            self.chunks(usize::MAX).fold(carry, |carry, run| work(run, carry));
            return;
        }
        let (queue, relay) = (Queue::new(self.chunks(size).enumerate()), Relay::new(carry));
        team(threads, || {
            let mut next = queue.claim();
            while let Some((index, mut run)) = next {
                let carry = relay.pass(index, kernel::fold(cpu, run.io.input()));
                // The kernel fetches the next chunk as it goes, so that memory is read only once.
                // Guessing that chunk instead of claiming it is often wrong, and a third slower.
                next = queue.claim();
                run.io.upcoming = next.as_ref().map(|(_, next)| next.io.input().as_ptr().addr());
                work(run, carry);
            }
        });
    }

    fn chunks(&mut self, size: usize) -> impl Iterator<Item = Run<'_>> {
        let large = self.len >= self.tuning.bypass_cache_from;
        self.runs.iter_mut().flat_map(move |run| {
            let mut run = run.reborrow();
            // In place the line is in cache already, and a streaming store would only evict it.
            run.io.bypass_cache = large && !run.io.is_in_place();
            run.chunks(size)
        })
    }

    /// Goes through the columns a tile at a time, so that parity reads its input from cache.
    fn map_with_parity(&mut self, threads: usize, work: impl Fn(Run<'_>) -> Block + Sync) -> Block {
        let Some(Parity { matrix, starts, rows }) = &mut self.parity else { return Block::ZERO };
        let (cpu, matrix, width) = (self.cpu, *matrix, rows[0].len());
        let mut edges = Block::ZERO;
        let mut cores = PerShare::new();
        for (index, run) in self.runs.iter_mut().enumerate() {
            let mut rest = run.reborrow();
            let mut lead = None;
            if let Some(start) = starts.get(index) {
                lead = Some(rest.take_front(start - rest.offset));
                cores.push(rest.take_front(width));
            }
            for edge in lead.into_iter().chain([rest]).filter(|edge| edge.io.len() > 0) {
                edges ^= work(edge);
            }
        }
        let tile = self.tuning.tile(cores.len() + rows.len());
        let mut rows: PerShare<&mut [u8]> = rows.iter_mut().map(|row| &mut **row).collect();
        let tiles = (0..width).step_by(tile).map(|start| {
            let len = tile.min(width - start);
            let data: PerShare<Run<'_>> =
                cores.iter_mut().map(|core| core.take_front(len)).collect();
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
