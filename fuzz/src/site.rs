//! A share as a storage site hands it back.

use std::io;
use std::ops::Range;

use sake_engine::stream::Source;

/// How often its length may be read in all. Opening reads each end up to twice, which on a tiny share
/// makes four passes, and the joins, checks and rebuilds that follow make up to seven.
const MAX_PASSES: usize = 11;

#[derive(Clone)]
pub struct Site {
    pub bytes: Vec<u8>,
    /// Any read that includes this byte fails.
    pub unreadable: Option<usize>,
}

impl Site {
    pub fn new(share: &[u8]) -> Self {
        Self { bytes: share.to_vec(), unreadable: None }
    }

    /// Overwrites as much from `at` on as there is.
    pub fn write(&mut self, at: usize, bytes: &[u8]) {
        self.bytes.iter_mut().skip(at).zip(bytes).for_each(|(old, new)| *old = *new);
    }

    pub(crate) fn is(&self, share: &[u8]) -> bool {
        self.bytes == share && self.can_read(&(0..share.len()))
    }

    pub(crate) fn holds(&self, share: &[u8], range: &Range<usize>) -> bool {
        self.can_read(range) && self.bytes.get(range.clone()) == Some(&share[range.clone()])
    }

    fn can_read(&self, range: &Range<usize>) -> bool {
        self.unreadable.is_none_or(|at| !range.contains(&at))
    }

    pub(crate) fn source(&self) -> impl Source + use<> {
        Metered { site: self.clone(), read: 0 }
    }
}

/// Counts bytes, which bounds the engine's work without a clock.
struct Metered {
    site: Site,
    read: usize,
}

impl Source for Metered {
    fn size(&mut self) -> io::Result<u64> {
        Ok(self.site.bytes.len() as u64)
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8], until: u64) -> io::Result<()> {
        let range = offset as usize..offset as usize + buffer.len();
        let size = self.site.bytes.len();
        assert!((range.end..=size).contains(&(until as usize)), "a read passes the end");
        self.read += buffer.len();
        assert!(self.read <= MAX_PASSES * size, "a share is read over and over");
        if !self.site.can_read(&range) {
            return Err(io::Error::other("bad sector"));
        }
        buffer.copy_from_slice(&self.site.bytes[range]);
        Ok(())
    }
}
