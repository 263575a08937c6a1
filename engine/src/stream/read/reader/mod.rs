//! The plaintext of a set as a [`Read`] and [`Seek`].
//!
//! This file keeps the position, and decides how far it is worth reading ahead. `window` fetches.

mod window;

use std::fmt;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

use super::ShareSet;
use crate::stream::{Error, Fingerprint, ShareReport, Source};
use window::Window;

/// Whoever starts on a file with a read this long is taken to want more than its first stripe.
const BULK_READ: usize = 64 << 10;

impl<S: Source + 'static> ShareSet<S> {
    /// Turns an unlocked set into a reader of its file. It fails only as [`file_len`](Self::file_len)
    /// does, so call that first if you want the [`reports`](Self::reports) after a failure.
    ///
    /// The reader owns its sources, because its threads go on reading between your calls. For sources
    /// that are only borrowed, there is [`join_range`](Self::join_range).
    pub fn into_reader(mut self) -> Result<ShareReader<S>, Error> {
        let len = self.file_len()?;
        Ok(ShareReader { window: Window::new(self, len), len, position: 0, streak: 0 })
    }
}

/// Reads the file that a set of shares holds, from any place. [`ShareSet::into_reader`] makes one.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
///
/// use sake_engine::stream::ShareSet;
/// # use sake_engine::{Scheme, stream::{Credential, Splitter}};
/// # let keys = [Credential::generate_key()?];
/// # let mut shares = vec![Vec::new(); 3];
/// # let split = Splitter::new(Scheme::RossakeAes, 2, 3)?.split(&keys, &b"the only copy"[..], &mut shares)?;
///
/// let mut set = ShareSet::open(shares.into_iter().map(Cursor::new), Some(split.fingerprint))?;
/// set.unlock(&keys)?;
/// let mut reader = set.into_reader()?;
/// assert_eq!(reader.len(), 13);
///
/// let mut last_word = String::new();
/// reader.seek(SeekFrom::End(-4))?;
/// reader.read_to_string(&mut last_word)?;
/// assert_eq!(last_word, "copy");
/// assert!(reader.reports().all(|report| report.faults.is_empty()));
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// Every byte is authenticated before it is given out, and the end of the file is too. A stripe that
/// cannot be restored is an [`Error`] [inside the `io::Error`](Error#inside-an-ioerror). That leaves
/// the position where it was, so you can try again or seek past it.
///
/// # What it fetches
///
/// Seeking fetches nothing. A read fetches the stripe that holds its first byte, from `k` shares, and
/// ends with that stripe at the latest. Reading on within it fetches nothing, so there is no need for
/// a `BufReader`.
///
/// Further stripes are fetched ahead only if the buffer reaches into them, or if as many whole stripes
/// have just been read in a row. A read of 64 KiB or more at the start of the file counts as one.
pub struct ShareReader<S> {
    window: Window<S>,
    len: u64,
    position: u64,
    /// The bytes that were read since the last jump to a stripe out of turn.
    streak: u64,
}

impl<S: Source + 'static> ShareReader<S> {
    /// The file's authenticated length.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether the file has no bytes.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The name of the set.
    pub fn fingerprint(&self) -> Fingerprint {
        self.window.fingerprint()
    }

    /// What the reads so far have shown of each source, in the order given. It never waits, so it can
    /// be asked after every read.
    pub fn reports(&self) -> impl ExactSizeIterator<Item = &ShareReport> {
        self.window.reports().iter()
    }

    /// Gives the set back, still unlocked, once any read that is under way has returned.
    pub fn into_set(self) -> ShareSet<S> {
        self.window.into_set()
    }

    /// Brings the position's stripe into the window, for a read of `wanted` bytes.
    fn fetch(&mut self, wanted: usize) -> Result<(), Error> {
        let geometry = self.window.geometry();
        let stripe = geometry.stripe_at(self.position);
        if !self.window.leads_to(stripe) {
            self.streak = 0;
        }
        if self.position == 0 && wanted >= BULK_READ {
            self.streak = geometry.stripe_len() as u64;
        }
        let asked_for = geometry.stripe_at(self.position.saturating_add(wanted as u64 - 1));
        let earned = stripe + geometry.stripe_at(self.streak);
        let last = asked_for.max(earned).min(geometry.stripe_at(self.len - 1));
        self.window.move_to(stripe, last)
    }
}

impl<S: Source + 'static> Read for ShareReader<S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() || self.position >= self.len {
            return Ok(0);
        }
        let wanted = self.position..self.position.saturating_add(buffer.len() as u64);
        if !self.window.holds(self.position) {
            self.fetch(buffer.len())?;
        }
        let text = self.window.text_within(&wanted);
        buffer[..text.len()].copy_from_slice(text);
        self.position += text.len() as u64;
        self.streak += text.len() as u64;
        Ok(text.len())
    }
}

impl<S: Source + 'static> Seek for ShareReader<S> {
    /// As with a file, the position may lie beyond the end, where reads give nothing.
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => self.len.checked_add_signed(offset),
        };
        self.position = position.ok_or_else(|| {
            let reason = "cannot seek before the start of the file or past 2^64; check the offset";
            io::Error::new(ErrorKind::InvalidInput, reason)
        })?;
        Ok(self.position)
    }
}

impl<S> fmt::Debug for ShareReader<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ShareReader")
            .field("fingerprint", &self.window.fingerprint())
            .field("len", &self.len)
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}
