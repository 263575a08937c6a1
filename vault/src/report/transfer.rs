//! Storing a file, and getting it back.

use std::ffi::OsString;

use serde::Serialize;

use super::{ShareFile, ShareState, json};
use crate::{Fingerprint, Scheme};

/// A set that was stored.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SplitReport {
    /// Its shares' name.
    #[serde(serialize_with = "json::name")]
    pub name: OsString,
    /// Keep it, to tell the set from a planted one.
    #[serde(serialize_with = "json::text")]
    pub fingerprint: Fingerprint,
    /// Its scheme.
    #[serde(serialize_with = "json::text")]
    pub scheme: Scheme,
    /// How many shares restore the file.
    pub k: usize,
    /// How many shares the set has.
    pub n: usize,
    /// The file's length.
    pub bytes: u64,
    /// The shares that were written.
    pub shares: Vec<ShareFile>,
}

/// A file that was restored or salvaged.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct JoinReport {
    /// The set that it came from.
    #[serde(serialize_with = "json::text")]
    pub fingerprint: Fingerprint,
    /// How many bytes were written.
    pub bytes: u64,
    /// The damage that it came across. A share that it did not need may have more.
    pub shares: Vec<ShareState>,
    /// For a salvage, the parts that are zeros in the output, in order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lost: Option<Vec<Loss>>,
}

/// A part of a file that could not be restored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Loss {
    /// Its first byte.
    pub start: u64,
    /// `None` if it reaches to the file's end, which is then known only from the shares' sizes.
    pub length: Option<u64>,
}
