//! The repair of one set.
//!
//! It has three steps: look at the given shares and at the targets, read them through, and write. The
//! targets are listed only once before the decision, since a dishonest site could show something else
//! to each look. Later listings only check that nothing has changed.

use std::ffi::OsString;
use std::sync::Arc;

use sake_engine::stream::{self, Credential, ShareSet, Verdict};

use crate::advice::Advice;
use crate::archive::{
    self, Candidates, Findings, KnownSets, Need, NewShare, Opened, PartlyPublished, Session, Target,
};
use crate::local::draft::Existing;
use crate::report::RepairReport;
use crate::site::{Site, share_name};
use crate::{Error, Keys, Query, Result, Stage, parallel};

const NO_KEYS: &[Credential] = &[];

pub(super) struct Job<'a> {
    pub session: &'a Session,
    pub candidates: Candidates,
    pub set: ShareSet<Opened>,
    keys: &'a dyn Keys,
    /// The user vouches that no target has had another share.
    force: bool,
    name: OsString,
    targets: Vec<Target>,
    /// The positions of the candidates that were deleted as leftovers.
    cleared: Vec<usize>,
}

impl<'a> Job<'a> {
    /// `query` says which set among the `candidates`, and what it is called.
    pub fn open(
        session: &'a Session,
        candidates: Candidates,
        query: &Query,
        keys: &'a dyn Keys,
        force: bool,
    ) -> Result<Self> {
        let set = candidates.open(session, query.fingerprint)?;
        let name = query.name.clone().or_else(|| own_name(&candidates, &set)).ok_or_else(|| {
            Error::usage(format!(
                "no given share is called NAME.i.sake, so the new one has no name; {}",
                session.advise(Advice::NameNewShare)
            ))
        })?;
        Ok(Self {
            session,
            candidates,
            set,
            keys,
            force,
            name,
            targets: Vec::new(),
            cleared: Vec::new(),
        })
    }

    /// Goes on as if no key had been given.
    pub fn do_without_keys(&mut self) {
        self.keys = &NO_KEYS;
    }

    /// Looks at the sites that are to get a share. What lies there has its say too, or a repair from
    /// other shares could overwrite the true one. So if that adds files, it returns true, and the set
    /// has to be read through anew.
    pub fn aim_at(
        &mut self,
        sites: impl IntoIterator<Item = Arc<dyn Site>>,
        known: &KnownSets,
    ) -> Result<bool> {
        let info = self.set.info();
        let targets = sites
            .into_iter()
            .map(|site| Target::look_at(self.session, site, (info, &self.name), known));
        self.targets = targets.collect::<Result<_>>()?;
        let at_targets: Vec<_> = self
            .targets
            .iter()
            .flat_map(|target| target.files_to_read(&self.name, &self.candidates))
            .collect();
        if at_targets.is_empty() {
            return Ok(false);
        }
        self.candidates.files.extend(at_targets);
        self.set = self.candidates.open(self.session, Some(info.fingerprint))?;
        Ok(true)
    }

    /// Fails unless shares can be rebuilt from these.
    pub fn read_through(&mut self) -> Result<Verdict> {
        let mut verdict = archive::scan(self.session, &self.candidates, &mut self.set, self.keys)?;
        let Some(obstacle) = verdict.shortfall.take().or(verdict.repair_obstacle.take()) else {
            return Ok(verdict);
        };
        // Until the key or the user has decided between two sides, the reports may blame the wrong one.
        if !matches!(obstacle, stream::Error::Disputed { .. }) {
            self.warn_of_damage();
        }
        Err(self.candidates.explain(self.session, obstacle, Some(&self.set)))
    }

    pub fn warn_of_damage(&self) {
        self.candidates.warn_of_damage(self.session, &self.set);
    }

    /// Whether any target has a share of the set, sound or not.
    pub fn targets_hold_a_share(&self) -> bool {
        self.candidates.reports(&self.set).any(|(candidate, report)| {
            report.index.is_some() && self.targets.iter().any(|target| target.holds(candidate))
        })
    }

    fn findings(&self, verdict: &Verdict) -> Findings<'_> {
        Findings {
            session: self.session,
            candidates: &self.candidates,
            set: &self.set,
            is_authenticated: verdict.authenticated,
            share_len: verdict.share_len,
            force: self.force,
        }
    }

    /// Gives each target the share of its index, unless it has it already. Returns those written.
    pub fn write(&mut self, indices: &[usize], verdict: &Verdict) -> Result<Vec<NewShare>> {
        let findings = self.findings(verdict);
        let mut shares = Vec::new();
        for (&index, target) in indices.iter().zip(&self.targets) {
            shares.extend(target.place(&self.name, index, &findings)?);
        }
        self.session.check()?;
        if !shares.is_empty() {
            self.candidates.check_no_witness_is_away(&self.set)?;
            self.rebuild(&shares, verdict.share_len)?;
        }
        Ok(shares)
    }

    /// The positions of the candidates that an interrupted repair has replaced, but not deleted.
    pub fn leftovers(&self, verdict: &Verdict, written: &[NewShare]) -> Vec<usize> {
        let findings = self.findings(verdict);
        let files = self.candidates.reports(&self.set).enumerate();
        let leftovers = files.filter(|&(_, file)| findings.is_leftover(file, &self.name, written));
        leftovers.map(|(position, _)| position).collect()
    }

    pub fn is_at_a_target(&self, position: usize) -> bool {
        self.targets.iter().any(|target| target.holds(&self.candidates.files[position]))
    }

    /// Deletes these `leftovers`. Returns whether any went.
    pub fn clear(&mut self, leftovers: Vec<usize>) -> Result<bool> {
        for position in leftovers {
            self.session.check()?;
            self.candidates.check_no_witness_is_away(&self.set)?;
            let file = &self.candidates.files[position];
            let outcome = match file.site.remove(&file.file) {
                Ok(()) => {
                    self.cleared.push(position);
                    "was deleted".into()
                }
                Err(cause) => format!("cannot be deleted: {cause}"),
            };
            let label = file.label();
            self.session.warn(format!("{label}, which a repair had replaced, {outcome}"));
        }
        Ok(!self.cleared.is_empty())
    }

    /// Whether any was found, other than in the files that were cleared.
    pub fn has_damage(&self) -> bool {
        self.candidates.has_bare_site(&self.set)
            || self.remaining(self.set.reports()).any(|report| !report.faults.is_empty())
    }

    /// `each` starts with one item for each candidate.
    fn remaining<T>(&self, each: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
        let each = each.into_iter().enumerate();
        each.filter(|(position, _)| !self.cleared.contains(position)).map(|(_, item)| item)
    }

    /// Warns of what the written `shares` leave behind. The `lost` ones were not written.
    pub fn report(&self, verdict: &Verdict, shares: &[NewShare], lost: &[Need]) -> RepairReport {
        for share in shares {
            if let Some(aside) = &share.set_aside_as {
                let aside = share.site.label_of(aside);
                self.session.warn(format!("the file that had this name is kept as {aside}"));
            }
            if share.existing == Existing::Keep && verdict.missing.contains(&share.index) {
                self.session.warn(format!(
                    "a lost share still counts for whoever has it; if it may have been stolen, {}",
                    self.session.advise(Advice::ResplitIfStolen)
                ));
            }
        }
        RepairReport {
            fingerprint: self.set.info().fingerprint,
            rebuilt: shares.iter().map(NewShare::report).collect(),
            shares: self.remaining(self.candidates.checked_states(&self.set)).collect(),
            n: self.set.info().n,
            missing: lost.iter().map(|need| need.index + 1).collect(),
            has_unused_site: false,
        }
    }

    fn rebuild(&mut self, shares: &[NewShare], share_len: Option<u64>) -> Result {
        let session = self.session;
        self.check_targets_are_unchanged(false)?;
        let k = self.set.info().k;
        let _progress = self.candidates.progress(session, Stage::Rebuilding, &self.set, k);
        let mut drafts = archive::create_drafts(shares, share_len)?;
        let mut outputs = Vec::from_iter(shares.iter().map(|share| share.index).zip(&mut drafts));
        self.set.rebuild(&mut outputs).map_err(|error| match error {
            stream::Error::Output { .. } => archive::write_failure(shares, error),
            _ => self.candidates.explain(session, error, Some(&self.set)),
        })?;
        self.check_targets_are_unchanged(true)?;
        archive::publish(session, shares, drafts).map_err(
            |PartlyPublished { done, error, .. }| {
                let done = done.iter().map(|share| format!("\n{} was rebuilt.", share.label()));
                error.and(String::from_iter(done))
            },
        )
    }

    fn check_targets_are_unchanged(&self, is_last_look: bool) -> Result {
        if self.force {
            return Ok(());
        }
        let session = self.session;
        let checks =
            parallel::map(&self.targets, |target| target.check_unchanged(session, is_last_look));
        checks.into_iter().collect()
    }
}

fn own_name(candidates: &Candidates, set: &ShareSet<Opened>) -> Option<OsString> {
    let mut ours = candidates.reports(set).filter(|(_, report)| report.index.is_some());
    ours.find_map(|(candidate, _)| share_name::name_in(&candidate.file)).map(OsString::from)
}
