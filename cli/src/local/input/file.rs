//! A file, a device or a pipe as the input.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use sake_vault::internals::windows;

use super::watch::Watch;
use super::{Input, is_dash, open};
use crate::failure::{Error, Result, cannot, failed};
use crate::local::dir::{self, Kind};
use crate::text::shown;

pub struct FileInput {
    file: File,
    label: String,
    /// Only a regular file has a state to compare.
    watch: Option<Watch>,
    len: Option<u64>,
    read: u64,
}

impl FileInput {
    pub fn open(path: &Path, expected: Option<u64>) -> Result<Self> {
        let label = if is_dash(path) { "standard input".into() } else { shown(path) };
        let file = open(path).map_err(|cause| cannot(format!("read {label}"), &cause))?;
        Self::new(file, label, expected)
    }

    pub(super) fn new(mut file: File, label: String, expected: Option<u64>) -> Result<Self> {
        let regular = dir::facts(&file)
            .ok()
            .filter(|facts| facts.kind == Kind::File && !windows::is_stream(&file));
        let watch = regular.map(|before| Watch::new(before, file.stream_position().unwrap_or(0)));
        let len =
            watch.as_ref().filter(|watch| ends_at(&file, watch.before.len)).map(Watch::stated_len);
        if let Some((len, expected)) = len.zip(expected).filter(|(len, expected)| len != expected) {
            return Err(missed(&label, len, expected));
        }
        Ok(Self { file, label, watch, len: len.or(expected), read: 0 })
    }

    fn doubt(&self) -> Option<String> {
        let Self { label, read, .. } = self;
        let read = *read;
        match self.watch.as_ref().map(Watch::stated_len) {
            stated if self.len.is_some() && (read > 0 || stated.is_none()) => None,
            Some(stated @ 1..) if stated != read => {
                Some(format!("{label} claims to have {stated} bytes, but gave {read}; those were stored"))
            }
            _ => (read == 0).then(|| format!(
                "{label} was empty, so the shares hold nothing; if it should not be, check what produces it"
            )),
        }
    }

    fn is_overlong(&self) -> bool {
        self.len.is_some_and(|len| self.read > len)
    }
}

impl Input for FileInput {
    fn expected_len(&self) -> Option<u64> {
        self.len
    }

    fn unreadable(&mut self, cause: &io::Error) -> Error {
        let overlong = self.is_overlong().then(|| self.finish().err()).flatten();
        overlong.unwrap_or_else(|| cannot(format!("read {}", self.label), cause))
    }

    fn finish(&mut self) -> Result<Vec<String>> {
        if self.watch.as_ref().is_some_and(|watch| watch.has_changed(&self.file)) {
            let advice = "nothing was written; stop what writes to it, or split a copy";
            return Err(failed(format!("{} changed while it was read; {advice}", self.label)));
        }
        match self.len {
            Some(len) if self.is_overlong() => {
                Err(missed(&self.label, format!("more than {len}"), len))
            }
            Some(len) if self.read < len => Err(missed(&self.label, self.read, len)),
            _ => Ok(Vec::from_iter(self.doubt())),
        }
    }
}

impl Read for FileInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        self.watch.iter_mut().for_each(|watch| watch.note(&buffer[..count]));
        self.read += count as u64;
        if self.is_overlong() { Err(io::ErrorKind::FileTooLarge.into()) } else { Ok(count) }
    }
}

fn missed(label: &str, found: impl std::fmt::Display, expected: u64) -> Error {
    let advice = "nothing was written; check what produces it, and --expect-size";
    failed(format!("{label} has {found} bytes, but {expected} were expected; {advice}"))
}

/// Whether a file's stated length is true. Those in /proc and /sys, and some on network drives, make one up.
fn ends_at(file: &File, len: u64) -> bool {
    #[cfg(unix)]
    return len > 0
        && matches!(std::os::unix::fs::FileExt::read_at(file, &mut [0; 2], len - 1), Ok(1));
    #[cfg(not(unix))]
    return len > 0 && file.metadata().is_ok();
}
