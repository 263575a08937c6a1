//! Repairing, resplitting and removing.

use std::ffi::OsString;

use serde::Serialize;

use super::{ShareFile, ShareState, json};
use crate::{Fingerprint, Scheme};

/// What a repair wrote, and what it left.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RepairReport {
    /// The set.
    #[serde(serialize_with = "json::text")]
    pub fingerprint: Fingerprint,
    /// The shares that were written.
    pub rebuilt: Vec<ShareFile>,
    /// Each file, and each site without one, as they were before.
    pub shares: Vec<ShareState>,
    /// How many shares the set has. Not in the JSON.
    #[serde(skip)]
    pub n: usize,
    /// The numbers of the shares that are lost, and for which no site was given. Not in the JSON.
    #[serde(skip)]
    pub missing: Vec<usize>,
    /// The given site has no share and got none, since the set lacks none. Not in the JSON.
    #[serde(skip)]
    pub has_unused_site: bool,
}

/// A new set, which was read back.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ResplitReport {
    /// The old set, which is untouched.
    #[serde(serialize_with = "json::text")]
    pub old_fingerprint: Fingerprint,
    /// The new set.
    #[serde(serialize_with = "json::text")]
    pub fingerprint: Fingerprint,
    /// Its scheme.
    #[serde(serialize_with = "json::text")]
    pub scheme: Scheme,
    /// How many of its shares restore the file.
    pub k: usize,
    /// How many shares it has.
    pub n: usize,
    /// The file's length.
    pub bytes: Option<u64>,
    /// It was opened when it was read back. One that is locked to recipients alone cannot be.
    pub authenticated: bool,
    /// It was opened, has the content that `k` different sites give for the old set, and is locked to
    /// just the keys that were asked for. Otherwise a warning says what could not be checked.
    pub checked: bool,
    /// It was opened, and has the content that the old set's sites give. So that set may be deleted.
    pub replaces_old: bool,
    /// It was written from that content but never opened. The old set may be deleted once this one
    /// is verified with an identity. Not in the JSON.
    #[serde(skip)]
    pub replaces_old_once_verified: bool,
    /// Its shares.
    pub shares: Vec<ShareFile>,
    /// An earlier run had written it. Not in the JSON.
    #[serde(skip)]
    pub done_earlier: bool,
    /// The sites that hold the old set. Not in the JSON.
    #[serde(skip)]
    pub old_sites: Vec<String>,
}

/// What was deleted, or would be.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RemoveReport {
    /// In the order of their names.
    pub sets: Vec<RemovedSet>,
    /// False for a plan.
    pub removed: bool,
    /// The names that no site has.
    #[serde(serialize_with = "json::names")]
    pub not_found: Vec<OsString>,
}

/// One set of a removal.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RemovedSet {
    /// Its shares' name.
    #[serde(serialize_with = "json::name")]
    pub name: OsString,
    /// `None` if none of its files has a usable header.
    #[serde(serialize_with = "json::optional_text")]
    pub fingerprint: Option<Fingerprint>,
    /// Each with its site.
    pub files: Vec<String>,
}
