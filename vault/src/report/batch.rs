//! The same work on all sets.

use std::ffi::OsString;
use std::fmt;

use serde::{Serialize, Serializer};

use super::json;
use crate::{Error, Fingerprint, Result, Status};

/// What became of all sets. `T` is the report on one.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BatchReport<T> {
    /// In the order of their names.
    pub sets: Vec<SetReport<T>>,
    /// The worst of theirs, and not [`Status::Done`] if a site could not be listed. It is `exit` in
    /// the JSON.
    #[serde(rename = "exit")]
    pub status: Status,
}

/// What became of one set among all. In the JSON, the fields of its report stand beside its own.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SetReport<T> {
    /// The name that most sites have it under.
    pub name: OsString,
    /// The set that was found. `None` if no file of it has a usable header.
    pub fingerprint: Option<Fingerprint>,
    /// Another set has the same name. Not in the JSON.
    pub has_namesake: bool,
    /// The outcome in a word or two.
    pub state: State,
    /// It is `exit` in the JSON.
    pub status: Status,
    /// The report, or why there is none.
    pub result: Result<T>,
}

/// One set's outcome. It displays and serialises as the command has it with `--all`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum State {
    /// No damage was found.
    Sound,
    /// It has damage, and can be restored.
    Damaged,
    /// It cannot be restored from these sites.
    NotRestorable,
    /// Some of it could not be read, which shows no loss.
    NotAllReached,
    /// None of the keys opens it.
    NotOpened,
    /// It had damage, and has none left.
    Repaired,
    /// The repair has left some damage.
    StillDamaged,
    /// Its new set was written and read back.
    Resplit,
    /// An earlier run had written its new set, which was read back.
    DoneEarlier,
    /// The work ended with an error.
    Failed,
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Sound => "sound",
            Self::Damaged => "damaged",
            Self::NotRestorable => "not restorable",
            Self::NotAllReached => "not all reached",
            Self::NotOpened => "not opened",
            Self::Repaired => "repaired",
            Self::StillDamaged => "still damaged",
            Self::Resplit => "resplit",
            Self::DoneEarlier => "done earlier",
            Self::Failed => "failed",
        })
    }
}

impl Serialize for State {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

#[derive(Serialize)]
struct Flat<'a, T> {
    #[serde(serialize_with = "json::name")]
    name: &'a OsString,
    state: State,
    exit: Status,
    /// Every report has a `fingerprint` of its own.
    #[serde(flatten)]
    report: Option<&'a T>,
    #[serde(flatten)]
    failure: Option<Failure<'a>>,
}

#[derive(Serialize)]
struct Failure<'a> {
    #[serde(serialize_with = "json::optional_text")]
    fingerprint: Option<Fingerprint>,
    #[serde(serialize_with = "json::text")]
    error: &'a Error,
}

impl<T: Serialize> Serialize for SetReport<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let failure = |error| Failure { fingerprint: self.fingerprint, error };
        let flat = Flat {
            name: &self.name,
            state: self.state,
            exit: self.status,
            report: self.result.as_ref().ok(),
            failure: self.result.as_ref().err().map(failure),
        };
        flat.serialize(serializer)
    }
}
