//! Why a command failed, and the exit status that says so.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use sake_engine::stream::Error;

use crate::parallel::lock;

pub type Outcome<T = ()> = Result<T, Failure>;

/// Scripts rely on these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    Io = 1,
    Usage = 2,
    Repairable = 3,
    TooFew = 4,
    WrongKey = 5,
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(exit as u8)
    }
}

#[derive(Debug)]
pub struct Failure {
    pub exit: Exit,
    /// The cause and the next step.
    pub message: String,
}

impl Exit {
    pub fn because(self, message: impl Display) -> Failure {
        Failure { exit: self, message: message.to_string() }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let exit = match error {
            Error::WrongKey => Exit::WrongKey,
            Error::NoShares { .. }
            | Error::Newer { .. }
            | Error::SetNotFound { .. }
            | Error::TooFewShares { .. }
            | Error::Unconfirmed { .. }
            | Error::Disputed { .. }
            | Error::Forked { .. }
            | Error::Inconsistent { .. } => Exit::TooFew,
            Error::Input(_)
            | Error::Output { .. }
            | Error::KeysChanged { .. }
            | Error::OutOfMemory { .. }
            | Error::Engine(sake_engine::Error::Randomness { .. }) => Exit::Io,
            _ => Exit::Usage,
        };
        exit.because(error)
    }
}

/// An I/O failure in `action`, such as "read a/x", with the next step where one is known.
pub fn cannot(action: impl Display, cause: &io::Error) -> Failure {
    use io::ErrorKind::*;
    note_lack_of_handles(cause);
    let advice = match cause.raw_os_error().map(|_| cause.kind()) {
        Some(NotFound) => "; check the path",
        Some(PermissionDenied | ReadOnlyFilesystem) => {
            "; check the permissions, or choose another place"
        }
        Some(StorageFull | QuotaExceeded | FileTooLarge) => "; make room, or choose another place",
        _ => "",
    };
    Exit::Io.because(format!("cannot {action}: {cause}{advice}"))
}

/// The sites that could not be reached, which says nothing about what they hold. Clones share the list.
#[derive(Clone, Default)]
pub struct Unreachable(Arc<Mutex<BTreeSet<String>>>);

impl Unreachable {
    pub fn add(&self, site: &str) {
        lock(&self.0).insert(site.into());
    }

    pub fn contains(&self, site: &str) -> bool {
        lock(&self.0).contains(site)
    }

    pub fn take(&self) -> BTreeSet<String> {
        std::mem::take(&mut lock(&self.0))
    }
}

static RAN_OUT: AtomicBool = AtomicBool::new(false);

/// Remembers an error that says nothing about the file or site that it came from.
pub fn note_lack_of_handles(error: &io::Error) {
    #[cfg(unix)]
    {
        use rustix::io::Errno;
        if matches!(Errno::from_io_error(error), Some(Errno::MFILE | Errno::NFILE)) {
            RAN_OUT.store(true, Relaxed);
        }
    }
    let _ = error;
}

/// Fails if something could not be opened for want of a handle, so that it is not called damaged.
pub fn check_handles() -> Outcome {
    match RAN_OUT.load(Relaxed) {
        true => Err(Exit::Io.because(
            "too many files are open, which says nothing about the shares; raise the limit, as with `ulimit -n 1024`",
        )),
        false => Ok(()),
    }
}
