//! Notices that a regular file was changed while it was read.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use twox_hash::XxHash3_128;
use zeroize::Zeroizing;

use crate::local::dir::{self, Facts};

pub struct Watch {
    pub before: Facts,
    start: u64,
    /// Of what was read. It tells a change of the contents from one of only the times or the owner.
    hash: XxHash3_128,
}

impl Watch {
    /// For a file that is read from `start` to its end.
    pub fn new(before: Facts, start: u64) -> Self {
        Self { before, start, hash: XxHash3_128::new() }
    }

    pub fn note(&mut self, read: &[u8]) {
        self.hash.write(read);
    }

    /// The bytes from the start on, by the file's own word.
    pub fn stated_len(&self) -> u64 {
        self.before.len.saturating_sub(self.start)
    }

    pub fn has_changed(&self, mut file: &File) -> bool {
        let Ok(after) = dir::facts(file) else { return true };
        if after.len != self.before.len {
            return true;
        }
        if after.times() == self.before.times() {
            return false;
        }
        // A new link, mode or time stamp moves these as well as a write does. Only a second reading tells.
        let mut again = XxHash3_128::new();
        let mut buffer = Zeroizing::new(vec![0; 1 << 18]);
        let mut reread = file.seek(SeekFrom::Start(self.start)).map(|_| 1);
        while let Ok(1..) = reread {
            reread = file.read(&mut buffer).inspect(|&len| again.write(&buffer[..len]));
        }
        let is_still = |now: Facts| (now.len, now.modified) == (after.len, after.modified);
        reread.is_err()
            || again.finish_128() != self.hash.finish_128()
            || !dir::facts(file).is_ok_and(is_still)
    }
}
