//! The reasons not to write a share to a site.

use sake_engine::stream::{ShareReport, ShareSet, Source};

use super::known::Kind;
use super::{Findings, Target};
use crate::advice::Advice;
use crate::archive::candidates::{identity_of, is_sound, is_unreadable};
use crate::archive::{Candidate, Session};
use crate::text::numbers;
use crate::{Error, ErrorKind, Result, Status};

/// Beyond twice a share's length, the padding that a file may have and still be checked on its own.
const MAX_PADDING: u64 = 1 << 30;

impl Target {
    /// Fails if the site now shows other files than it did, but for shares of other sets.
    pub fn check_unchanged(&self, session: &Session, is_last_look: bool) -> Result {
        let now = self.lookout.look(session, is_last_look)?;
        let went =
            self.files.iter().filter(|(candidate, _)| !now.listing.contains(&candidate.file));
        let came =
            now.files.iter().filter(|(candidate, _)| !self.listing.contains(&candidate.file));
        match went.chain(came).find(|(_, kind)| *kind != Kind::Foreign) {
            Some((candidate, _)) => Err(listing_changed(session, candidate)),
            None => Ok(()),
        }
    }

    /// If the share goes through a link to `real_site`, links to yet other places are no part of either.
    pub(super) fn check_holds_no_other(
        &self,
        index: usize,
        findings: &Findings,
        real_site: Option<&Self>,
    ) -> Result {
        let lies_elsewhere = |candidate: &Candidate| {
            let Some(real_site) = real_site else { return false };
            let Some((site, _)) = self.site.behind_link(&candidate.file) else { return false };
            let behind = identity_of(&*site);
            behind != real_site.identity && behind != self.identity
        };
        let mut others = self.claims(findings).filter(|&(_, held)| held != index);
        match others.find(|(candidate, _)| !lies_elsewhere(candidate)) {
            Some((candidate, held)) => Err(refused(format!(
                "{} is share {} of this set, and one site must not hold two; choose another site for share {}",
                candidate.label(),
                held + 1,
                index + 1
            ))),
            None => Ok(()),
        }
    }

    /// Each file here with each share that it claims to be, or has a part of.
    fn claims<'a>(
        &'a self,
        findings: &'a Findings,
    ) -> impl Iterator<Item = (&'a Candidate, usize)> {
        let read_through = self.reports(findings).flat_map(|(candidate, report)| {
            report.index.iter().chain(&report.holds).map(move |&held| (candidate, held))
        });
        let by_header = self.files.iter().filter_map(|(candidate, kind)| match kind {
            Kind::Ours(held) if self.report_on(&candidate.file, findings).is_none() => {
                Some((candidate, *held))
            }
            _ => None,
        });
        read_through.chain(by_header)
    }

    pub(super) fn check_hides_nothing(
        &self,
        index: usize,
        findings: &Findings,
        is_occupied: bool,
    ) -> Result {
        self.check_lists_all_that_was_read(findings)?;
        self.check_all_is_readable(findings)?;
        match self.suspicion(index, findings, is_occupied) {
            Some(cause) => Err(refused(format!("{cause}; {}", way_out(findings.session)))),
            None => Ok(()),
        }
    }

    fn check_lists_all_that_was_read(&self, findings: &Findings) -> Result {
        for (candidate, report) in self.reports(findings) {
            let was_seen = candidate.was_listed || report.index.is_some();
            if was_seen && !self.listing.contains(&candidate.file) {
                return Err(listing_changed(findings.session, candidate));
            }
        }
        Ok(())
    }

    fn check_all_is_readable(&self, findings: &Findings) -> Result {
        for (candidate, kind) in &self.files {
            let cause = match (kind, self.report_on(&candidate.file, findings)) {
                (_, Some(report)) if is_unreadable(report) => report.faults[0].to_string(),
                (Kind::Unreadable(cause), None) => cause.clone(),
                _ => continue,
            };
            return Err(refused_for_now(format!(
                "{}: {cause}. It may be another share of this set; make it readable, {}",
                candidate.label(),
                way_out(findings.session)
            )));
        }
        Ok(())
    }

    /// Why the site may be hiding another share in order to be sent this one.
    fn suspicion(&self, index: usize, findings: &Findings, is_occupied: bool) -> Option<String> {
        let Findings { candidates, set, .. } = findings;
        let claim = self.reports(findings).find(|(_, report)| report.index == Some(index));
        let is_proven_here = claim.is_some_and(|(_, report)| report.holds.contains(&index));
        let has_better_claim = |report: &ShareReport| {
            report.holds.contains(&index) && (is_sound(report) || !is_proven_here)
        };
        let holder = candidates
            .reports(*set)
            .find(|(candidate, report)| !self.holds(candidate) && has_better_claim(report))
            .map(|(candidate, _)| candidate.label());
        let is_shown = |other: usize| set.reports().any(|report| report.holds.contains(&other));
        let lacking = (0..set.info().n).filter(|&other| other != index && !is_shown(other));
        let lacking = Vec::from_iter(lacking);
        let site = self.site.label();
        let number = index + 1;
        match (claim.map(|(candidate, _)| candidate.label()), holder) {
            (Some(claimant), Some(holder)) => Some(format!(
                "{claimant} passes for a damaged share {number}, but that share is at {holder}, so {site} may be hiding another"
            )),
            _ if lacking.is_empty() => None,
            (Some(claimant), None) if !is_proven_here => Some(format!(
                "{claimant} claims to be share {number} but has nothing of it, and no site shows share {}, which that site may be hiding",
                numbers(&lacking)
            )),
            (None, Some(holder)) if is_occupied || self.was_searched(findings) => Some(format!(
                "share {number} is at {holder}, and no site shows share {}, which {site} may be hiding",
                numbers(&lacking)
            )),
            _ => None,
        }
    }

    fn was_searched(&self, findings: &Findings) -> bool {
        let mut absent = findings.candidates.absent.iter();
        self.reports(findings).next().is_some()
            || absent.any(|absent| identity_of(&*absent.site) == self.identity)
    }
}

/// Fails if all its checksums and hashes hold, whatever other shares say.
pub(super) fn check_is_damaged_in_itself(candidate: &Candidate, share_len: Option<u64>) -> Result {
    // A site can claim any length, and would have the repair read for ever.
    let max_len = share_len.unwrap_or(0).saturating_mul(2).saturating_add(MAX_PADDING);
    let problem = if candidate.open().size().is_ok_and(|size| size > max_len) {
        "is far longer than the other shares, and is not read through; move it away, or give the key"
    } else if is_sound_in_itself(candidate) {
        "is sound in itself, and only the key can tell whether it or the other shares are true; give the key"
    } else {
        return Ok(());
    };
    Err(refused_for_now(format!("{} {problem}", candidate.label())))
}

fn is_sound_in_itself(candidate: &Candidate) -> bool {
    ShareSet::open([candidate.open()], None)
        .is_ok_and(|mut alone| alone.verify().is_ok() && alone.reports().all(is_sound))
}

fn listing_changed(session: &Session, candidate: &Candidate) -> Error {
    refused_for_now(format!(
        "{} came or went while the repair ran, so that site may be hiding a share; try again, {}",
        candidate.label(),
        way_out(session)
    ))
}

fn way_out(session: &Session) -> String {
    format!("choose another site, {}", session.advise(Advice::Force))
}

/// The site is the wrong one for this share.
fn refused(message: String) -> Error {
    Error::new(ErrorKind::Refused, message)
}

/// The site may be the right one, but that cannot be told as things are.
fn refused_for_now(message: String) -> Error {
    refused(message).with_status(Status::Failed)
}
