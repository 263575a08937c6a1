//! What all commands do with shares at sites: finding a set, placing shares, and publishing them.
//!
//! The engine knows only numbered sources and outputs, and `site` only files. This layer joins the
//! two. It prints nothing and asks nothing: it returns results and failures, and tells an [`Observer`]
//! what the user should hear meanwhile. So a command can run it once, or for each of many sets.

mod candidates;
mod catalogue;
mod explain;
mod needs;
mod new_set;
mod placement;
mod publish;
mod removal;
mod repair;
mod resplit;
mod retry;
mod search;

use std::ffi::{OsStr, OsString};

use indicatif::ProgressBar;
use sake_engine::stream::Fingerprint;

pub use self::candidates::{Absent, Candidates, Opened, describe};
pub use self::catalogue::{Catalogue, Found, Listed};
pub use self::needs::{Home, Need, needs};
pub use self::new_set::{plan_new_set, splitter, undo_or_explain};
pub use self::placement::KnownSets;
pub use self::publish::{NewShare, write_shares};
pub use self::removal::Removal;
pub use self::repair::Repair;
pub use self::resplit::{NewKeys, Resplit, Successor};
pub use self::retry::Retry;
use crate::site::Sites;

/// Whoever follows the work as it goes on.
pub trait Observer {
    fn warn(&self, message: String);

    /// A bar for so many bytes, if their number is known.
    fn progress(&self, verb: &'static str, total: Option<u64>) -> ProgressBar;

    /// A bar for so many files.
    fn count(&self, verb: &'static str, total: usize) -> ProgressBar;
}

/// What every piece of work here needs.
#[derive(Clone, Copy)]
pub struct Session<'a> {
    pub sites: &'a Sites,
    pub threads: usize,
    pub observer: &'a dyn Observer,
}

/// Which set the user means.
#[derive(Clone, Copy)]
pub struct Query<'a> {
    /// Share files, or with a name the sites to search.
    pub places: &'a [OsString],
    pub name: Option<&'a OsStr>,
    pub fingerprint: Option<Fingerprint>,
}
