//! Lets one listing of a whole folder answer everybody who is waiting for one.

use std::ffi::OsStr;
use std::sync::Mutex;
use std::time::Instant;

use super::Trouble;
use crate::parallel::{Errand, lock};
use crate::site::Entry;

#[derive(Default)]
pub struct Listing {
    /// And when it was asked for.
    latest: Mutex<Option<(Instant, Vec<Entry>)>>,
    listing: Errand,
}

impl Listing {
    /// The entries whose names have this `start`. They are as fresh as if this caller had run `list`,
    /// since only a listing that began after it came will do.
    pub fn entries(
        &self,
        start: &OsStr,
        list: impl FnOnce() -> Result<Vec<Entry>, Trouble>,
    ) -> Result<Vec<Entry>, Trouble> {
        let came = Instant::now();
        let is_stale = || lock(&self.latest).as_ref().is_none_or(|(began, _)| *began <= came);
        let renew = || {
            let began = Instant::now();
            list().map(|entries| *lock(&self.latest) = Some((began, entries)))
        };
        self.listing.run(is_stale, renew).transpose()?;
        let latest = lock(&self.latest);
        let entries = latest.iter().flat_map(|(_, entries)| entries);
        let is_wanted =
            |entry: &&Entry| entry.name.as_encoded_bytes().starts_with(start.as_encoded_bytes());
        Ok(entries.filter(is_wanted).cloned().collect())
    }
}
