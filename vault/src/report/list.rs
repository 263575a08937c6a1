//! What shares' headers say. Nothing here is authenticated.

use std::ffi::OsString;
use std::fmt;
use std::time::SystemTime;

use serde::{Serialize, Serializer};

use super::{ShareFile, json};
use crate::{Fingerprint, Scheme};

/// All that the sites hold.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ListReport {
    /// In the order of their names.
    pub sets: Vec<ListedSet>,
    /// Likewise, files that are named like shares and whose set is unknown.
    pub unreadable: Vec<ListedSet>,
    /// For people, a line for each site or file that could not be read.
    pub problems: Vec<String>,
    /// The sites that could not be listed, and may hold further sets. Not in the JSON.
    #[serde(skip)]
    pub unlisted: Vec<String>,
}

/// One set, or the files of one name whose set is unknown.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ListedSet {
    /// The name that most sites have it under.
    #[serde(serialize_with = "json::name")]
    pub name: OsString,
    /// All names that its shares have.
    #[serde(serialize_with = "json::names")]
    pub names: Vec<OsString>,
    /// `None` if the set is unknown, as are `k` and `n`.
    #[serde(serialize_with = "json::optional_text")]
    pub fingerprint: Option<Fingerprint>,
    /// How many shares restore the file.
    pub k: Option<usize>,
    /// How many shares the set has.
    pub n: Option<usize>,
    /// How many different shares were found.
    pub found: usize,
    /// The file's length, by most sites.
    pub bytes: Option<u64>,
    /// When the sites say that its oldest share was written, since a repair makes newer ones.
    #[serde(serialize_with = "json::date")]
    pub date: Option<SystemTime>,
    /// The sites that have a file of it.
    pub sites: Vec<String>,
    /// How it looks.
    pub health: Health,
    /// The shares that were found.
    pub shares: Vec<ShareFile>,
}

/// How a set looks from its shares' headers and lengths. It displays and serialises as `sake list` has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Health {
    /// All `n` shares were found.
    Complete,
    /// At least `k` were.
    Incomplete,
    /// Fewer were.
    TooFew,
    /// At least `k` were found, but a file of the set has a wrong length or no usable header.
    Damaged,
    /// A file could not be read, or shares are lacking while a site could not be listed.
    Unreachable,
    /// A share is in a store's archive class.
    Archived,
    /// No file has a usable header.
    Unrecognised,
}

impl fmt::Display for Health {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Complete => "complete",
            Self::Incomplete => "incomplete",
            Self::TooFew => "too few",
            Self::Damaged => "damaged",
            Self::Unreachable => "unreachable",
            Self::Archived => "archived",
            Self::Unrecognised => "unrecognised",
        })
    }
}

impl Serialize for Health {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// The headers of one set's shares.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct InspectReport {
    /// One for each file that has a usable header.
    pub shares: Vec<ShareHeader>,
}

/// What one share says of itself.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ShareHeader {
    /// Its site and its file.
    pub path: String,
    /// Its set.
    #[serde(serialize_with = "json::text")]
    pub fingerprint: Fingerprint,
    /// Which share it is, from 1. It is `index` in the JSON.
    #[serde(rename = "index")]
    pub number: usize,
    /// How many shares restore the file.
    pub k: usize,
    /// How many shares the set has.
    pub n: usize,
    /// The set's scheme.
    #[serde(serialize_with = "json::text")]
    pub scheme: Scheme,
    /// The version of the format.
    pub version: u16,
    /// What each share has of one full stripe.
    pub segment_bytes: usize,
    /// The length of the share's file.
    pub share_bytes: u64,
    /// How many keys open the set.
    pub keys: usize,
    /// How many passphrases do.
    pub passphrases: usize,
    /// How many recipients it is locked to.
    pub recipients: usize,
    /// The stored file's length, if the share's last manifest was found.
    pub bytes: Option<u64>,
}
