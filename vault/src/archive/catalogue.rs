//! All the sets that some sites hold, going by the shares' headers alone.
//!
//! Each site is listed once, however many sets it has. Work on a set then starts from its files here.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::sync::Arc;
use std::time::SystemTime;

use sake_engine::stream::{Error, Fault, SetInfo, ShareInfo};

use super::Session;
use super::candidates::{Absent, Candidate, Candidates, at_all_sites, identity_of};
use crate::site::{Entry, Place, Site, cannot_reach, share_name};
use crate::{Result, Stage, parallel};

pub struct Catalogue {
    /// In the order of their names.
    pub sets: Vec<Listed>,
    /// Sites and then files that could not be read.
    pub problems: Vec<String>,
    /// The sites that could not be listed.
    pub unlisted: Vec<Absent>,
    /// Files that have neither a share's header nor a share's name.
    pub strays: Vec<Found>,
    /// The sites that were listed, by their identity.
    searched: BTreeMap<OsString, Arc<dyn Site>>,
}

/// What was found of one set.
pub struct Listed {
    /// The name that most sites have it under.
    pub name: OsString,
    /// `None` for files of one name of which none has a header that this release can read.
    pub set: Option<SetInfo>,
    /// Its shares, and then the files of its name that are unrecognisable.
    pub files: Vec<Found>,
}

#[derive(Clone)]
pub struct Found {
    pub candidate: Candidate,
    pub header: Result<ShareInfo, String>,
    modified: Option<SystemTime>,
    is_of_later_release: bool,
    /// Nothing is known of it, not even that it is damaged.
    pub is_unreadable: bool,
}

impl Found {
    fn read(candidate: Candidate, modified: Option<SystemTime>) -> Self {
        let header = candidate.inspect();
        let is_of_later_release = matches!(header, Err(Error::Newer { .. }));
        let is_unreadable = matches!(&header, Err(Error::NoShares { faults }) if matches!(faults[..], [Fault::Unreadable { .. }]));
        let header = header.map_err(|error| match error {
            Error::NoShares { faults } if !faults.is_empty() => faults[0].to_string(),
            other => other.to_string(),
        });
        Self { candidate, header, modified, is_of_later_release, is_unreadable }
    }

    /// The `NAME` of `NAME.i.sake`, or the whole of any other file name.
    pub fn name(&self) -> &OsStr {
        share_name::name_in(&self.candidate.file).unwrap_or(&self.candidate.file)
    }

    pub fn modified(&self) -> Option<SystemTime> {
        let Candidate { site, file, .. } = &self.candidate;
        self.modified.or_else(|| site.local_path(file)?.metadata().ok()?.modified().ok())
    }

    pub fn problem(&self) -> Option<String> {
        self.header.as_ref().err().map(|problem| format!("{}: {problem}", self.candidate.label()))
    }
}

impl Listed {
    pub fn shares(&self) -> impl Iterator<Item = (&Found, &ShareInfo)> {
        self.files.iter().filter_map(|found| Some((found, found.header.as_ref().ok()?)))
    }

    /// Two copies of a share count as one.
    pub fn count(&self) -> usize {
        BTreeSet::from_iter(self.shares().map(|(_, share)| share.index)).len()
    }

    pub fn lacks_shares(&self) -> bool {
        self.set.is_none_or(|set| self.count() < set.n)
    }

    /// What most sites say of something, so that one cannot decide it with many files.
    pub fn by_most_sites<'a, T: Ord>(&'a self, said: impl Fn(&'a Found) -> Option<T>) -> Option<T> {
        let mut votes = BTreeMap::<T, BTreeSet<&OsString>>::new();
        for found in &self.files {
            if let Some(value) = said(found) {
                votes.entry(value).or_default().insert(&found.candidate.site_identity);
            }
        }
        votes.into_iter().min_by_key(|(_, sites)| Reverse(sites.len())).map(|(value, _)| value)
    }
}

impl Catalogue {
    /// Why each of the sites that could not be listed could not.
    pub fn listing_problems(&self) -> &[String] {
        &self.problems[..self.unlisted.len()]
    }

    /// Takes those of the sites' files that are `wanted`.
    pub fn read(
        session: &Session,
        places: Vec<Place>,
        wanted: impl Fn(&OsStr) -> bool,
    ) -> Result<Self> {
        let mut seen = BTreeSet::new();
        let keys = parallel::map(&places, |place| (identity_of(&*place.site), place.file.clone()));
        let places = places.into_iter().zip(keys);
        let places = places.filter_map(|(place, key)| seen.insert(key).then_some(place));
        let listings = parallel::map(places, |place| {
            let entries = place.file.is_none().then(|| place.site.entries("".as_ref()));
            (place, entries)
        });
        let mut files = Vec::new();
        let mut problems = Vec::new();
        let mut searched = BTreeMap::new();
        let mut unlisted = Vec::new();
        for (Place { site, file }, entries) in listings {
            match entries {
                None => files.extend(
                    Candidate::at(&site, file, false).into_iter().map(|named| (named, None)),
                ),
                Some(Ok(mut entries)) => {
                    entries.retain(|entry| wanted(&entry.name));
                    entries.sort_unstable_by(|one, other| one.name.cmp(&other.name));
                    let (names, dates): (Vec<_>, Vec<_>) = entries
                        .into_iter()
                        .map(|Entry { name, modified }| (name, modified))
                        .unzip();
                    files.extend(Candidate::at(&site, names, true).into_iter().zip(dates));
                    searched.insert(identity_of(&*site), site);
                }
                Some(Err(cause)) => {
                    problems.push(cannot_reach("list", &*site, &cause).to_string());
                    unlisted.push(Absent::unreachable(session, site, &cause));
                }
            }
        }
        let progress = session.start(Stage::ReadingHeaders, Some(files.len() as u64));
        let read = |(candidate, modified): &(Candidate, _)| {
            progress.advance(1);
            (!session.is_cancelled()).then(|| Found::read(candidate.clone(), *modified))
        };
        let files = at_all_sites(session, &files, |(candidate, _)| candidate, read);
        session.check()?;
        let files: Vec<Found> = files.into_iter().flatten().collect();
        problems.extend(files.iter().filter_map(Found::problem));
        let (sets, strays) = sort_into_sets(files);
        Ok(Self { sets, problems, unlisted, strays, searched })
    }

    /// A site without a file of the set counts as having lost one only if a share lacks a site of its own,
    /// since not every set need be on every site.
    pub fn candidates(&self, session: &Session, listed: &Listed) -> Candidates {
        let mut candidates =
            Candidates::of(listed.files.iter().map(|found| found.candidate.clone()).collect());
        let shares = listed.shares().map(|(found, share)| (&found.candidate, share.index));
        if listed.set.is_none_or(|set| super::votes(shares) < set.n) {
            let holders = BTreeSet::from_iter(
                listed.files.iter().map(|found| &found.candidate.site_identity),
            );
            let others = self.searched.iter().filter(|(identity, _)| !holders.contains(identity));
            let absent = others.map(|(_, site)| Absent {
                site: site.clone(),
                problem: "holds no share of this set".into(),
                is_unreachable: false,
            });
            candidates.absent = absent.chain(self.unlisted.iter().cloned()).collect();
        }
        candidates.thin_out(session, listed.set.map(|set| set.fingerprint));
        candidates
    }
}

/// Shares go by their fingerprint. An unrecognisable file joins the sets of its name, whose wreck it may be.
fn sort_into_sets(files: Vec<Found>) -> (Vec<Listed>, Vec<Found>) {
    let mut by_fingerprint = BTreeMap::<String, Listed>::new();
    let mut wrecks = BTreeMap::<(String, bool), Vec<Found>>::new();
    let mut strays = Vec::new();
    for found in files {
        match (&found.header, share_name::name_in(&found.candidate.file)) {
            (Ok(ShareInfo { set, .. }), _) => {
                let empty = Listed { name: OsString::new(), set: Some(*set), files: Vec::new() };
                by_fingerprint
                    .entry(set.fingerprint.to_string())
                    .or_insert(empty)
                    .files
                    .push(found);
            }
            (Err(_), Some(name)) => {
                wrecks
                    .entry((share_name::folded(name), found.is_of_later_release))
                    .or_default()
                    .push(found);
            }
            (Err(_), None) => strays.push(found),
        }
    }
    let mut sets: Vec<Listed> = by_fingerprint.into_values().collect();
    let mut claimed = BTreeSet::new();
    for listed in &mut sets {
        let usual = listed.by_most_sites(|found| share_name::name_in(&found.candidate.file));
        listed.name = usual.unwrap_or(listed.files[0].name()).into();
        let key = (share_name::folded(&listed.name), false);
        listed.files.extend(
            wrecks
                .get(&key)
                .into_iter()
                .flatten()
                .take(super::search::MAX_FILES_AT_A_SITE)
                .cloned(),
        );
        claimed.insert(key);
    }
    let unclaimed = wrecks.into_iter().filter(|(key, _)| !claimed.contains(key));
    sets.extend(unclaimed.map(|(_, files)| Listed {
        name: files[0].name().into(),
        set: None,
        files,
    }));
    sets.sort_by(|one, other| one.name.cmp(&other.name));
    (sets, strays)
}
