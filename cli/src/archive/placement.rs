//! Whether a rebuilt share may be written to a site, and what becomes of the file in its place.
//!
//! A site that has had two shares needs one accomplice less, and it can lie to get the second. So
//! everything that it shows counts against it, and so does whatever it shows unreadably or only once.

use std::collections::{BTreeSet, HashMap};
use std::ffi::{OsStr, OsString};
use std::sync::{Arc, Mutex};

use sake_engine::stream::{Error, Fault, Fingerprint, SetInfo, ShareReport, ShareSet, Source};

use super::candidates::{Candidate, Candidates, Opened, identity_of, is_sound, is_unreadable};
use super::publish::NewShare;
use crate::failure::{Exit, Failure, Outcome};
use crate::local::draft::Existing;
use crate::parallel::{self, lock};
use crate::site::{self, Site, share_name};
use crate::text::numbers;

/// More files of one set than this are not read through; they are a reason to refuse anyway.
const MOST_READ_THROUGH: usize = 16;

/// Beyond twice a share's length, the padding that a file may have and still be checked on its own.
const LONGER_BY_AT_MOST: u64 = 1 << 30;

/// What a file's header says that it is.
#[derive(Clone, PartialEq)]
enum Kind {
    Ours(usize),
    Foreign,
    Unrecognisable,
    Unreadable(String),
}

/// Which set each file at a target was seen to belong to, by site and name. With it, repairing many
/// sets reads each of the others' headers once, and not once for each set.
#[derive(Default)]
pub struct KnownSets(Mutex<HashMap<(OsString, OsString), Fingerprint>>);

/// A site that is to get a share, as it looked when the repair began.
pub struct Target {
    site: Arc<dyn Site>,
    identity: OsString,
    listing: BTreeSet<OsString>,
    /// The files that are named like shares.
    files: Vec<(Candidate, Kind)>,
}

/// What is known when the shares have been read through.
pub struct Findings<'a> {
    pub candidates: &'a Candidates,
    pub set: &'a ShareSet<Opened>,
    pub is_authenticated: bool,
    pub share_len: Option<u64>,
    /// The user vouches that the site has had no other share.
    pub force: bool,
}

impl Target {
    pub fn look_at(site: Arc<dyn Site>, set: SetInfo, known: &KnownSets) -> Outcome<Self> {
        let listing = BTreeSet::from_iter(site::listing(&*site)?);
        let likely = listing.iter().filter(|file| share_name::suggests_share(file)).cloned();
        let (others, unknown): (Vec<_>, Vec<_>) = Candidate::at(&site, likely, false)
            .into_iter()
            .partition(|candidate| known.is_of_other_set(candidate, set));
        let mut files = parallel::map(unknown, |candidate| {
            let kind = known.kind_of(&candidate, set);
            (candidate, kind)
        });
        files.extend(others.into_iter().map(|candidate| (candidate, Kind::Foreign)));
        Ok(Self { identity: identity_of(&*site), site, listing, files })
    }

    /// Its files that should be read through with the given ones, since they may contradict those
    /// or turn out to be shares.
    pub fn files_to_read(&self, name: &OsStr, candidates: &Candidates) -> Vec<Candidate> {
        // Also what an earlier repair has set aside, such as `NAME.1.sake.damaged`.
        let start = share_name::folded(name) + ".";
        let is_named =
            |candidate: &Candidate| share_name::folded(&candidate.file).starts_with(&start);
        let matters = |(candidate, kind): &&(Candidate, Kind)| match kind {
            Kind::Ours(_) => true,
            Kind::Unrecognisable => is_named(candidate),
            _ => false,
        };
        let is_new = |candidate: &&Candidate| {
            !candidates
                .files
                .iter()
                .any(|known| known.site_identity == self.identity && known.file == candidate.file)
        };
        self.files
            .iter()
            .filter(matters)
            .map(|(candidate, _)| candidate)
            .filter(is_new)
            .take(MOST_READ_THROUGH)
            .cloned()
            .collect()
    }

    /// `None` if the share is there and sound.
    pub fn place(
        &self,
        name: &OsStr,
        index: usize,
        findings: &Findings,
    ) -> Outcome<Option<NewShare>> {
        let mut share = NewShare::new(self.site.clone(), name, index)?;
        // Its name may have come back in another case or Unicode form.
        let is_namesake = |(candidate, kind): &&(Candidate, Kind)| {
            *kind != Kind::Foreign
                && share_name::folded(&candidate.file) == share_name::folded(&share.file)
        };
        let occupant = self.files.iter().find(|(candidate, _)| candidate.file == share.file);
        let occupant = occupant.or_else(|| self.files.iter().find(is_namesake));
        let report = occupant.and_then(|(candidate, _)| self.report_on(&candidate.file, findings));
        let is_ours = report.is_some_and(|report| report.index.is_some());
        // A link is followed only to a share, or else a site could name any file to be written over.
        let real = occupant.and_then(|(candidate, _)| self.site.behind_link(&candidate.file));
        // A header further in proves nothing: a site can get one into a mailbox or a log.
        let starts_as_ours = is_ours && !report.is_some_and(lacks_front_header);
        let real = real.filter(|(_, file)| starts_as_ours || share_name::has_suffix(file));
        let real_site = real
            .as_ref()
            .map(|(site, _)| {
                Self::look_at(site.clone(), findings.set.info(), &KnownSets::default())
            })
            .transpose()?;

        let is_there = report.is_some_and(|report| is_sound(report) && report.index == Some(index));
        if !findings.force {
            self.check_holds_no_other(index, findings, real_site.as_ref())?;
            real_site
                .iter()
                .try_for_each(|site| site.check_holds_no_other(index, findings, None))?;
            if !is_there {
                self.check_hides_nothing(index, findings, occupant.is_some())?;
            }
        }
        let Some((candidate, kind)) = occupant.filter(|_| !is_there) else {
            return Ok((!is_there).then_some(share));
        };
        (share.site, share.file) = real.unwrap_or((self.site.clone(), candidate.file.clone()));
        if is_ours && !findings.is_authenticated {
            check_is_damaged_in_itself(candidate, findings.share_len)?;
        }
        let holds_only_this = report.is_some_and(|report| {
            report.index == Some(index)
                && report.holds.iter().all(|&held| held == index)
                && !is_unreadable(report)
        });
        if *kind == Kind::Foreign && !is_ours {
            let advice = "move it away, or choose another site or --name";
            return Err(Exit::Io
                .because(format!("{} is a share of another set; {advice}", candidate.label())));
        } else if holds_only_this || candidate.open().size().is_ok_and(|size| size == 0) {
            share.existing = Existing::Replace;
        } else {
            // It might be a wreck of some other share, which the new one would not better.
            share.set_aside_as = Some(site::free_name(
                &*share.site,
                &share.file,
                "damaged",
                &real_site.as_ref().unwrap_or(self).listing,
            ));
        }
        Ok(Some(share))
    }

    pub fn is(&self, site_identity: &OsStr) -> bool {
        self.identity == site_identity
    }

    /// Fails if the site now shows other files than it did, but for shares of other sets.
    pub fn check_unchanged(&self, set: SetInfo) -> Outcome {
        let now = BTreeSet::from_iter(site::listing(&*self.site)?);
        let is_gone = |(candidate, kind): &&(Candidate, Kind)| {
            *kind != Kind::Foreign && !now.contains(&candidate.file)
        };
        let new = now
            .iter()
            .filter(|file| !self.listing.contains(*file) && share_name::suggests_share(file));
        let new = Candidate::at(&self.site, new.cloned(), false)
            .into_iter()
            .find(|candidate| KnownSets::default().kind_of(candidate, set) != Kind::Foreign);
        match self.files.iter().find(is_gone).map(|(candidate, _)| candidate).or(new.as_ref()) {
            Some(candidate) => Err(listing_changed(candidate)),
            None => Ok(()),
        }
    }

    fn reports<'a>(
        &'a self,
        findings: &'a Findings,
    ) -> impl Iterator<Item = (&'a Candidate, &'a ShareReport)> {
        findings
            .candidates
            .reports(findings.set)
            .filter(|(candidate, _)| candidate.site_identity == self.identity)
    }

    fn report_on<'a>(&'a self, file: &OsStr, findings: &'a Findings) -> Option<&'a ShareReport> {
        self.reports(findings)
            .find(|(candidate, _)| candidate.file == file)
            .map(|(_, report)| report)
    }

    /// If the share goes through a link to `real_site`, links to yet other places are no part of either.
    fn check_holds_no_other(
        &self,
        index: usize,
        findings: &Findings,
        real_site: Option<&Self>,
    ) -> Outcome {
        let read_through = self.reports(findings).flat_map(|(candidate, report)| {
            report.index.iter().chain(&report.holds).map(move |&held| (candidate, held))
        });
        let by_header = self.files.iter().filter_map(|(candidate, kind)| match kind {
            Kind::Ours(held) if self.report_on(&candidate.file, findings).is_none() => {
                Some((candidate, *held))
            }
            _ => None,
        });
        let lies_elsewhere = |candidate: &Candidate| {
            let behind =
                self.site.behind_link(&candidate.file).map(|(site, _)| identity_of(&*site));
            real_site
                .zip(behind)
                .is_some_and(|(real, behind)| behind != real.identity && behind != self.identity)
        };
        match read_through.chain(by_header).find(|&(candidate, held)| held != index && !lies_elsewhere(candidate)) {
            Some((candidate, held)) => Err(Exit::Usage.because(format!(
                "{} is share {} of this set, and one site must not hold two; choose another site for share {}",
                candidate.label(),
                held + 1,
                index + 1
            ))),
            None => Ok(()),
        }
    }

    fn check_hides_nothing(&self, index: usize, findings: &Findings, is_occupied: bool) -> Outcome {
        let Findings { candidates, set, .. } = findings;
        let was_seen = |(candidate, report): &(&Candidate, &ShareReport)| {
            candidate.was_listed || report.index.is_some()
        };
        if let Some((candidate, _)) = self
            .reports(findings)
            .filter(was_seen)
            .find(|(candidate, _)| !self.listing.contains(&candidate.file))
        {
            return Err(listing_changed(candidate));
        }
        for (candidate, kind) in &self.files {
            let cause = match (kind, self.report_on(&candidate.file, findings)) {
                (_, Some(report)) if is_unreadable(report) => report.faults[0].to_string(),
                (Kind::Unreadable(cause), None) => cause.clone(),
                _ => continue,
            };
            return Err(Exit::Io.because(format!(
                "{}: {cause}. It may be another share of this set; make it readable, choose another site, {FORCE}",
                candidate.label()
            )));
        }

        let claim = self.reports(findings).find(|(_, report)| report.index == Some(index));
        let is_proven_here = claim.is_some_and(|(_, report)| report.holds.contains(&index));
        let elsewhere = candidates.reports(set).find(|(candidate, report)| {
            candidate.site_identity != self.identity
                && report.holds.contains(&index)
                && (is_sound(report) || !is_proven_here)
        });
        let is_lacking = |other: &usize| {
            *other != index && !set.reports().any(|report| report.holds.contains(other))
        };
        let lacking: Vec<usize> = (0..set.info().n).filter(is_lacking).collect();
        let Some((holder, _)) = elsewhere else {
            return match claim.filter(|_| !is_proven_here && !lacking.is_empty()) {
                Some((candidate, _)) => Err(Exit::Usage.because(format!(
                    "{} claims to be share {} but has nothing of it, and no site shows share {}, which that site may be hiding; choose another site, {FORCE}",
                    candidate.label(),
                    index + 1,
                    numbers(&lacking)
                ))),
                None => Ok(()),
            };
        };
        let was_searched = self.reports(findings).next().is_some()
            || candidates.absent.iter().any(|absent| identity_of(&*absent.site) == self.identity);
        let (site, holder, number) = (self.site.label(), holder.label(), index + 1);
        match claim {
            Some((candidate, _)) => Err(Exit::Usage.because(format!(
                "{} passes for a damaged share {number}, but that share is at {holder}, so {site} may be hiding another; choose another site, {FORCE}",
                candidate.label()
            ))),
            None if (was_searched || is_occupied) && !lacking.is_empty() => Err(Exit::Usage.because(format!(
                "share {number} is at {holder}, and no site shows share {}, which {site} may be hiding; choose another site, {FORCE}",
                numbers(&lacking)
            ))),
            None => Ok(()),
        }
    }
}

const FORCE: &str = "or add --force if you know that it has had no other share";

fn listing_changed(candidate: &Candidate) -> Failure {
    Exit::Io.because(format!(
        "{} came or went while the repair ran, so that site may be hiding a share; try again, choose another site, {FORCE}",
        candidate.label()
    ))
}

impl KnownSets {
    fn is_of_other_set(&self, candidate: &Candidate, set: SetInfo) -> bool {
        let key = (candidate.site_identity.clone(), candidate.file.clone());
        lock(&self.0).get(&key).is_some_and(|&known| known != set.fingerprint)
    }

    fn kind_of(&self, candidate: &Candidate, set: SetInfo) -> Kind {
        match candidate.inspect() {
            Ok(share) => {
                let key = (candidate.site_identity.clone(), candidate.file.clone());
                lock(&self.0).insert(key, share.set.fingerprint);
                if share.set == set { Kind::Ours(share.index) } else { Kind::Foreign }
            }
            Err(Error::Newer { .. }) => Kind::Foreign,
            Err(Error::NoShares { faults }) => match faults.first() {
                Some(fault @ Fault::Unreadable { .. }) => Kind::Unreadable(fault.to_string()),
                _ => Kind::Unrecognisable,
            },
            Err(_) => Kind::Unrecognisable,
        }
    }
}

fn lacks_front_header(report: &ShareReport) -> bool {
    report.faults.iter().any(|fault| matches!(fault, Fault::Header { front: true, .. }))
}

/// Fails if all its checksums and hashes hold, whatever other shares say.
fn check_is_damaged_in_itself(candidate: &Candidate, share_len: Option<u64>) -> Outcome {
    // A site can claim any length, and would have the repair read for ever.
    let most = share_len.unwrap_or(0).saturating_mul(2).saturating_add(LONGER_BY_AT_MOST);
    let problem = if candidate.open().size().is_ok_and(|size| size > most) {
        "is far longer than the other shares, and is not read through; move it away, or give the key"
    } else if ShareSet::open([candidate.open()], None)
        .is_ok_and(|mut alone| alone.verify().is_ok() && alone.reports().all(is_sound))
    {
        "is sound in itself, and only the key can tell whether it or the other shares are true; give the key"
    } else {
        return Ok(());
    };
    Err(Exit::Io.because(format!("{} {problem}", candidate.label())))
}
