//! Where a restored file, or a new key, goes.

use std::fs::{self, File, FileType};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sake_vault::internals::draft::{Existing, FileDraft, unless_unsupported};
use sake_vault::internals::windows;
use same_file::Handle;

use super::input;
use crate::failure::{Error, Result, cannot, failed, usage};
use crate::terminal::console::Console;
use crate::terminal::interrupt;
use crate::text::shown;

/// An output that has been checked, but not touched.
pub struct Destination {
    pub label: String,
    kind: Kind,
}

enum Kind {
    Standard,
    /// A FIFO or a device, which is written to and never replaced.
    Stream(PathBuf),
    File(PathBuf, Existing),
}

pub enum Output {
    Stream(File),
    File(FileDraft, Existing),
}

impl Destination {
    /// `in_the_way` is the next step if the output exists and may not be replaced.
    pub fn check(path: &Path, existing: Existing, in_the_way: &str) -> Result<Self> {
        if input::is_dash(path) || path == Path::new("/dev/stdout") {
            return Ok(Self { label: "standard output".into(), kind: Kind::Standard });
        }
        let label = shown(path);
        if windows::is_stream_name(path) {
            return Ok(Self { label, kind: Kind::Stream(path.into()) });
        }
        refuse_forbidden_name(path)?;
        let unwritable = |cause| cannot(format!("write {label}"), &cause);
        let kind = match fs::metadata(path).map(|metadata| metadata.file_type()) {
            _ if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) => {
                return Err(usage(format!("{label} is a folder; name a file in it")));
            }
            Ok(kind) if is_pipe_like(kind) => Kind::Stream(path.into()),
            _ if existing == Existing::Keep && path.symlink_metadata().is_ok() => {
                return Err(failed(format!("{label} exists already; {in_the_way}")));
            }
            // Through a link, it is the file behind it that is replaced.
            Ok(kind) if kind.is_file() => {
                Kind::File(path.canonicalize().map_err(unwritable)?, existing)
            }
            Ok(_) => Kind::Stream(path.into()),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                Kind::File(path.into(), existing)
            }
            Err(cause) => return Err(unwritable(cause)),
        };
        Ok(Self { label, kind })
    }

    pub fn is_standard_output(&self) -> bool {
        matches!(self.kind, Kind::Standard)
    }

    pub fn refuse_json(&self, console: &Console) -> Result {
        match self.kind {
            Kind::Standard if console.json => {
                Err(usage("--json and -o - both need standard output; leave out one of them"))
            }
            _ => Ok(()),
        }
    }

    pub fn open(&self) -> Result<Output> {
        let output = match &self.kind {
            Kind::Standard => input::unbuffered(io::stdout()).map(Output::Stream),
            Kind::Stream(path) => File::options().write(true).open(path).map(Output::Stream),
            Kind::File(path, existing) => {
                interrupt::listen();
                let draft = FileDraft::create(path, &Arc::default(), interrupt::unfinished());
                draft.map(|draft| Output::File(draft, *existing))
            }
        };
        match output.map_err(|cause| self.unwritable(&cause))? {
            Output::Stream(stream) if stream.is_terminal() => Err(usage(format!(
                "{} is a terminal; write to a file or a pipe instead",
                self.label
            ))),
            output => Ok(output),
        }
    }

    pub fn unwritable(&self, cause: &io::Error) -> Error {
        cannot(format!("write {}", self.label), cause)
    }
}

pub fn refuse_forbidden_name(path: &Path) -> Result {
    windows::objection_to_path(path).map_or(Ok(()), |objection| {
        Err(usage(format!("cannot write {}: {objection}; choose another", shown(path))))
    })
}

/// Refuses an output that is one of the `inputs` under any name or link.
pub fn refuse_own_input<'a>(output: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Result {
    // Opening a FIFO to identify it would block, and there is nothing in one to lose.
    let identify = |path: &Path| {
        let stored = !windows::is_stream_name(path)
            && fs::metadata(path).is_ok_and(|metadata| !is_pipe_like(metadata.file_type()));
        stored.then(|| Handle::from_path(path).ok()).flatten()
    };
    let target = if input::is_dash(output) { Handle::stdout().ok() } else { identify(output) };
    match inputs.into_iter().find(|input| target.is_some() && identify(input) == target) {
        Some(input) => Err(failed(format!(
            "the output is {}, which is one of the inputs; choose another",
            shown(input)
        ))),
        None => Ok(()),
    }
}

#[cfg(unix)]
fn is_pipe_like(kind: FileType) -> bool {
    use std::os::unix::fs::FileTypeExt;
    kind.is_fifo() || kind.is_char_device()
}

#[cfg(not(unix))]
fn is_pipe_like(kind: FileType) -> bool {
    !kind.is_file() && !kind.is_dir()
}

impl Output {
    pub fn writer(&mut self) -> &mut (dyn Write + Send) {
        match self {
            Self::Stream(stream) => stream,
            Self::File(draft, _) => draft,
        }
    }

    /// The bytes that it can still take, if it is a block device.
    pub fn room(&mut self) -> io::Result<Option<u64>> {
        #[cfg(unix)]
        if let Self::Stream(device) = self
            && std::os::unix::fs::FileTypeExt::is_block_device(&device.metadata()?.file_type())
        {
            use std::io::{Seek, SeekFrom};
            let start = device.stream_position()?;
            let end = device.seek(SeekFrom::End(0))?;
            device.seek(SeekFrom::Start(start))?;
            return Ok(Some(end.saturating_sub(start)));
        }
        Ok(None)
    }

    pub fn is_stream(&self) -> bool {
        matches!(self, Self::Stream(_))
    }

    pub fn commit(self) -> io::Result<()> {
        match self {
            Self::Stream(stream)
                if windows::is_stream(&stream)
                    || stream
                        .metadata()
                        .is_ok_and(|metadata| is_pipe_like(metadata.file_type())) => {}
            // A socket cannot be synced, and says so.
            Self::Stream(stream) => unless_unsupported(stream.sync_all())?,
            Self::File(draft, existing) => {
                draft.sync()?;
                let _whole = interrupt::postpone();
                draft.publish(existing)?;
            }
        }
        Ok(())
    }
}
