//! One stripe in memory: `n` segments side by side, and the transforms on them.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;

use super::buffer::Buffer;
use super::keys::Keys;
use super::manifest::Geometry;
use crate::Scheme;
use crate::disperse::CodingMatrix;
use crate::kernel::{Aes, Block, Cpu, Io, take_front};
use crate::parallel::{PerShare, Span, Tuning};
use crate::scheme::rossake::{self, Keccak, TurboShake};
use crate::scheme::{rossake_aes, ssake};

/// A stripe up to this long gets memory for just so much, and any other for a full one.
const SHORT: usize = 64 << 10;

/// How much new memory is zeroed for one read of the input. It grows with what has been read.
const MIN_STEP: usize = 4 << 10;
const MAX_STEP: usize = 128 << 10;

pub(crate) struct Stripe {
    cpu: Cpu,
    geometry: Geometry,
    memory: Buffer,
    pub(crate) number: u64,
    /// The plaintext in this stripe.
    pub(crate) len: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Seal,
    Open,
}

impl Stripe {
    pub(crate) fn new(cpu: Cpu, geometry: Geometry) -> Self {
        Self { cpu, geometry, memory: Buffer::default(), number: 0, len: 0 }
    }

    /// Makes it the stripe of this number, and empty.
    pub(crate) fn start(&mut self, number: u64) {
        self.number = number;
        self.len = 0;
    }

    /// Makes sure of `bytes` of memory, for a stripe that has at least `len` bytes of plaintext.
    fn reserve(&mut self, bytes: usize, len: usize) {
        let is_short = self.number == 0 && len <= SHORT;
        let Geometry { k, n, segment_len, .. } = self.geometry;
        let max_segment = if is_short { segment_len.min(SHORT.div_ceil(k)) } else { segment_len };
        self.memory.grow(bytes, n * max_segment);
    }

    /// Gets ready for the data segments of `len` bytes of plaintext.
    pub(crate) fn expect(&mut self, len: usize) {
        self.len = len;
        self.reserve_segments(self.geometry.k);
    }

    fn reserve_segments(&mut self, count: usize) {
        self.reserve(count * self.segment_len(), self.len);
    }

    /// Adds as much plaintext as fits, and returns the rest.
    pub(crate) fn append<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let end = self.geometry.stripe_len().min(self.len + bytes.len());
        let (taken, rest) = bytes.split_at(end - self.len);
        self.reserve(end, end);
        self.memory[self.len..end].copy_from_slice(taken);
        self.len = end;
        rest
    }

    /// Reads plaintext until there are `goal` bytes, or the input ends.
    pub(crate) fn fill(&mut self, input: &mut impl Read, goal: usize) -> io::Result<()> {
        while self.len < goal {
            let step = (15 * self.len).clamp(MIN_STEP, MAX_STEP);
            let end =
                if self.len < self.memory.len() { self.memory.len() } else { self.len + step };
            let end = end.min(goal);
            self.reserve(end, end);
            match input.read(&mut self.memory[self.len..end]) {
                Ok(0) => break,
                Ok(count) => self.len += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Every stripe is, but a file's last.
    pub(crate) fn is_full(&self) -> bool {
        self.len == self.geometry.stripe_len()
    }

    fn segment_len(&self) -> usize {
        self.len.div_ceil(self.geometry.k)
    }

    /// Where its plaintext lies in the file.
    pub(crate) fn range(&self) -> Range<u64> {
        let start = self.number * self.geometry.stripe_len() as u64;
        start..start + self.len as u64
    }

    pub(crate) fn text(&self) -> &[u8] {
        &self.memory[..self.len]
    }

    /// What it has of a range of the file.
    pub(crate) fn text_within(&self, wanted: &Range<u64>) -> &[u8] {
        let Range { start, end } = self.range();
        let place = |position: u64| (position.clamp(start, end) - start) as usize;
        &self.memory[place(wanted.start)..place(wanted.end)]
    }

    pub(crate) fn segment(&self, index: usize) -> &[u8] {
        &self.memory[index * self.segment_len()..][..self.segment_len()]
    }

    pub(crate) fn segment_mut(&mut self, index: usize) -> &mut [u8] {
        let len = self.segment_len();
        self.reserve_segments(index + 1);
        &mut self.memory[index * len..][..len]
    }

    /// Turns the plaintext into the scheme's body and zeros up to a whole `k` segments, or back.
    pub(crate) fn transform(&mut self, scheme: Scheme, keys: &Keys, direction: Direction) {
        self.reserve_segments(self.geometry.k);
        let cpu = self.cpu;
        let key = &*keys.scheme_key;
        let iv = &*keys.iv;
        let offset = self.range().start;
        let data_len = self.geometry.k * self.segment_len();
        let (text, zeros) = self.memory[..data_len].split_at_mut(self.len);
        zeros.fill(0);
        let mut span = Span::new(cpu, &Tuning::SERIAL);
        span.push(Io::in_place(text));
        match scheme {
            Scheme::RossakeAes => rossake_aes::crypt(cpu, key, iv, offset, &mut span),
            Scheme::Rossake => rossake::crypt::<Keccak>(cpu, key, iv, offset, &mut span),
            Scheme::RossakeTurbo => rossake::crypt::<TurboShake>(cpu, key, iv, offset, &mut span),
            Scheme::Ssake => {
                let chain = if direction == Direction::Seal { ssake::seal } else { ssake::open };
                let counter = Block::read(iv).plus(u128::from(self.number) << 64);
                chain(&Aes::new(cpu, key), counter, &mut span);
            }
            _ => unreachable!("no header names another scheme"),
        }
    }

    /// Computes the `wanted` segments from the `k` `known` ones. Both lists ascend.
    pub(crate) fn compute(&mut self, known: &[usize], wanted: &[usize]) {
        let Some(&last_wanted) = wanted.last() else { return };
        let count = known.iter().copied().fold(last_wanted, usize::max) + 1;
        self.reserve_segments(count);
        let len = self.segment_len();
        let mut inputs = PerShare::<&[u8]>::new();
        let mut outputs = PerShare::new();
        let mut rest = &mut self.memory[..];
        for index in 0..count {
            let segment = take_front(&mut rest, len);
            if known.binary_search(&index).is_ok() {
                inputs.push(segment);
            } else if wanted.binary_search(&index).is_ok() {
                outputs.push(segment);
            }
        }
        let matrix = CodingMatrix::recover(self.cpu, known, wanted);
        matrix.apply(&Tuning::SERIAL, &inputs, 0, &mut outputs);
    }
}
