//! What did not come back as it was, and which failures cost one entry and which the whole extraction.

use std::collections::{BTreeMap, HashSet};
use std::io;
use std::sync::Mutex;

use sake_vault::internals::lock;

use crate::failure::{Error, Result, cannot, failed};
use crate::local::archive::Trust;
use crate::local::dir::{self, Dir};
use crate::local::problem::{Problem, ProblemKind};

/// A warning of a [`Lapse`] names this many entries, and counts the rest.
const NAMED: usize = 10;

/// Why an entry could not be made.
pub enum Fault {
    /// The target refused it.
    Target(io::Error),
    /// No honest archive has such an entry.
    Unsafe(&'static str),
    /// The set could not be read, or an earlier entry has ended the extraction.
    Fatal(Error),
}

/// A way in which an entry differs from what the archive says, which may well be so for all of them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lapse {
    Device,
    SetId,
    Owner,
    Xattrs,
    Acl,
    Mode,
    Time,
    Copied,
    Doubtful,
}

/// Shared by the threads that write.
pub struct Notes<'a> {
    label: &'a str,
    /// A salvage takes what it can get.
    is_salvage: bool,
    problems: Mutex<Vec<Problem>>,
    lapses: Mutex<BTreeMap<Lapse, (Vec<String>, usize)>>,
    warnings: Mutex<Vec<String>>,
    with_holes: Mutex<HashSet<Vec<u8>>>,
}

pub struct Findings {
    pub problems: Vec<Problem>,
    /// All that is not among the `problems`.
    pub warnings: Vec<String>,
    /// The target refused something that Sake restores elsewhere.
    pub is_partial: bool,
}

impl From<io::Error> for Fault {
    fn from(cause: io::Error) -> Self {
        Self::Target(cause)
    }
}

impl Fault {
    /// For a failure to create `name`. One that is taken need not be the archive's fault: the target may
    /// take two names for one, as when they differ only in case.
    pub fn of_creating(folder: &Dir, name: &[u8], cause: io::Error) -> Self {
        if cause.kind() != io::ErrorKind::AlreadyExists {
            return cause.into();
        }
        let mut is_repeated = false;
        match folder.list(|other, _| is_repeated |= other == name) {
            Ok(()) if is_repeated => Self::Unsafe("the archive has this name twice"),
            Ok(()) => {
                io::Error::other("this file system takes its name for another entry's").into()
            }
            Err(cause) => cause.into(),
        }
    }
}

impl Lapse {
    fn words(self) -> &'static str {
        match self {
            Self::Device => {
                "these devices or FIFOs were left out, which `sake join -o - | tar xp` restores"
            }
            Self::SetId => {
                "these files lost their set-user-ID or set-group-ID bit, which `sake join -o - | tar xp` restores"
            }
            Self::Owner => {
                "these could not be given their owner or group, which takes root and a file system that has owners"
            }
            Self::Xattrs => {
                "these lost their extended attributes, which `sake join -o - | tar xp --xattrs` restores"
            }
            Self::Acl => {
                "these could not be given their ACL, and have a mode that allows nobody more than it did"
            }
            Self::Mode => "this file system refused the modes of these",
            Self::Time => "this file system cannot hold the times of these",
            Self::Copied => "this file system refused these hard links, so they are copies",
            Self::Doubtful => {
                "these may be outdated, since a gap hides where they come from; check them, and see --json for the whole list"
            }
        }
    }

    fn is_refusal(self) -> bool {
        matches!(self, Self::Acl | Self::Mode | Self::Time | Self::Copied)
    }
}

impl<'a> Notes<'a> {
    pub fn new(label: &'a str, is_salvage: bool) -> Self {
        Self {
            label,
            is_salvage,
            problems: Mutex::default(),
            lapses: Mutex::default(),
            warnings: Mutex::default(),
            with_holes: Mutex::default(),
        }
    }

    pub fn unwritable(&self, cause: &io::Error) -> Error {
        cannot(format!("write {}", self.label), cause)
    }

    /// Notes an entry that failed, or fails if the next ones would fare no better.
    pub fn judge(&self, path: &[u8], made: Result<(), Fault>) -> Result {
        let cause = match made {
            Ok(()) => return Ok(()),
            Err(Fault::Fatal(error)) => return Err(error),
            Err(Fault::Target(cause)) if is_general(&cause) => {
                return Err(cannot(
                    format!("write {} in {}", dir::brief(path), self.label),
                    &cause,
                ));
            }
            Err(Fault::Unsafe(cause)) if !self.is_salvage => {
                return Err(failed(format!(
                    "{} cannot be unpacked: {cause}; restore the archive as a file with -o, or all that is safe with --salvage",
                    dir::brief(path)
                )));
            }
            Err(Fault::Target(cause)) => cause.to_string(),
            Err(Fault::Unsafe(cause)) => cause.into(),
        };
        self.problem(path, ProblemKind::NotRestored, &format!("was not restored: {cause}"), None);
        Ok(())
    }

    pub fn holes(&self, path: &[u8], words: &str) {
        lock(&self.with_holes).insert(path.into());
        self.problem(path, ProblemKind::Holes, words, None);
    }

    pub fn has_holes(&self, path: &[u8]) -> bool {
        lock(&self.with_holes).contains(path)
    }

    pub fn set_aside(&self, path: &[u8], place: &[u8], trust: Trust) {
        let why = match trust {
            Trust::Unlikely => "it is probably from a tar file in the folder",
            _ => "another entry has its place",
        };
        let words = format!("was restored as {}, since {why}", dir::brief(place));
        self.problem(path, ProblemKind::SetAside, &words, Some(place));
    }

    pub fn doubt(&self, path: &[u8]) {
        let words = "may be outdated, since a gap hides where it comes from";
        self.problem(path, ProblemKind::Doubtful, words, None);
        self.lapse(path, Lapse::Doubtful);
    }

    fn problem(&self, path: &[u8], kind: ProblemKind, words: &str, place: Option<&[u8]>) {
        let message = format!("{} {words}", dir::brief(path));
        let path =
            if dir::check_len(path).is_ok() { dir::spelt_out(path) } else { dir::brief(path) };
        let restored_as = place.map(dir::spelt_out);
        lock(&self.problems).push(Problem { path, kind, message, restored_as });
    }

    pub fn lapse(&self, path: &[u8], lapse: Lapse) {
        let mut lapses = lock(&self.lapses);
        let (names, more) = lapses.entry(lapse).or_default();
        match names.len() < NAMED {
            true => names.push(dir::brief(path)),
            false => *more += 1,
        }
    }

    pub fn warn(&self, message: String) {
        lock(&self.warnings).push(message);
    }

    pub fn into_findings(self) -> Findings {
        let mut problems = std::mem::take(&mut *lock(&self.problems));
        problems.sort_by(|one, other| one.path.cmp(&other.path));
        let lapses = lock(&self.lapses);
        let mut warnings = lock(&self.warnings).clone();
        warnings.extend(lapses.iter().map(|(lapse, (names, more))| {
            let more = if *more > 0 { format!(" and {more} more") } else { String::new() };
            format!("{}: {}{more}", lapse.words(), names.join(", "))
        }));
        let is_partial = !problems.is_empty() || lapses.keys().any(|lapse| lapse.is_refusal());
        Findings { problems, warnings, is_partial }
    }
}

/// Whether it is a failure of the target or the process as a whole.
pub fn is_general(cause: &io::Error) -> bool {
    use io::ErrorKind::*;
    matches!(
        cause.kind(),
        StorageFull
            | QuotaExceeded
            | ReadOnlyFilesystem
            | StaleNetworkFileHandle
            | NotConnected
            | TimedOut
    ) || dir::is_exhaustion(cause)
        || dir::is_device_failure(cause)
}
