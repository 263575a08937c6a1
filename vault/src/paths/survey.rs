//! One look at all sites: which versions of which paths each of them shows.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::sync::Arc;
use std::time::SystemTime;

use super::name::{self, Version};
use crate::archive::Session;
use crate::error::all_of;
use crate::site::{Entry, Site, cannot_reach, share_name};
use crate::{Error, Result, parallel};

/// A store refuses to list by a start that is longer than a name can be.
const MAX_START_LETTERS: usize = 200;

pub struct Survey {
    /// In the vault's order.
    pub sites: Vec<Arc<dyn Site>>,
    /// Why a site says nothing, by its position.
    pub unlisted: BTreeMap<usize, Error>,
    pub paths: BTreeMap<String, Versions>,
    /// The vault's own, since a site can write any `k` into a header.
    pub k: usize,
}

pub type Versions = BTreeMap<Version, Shown>;

/// The files of one version, by the position of their site.
pub type Shown = BTreeMap<usize, Files>;

/// Each with its time, if the listing gave one.
pub type Files = BTreeMap<OsString, Option<SystemTime>>;

impl Survey {
    pub fn of_file(session: &Session, path: &str) -> Result<Self> {
        Self::take(session, &name::start_of_file(path), |other| other == path)
    }

    /// The path and all that lies beneath it.
    pub fn of_tree(session: &Session, path: &str) -> Result<Self> {
        Self::take(session, &name::start_of_tree(path), |other| depth_in(path, other).is_some())
    }

    fn take(session: &Session, start: &str, is_wanted: impl Fn(&str) -> bool) -> Result<Self> {
        let start = String::from_iter(start.chars().take(MAX_START_LETTERS));
        let sites = session.sites.all(&session.addresses)?;
        let listings = parallel::map(&sites, |site| {
            let identity = site.identity()?;
            let mut entries = site.entries(start.as_ref())?;
            entries.retain(|entry| entry.name.as_encoded_bytes().starts_with(start.as_bytes()));
            Ok((identity, entries))
        });
        session.check()?;
        let k = session.options().k.unwrap_or(sites.len());
        let mut survey = Self { sites, unlisted: BTreeMap::new(), paths: BTreeMap::new(), k };
        let mut identities = BTreeSet::new();
        for (position, listing) in listings.into_iter().enumerate() {
            let site = &*survey.sites[position];
            let listing = listing.map_err(|cause| cannot_reach("list", site, &cause));
            let entries =
                listing.and_then(|(identity, entries)| match identities.insert(identity) {
                    true => Ok(entries),
                    false => Err(Error::usage(format!(
                        "{} is the same site as another of this vault; give each site once",
                        site.label()
                    ))),
                });
            match entries {
                Ok(entries) => survey.add(position, entries, &is_wanted),
                Err(error) => _ = survey.unlisted.insert(position, error),
            }
        }
        Ok(survey)
    }

    fn add(&mut self, position: usize, entries: Vec<Entry>, is_wanted: impl Fn(&str) -> bool) {
        for entry in entries {
            let set = share_name::name_in(&entry.name).and_then(|set| name::parse(set.to_str()?));
            if let Some((path, version)) = set.filter(|(path, _)| is_wanted(path)) {
                let shown = self.paths.entry(path).or_default().entry(version).or_default();
                shown.entry(position).or_default().insert(entry.name, entry.modified);
            }
        }
    }

    /// For a change, which has to reach every site.
    pub fn of_every_site(self) -> Result<Self> {
        self.failure().map_or(Ok(self), Err)
    }

    /// Fails unless a path that no site shows does not exist. For that `k` sites must have answered, and
    /// the others be too few to hold a file.
    pub fn check_complete(&self) -> Result {
        let silent = self.unlisted.len();
        let is_complete = silent < self.k && self.sites.len() - silent >= self.k;
        match self.failure().filter(|_| !is_complete) {
            Some(error) => Err(error.and("\nThe other sites cannot tell which files there are.")),
            None => Ok(()),
        }
    }

    pub fn failure(&self) -> Option<Error> {
        all_of(self.unlisted.values().cloned())
    }

    pub fn warn_of_unlisted(&self, session: &Session) {
        self.unlisted.values().for_each(|error| session.warn(error.to_string()));
    }
}

/// How many names `path` has beyond `folder`, if it is that or lies beneath it.
pub fn depth_in(folder: &str, path: &str) -> Option<usize> {
    match path.strip_prefix(folder)? {
        "" => Some(0),
        rest if folder.is_empty() => Some(rest.split('/').count()),
        rest => Some(rest.strip_prefix('/')?.split('/').count()),
    }
}
