//! Where a share is read from.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

/// The bytes of one share. Everything that is [`Read`], [`Seek`] and [`Send`] is one already;
/// implement it yourself for a store that gains from knowing what will be read next.
///
/// An error only puts the source behind the others. It is asked again when they do not suffice.
pub trait Source: Send {
    /// The length in bytes.
    fn size(&mut self) -> io::Result<u64>;

    /// Fills `buffer` from `offset` on. The engine stays within [`size`](Self::size).
    ///
    /// Unless something goes wrong, the next calls continue from here up to `until`, and no further.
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

/// Reads until `buffer` is full or the input ends, and returns how much that was.
pub(super) fn read_fully(input: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match input.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}
