//! Runs an authenticated cipher over the threads. Each thread's piece is a message of its own.

use std::mem;
use std::time::Duration;

use anyhow::{Result, ensure};
use rayon::prelude::*;

use crate::results::case::{Op, Setting};
use crate::subjects::{Buffers, CACHE_LINE, Workload, ensure_round_trip, time};

pub type Tag = [u8; 16];

/// One thread's context, kept from call to call. With no `input`, a call works in place.
pub trait Aead: Send + 'static {
    /// Roughly ten microseconds of work: less is not worth waking a thread for.
    const MIN_PIECE: usize;

    /// It has no call that writes to another buffer. A copy first would slow it, so it works in place
    /// whatever the op, and never gets an `input`.
    const ONLY_IN_PLACE: bool = false;

    /// Sealing a ciphertext under the same nonce gives the plaintext back, as in a counter mode.
    const UNDOES_ITSELF: bool = false;

    fn seal(&mut self, piece: usize, input: Option<&[u8]>, output: &mut [u8]) -> Result<Tag>;

    /// Fails unless the tag is right.
    fn open(
        &mut self,
        piece: usize,
        input: Option<&[u8]>,
        output: &mut [u8],
        tag: &Tag,
    ) -> Result<()>;

    /// Seals in place by another way than `seal` takes, to check it.
    fn seal_for_reference(&self, piece: usize, text: &mut [u8]) -> Result<Tag>;
}

/// The nonce of a piece. It repeats in every call, as it must never do in real use.
pub fn nonce<const LEN: usize>(piece: usize) -> [u8; LEN] {
    let mut nonce = [0xA5; LEN];
    nonce[..8].copy_from_slice(&(piece as u64).to_le_bytes());
    nonce
}

/// The pointers that a C library takes. They cover `output.len()` bytes, and are equal or disjoint.
pub fn pointers(input: Option<&[u8]>, output: &mut [u8]) -> (*const u8, *mut u8) {
    let len = output.len();
    let output = output.as_mut_ptr();
    (input.map_or(output.cast_const(), |input| input[..len].as_ptr()), output)
}

/// `new` makes one thread's context, for pieces of the given length.
pub fn workload<A: Aead>(
    setting: Setting,
    new: impl Fn(usize) -> Result<A>,
) -> Result<Box<dyn Workload>> {
    let Setting { op, bytes, threads, .. } = setting;
    ensure!(op != Op::ReconstructDegraded, "it has no shares to lose");
    let pieces = (bytes / A::MIN_PIECE).clamp(1, threads);
    let piece_len = bytes.div_ceil(pieces).next_multiple_of(CACHE_LINE);
    let piece = |_| Ok(Piece { cipher: new(piece_len)?, tag: [0; 16], earlier_tag: [0; 16] });
    Ok(Box::new(ThreadedAead {
        pieces: (0..bytes.div_ceil(piece_len)).map(piece).collect::<Result<_>>()?,
        piece_len,
        bytes,
        in_place: op.is_in_place() || A::ONLY_IN_PLACE,
        is_sealed: false,
    }))
}

struct Piece<A> {
    cipher: A,
    /// Of the last call to seal.
    tag: Tag,
    /// Of the call before that.
    earlier_tag: Tag,
}

struct ThreadedAead<A> {
    pieces: Vec<Piece<A>>,
    piece_len: usize,
    bytes: usize,
    in_place: bool,
    is_sealed: bool,
}

impl<A: Aead> ThreadedAead<A> {
    fn seal(&mut self, input: Option<&[u8]>, output: &mut [u8]) -> Result<()> {
        self.is_sealed = true;
        self.each_piece(input, output, |piece, index, input, output| {
            piece.earlier_tag = piece.tag;
            piece.tag = piece.cipher.seal(index, input, output)?;
            Ok(())
        })
    }

    fn open(&mut self, input: Option<&[u8]>, output: &mut [u8]) -> Result<()> {
        self.each_piece(input, output, |piece, index, input, output| {
            piece.cipher.open(index, input, output, &piece.tag)
        })
    }

    /// Opens in place again and again without stopping the clock, which would weigh on short calls.
    /// The text goes back and forth between two values, and two seals give the tags of both.
    fn open_back_and_forth(&mut self, text: &mut [u8], calls: u32) -> Result<Duration> {
        self.seal(None, text)?;
        self.seal(None, text)?;
        time(calls, || {
            self.open(None, text)?;
            for piece in &mut self.pieces {
                mem::swap(&mut piece.tag, &mut piece.earlier_tag);
            }
            Ok(())
        })
    }

    fn each_piece(
        &mut self,
        input: Option<&[u8]>,
        output: &mut [u8],
        call: impl Fn(&mut Piece<A>, usize, Option<&[u8]>, &mut [u8]) -> Result<()> + Sync,
    ) -> Result<()> {
        if let [only] = &mut self.pieces[..] {
            return call(only, 0, input, output);
        }
        let piece_len = self.piece_len;
        let pieces = output.par_chunks_mut(piece_len).zip(&mut self.pieces).enumerate();
        pieces.try_for_each(|(index, (output, piece))| {
            let input = input.map(|input| &input[index * piece_len..][..output.len()]);
            call(piece, index, input, output)
        })
    }
}

impl<A: Aead> Workload for ThreadedAead<A> {
    fn stored_len(&self) -> usize {
        self.bytes
    }

    fn load(&mut self, buffers: &mut Buffers) {
        if self.in_place {
            buffers.stored.copy_from_slice(buffers.plaintext);
        }
        self.is_sealed = false;
    }

    fn forward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        let input = (!self.in_place).then_some(buffers.plaintext);
        time(calls, || self.seal(input, buffers.stored))
    }

    fn backward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
        if !self.in_place {
            return time(calls, || self.open(Some(buffers.stored), buffers.output));
        }
        if A::UNDOES_ITSELF && calls > 1 {
            return self.open_back_and_forth(buffers.stored, calls);
        }
        // A call uses its ciphertext up, so that is made anew with the clock stopped.
        let mut total = Duration::ZERO;
        for _ in 0..calls {
            if !self.is_sealed {
                self.seal(None, buffers.stored)?;
            }
            total += time(1, || self.open(None, buffers.stored))?;
            self.is_sealed = false;
        }
        Ok(total)
    }

    /// A round trip alone would pass a cipher that does nothing, or never looks at its tag.
    fn verify(&mut self, buffers: &mut Buffers) -> Result<()> {
        buffers.output.copy_from_slice(buffers.plaintext);
        let texts = buffers.output.chunks_mut(self.piece_len);
        for (index, (piece, text)) in self.pieces.iter().zip(texts).enumerate() {
            ensure!(piece.tag == piece.cipher.seal_for_reference(index, text)?, "its tag is wrong");
        }
        ensure!(buffers.stored == buffers.output, "its output is wrong");

        self.pieces[0].tag[15] ^= 1;
        let input = (!self.in_place).then_some(&*buffers.stored);
        ensure!(self.open(input, buffers.output).is_err(), "it accepts a wrong tag");
        self.pieces[0].tag[15] ^= 1;

        // A refusal may have left the plaintext there.
        buffers.output.fill(!buffers.plaintext[0]);
        self.backward(buffers, 1)?;
        let opened = if self.in_place { &*buffers.stored } else { &*buffers.output };
        ensure_round_trip(opened, buffers.plaintext)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Clone, Copy, PartialEq)]
    enum Fault {
        None,
        Tag,
        Output,
        NoCheck,
    }

    /// Inverts every byte.
    impl Aead for Fault {
        const MIN_PIECE: usize = 100;

        fn seal(&mut self, piece: usize, input: Option<&[u8]>, output: &mut [u8]) -> Result<Tag> {
            input.inspect(|input| output.copy_from_slice(input));
            let mut tag = self.seal_for_reference(piece, output)?;
            tag[0] ^= u8::from(*self == Fault::Tag && piece == 1);
            output[0] ^= u8::from(*self == Fault::Output && piece == 1);
            Ok(tag)
        }

        fn open(
            &mut self,
            piece: usize,
            input: Option<&[u8]>,
            output: &mut [u8],
            tag: &Tag,
        ) -> Result<()> {
            ensure!(self.seal(piece, input, output)? == *tag || *self == Fault::NoCheck);
            Ok(())
        }

        fn seal_for_reference(&self, piece: usize, text: &mut [u8]) -> Result<Tag> {
            text.iter_mut().for_each(|byte| *byte = !*byte);
            Ok(nonce(piece))
        }
    }

    fn verify(fault: Fault, op: Op) -> Result<()> {
        let mut work = workload(Setting::new(op, 300).threads(2), |_| Ok(fault))?;
        let mut buffers =
            Buffers { plaintext: &[7; 300], stored: &mut [0; 300], output: &mut [0; 300] };
        work.load(&mut buffers);
        work.forward(&mut buffers, 1)?;
        work.verify(&mut buffers)
    }

    /// Each call checks its tag, so one that met the wrong text would fail.
    #[test]
    fn gcm_opens_in_place_any_number_of_times() {
        const LEN: usize = 150_000;
        let setting = Setting::new(Op::Reconstruct, LEN).threads(2);
        let mut work = workload(setting, |_| super::super::gcm::Ring::new()).unwrap();
        let mut buffers =
            Buffers { plaintext: &[7; LEN], stored: &mut vec![0; LEN], output: &mut [] };
        work.load(&mut buffers);
        for calls in [3, 1, 2, 1, 1, 5] {
            work.backward(&mut buffers, calls).unwrap();
        }
    }

    #[test]
    fn a_cipher_that_round_trips_is_caught_by_its_tag_its_output_or_a_forgery() {
        for op in [Op::Share, Op::ShareInPlace] {
            verify(Fault::None, op).unwrap();
            for (fault, reason) in [
                (Fault::Tag, "its tag is wrong"),
                (Fault::Output, "its output is wrong"),
                (Fault::NoCheck, "it accepts a wrong tag"),
            ] {
                assert_eq!(verify(fault, op).unwrap_err().to_string(), reason);
            }
        }
    }
}
