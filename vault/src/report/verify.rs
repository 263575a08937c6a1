//! A set that was read through.

use serde::Serialize;

use super::{ShareState, json};
use crate::{Error, Fingerprint, Status};

/// How a set stands.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct VerifyReport {
    /// The set.
    #[serde(serialize_with = "json::text")]
    pub fingerprint: Fingerprint,
    /// How many shares restore the file.
    pub k: usize,
    /// How many shares the set has.
    pub n: usize,
    /// The file's length, if its end was found.
    pub bytes: Option<u64>,
    /// The set was unlocked. Otherwise only accidents were looked for, and no forgery.
    pub authenticated: bool,
    /// `None` if fewer than `k` shares were given, all sound. A check of all sets takes that for a no.
    pub restorable: Option<bool>,
    /// Well-formed shares contradict each other in a way that stops a repair.
    pub disputed: bool,
    /// The numbers of the shares that were not found. One whose site was not given is no damage.
    pub missing: Vec<usize>,
    /// Each file, and each site without one.
    pub shares: Vec<ShareState>,
    /// [`Status::Done`] if no damage was found, and else [`Status::Repairable`] or [`Status::TooFew`].
    /// Not in the JSON.
    #[serde(skip)]
    pub status: Status,
    /// Whether the file can be restored, and if not, why. Not in the JSON.
    #[serde(skip)]
    pub verdict: Verdict,
    /// The shares that a repair should write. Not in the JSON.
    #[serde(skip)]
    pub needs: Vec<Need>,
    /// The sites and files that could not be read, which shows no loss. Not in the JSON.
    #[serde(skip)]
    pub unreached: Vec<String>,
    /// In a check of all sets, why the keys did not open this one. Not in the JSON.
    #[serde(skip)]
    pub key_error: Option<Error>,
}

/// What can be done with the shares that were read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Verdict {
    /// They restore the file, and any share.
    Restorable,
    /// They restore the file, but a repair would fail with this error.
    NotRepairable(Error),
    /// They are sound, but fewer than `k`.
    Undecided,
    /// Restoring the file would fail with this error. After [`ErrorKind::Disputed`](crate::ErrorKind),
    /// what is said of each share may blame the wrong side.
    NotRestorable(Error),
}

/// A share of which no sound copy was found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Need {
    /// From 1.
    pub number: usize,
    /// The site that has a true part of this share. `None` if you have to choose one.
    pub site: Option<String>,
}
