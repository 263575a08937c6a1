//! Why a call failed, and the status that the command ends with for it.

use std::fmt::{self, Display};
use std::io;
use std::sync::Arc;

use sake_engine::stream;
use serde::{Serialize, Serializer};

use crate::local::handles;
use crate::site::remote::{self, Trouble};
use crate::text::without_secrets;

/// What this crate's calls return.
pub type Result<T = (), E = Error> = std::result::Result<T, E>;

/// A failure. Its [`kind`](Self::kind) is for programs. Its message is for people: it names the cause
/// and the next step, holds no secret, and may be worded differently in any release.
///
/// [`Reader`](crate::Reader) and [`Writer`](crate::Writer) return it inside an [`io::Error`], from
/// which [`downcast`](io::Error::downcast) gets it back.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    status: Status,
    is_of_lock: bool,
    message: String,
    engine: Option<Arc<stream::Error>>,
    is_stored: bool,
}

/// The kinds of failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Every site answered, and none has a share of the set.
    NotFound,
    /// A site or a file that was needed could not be reached. That shows no loss.
    Unreachable,
    /// Every site answered, and they have fewer than `k` shares of the set.
    TooFewShares,
    /// None of the credentials opens the set.
    WrongKey,
    /// So much is damaged or altered that the work cannot be done.
    Damaged,
    /// Shares contradict each other, and only the key can tell which are true.
    Disputed,
    /// A file has a name that a new share needs. It was kept.
    AlreadyExists,
    /// A share that was needed is in a store's archive class, and has to be restored there first.
    Archived,
    /// The [`Observer`](crate::Observer) asked to stop.
    Cancelled,
    /// Several sets fit, and a fingerprint has to pick one.
    Ambiguous,
    /// It could give a site a second share, or replace a true one.
    Refused,
    /// A share is of a later release.
    Unsupported,
    /// An argument or the config file is wrong.
    InvalidInput,
    /// Any other failure of a site, an input, an output or this machine.
    Io,
}

/// How a piece of work ended, as the `sake` command's exit status says it. It serialises to that number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// 0: done, and nothing is amiss.
    Done = 0,
    /// 1: an I/O or network failure, or a refusal to overwrite.
    Failed = 1,
    /// 2: wrong usage.
    Usage = 2,
    /// 3: there is damage that the shares at hand can repair.
    Repairable = 3,
    /// 4: too few sound shares, for all of the file or a part.
    TooFew = 4,
    /// 5: a wrong key or passphrase.
    WrongKey = 5,
    /// 6: done, but for some files of a folder, which were named.
    Partial = 6,
}

impl Status {
    /// Its number.
    pub fn code(self) -> u8 {
        self as u8
    }
}

impl Serialize for Status {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u8(self.code())
    }
}

impl ErrorKind {
    fn usual_status(self) -> Status {
        use ErrorKind::*;
        match self {
            NotFound | TooFewShares | Damaged | Disputed | Unsupported => Status::TooFew,
            WrongKey => Status::WrongKey,
            Ambiguous | Refused | InvalidInput => Status::Usage,
            Unreachable | AlreadyExists | Archived | Cancelled | Io => Status::Failed,
        }
    }

    fn of_engine(error: &stream::Error) -> Self {
        use stream::Error::*;
        match error {
            WrongKey => Self::WrongKey,
            NoShares { faults } if faults.is_empty() => Self::NotFound,
            SetNotFound { .. } => Self::NotFound,
            TooFewShares { stripe: None, .. } | Unconfirmed { .. } => Self::TooFewShares,
            NoShares { .. } | TooFewShares { .. } | Forked { .. } | Inconsistent { .. } => {
                Self::Damaged
            }
            Disputed { .. } => Self::Disputed,
            KeysChanged { .. } => Self::Refused,
            Newer { .. } => Self::Unsupported,
            SeveralSets { .. } => Self::Ambiguous,
            Input(_) | Output { .. } | OutOfMemory { .. } | Abandoned => Self::Io,
            Engine(sake_engine::Error::Randomness { .. }) => Self::Io,
            _ => Self::InvalidInput,
        }
    }

    /// Whether more or better shares might help.
    pub(crate) fn is_shortage(error: &stream::Error) -> bool {
        Self::of_engine(error).usual_status() == Status::TooFew
    }

    /// For what a site said when it was asked about one file.
    pub(crate) fn of_site(cause: &io::Error) -> Self {
        let trouble = cause.get_ref().and_then(|inner| inner.downcast_ref::<Trouble>());
        match (trouble, cause.kind()) {
            (Some(trouble), _) => match trouble.kind {
                remote::Kind::NotFound => Self::NotFound,
                remote::Kind::Taken => Self::AlreadyExists,
                remote::Kind::Archived => Self::Archived,
                remote::Kind::Cancelled => Self::Cancelled,
                _ if trouble.may_pass() => Self::Unreachable,
                _ => Self::Io,
            },
            (None, io::ErrorKind::NotFound) => Self::NotFound,
            (None, io::ErrorKind::AlreadyExists) => Self::AlreadyExists,
            (None, _) => Self::Io,
        }
    }
}

impl Error {
    /// An error of your own, as for your [`Keys`](crate::Keys) to return.
    pub fn new(kind: ErrorKind, message: impl Display) -> Self {
        let message = without_secrets(&message.to_string()).into();
        Self {
            kind,
            status: kind.usual_status(),
            is_of_lock: false,
            message,
            engine: None,
            is_stored: false,
        }
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The status that the `sake` command ends with for it.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Whether a call that was to store a file has stored it all the same: a site failed at the very
    /// end, and `k` or more shares have their names. The set can be read, and a repair completes it.
    pub fn is_stored(&self) -> bool {
        self.is_stored
    }

    pub(crate) fn with_stored(self, is_stored: bool) -> Self {
        Self { is_stored, ..self }
    }

    pub(crate) fn usage(message: impl Display) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    pub(crate) fn io(message: impl Display) -> Self {
        Self::new(ErrorKind::Io, message)
    }

    pub(crate) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "it was cancelled")
    }

    pub(crate) fn out_of_handles() -> Self {
        Self::io(
            "too many files are open, which says nothing about the shares; raise the limit, as with `ulimit -n 1024`",
        )
    }

    /// Keeps the status.
    pub(crate) fn with_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
    }

    pub(crate) fn with_status(self, status: Status) -> Self {
        Self { status, ..self }
    }

    pub(crate) fn with_message(self, message: impl Display) -> Self {
        Self { message: message.to_string(), ..self }
    }

    /// With more words at the end of the message.
    pub(crate) fn and(mut self, more: impl AsRef<str>) -> Self {
        self.message += more.as_ref();
        self
    }

    /// What [`Keys`](crate::Keys) get in place of an engine's error that their lock keeps.
    pub(crate) fn of_lock(error: &stream::Error) -> Self {
        Self { is_of_lock: true, ..Self::new(ErrorKind::of_engine(error), error) }
    }

    pub(crate) fn is_of_lock(&self) -> bool {
        self.is_of_lock
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    /// The [`io::Error`] of an input or an output that you gave, if that is what failed.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self.engine.as_deref()? {
            stream::Error::Input(cause) | stream::Error::Output { cause, .. } => Some(cause),
            _ => None,
        }
    }
}

impl From<stream::Error> for Error {
    fn from(error: stream::Error) -> Self {
        let plain = Self::new(ErrorKind::of_engine(&error), &error);
        let status = match error {
            stream::Error::KeysChanged { .. } => Status::Failed,
            _ => plain.status,
        };
        Self { status, engine: Some(Arc::new(error)), ..plain }
    }
}

/// Keeps the error whole. The kind is never one that makes `std::io` try again.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        use ErrorKind::*;
        let kind = match error.kind {
            NotFound => io::ErrorKind::NotFound,
            AlreadyExists => io::ErrorKind::AlreadyExists,
            WrongKey => io::ErrorKind::PermissionDenied,
            TooFewShares | Damaged | Disputed | Ambiguous => io::ErrorKind::InvalidData,
            Unsupported => io::ErrorKind::Unsupported,
            InvalidInput => io::ErrorKind::InvalidInput,
            Unreachable | Archived | Cancelled | Refused | Io => io::ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}

/// An I/O failure in `action`, such as "read a/x", with the next step where one is known.
pub fn cannot(action: impl Display, cause: &io::Error) -> Error {
    use io::ErrorKind::*;
    if handles::ran_out(cause) {
        return Error::out_of_handles();
    }
    let advice = match cause.raw_os_error().map(|_| cause.kind()) {
        Some(NotFound) => "; check the path",
        Some(PermissionDenied | ReadOnlyFilesystem) => {
            "; check the permissions, or choose another place"
        }
        Some(StorageFull | QuotaExceeded | FileTooLarge) => "; make room, or choose another place",
        _ => "",
    };
    let error = Error::io(format!("cannot {action}: {cause}{advice}"));
    match ErrorKind::of_site(cause) {
        // That kind says that no such set exists, which one missing path does not show.
        ErrorKind::NotFound => error,
        kind => error.with_kind(kind),
    }
}

/// Several failures as one, of the first one's kind. `None` if there are none.
pub fn all_of(errors: impl IntoIterator<Item = Error>) -> Option<Error> {
    errors.into_iter().reduce(|all, error| all.and(format!("\n{error}")))
}
