//! Runs a seekable stream cipher, or a copy, over the threads.

use std::time::Duration;

use anyhow::{Result, ensure};
use rayon::prelude::*;
use sake_engine::{Key, Scheme, Sharing, hazmat};

use crate::results::case::{Op, Setting};
use crate::size::KIB;
use crate::subjects::{Buffers, CACHE_LINE, KEY, Workload, ensure_round_trip, time};

/// Its low 32 bits are zero, because intel-ipsec-mb counts in those alone.
pub const IV: [u8; 16] = *b"a peer's IV.\0\0\0\0";

/// Pieces start on whole AES blocks, Keccak outputs and cache lines.
const PIECE_ALIGNMENT: usize = 184 * CACHE_LINE / 8;

/// One thread's context, kept from call to call.
pub trait Stream: Send + Sized + 'static {
    /// The scheme whose ciphertext this makes; none for a copy.
    const SCHEME: Option<Scheme>;
    /// Roughly ten microseconds of work: less is not worth waking a thread for.
    const MIN_PIECE: usize;
    /// The simplest stream with the same output.
    type Yardstick: Stream + Default;

    /// Transforms the bytes that start `offset` into the message. With no `input`, in place.
    fn apply(&mut self, offset: usize, input: Option<&[u8]>, output: &mut [u8]) -> Result<()>;
}

/// The AES-CTR counter block for the byte at `offset`, as the scheme `ctr` counts.
pub fn counter_at(offset: usize) -> [u8; 16] {
    (u128::from_be_bytes(IV) + 1 + offset as u128 / 16).to_be_bytes()
}

/// `new` makes one thread's context.
pub fn workload<S: Stream>(
    setting: Setting,
    new: impl Fn() -> Result<S>,
) -> Result<Box<dyn Workload>> {
    let Setting { op, bytes, threads, .. } = setting;
    ensure!(op != Op::ReconstructDegraded, "it has no shares to lose");
    ensure!(S::SCHEME.is_some() || !op.is_in_place(), "a copy in place is no work");
    let pieces = (bytes / S::MIN_PIECE).clamp(1, threads);
    Ok(Box::new(ThreadedStream {
        streams: (0..pieces).map(|_| new()).collect::<Result<_>>()?,
        piece_len: bytes.div_ceil(pieces).next_multiple_of(PIECE_ALIGNMENT),
        bytes,
        in_place: op.is_in_place(),
    }))
}

struct ThreadedStream<S> {
    streams: Vec<S>,
    piece_len: usize,
    bytes: usize,
    in_place: bool,
}

impl<S: Stream> ThreadedStream<S> {
    fn apply(&mut self, input: Option<&[u8]>, output: &mut [u8]) -> Result<()> {
        if let [only] = &mut self.streams[..] {
            return only.apply(0, input, output);
        }
        let piece_len = self.piece_len;
        let pieces = output.par_chunks_mut(piece_len).zip(&mut self.streams).enumerate();
        pieces.try_for_each(|(index, (piece, stream))| {
            let offset = index * piece_len;
            stream.apply(offset, input.map(|input| &input[offset..][..piece.len()]), piece)
        })
    }
}

impl<S: Stream> Workload for ThreadedStream<S> {
    fn stored_len(&self) -> usize {
        self.bytes
    }

    fn load(&mut self, buffers: &mut Buffers) {
        if self.in_place {
            buffers.stored.copy_from_slice(buffers.plaintext);
        }
    }

    fn forward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        let input = (!self.in_place).then_some(buffers.plaintext);
        time(calls, || self.apply(input, buffers.stored))
    }

    fn backward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        if self.in_place {
            return self.forward(buffers, calls);
        }
        time(calls, || self.apply(Some(buffers.stored), buffers.output))
    }

    /// A round trip alone would pass a cipher that does nothing, so the ciphertext is checked too:
    /// its start against the engine, and all of it against the yardstick in one piece.
    fn verify(&mut self, buffers: &mut Buffers) -> Result<()> {
        if let Some(scheme) = S::SCHEME {
            let start = self.bytes.min(64 * KIB);
            let expected = engine_ciphertext(scheme, &buffers.plaintext[..start])?;
            ensure!(
                buffers.stored[..start] == expected,
                "its output differs from that of {scheme}"
            );
        }
        S::Yardstick::default().apply(0, Some(buffers.plaintext), buffers.output)?;
        ensure!(buffers.stored == buffers.output, "its output is wrong");
        self.backward(buffers, 1)?;
        ensure_round_trip(
            if self.in_place { buffers.stored } else { buffers.output },
            buffers.plaintext,
        )
    }
}

fn engine_ciphertext(scheme: Scheme, plaintext: &[u8]) -> Result<Vec<u8>> {
    // `ctr` has no secret; the others split their IV into two pieces with one mask.
    let piece_len = if scheme == Scheme::Ctr { 0 } else { IV.len() };
    let coins = [&IV[..], &vec![0; piece_len]].concat();
    let shares = hazmat::share_with_coins(
        &Sharing::new(scheme, 2, 2)?,
        &Key::from_bytes(&KEY),
        plaintext,
        &coins,
    )?;
    let body: Vec<u8> =
        shares.iter().flat_map(|share| &share.bytes()[piece_len..]).copied().collect();
    Ok(body[body.len() - plaintext.len()..].to_vec())
}

#[cfg(test)]
mod tests {
    use super::super::crates::{AesCtr, Memcpy};
    use super::*;

    /// Round-trips, but starts every piece from the first counter.
    #[derive(Default)]
    struct IgnoresOffset(AesCtr);

    impl Stream for IgnoresOffset {
        const SCHEME: Option<Scheme> = Some(Scheme::Ctr);
        const MIN_PIECE: usize = 64 * KIB;
        type Yardstick = AesCtr;

        fn apply(&mut self, _: usize, input: Option<&[u8]>, output: &mut [u8]) -> Result<()> {
            self.0.apply(0, input, output)
        }
    }

    fn verify<S: Stream + Default>(threads: usize) -> Result<()> {
        let len = 130 * KIB;
        let mut work =
            workload(Setting::new(Op::Share, len).threads(threads), || Ok(S::default()))?;
        let mut buffers = Buffers {
            plaintext: &vec![7; len],
            stored: &mut vec![0; len],
            output: &mut vec![0; len],
        };
        work.forward(&mut buffers, 1)?;
        work.verify(&mut buffers)
    }

    #[test]
    fn a_peer_that_round_trips_with_the_wrong_output_is_caught() {
        verify::<Memcpy>(2).unwrap();
        verify::<IgnoresOffset>(1).unwrap();
        assert_eq!(verify::<IgnoresOffset>(2).unwrap_err().to_string(), "its output is wrong");
    }
}
