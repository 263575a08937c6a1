//! Finds exactly the files of some named sets, and deletes them.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ffi::{OsStr, OsString};
use std::fmt;
use std::path::Path;
use std::sync::Mutex;

use sake_engine::stream::Fingerprint;

use crate::advice::Advice;
use crate::archive::{self, Candidate, Catalogue, Found, Listed, Session, at_all_sites};
use crate::error::{all_of, cannot};
use crate::parallel::lock;
use crate::report::{RemoveReport, RemovedSet};
use crate::site::share_name;
use crate::text::{listed, numbers, shown};
use crate::{Error, ErrorKind, Result, Stage, Status, Vault};

/// Which sets to delete. Wherever a call takes these options, one name will do.
#[derive(Clone, Debug)]
#[must_use]
pub struct RemoveOptions {
    names: Vec<OsString>,
    fingerprints: Vec<Fingerprint>,
}

impl RemoveOptions {
    /// The sets that have exactly these names.
    pub fn named(names: impl IntoIterator<Item: AsRef<OsStr>>) -> Self {
        let names = names.into_iter().map(|name| name.as_ref().into()).collect();
        Self { names, fingerprints: Vec::new() }
    }

    /// Of those, only the set with this fingerprint, and only files whose header has it. Call it for
    /// each set that may go.
    pub fn fingerprint(mut self, fingerprint: Fingerprint) -> Self {
        self.fingerprints.push(fingerprint);
        self
    }
}

impl<T: AsRef<OsStr> + ?Sized> From<&T> for RemoveOptions {
    fn from(name: &T) -> Self {
        Self::named([name])
    }
}

impl Vault {
    /// Deletes sets for good: [`plan_removal`](Self::plan_removal) and
    /// [`carry_out`](Removal::carry_out) in one.
    pub fn remove(&self, which: impl Into<RemoveOptions>) -> Result<RemoveReport> {
        self.plan_removal(which)?.carry_out()
    }

    /// Finds the files that a removal would delete, and touches none.
    ///
    /// It fails if a site cannot be listed, if several sets have one name, or if no set is found at all.
    /// That only some names are not found is a warning, so that a rerun finishes an interrupted one.
    pub fn plan_removal(&self, which: impl Into<RemoveOptions>) -> Result<Removal> {
        let session = self.session()?;
        let plan = Plan::make(&session, &which.into()).map_err(|error| session.blame(error))?;
        Ok(Removal { plan, session })
    }
}

/// The files that are to be deleted, to be shown to someone first. Dropping it deletes nothing.
#[must_use = "nothing is deleted before `carry_out`"]
pub struct Removal {
    plan: Plan,
    session: Session,
}

impl Removal {
    /// Of all the files of these `sets`.
    pub(super) fn of(session: Session, sets: Vec<Listed>) -> Self {
        sets.iter().flat_map(remains).for_each(|warning| session.warn(warning));
        Self { plan: Plan { sets, not_found: Vec::new() }, session }
    }

    /// What it would delete.
    pub fn report(&self) -> RemoveReport {
        let set = |listed: &Listed| RemovedSet {
            name: listed.name.clone(),
            fingerprint: listed.set.map(|set| set.fingerprint),
            files: listed.files.iter().map(|found| found.candidate.label()).collect(),
        };
        RemoveReport {
            sets: self.plan.sets.iter().map(set).collect(),
            removed: false,
            not_found: self.plan.not_found.clone(),
        }
    }

    /// Deletes just those files. It goes on after a failure, and then fails with all of them.
    pub fn carry_out(self) -> Result<RemoveReport> {
        let session = &self.session;
        let files = self.plan.sets.iter().flat_map(|set| &set.files);
        let files: Vec<&Candidate> = files.map(|found| &found.candidate).collect();
        let progress = session.start(Stage::Removing, Some(files.len() as u64));
        let results = at_all_sites(
            session,
            &files,
            |file| file,
            |candidate| {
                session.check()?;
                progress.advance(1);
                let removed = candidate.site.remove(&candidate.file);
                removed.map_err(|cause| cannot(format!("remove {}", candidate.label()), &cause))
            },
        );
        match all_of(results.into_iter().filter_map(Result::err)) {
            Some(error) => Err(session.blame(
                error.and("\nThe other files were removed. Run the same command again for these."),
            )),
            None => Ok(RemoveReport { removed: true, ..self.report() }),
        }
    }
}

impl fmt::Debug for Removal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Removal").field(&self.report()).finish()
    }
}

struct Plan {
    sets: Vec<Listed>,
    /// The names that no site has.
    not_found: Vec<OsString>,
}

impl Plan {
    fn make(
        session: &Session,
        RemoveOptions { names, fingerprints }: &RemoveOptions,
    ) -> Result<Self> {
        names.iter().try_for_each(|name| share_name::check(session, name))?;
        let alike: BTreeSet<String> = names.iter().map(|name| share_name::folded(name)).collect();
        let is_alike = |file: &OsStr| {
            share_name::name_in(file).is_some_and(|name| alike.contains(&share_name::folded(name)))
        };
        let set_aside = Mutex::new(BTreeSet::new());
        let catalogue =
            Catalogue::read(session, session.sites.whole(&session.addresses)?, |file| {
                // A kill may have left a draft, of any set.
                let is_draft = shown(file).starts_with(".sake-");
                let may_hold_a_share =
                    is_draft || Path::new(file).file_stem().is_some_and(is_alike);
                if may_hold_a_share && !share_name::has_suffix(file) {
                    lock(&set_aside).insert(shown(file));
                }
                is_alike(file)
            })?;
        check_all_were_listed(&catalogue)?;
        let hindrance = hindrance(&catalogue);
        let files = catalogue.sets.iter().flat_map(|set| &set.files);
        let wrecks = files.filter(|found| found.header.is_err() && !fingerprints.is_empty());
        lock(&set_aside).extend(wrecks.map(|found| found.candidate.label()));
        let plan = Self::pick(session, catalogue.sets, names, fingerprints)?;
        plan.sets.iter().flat_map(remains).for_each(|warning| session.warn(warning));
        if !lock(&set_aside).is_empty() {
            session.warn(format!(
                "these files are left, and may hold parts of shares; delete them yourself if you do not need them: {}",
                listed(&*lock(&set_aside), 10)
            ));
        }
        if !plan.not_found.is_empty() {
            let problem = format!(
                "no site holds a share{} named {}; {}",
                match fingerprints.is_empty() {
                    true => String::new(),
                    false => format!(" of set {}", listed(fingerprints, 10)),
                },
                listed(plan.not_found.iter().map(shown), 10),
                session.advise(Advice::ListNames)
            );
            if plan.sets.is_empty() {
                let kind = hindrance.unwrap_or(ErrorKind::NotFound);
                return Err(Error::new(kind, problem).with_status(Status::TooFew));
            }
            session.warn(problem);
        }
        Ok(plan)
    }

    fn pick(
        session: &Session,
        mut sets: Vec<Listed>,
        names: &[OsString],
        fingerprints: &[Fingerprint],
    ) -> Result<Self> {
        let names: BTreeSet<&OsStr> = names.iter().map(OsString::as_os_str).collect();
        sets.retain(|set| !own_names(set).is_disjoint(&names));
        if fingerprints.is_empty() {
            check_each_name_has_one_set(session, &sets, &names)?;
            sets.iter_mut().for_each(|set| keep_files_of_name(set, &names));
        } else {
            let wanted: HashSet<_> = fingerprints.iter().collect();
            sets.retain(|listed| listed.set.is_some_and(|set| wanted.contains(&set.fingerprint)));
            // A file without a header may be the wreck of any set.
            sets.iter_mut().for_each(|set| set.files.retain(|found| found.header.is_ok()));
        }
        let found: BTreeSet<&OsStr> =
            sets.iter().flat_map(|set| &set.files).map(Found::name).collect();
        let not_found = names.difference(&found).map(OsString::from).collect();
        Ok(Self { sets, not_found })
    }
}

pub(super) fn check_all_were_listed(catalogue: &Catalogue) -> Result {
    if catalogue.unlisted.is_empty() {
        return Ok(());
    }
    let message = format!(
        "{}\nNothing was removed, since shares would be left behind. Leave the site out if it is gone for good.",
        catalogue.listing_problems().join("\n")
    );
    Err(Error::new(ErrorKind::Unreachable, message))
}

/// Those of its shares, or of its wrecks if it has nothing else.
fn own_names(set: &Listed) -> BTreeSet<&OsStr> {
    let own = set.files.iter().filter(|found| found.header.is_ok() == set.set.is_some());
    own.map(Found::name).collect()
}

fn check_each_name_has_one_set(
    session: &Session,
    sets: &[Listed],
    names: &BTreeSet<&OsStr>,
) -> Result {
    let mut holders = BTreeMap::<&OsStr, Vec<String>>::new();
    for set in sets {
        let label =
            set.set.map_or("one that cannot be read".into(), |set| set.fingerprint.to_string());
        for name in own_names(set).intersection(names) {
            holders.entry(name).or_default().push(label.clone());
        }
    }
    let Some((name, several)) = holders.iter().find(|(_, sets)| sets.len() > 1) else {
        return Ok(());
    };
    let message = format!(
        "{} different sets are named {}: {}. Nothing was removed; {}",
        several.len(),
        shown(name),
        listed(several, 10),
        session.advise(Advice::PickToRemove)
    );
    Err(Error::new(ErrorKind::Ambiguous, message))
}

/// Shares whose name a drive has changed go too, unless more sites have that other name. Otherwise one
/// site could rename its share, and so have the set deleted at the others.
fn keep_files_of_name(set: &mut Listed, names: &BTreeSet<&OsStr>) {
    let votes = |is_counted: &dyn Fn(&OsStr) -> bool| {
        let shares = set.shares().filter(|(found, _)| is_counted(found.name()));
        archive::votes(shares.map(|(found, share)| (&found.candidate, share.index)))
    };
    let is_its_name = votes(&|name| names.contains(name)) >= votes(&|name| name == set.name);
    let own: BTreeSet<OsString> = own_names(set).intersection(names).map(OsString::from).collect();
    set.files.retain(|found| own.contains(found.name()) || is_its_name && found.header.is_ok());
}

/// A file that could not be read may be of the set that was not found.
fn hindrance(catalogue: &Catalogue) -> Option<ErrorKind> {
    let mut files = catalogue.sets.iter().flat_map(|set| &set.files);
    files.any(|found| found.is_unreadable).then_some(ErrorKind::Unreachable)
}

/// What of a set may still exist after its files here are gone.
fn remains(listed: &Listed) -> Vec<String> {
    let links = listed.files.iter().filter_map(|found| {
        let (site, file) = found.candidate.site.behind_link(&found.candidate.file)?;
        Some(format!(
            "{} is a link, and the file behind it is left: {}",
            found.candidate.label(),
            site.label_of(&file)
        ))
    });
    let is_lacking = |index: &usize| listed.shares().all(|(_, share)| share.index != *index);
    let lacking: Vec<usize> = (0..listed.set.map_or(0, |set| set.n)).filter(is_lacking).collect();
    let elsewhere = (!lacking.is_empty()).then(|| {
        format!(
            "share {} of {} was not found at these sites, and stays wherever it is",
            numbers(&lacking),
            shown(&listed.name)
        )
    });
    links.chain(elsewhere).collect()
}
