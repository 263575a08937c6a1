//! Finds exactly the files of some named sets, and deletes them.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::sync::Mutex;

use sake_engine::stream::Fingerprint;

use super::Session;
use super::candidates::Candidate;
use super::catalogue::{Catalogue, Listed};
use crate::failure::{Exit, Outcome, cannot};
use crate::parallel::{self, lock};
use crate::site::{Place, share_name};
use crate::text::{listed, numbers, shown};

pub struct Removal {
    pub sets: Vec<Listed>,
    /// The names that no site has.
    pub not_found: Vec<OsString>,
}

impl Removal {
    /// Touches nothing.
    pub fn plan(
        session: Session<'_>,
        sites: Vec<Place>,
        names: &[OsString],
        fingerprint: Option<Fingerprint>,
    ) -> Outcome<Self> {
        names.iter().try_for_each(|name| share_name::check(name))?;
        let alike: BTreeSet<String> = names.iter().map(|name| share_name::folded(name)).collect();
        let is_alike = |file: &OsStr| {
            share_name::name_in(file).is_some_and(|name| alike.contains(&share_name::folded(name)))
        };
        let set_aside = Mutex::new(BTreeSet::new());
        let catalogue = Catalogue::read(session, sites, |file| {
            if std::path::Path::new(file).file_stem().is_some_and(is_alike)
                && !share_name::has_suffix(file)
            {
                lock(&set_aside).insert(shown(file));
            }
            is_alike(file)
        })?;
        if !catalogue.unlisted.is_empty() {
            return Err(Exit::Io.because(format!(
                "{}\nNothing was removed, since shares would be left behind. Leave the site out if it is gone for good.",
                catalogue.problems[..catalogue.unlisted.len()].join("\n")
            )));
        }
        let removal = Self::pick(catalogue.sets, names, fingerprint)?;
        removal.sets.iter().flat_map(remains).for_each(|warning| session.observer.warn(warning));
        if !lock(&set_aside).is_empty() {
            session.observer.warn(format!(
                "these files are left, and may hold parts of shares; delete them yourself if you do not need them: {}",
                listed(&*lock(&set_aside), 10)
            ));
        }
        Ok(removal)
    }

    /// A set is taken if a file of it has one of the names exactly. Its other files then go too, even
    /// if a drive has changed the case of their names.
    fn pick(
        mut sets: Vec<Listed>,
        names: &[OsString],
        fingerprint: Option<Fingerprint>,
    ) -> Outcome<Self> {
        let names: BTreeSet<&OsStr> = names.iter().map(OsString::as_os_str).collect();
        let mut holders = BTreeMap::<OsString, Vec<String>>::new();
        for set in &mut sets {
            set.files.retain(|found| found.header.is_ok() || names.contains(found.name()));
            let own = set.files.iter().filter(|found| found.header.is_ok() == set.set.is_some());
            let own: BTreeSet<&OsStr> =
                own.map(|found| found.name()).filter(|name| names.contains(name)).collect();
            let label =
                set.set.map_or("one that cannot be read".into(), |set| set.fingerprint.to_string());
            own.iter()
                .for_each(|&name| holders.entry(name.into()).or_default().push(label.clone()));
            if own.is_empty() {
                set.files.clear();
            }
        }
        if let Some((name, several)) =
            holders.iter().find(|(_, sets)| sets.len() > 1 && fingerprint.is_none())
        {
            return Err(Exit::Usage.because(format!(
                "{} different sets are named {}: {}. Nothing was removed; `sake list` shows them, and --set FINGERPRINT picks one",
                several.len(),
                shown(name),
                listed(several, 10)
            )));
        }
        for set in &mut sets {
            // Where several sets have its name, nobody knows whose wreck a file is.
            set.files.retain(|found| {
                found.header.is_ok()
                    || holders.get(found.name()).is_some_and(|sets| sets.len() == 1)
            });
        }
        sets.retain(|set| {
            !set.files.is_empty()
                && (fingerprint.is_none() || set.set.map(|set| set.fingerprint) == fingerprint)
        });
        let found: BTreeSet<&OsStr> =
            sets.iter().flat_map(|set| &set.files).map(|found| found.name()).collect();
        let not_found = names.difference(&found).map(OsString::from).collect();
        Ok(Self { sets, not_found })
    }

    /// Goes on after a failure, and then fails with all of them.
    pub fn carry_out(&self, session: Session<'_>) -> Outcome {
        let files: Vec<&Candidate> =
            self.sets.iter().flat_map(|set| &set.files).map(|found| &found.candidate).collect();
        let progress = session.observer.count("Removing", files.len());
        let failures = parallel::map(files, |candidate| {
            progress.inc(1);
            let removed = candidate.site.remove(&candidate.file);
            removed
                .err()
                .map(|cause| cannot(format!("remove {}", candidate.label()), &cause).message)
        });
        match Vec::from_iter(failures.into_iter().flatten()) {
            failures if failures.is_empty() => Ok(()),
            failures => Err(Exit::Io.because(
                failures.join("\n")
                    + "\nThe other files were removed. Run the same command again for these.",
            )),
        }
    }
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
