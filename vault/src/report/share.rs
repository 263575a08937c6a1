//! Single shares.

use std::fmt;

use serde::Serialize;

/// Where a share is.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ShareFile {
    /// Its site and its file.
    pub path: String,
    /// From 1. It is `index` in the JSON.
    #[serde(rename = "index")]
    pub number: usize,
}

/// What was found of one file that may be a share, or of a site that showed none. It covers only what was
/// read. It displays as one line for people.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ShareState {
    /// The file, or the site.
    pub path: String,
    /// Which share it is, from 1, if that could be told. It is `index` in the JSON.
    #[serde(rename = "index")]
    pub number: Option<usize>,
    /// It is a share of another set. That is no fault.
    pub foreign: bool,
    /// What is wrong with it, for people.
    pub faults: Vec<String>,
    /// Its site could not be reached, so it may well be sound.
    pub unreachable: bool,
    #[serde(skip)]
    pub(crate) is_site: bool,
}

impl fmt::Display for ShareState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = if self.faults.is_empty() { "sound".into() } else { self.faults.join("; ") };
        match self.number {
            _ if self.foreign => {
                write!(f, "{}: belongs to another set, and was left aside", self.path)
            }
            Some(number) => write!(f, "{}: share {number}, {state}", self.path),
            None => write!(f, "{}: {state}", self.path),
        }
    }
}

/// A line for every site without a share, and then for every file that is no sound share of the set.
pub fn damage(shares: &[ShareState]) -> Vec<String> {
    let bad = shares.iter().filter(|share| share.foreign || !share.faults.is_empty());
    let (sites, files): (Vec<_>, Vec<_>) = bad.partition(|share| share.is_site);
    sites.into_iter().chain(files).map(ShareState::to_string).collect()
}
