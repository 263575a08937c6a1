//! The file being split, watched so that a torn copy is never committed.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek};
use std::path::Path;

use crate::console::shown;
use crate::failure::{Exit, Failure, Outcome, cannot};

pub fn is_dash(path: impl AsRef<Path>) -> bool {
    path.as_ref().as_os_str() == "-"
}

/// A standard stream as a file, without the buffer that would keep a copy of what passes.
#[cfg(unix)]
pub fn unbuffered(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
pub fn unbuffered(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}

/// Opens a file, or standard input for `-`.
pub fn open(path: &Path) -> io::Result<File> {
    if is_dash(path) { unbuffered(io::stdin()) } else { File::open(path) }
}

pub struct Input {
    file: File,
    label: String,
    /// Only a regular file has a state to compare.
    before: Option<Metadata>,
    /// The bytes that it should give, if that is known.
    pub len: Option<u64>,
    read: u64,
}

impl Input {
    pub fn open(path: &Path, expected: Option<u64>) -> Outcome<Self> {
        let label = if is_dash(path) { "standard input".into() } else { shown(path) };
        let unreadable = |cause| cannot(format!("read {label}"), &cause);
        let mut file = open(path).map_err(unreadable)?;
        let metadata = file.metadata().ok();
        if metadata.as_ref().is_some_and(Metadata::is_dir) {
            return Err(Exit::Usage.because(format!("{label} is a folder; pack it first, as in `tar c FOLDER | sake split - --name NAME ...`")));
        }
        let before = metadata.filter(Metadata::is_file);
        // Files in /proc claim to be empty. A file that really grows still shows in its metadata.
        let len = match before.as_ref().map(Metadata::len) {
            Some(len @ 1..) => {
                Some(len.saturating_sub(file.stream_position().map_err(unreadable)?))
            }
            _ => None,
        };
        if let Some((len, expected)) = len.zip(expected).filter(|(len, expected)| len != expected) {
            return Err(missed(&label, len, expected));
        }
        Ok(Self { file, label, before, len: len.or(expected), read: 0 })
    }

    pub fn unreadable(&self, cause: &io::Error) -> Failure {
        self.check_unchanged()
            .err()
            .filter(|_| self.is_overlong())
            .unwrap_or_else(|| cannot(format!("read {}", self.label), cause))
    }

    /// To be called when it has been read to its end.
    pub fn check_unchanged(&self) -> Outcome {
        let changed = |before| !self.file.metadata().is_ok_and(|after| same_state(before, &after));
        if self.before.as_ref().is_some_and(changed) {
            let advice = "nothing was written; stop what writes to it, or split a copy";
            return Err(
                Exit::Io.because(format!("{} changed while it was read; {advice}", self.label))
            );
        }
        match self.len {
            Some(len) if self.is_overlong() => {
                Err(missed(&self.label, format!("more than {len}"), len))
            }
            Some(len) if self.read < len => Err(missed(&self.label, self.read, len)),
            _ => Ok(()),
        }
    }

    fn is_overlong(&self) -> bool {
        self.len.is_some_and(|len| self.read > len)
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        self.read += count as u64;
        if self.is_overlong() { Err(io::ErrorKind::FileTooLarge.into()) } else { Ok(count) }
    }
}

fn missed(label: &str, found: impl std::fmt::Display, expected: u64) -> Failure {
    let advice = "nothing was written; check what produces it, and --expect-size";
    Exit::Io.because(format!("{label} has {found} bytes, but {expected} were expected; {advice}"))
}

fn same_state(before: &Metadata, after: &Metadata) -> bool {
    // A writer can put the modification time back, but not the change time.
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        if (before.ctime(), before.ctime_nsec()) != (after.ctime(), after.ctime_nsec()) {
            return false;
        }
    }
    before.len() == after.len() && before.modified().ok() == after.modified().ok()
}
