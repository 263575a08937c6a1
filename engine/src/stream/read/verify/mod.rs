//! Reads every byte of every share, and judges each share and the set.
//!
//! This file follows the set from stripe to stripe. `scan` reads and judges one stripe.

mod scan;

use std::sync::Mutex;

use super::ShareSet;
use crate::parallel::lock;
use crate::secret::on_wiped_stack;
use crate::stream::format::header::Core;
use crate::stream::format::keys::Keys;
use crate::stream::format::manifest::Geometry;
use crate::stream::sources::member::Member;
use crate::stream::threads::pipeline::{self, Flow};
use crate::stream::trust::Choice;
use crate::stream::{Error, Source};
use scan::Scan;

/// How a set stands after all of it was read. Each share's own state is in [`ShareSet::reports`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// The set was unlocked. Otherwise only accidents were detected, and no forgery.
    pub authenticated: bool,
    /// The length of the file, if its last manifest was found.
    pub len: Option<u64>,
    /// The length of a sound share, likewise.
    pub share_len: Option<u64>,
    /// The indices that no source was found to hold.
    pub missing: Vec<usize>,
    /// Why these shares cannot restore the file, or `None` if they can. After
    /// [`Error::Disputed`], the reports may blame the wrong side.
    pub shortfall: Option<Error>,
    /// Why [`ShareSet::rebuild`] will refuse even though the file can be restored.
    pub repair_obstacle: Option<Error>,
}

/// What the stripes have shown.
#[derive(Default)]
struct Findings {
    len: Option<u64>,
    /// The contradiction that ended the check.
    dispute: Option<Error>,
    /// The first stripe with too few sound segments.
    shortfall: Option<Error>,
}

/// One check of all stripes, as its threads share it.
struct Check<'a, S> {
    core: &'a Core,
    keys: Option<&'a Keys>,
    geometry: Geometry,
    /// How far to look for the next manifest after one that is lost.
    data_end: u64,
    members: Mutex<&'a mut [Member<S>]>,
    findings: Mutex<Findings>,
}

impl<S: Source> ShareSet<S> {
    /// Checks all that the sources hold, even a single one, and renews [`reports`](Self::reports).
    /// It stops at the first stripe on which well-formed shares contradict each other undecidably.
    pub fn verify(&mut self) -> Result<Verdict, Error> {
        self.reset_reports();
        let in_headers = on_wiped_stack(|| self.check_headers());
        let in_stripes = self.check_stripes()?;
        if let Some(len) = in_stripes.len {
            self.check_lengths(len);
        }
        let dispute = in_headers.dispute.or(in_stripes.dispute);
        self.undisputed = dispute.is_none();
        let is_missing = |index: &usize| self.reports().all(|report| report.index != Some(*index));
        Ok(Verdict {
            authenticated: self.keys.is_some(),
            len: in_stripes.len,
            share_len: in_stripes.len.map(|len| self.share_len(len)),
            missing: (0..self.core.info.n).filter(is_missing).collect(),
            shortfall: dispute.or(in_headers.shortfall).or(in_stripes.shortfall),
            repair_obstacle: self.change_of_keys(),
        })
    }

    /// Unlocking has settled both questions.
    fn check_headers(&self) -> Findings {
        if self.keys.is_some() {
            return Findings::default();
        }
        Findings {
            len: None,
            dispute: self.envelopes().are_disputed().then_some(Error::Disputed { stripe: None }),
            shortfall: self.pieces(&self.envelope).quorum(self.core.info.k).err(),
        }
    }

    fn check_stripes(&mut self) -> Result<Findings, Error> {
        let geometry = self.geometry();
        let budget = self.budget(0, u64::MAX, Scan::footprint(geometry, self.members.len()));
        let check = Check {
            core: &self.core,
            keys: self.keys.as_deref(),
            geometry,
            // One site with an endless file must not keep the search for a manifest going.
            data_end: self.likely_data_end(2),
            members: Mutex::new(&mut self.members),
            findings: Mutex::default(),
        };
        pipeline::run(
            budget,
            || Scan::new(geometry),
            |number, scan| Ok(check.read(number, scan)),
            |scan| {
                scan.hash();
                Ok(())
            },
            &mut [()],
            |_, (), scan| {
                check.tally(scan);
                Ok(())
            },
        )?;
        Ok(std::mem::take(&mut lock(&check.findings)))
    }
}

impl<S: Source> Check<'_, S> {
    /// Reads one stripe of every source, and tells whether it is worth going on.
    fn read(&self, number: u64, scan: &mut Scan) -> Flow {
        let members = &mut **lock(&self.members);
        let Some(choice) = scan.read_manifests(number, members, self.core, self.keys) else {
            return Flow::last_if(self.geometry.segment_start(number + 1) > self.data_end);
        };
        scan.read_segments(members, &choice);
        let mut findings = lock(&self.findings);
        match choice {
            Choice {
                objection: Some(error @ (Error::Disputed { .. } | Error::Forked { .. })),
                ..
            } => {
                findings.dispute = Some(error);
                Flow::Last
            }
            Choice { manifest, .. } => {
                findings.len = self.geometry.file_len(number, &manifest);
                Flow::last_if(manifest.is_last)
            }
        }
    }

    fn tally(&self, scan: &Scan) {
        let have = scan.tally(&mut lock(&self.members));
        let need = self.geometry.k;
        if have < need {
            let too_few = Error::TooFewShares { stripe: Some(scan.number), have, need };
            lock(&self.findings).shortfall.get_or_insert(too_few);
        }
    }
}
