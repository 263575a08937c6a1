//! Where shares are read from, and what is known of each before any is believed.
//!
//! A [`Source`] may be a sound share, a damaged one, a share of another set, or anything else. `probe`
//! reads its two ends, where the headers would be. A `Member` keeps that, along with the faults that
//! later reads bring out.

pub(super) mod inspect;
pub(super) mod member;
pub(super) mod order;
mod probe;
pub(super) mod probe_all;
mod search;

use std::io::{self, Read, Seek, SeekFrom};

/// The bytes of one share. Everything that is [`Read`], [`Seek`] and [`Send`] is one already;
/// implement it yourself for a store that gains from knowing what will be read next.
///
/// An error only puts the source behind the others. It is asked again when they do not suffice.
pub trait Source: Send {
    /// The length in bytes.
    fn size(&mut self) -> io::Result<u64>;

    /// Fills `buffer` from `offset` on. The engine stays within [`size`](Self::size).
    ///
    /// The bytes from here up to `until` are worth fetching ahead. Unless something goes wrong, a
    /// join reads just those. A [`ShareReader`](super::ShareReader) can only guess: it raises `until`
    /// as its caller reads on, and stops short of it if the caller does.
    fn read_at(&mut self, offset: u64, buffer: &mut [u8], until: u64) -> io::Result<()>;

    /// Whether its calls may wait for a network. The headers of such sources are read side by side.
    /// Others are read in turn, which is quicker for as long as none of them turns out slow.
    fn reads_may_wait(&self) -> bool {
        true
    }
}

impl<T: Read + Seek + Send> Source for T {
    fn size(&mut self) -> io::Result<u64> {
        self.seek(SeekFrom::End(0))
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8], _until: u64) -> io::Result<()> {
        self.seek(SeekFrom::Start(offset))?;
        self.read_exact(buffer)
    }

    fn reads_may_wait(&self) -> bool {
        false
    }
}
