//! One stripe in memory: `n` segments side by side, and the transforms on them.

use std::io::{self, Read};

use super::keys::Keys;
use super::manifest::Geometry;
use crate::Scheme;
use crate::disperse::CodingMatrix;
use crate::kernel::{Aes, Block, Cpu, Io, take_front};
use crate::parallel::{PerShare, Span, Tuning};
use crate::scheme::rossake::{self, Keccak, TurboShake};
use crate::scheme::{rossake_aes, ssake};
use crate::secret::Scratch;
use crate::stream::source::read_fully;

const CACHE_LINE: usize = 64;

/// What a split reads before it takes more memory.
const FIRST_READ: usize = 4 << 10;

pub(crate) struct Stripe {
    cpu: Cpu,
    geometry: Geometry,
    memory: Scratch,
    /// Where the first cache line of `memory` starts.
    start: usize,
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
        Self { cpu, geometry, memory: Scratch::new(0), start: 0, number: 0, len: 0 }
    }

    /// Makes room for the segments of `len` bytes of plaintext, and keeps the text that it has.
    /// Memory is zeroed when taken and wiped when freed, so a small file must not get a full stripe's.
    fn reserve(&mut self, len: usize) {
        let needed = self.geometry.n * len.div_ceil(self.geometry.k);
        if self.memory.len() < self.start + needed {
            let mut memory = Scratch::new(needed.max(FIRST_READ) + CACHE_LINE);
            let start = memory.as_ptr().addr().wrapping_neg() % CACHE_LINE;
            memory[start..][..self.len].copy_from_slice(self.text());
            (self.memory, self.start) = (memory, start);
        }
    }

    /// Gets ready for the segments of a stripe with `len` bytes of plaintext.
    pub(crate) fn expect(&mut self, len: usize) {
        self.len = 0;
        self.reserve(len);
        self.len = len;
    }

    /// Reads a stripe of plaintext, or what is left of the input.
    pub(crate) fn fill(&mut self, input: &mut impl Read) -> io::Result<()> {
        self.len = 0;
        let full = self.geometry.stripe_len();
        let is_new = self.memory.len() < Self::footprint(self.geometry);
        for goal in [FIRST_READ, 16 * FIRST_READ]
            .into_iter()
            .filter(|&goal| is_new && goal < full)
            .chain([full])
        {
            self.reserve(goal);
            self.len += read_fully(input, &mut self.memory[self.start..][self.len..goal])?;
            if self.len < goal {
                break;
            }
        }
        Ok(())
    }

    pub(crate) fn footprint(geometry: Geometry) -> usize {
        geometry.n * geometry.segment_len
    }

    fn segment_len(&self) -> usize {
        self.len.div_ceil(self.geometry.k)
    }

    pub(crate) fn text(&self) -> &[u8] {
        &self.memory[self.start..][..self.len]
    }

    pub(crate) fn segment(&self, index: usize) -> &[u8] {
        &self.memory[self.start + index * self.segment_len()..][..self.segment_len()]
    }

    pub(crate) fn segment_mut(&mut self, index: usize) -> &mut [u8] {
        let len = self.segment_len();
        &mut self.memory[self.start + index * len..][..len]
    }

    /// Turns the plaintext into the scheme's body and zeros up to a whole `k` segments, or back.
    pub(crate) fn transform(&mut self, scheme: Scheme, keys: &Keys, direction: Direction) {
        let (cpu, key, iv) = (self.cpu, &*keys.scheme_key, &*keys.iv);
        let offset = self.number * self.geometry.stripe_len() as u64;
        let (len, filled) = (self.len, self.geometry.k * self.segment_len());
        let (text, zeros) = self.memory[self.start..][..filled].split_at_mut(len);
        zeros.fill(0);
        let mut span = Span::new(cpu, &Tuning::SERIAL);
        span.push(Io::in_place(text));
        match scheme {
            Scheme::RossakeAes => rossake_aes::crypt(cpu, key, iv, offset, &mut span),
            Scheme::Rossake => rossake::crypt::<Keccak>(cpu, key, iv, offset, &mut span),
            Scheme::RossakeTurbo => rossake::crypt::<TurboShake>(cpu, key, iv, offset, &mut span),
            Scheme::Ssake => {
                let chain = if direction == Direction::Seal { ssake::seal } else { ssake::open };
                chain(
                    &Aes::new(cpu, key),
                    Block::read(iv).plus(u128::from(self.number) << 64),
                    &mut span,
                );
            }
            _ => unreachable!("no header names another scheme"),
        }
    }

    /// Computes the `wanted` segments from the `k` `known` ones. Both lists ascend.
    pub(crate) fn compute(&mut self, known: &[usize], wanted: &[usize]) {
        if wanted.is_empty() {
            return;
        }
        let len = self.segment_len();
        let (mut inputs, mut outputs) = (PerShare::<&[u8]>::new(), PerShare::new());
        let mut rest = &mut self.memory[self.start..];
        for index in 0..self.geometry.n {
            let segment = take_front(&mut rest, len);
            if known.binary_search(&index).is_ok() {
                inputs.push(segment);
            } else if wanted.binary_search(&index).is_ok() {
                outputs.push(segment);
            }
        }
        CodingMatrix::recover(self.cpu, known, wanted).apply(
            &Tuning::SERIAL,
            &inputs,
            0,
            &mut outputs,
        );
    }
}
