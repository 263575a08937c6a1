//! Plans to delete all but the last sets of a series.
//!
//! It goes by their names, since a site's dates can be wrong and a resplit renews them.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::num::NonZeroUsize;

use super::remove::{self, Removal};
use crate::advice::Advice;
use crate::archive::{Catalogue, Found, Listed, Session};
use crate::site::share_name;
use crate::text::{listed, shown};
use crate::{Error, ErrorKind, Result, Vault};

pub struct Pruning {
    pub removal: Removal,
    /// The names of the last sets, in order.
    pub kept: Vec<OsString>,
    /// Those of the sets that were neither counted nor deleted.
    pub uncounted: Vec<OsString>,
}

/// Of the sets whose names are `matching`, the last `keep` stay. Sets of one name count as one.
pub fn plan_pruning(
    vault: &Vault,
    matching: &dyn Fn(&OsStr) -> bool,
    keep: NonZeroUsize,
) -> Result<Pruning> {
    let session = vault.session()?;
    let sets = find(&session, matching).map_err(|error| session.blame(error))?;
    let (mut sets, doubtful): (Vec<_>, Vec<_>) =
        sets.into_iter().partition(|set| counts(&session, set));
    let uncounted = Vec::from_iter(doubtful.into_iter().map(|set| set.name));
    for name in &uncounted {
        session.warn(format!(
            "a set named {} was neither counted nor removed, since too few sites hold whole shares of it; it may be half written, damaged or planted, so verify it or remove it by its name",
            shown(name)
        ));
    }
    let names = BTreeSet::from_iter(sets.iter().map(|set| &set.name));
    let kept =
        Vec::from_iter(names.iter().skip(names.len().saturating_sub(keep.get())).copied().cloned());
    sets.retain(|set| kept.binary_search(&set.name).is_err());
    // A file without a header may be the wreck of any set.
    let wrecks =
        sets.iter_mut().flat_map(|set| set.files.extract_if(.., |found| found.header.is_err()));
    let wrecks = BTreeSet::from_iter(wrecks.map(|found| found.candidate.label()));
    if !wrecks.is_empty() {
        session.warn(format!(
            "these files have no usable header, and are left: {}",
            listed(wrecks, 10)
        ));
    }
    Ok(Pruning { removal: Removal::of(session, sets), kept, uncounted })
}

fn find(session: &Session, matching: &dyn Fn(&OsStr) -> bool) -> Result<Vec<Listed>> {
    let sites = session.sites.whole(&session.addresses)?;
    let catalogue =
        Catalogue::read(session, sites, |file| share_name::name_in(file).is_some_and(matching))?;
    remove::check_all_were_listed(&catalogue)?;
    if catalogue.sets.is_empty() {
        let next_step = session.advise(Advice::ListNames);
        return Err(Error::new(
            ErrorKind::NotFound,
            format!("no site holds a set whose name matches; {next_step}"),
        ));
    }
    let mut sets = Vec::from_iter(catalogue.sets.iter().flat_map(under_each_name));
    sets.sort_by(|one, other| one.name.cmp(&other.name));
    Ok(sets)
}

/// A copy of a set under another name has a place of its own in the series, and so a fate of its own.
fn under_each_name(set: &Listed) -> impl Iterator<Item = Listed> {
    BTreeSet::from_iter(set.files.iter().map(Found::name)).into_iter().map(|name| {
        let files = set.files.iter().filter(|found| found.name() == name);
        Listed { name: name.into(), set: set.set, files: files.cloned().collect() }
    })
}

/// A share that was cut short, as by a copy that died, vouches for nothing.
fn counts(session: &Session, set: &Listed) -> bool {
    let len_in = |found: &Found| found.header.as_ref().ok()?.file_len;
    let len = set.by_most_sites(len_in);
    let whole = set.files.iter().filter(|found| len.is_some() && len_in(found) == len);
    let whole = Listed { name: set.name.clone(), set: set.set, files: whole.cloned().collect() };
    whole.check_vouched_for(session, None).is_ok()
}
