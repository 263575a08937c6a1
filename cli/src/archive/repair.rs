//! Rebuilds shares at the sites that the user names.
//!
//! A repair has three steps: look at the given shares and at the targets, have the caller read them
//! through, and write. The targets are listed only once before the decision, since a dishonest site
//! could show something else to each look. Later listings only check that nothing has changed.

use std::ffi::{OsStr, OsString};
use std::sync::Arc;

use sake_engine::stream::{ShareSet, Verdict};

use super::candidates::{Candidates, Opened};
use super::placement::{Findings, KnownSets, Target};
use super::publish::{NewShare, PartlyPublished, write_shares};
use super::{Query, Session};
use crate::failure::{Exit, Outcome, check_handles};
use crate::parallel;
use crate::site::{Site, share_name};

pub struct Repair<'a> {
    session: Session<'a>,
    pub candidates: Candidates,
    pub set: ShareSet<Opened>,
    name: OsString,
    targets: Vec<Target>,
}

impl<'a> Repair<'a> {
    /// `query` says which set among the `candidates`, and what it is called.
    pub fn open(session: Session<'a>, candidates: Candidates, query: Query<'_>) -> Outcome<Self> {
        let set = candidates.open(session, query.fingerprint)?;
        let name = name(query.name, &candidates, &set)?;
        Ok(Self { session, candidates, set, name, targets: Vec::new() })
    }

    /// Looks at the sites that are to get a share. What lies there has its say too, or a repair from
    /// other shares could overwrite the true one. So if that adds files, it returns true, and the set
    /// has to be read through anew.
    pub fn aim_at(&mut self, sites: Vec<Arc<dyn Site>>, known: &KnownSets) -> Outcome<bool> {
        let info = self.set.info();
        let targets = sites.into_iter().map(|site| Target::look_at(site, info, known));
        self.targets = targets.collect::<Outcome<_>>()?;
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

    /// Whether any target has a share of the set, sound or not.
    pub fn targets_hold_a_share(&self) -> bool {
        let is_at_target = |site| self.targets.iter().any(|target| target.is(site));
        let mut reports = self.candidates.reports(&self.set);
        reports.any(|(candidate, report)| {
            report.index.is_some() && is_at_target(&candidate.site_identity)
        })
    }

    /// Gives each target the share of its index, unless it has it already. Returns those written.
    /// With `force` the user vouches that no target has had another share.
    pub fn write(
        &mut self,
        indices: &[usize],
        verdict: &Verdict,
        force: bool,
    ) -> Outcome<Vec<NewShare>> {
        let (is_authenticated, share_len) = (verdict.authenticated, verdict.share_len);
        let findings = Findings {
            candidates: &self.candidates,
            set: &self.set,
            is_authenticated,
            share_len,
            force,
        };
        let mut shares = Vec::new();
        for (&index, target) in indices.iter().zip(&self.targets) {
            shares.extend(target.place(&self.name, index, &findings)?);
        }
        check_handles()?;
        if !shares.is_empty() {
            self.rebuild(&shares, share_len, force)?;
        }
        Ok(shares)
    }

    fn rebuild(&mut self, shares: &[NewShare], share_len: Option<u64>, force: bool) -> Outcome {
        let Self { session, candidates, set, targets, .. } = self;
        let (info, watched) = (set.info(), if force { &[] } else { &targets[..] });
        let check_targets = || -> Outcome {
            parallel::map(watched, |target| target.check_unchanged(info)).into_iter().collect()
        };
        check_targets()?;
        let _progress = candidates.progress(session.observer, "Rebuilding", set, info.k);
        let written = write_shares(shares, share_len, |drafts| {
            set.rebuild(&mut shares.iter().map(|share| share.index).zip(drafts).collect::<Vec<_>>())
        })?;
        let ((), unpublished) =
            written.map_err(|error| candidates.explain(*session, error, Some(set)))?;
        check_targets()?;
        unpublished.publish().map_err(|PartlyPublished { done, failure }| {
            let done: String =
                done.iter().map(|share| format!("\n{} was rebuilt.", share.label())).collect();
            failure.exit.because(failure.message + &done)
        })
    }
}

fn name(
    asked: Option<&OsStr>,
    candidates: &Candidates,
    set: &ShareSet<Opened>,
) -> Outcome<OsString> {
    let ours = candidates.reports(set).filter(|(_, report)| report.index.is_some());
    let own_name = ours.filter_map(|(candidate, _)| share_name::name_in(&candidate.file)).next();
    asked.or(own_name).map(OsString::from).ok_or_else(|| {
        Exit::Usage.because(
            "no given share is called NAME.i.sake, so the new one has no name; add --name NAME",
        )
    })
}
