//! Notices that a regular file was changed while it was read.

use std::fs::{File, Metadata};
use std::io::{Read, Seek, SeekFrom};

use twox_hash::XxHash3_128;
use zeroize::Zeroizing;

use crate::failure::{Error, failed};

pub struct Watch {
    pub before: Metadata,
    start: u64,
    /// Of what was read. It tells a change of the contents from one of only the times or the owner.
    hash: XxHash3_128,
}

impl Watch {
    /// For a file that is read from `start` to its end.
    pub fn new(before: Metadata, start: u64) -> Self {
        Self { before, start, hash: XxHash3_128::new() }
    }

    pub fn note(&mut self, read: &[u8]) {
        self.hash.write(read);
    }

    /// The bytes from the start on, by the file's own word.
    pub fn stated_len(&self) -> u64 {
        self.before.len().saturating_sub(self.start)
    }

    pub fn has_changed(&self, mut file: &File) -> bool {
        let Ok(after) = file.metadata() else { return true };
        if after.len() != self.before.len() {
            return true;
        }
        if times(&after) == times(&self.before) {
            return false;
        }
        // A new link, mode or time stamp moves these as well as a write does. Only a second reading tells.
        let mut again = XxHash3_128::new();
        let mut buffer = Zeroizing::new(vec![0; 1 << 18]);
        let mut reread = file.seek(SeekFrom::Start(self.start)).map(|_| 1);
        while let Ok(1..) = reread {
            reread = file.read(&mut buffer).inspect(|&len| again.write(&buffer[..len]));
        }
        let is_still = |now: Metadata| {
            (now.len(), now.modified().ok()) == (after.len(), after.modified().ok())
        };
        reread.is_err()
            || again.finish_128() != self.hash.finish_128()
            || !file.metadata().is_ok_and(is_still)
    }
}

pub fn changed(label: &str) -> Error {
    let advice = "nothing was written; stop what writes to it, or split a copy";
    failed(format!("{label} changed while it was read; {advice}"))
}

/// A writer can put the modification time back, but not the change time.
pub fn times(metadata: &Metadata) -> impl PartialEq + use<> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        (metadata.modified().ok(), metadata.ctime(), metadata.ctime_nsec())
    }
    #[cfg(not(unix))]
    metadata.modified().ok()
}
