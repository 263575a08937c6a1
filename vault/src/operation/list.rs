//! Lists the sets at the sites, and judges each by its shares' headers.

use std::collections::BTreeSet;
use std::time::{Duration, SystemTime};

use crate::archive::{Catalogue, Found, Listed};
use crate::report::{Health, ListReport, ListedSet, ShareFile};
use crate::site::share_name;
use crate::{ErrorKind, Result, Vault};

/// The end of the year 9999, after which a date cannot be written.
const LAST_DATE: Duration = Duration::from_secs(253_402_300_799);

impl Vault {
    /// All sets at the sites. It needs no key, and reads only the header and the last manifest of each
    /// share. A site that cannot be listed is no error, but is in [`ListReport::unlisted`].
    pub fn list(&self) -> Result<ListReport> {
        self.call(|session| {
            let sites = session.sites.whole(&session.addresses)?;
            let catalogue = Catalogue::read(session, sites, share_name::has_suffix)?;
            catalogue.problems.iter().for_each(|problem| session.warn(problem));
            let unlisted = catalogue.unlisted.iter().map(|absent| absent.site.label());
            let unlisted = Vec::from_iter(unlisted);
            let sets = catalogue.sets.iter().map(|listed| describe(listed, unlisted.is_empty()));
            let (sets, unreadable) = sets.partition(|set| set.fingerprint.is_some());
            Ok(ListReport { sets, unreadable, problems: catalogue.problems, unlisted })
        })
    }
}

fn describe(listed: &Listed, were_all_listed: bool) -> ListedSet {
    let bytes = listed.by_most_sites(|found| found.header.as_ref().ok()?.file_len);
    let is_writable = |date: &SystemTime| {
        date.duration_since(SystemTime::UNIX_EPOCH).is_ok_and(|age| age <= LAST_DATE)
    };
    let mut seen = BTreeSet::new();
    let sites = listed.files.iter().map(|found| found.candidate.site.label());
    let names = BTreeSet::from_iter(listed.shares().map(|(found, _)| found.name()));
    let shares = listed.shares().map(|(found, share)| (share.index + 1, found.candidate.label()));
    let shares = BTreeSet::from_iter(shares).into_iter();
    ListedSet {
        name: listed.name.clone(),
        names: names.into_iter().map(Into::into).collect(),
        fingerprint: listed.set.map(|set| set.fingerprint),
        k: listed.set.map(|set| set.k),
        n: listed.set.map(|set| set.n),
        found: listed.count(),
        bytes,
        date: listed.files.iter().filter_map(Found::modified).filter(is_writable).min(),
        sites: sites.filter(|site| seen.insert(site.clone())).collect(),
        health: health(listed, bytes, were_all_listed),
        shares: shares.map(|(number, path)| ShareFile { path, number }).collect(),
    }
}

fn health(listed: &Listed, bytes: Option<u64>, were_all_listed: bool) -> Health {
    let fits = |found: &Found| {
        found.header.as_ref().is_ok_and(|share| share.file_len.is_some() && share.file_len == bytes)
    };
    let is_archived = |found: &Found| {
        found.is_unreadable && found.candidate.failure() == Some(ErrorKind::Archived)
    };
    match listed.set {
        _ if listed.files.iter().any(is_archived) => Health::Archived,
        _ if listed.files.iter().any(|found| found.is_unreadable) => Health::Unreachable,
        None => Health::Unrecognised,
        Some(_) if listed.lacks_shares() && !were_all_listed => Health::Unreachable,
        Some(set) if listed.count() < set.k => Health::TooFew,
        Some(_) if !listed.files.iter().all(fits) => Health::Damaged,
        Some(_) if listed.lacks_shares() => Health::Incomplete,
        Some(_) => Health::Complete,
    }
}
