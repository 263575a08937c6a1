//! What a split reads: a file or stream, a folder, or the output of a command. Each kind can tell at
//! its end whether it was whole, so that a torn copy is never stored.

mod command;
mod file;
mod folder;
mod watch;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

pub use self::command::CommandInput;
pub use self::file::FileInput;
pub use self::folder::{Folder, FolderInput, FolderOptions, Patterns};
use super::problem::Problem;
use crate::failure::{Error, Result, usage};
use crate::text::shown;

pub trait Input: Read + Send {
    /// The bytes that it should give, if that is known.
    fn expected_len(&self) -> Option<u64>;

    /// Explains an error that reading gave.
    fn unreadable(&mut self, cause: &io::Error) -> Error;

    /// To be called when it has been read to its end. Fails unless that was all of it, unchanged.
    /// Returns warnings that it may be less than the user meant, though nothing failed.
    fn finish(&mut self) -> Result<Vec<String>>;

    /// The files that it went on without, as it was told to.
    fn problems(&mut self) -> Vec<Problem> {
        Vec::new()
    }
}

/// Gives an error in place of its end unless the input was whole, so that nothing else is stored.
pub struct Checked<'a> {
    input: Box<dyn Input + 'a>,
    /// Once the input has ended or failed.
    outcome: Option<Result<Vec<String>>>,
}

impl<'a> Checked<'a> {
    pub fn new(input: Box<dyn Input + 'a>) -> Self {
        Self { input, outcome: None }
    }

    /// Why the input failed, if it did. Otherwise the warnings of [`Input::finish`], and its problems.
    pub fn outcome(mut self) -> Result<(Vec<String>, Vec<Problem>)> {
        Ok((self.outcome.unwrap_or(Ok(Vec::new()))?, self.input.problems()))
    }
}

impl Read for Checked<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.outcome.is_none() {
            self.outcome = match self.input.read(buffer) {
                Ok(0) if !buffer.is_empty() => Some(self.input.finish()),
                Err(cause) if cause.kind() != io::ErrorKind::Interrupted => {
                    Some(Err(self.input.unreadable(&cause)))
                }
                read => return read,
            };
        }
        match &self.outcome {
            Some(Err(error)) => Err(error.clone().into()),
            _ => Ok(0),
        }
    }
}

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

/// Refuses to read two things from one stream, where the first would take all and leave the second
/// empty. It goes by what the paths lead to, since `-`, `/dev/stdin` and a FIFO's name can all be one.
pub fn refuse_shared_streams<'a>(
    data: Option<&'a PathBuf>,
    secrets: impl Iterator<Item = &'a PathBuf>,
) -> Result {
    let paths: Vec<&PathBuf> = data.into_iter().chain(secrets).collect();
    let streams: Vec<_> = paths.iter().map(|path| stream_behind(path)).collect();
    for (later, stream) in streams.iter().enumerate().filter(|(_, stream)| stream.is_some()) {
        if let Some(earlier) = streams[..later].iter().position(|other| other == stream) {
            let what = if earlier == 0 && data.is_some() {
                "both the key and the data"
            } else {
                "two keys"
            };
            return Err(usage(format!(
                "{} and {} are one stream, which cannot hold {what}; name a file for one of them",
                shown(paths[earlier]),
                shown(paths[later])
            )));
        }
    }
    Ok(())
}

/// None for an ordinary file, which each reader opens for itself, unless it is standard input too.
#[cfg(unix)]
fn stream_behind(path: &Path) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    let identity = |metadata: &std::fs::Metadata| (metadata.dev(), metadata.ino());
    let stdin = unbuffered(io::stdin()).and_then(|stdin| stdin.metadata()).ok();
    // Opening a FIFO to identify it would block.
    let candidate = if is_dash(path) { stdin.clone()? } else { path.metadata().ok()? };
    let is_stream =
        !candidate.is_file() || stdin.as_ref().map(identity) == Some(identity(&candidate));
    is_stream.then(|| identity(&candidate))
}

#[cfg(not(unix))]
fn stream_behind(path: &Path) -> Option<()> {
    is_dash(path).then_some(())
}
