//! The file being split, watched so that a torn copy is never committed.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use twox_hash::XxHash3_128;

use crate::failure::{Exit, Failure, Outcome, cannot};
use crate::terminal::console::Console;
use crate::text::shown;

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
) -> Outcome {
    let paths: Vec<&PathBuf> = data.into_iter().chain(secrets).collect();
    let streams: Vec<_> = paths.iter().map(|path| stream_behind(path)).collect();
    for (later, stream) in streams.iter().enumerate().filter(|(_, stream)| stream.is_some()) {
        if let Some(earlier) = streams[..later].iter().position(|other| other == stream) {
            let what = if earlier == 0 && data.is_some() {
                "both the key and the data"
            } else {
                "two keys"
            };
            return Err(Exit::Usage.because(format!(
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
    let identity = |metadata: &Metadata| (metadata.dev(), metadata.ino());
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

pub struct Input {
    file: File,
    label: String,
    /// Only a regular file has a state to compare.
    watch: Option<Watch>,
    /// The bytes that it should give, if that is known.
    pub len: Option<u64>,
    read: u64,
}

struct Watch {
    before: Metadata,
    start: u64,
    /// Of what was read. It tells a change of the contents from one of only the times or the owner.
    hash: XxHash3_128,
}

impl Input {
    pub fn open(path: &Path, expected: Option<u64>) -> Outcome<Self> {
        let label = if is_dash(path) { "standard input".into() } else { shown(path) };
        let mut file = open(path).map_err(|cause| cannot(format!("read {label}"), &cause))?;
        let metadata = file.metadata().ok();
        if metadata.as_ref().is_some_and(Metadata::is_dir) {
            return Err(Exit::Usage.because(format!("{label} is a folder; pack it first, as in `tar c FOLDER | sake split - --name NAME ...`")));
        }
        let watch = metadata.filter(Metadata::is_file).map(|before| Watch {
            before,
            start: file.stream_position().unwrap_or(0),
            hash: XxHash3_128::new(),
        });
        let sized = watch.as_ref().filter(|watch| ends_at(&file, watch.before.len()));
        let len = sized.map(|watch| watch.before.len().saturating_sub(watch.start));
        if let Some((len, expected)) = len.zip(expected).filter(|(len, expected)| len != expected) {
            return Err(missed(&label, len, expected));
        }
        Ok(Self { file, label, watch, len: len.or(expected), read: 0 })
    }

    pub fn unreadable(&mut self, cause: &io::Error) -> Failure {
        let overlong = self.is_overlong().then(|| self.check_unchanged().err()).flatten();
        overlong.unwrap_or_else(|| cannot(format!("read {}", self.label), cause))
    }

    /// To be called when it has been read to its end.
    pub fn check_unchanged(&mut self) -> Outcome {
        if self.has_changed() {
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

    /// Points out an input that may be less than the user meant, though nothing failed.
    pub fn warn_of_doubts(&self, console: &Console) {
        let (label, read) = (&self.label, self.read);
        let stated =
            self.watch.as_ref().map(|watch| watch.before.len().saturating_sub(watch.start));
        match stated {
            _ if self.len.is_some() && (read > 0 || stated.is_none()) => {}
            Some(stated @ 1..) if stated != read => {
                console.warn(format!("{label} claims to have {stated} bytes, but gave {read}; those were stored"));
            }
            _ if read == 0 => console.warn(format!(
                "{label} was empty, so the shares hold nothing; if it should not be, check what produces it"
            )),
            _ => {}
        }
    }

    fn has_changed(&mut self) -> bool {
        let Some(Watch { before, start, hash }) = &self.watch else { return false };
        let Ok(after) = self.file.metadata() else { return true };
        if after.len() != before.len() {
            return true;
        }
        if times(&after) == times(before) {
            return false;
        }
        // A new link, mode or time stamp moves these as well as a write does. Only a second reading tells.
        let mut again = XxHash3_128::new();
        let (mut buffer, mut reread) = (
            zeroize::Zeroizing::new(vec![0; 1 << 18]),
            self.file.seek(SeekFrom::Start(*start)).map(|_| 1),
        );
        while let Ok(1..) = reread {
            reread = self.file.read(&mut buffer).inspect(|&len| again.write(&buffer[..len]));
        }
        let is_still = |now: Metadata| {
            (now.len(), now.modified().ok()) == (after.len(), after.modified().ok())
        };
        reread.is_err()
            || again.finish_128() != hash.finish_128()
            || !self.file.metadata().is_ok_and(is_still)
    }

    fn is_overlong(&self) -> bool {
        self.len.is_some_and(|len| self.read > len)
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        self.watch.iter_mut().for_each(|watch| watch.hash.write(&buffer[..count]));
        self.read += count as u64;
        if self.is_overlong() { Err(io::ErrorKind::FileTooLarge.into()) } else { Ok(count) }
    }
}

fn missed(label: &str, candidate: impl std::fmt::Display, expected: u64) -> Failure {
    let advice = "nothing was written; check what produces it, and --expect-size";
    Exit::Io
        .because(format!("{label} has {candidate} bytes, but {expected} were expected; {advice}"))
}

/// Whether a file's stated length is true. Those in /proc and /sys, and some on network drives, make one up.
fn ends_at(file: &File, len: u64) -> bool {
    #[cfg(unix)]
    return len > 0
        && matches!(std::os::unix::fs::FileExt::read_at(file, &mut [0; 2], len - 1), Ok(1));
    #[cfg(not(unix))]
    return len > 0 && file.metadata().is_ok();
}

/// A writer can put the modification time back, but not the change time.
fn times(metadata: &Metadata) -> impl PartialEq + use<> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        (metadata.modified().ok(), metadata.ctime(), metadata.ctime_nsec())
    }
    #[cfg(not(unix))]
    metadata.modified().ok()
}
