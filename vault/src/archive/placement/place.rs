//! Where exactly a rebuilt share goes at its site, and what becomes of the file that is there.

use std::ffi::{OsStr, OsString};

use sake_engine::stream::{Fault, ShareReport};

use super::known::{Kind, KnownSets};
use super::refusals::check_is_damaged_in_itself;
use super::{Findings, Target};
use crate::advice::Advice;
use crate::archive::candidates::{is_sound, is_unreadable};
use crate::archive::{Candidate, NewShare};
use crate::local::draft::Existing;
use crate::site::remote::naming::names_aside;
use crate::site::{self, share_name};
use crate::{Error, ErrorKind, Result};

/// The file that has the share's name.
struct Occupant<'a> {
    candidate: &'a Candidate,
    kind: &'a Kind,
    /// If it was read through.
    report: Option<&'a ShareReport>,
    /// The site and the name of the file that it leads to, if it is a link that is followed.
    behind_link: Option<(Target, OsString)>,
}

impl Occupant<'_> {
    fn is_ours(&self) -> bool {
        self.report.is_some_and(|report| report.index.is_some())
    }

    fn is_sound_share(&self, index: usize) -> bool {
        self.report.is_some_and(|report| is_sound(report) && report.index == Some(index))
    }

    fn holds_only(&self, index: usize) -> bool {
        self.report.is_some_and(|report| {
            report.index == Some(index)
                && report.holds.iter().all(|&held| held == index)
                && !is_unreadable(report)
        })
    }

    /// A header further in proves nothing: a site can get one into a mailbox or a log.
    fn starts_as_ours(&self) -> bool {
        let is_at_front = |fault: &Fault| matches!(fault, Fault::Header { front: true, .. });
        self.is_ours() && !self.report.is_some_and(|report| report.faults.iter().any(is_at_front))
    }

    fn real_site(&self) -> Option<&Target> {
        self.behind_link.as_ref().map(|(target, _)| target)
    }
}

impl Target {
    /// `None` if the share is there and sound.
    pub fn place(
        &self,
        name: &OsStr,
        index: usize,
        findings: &Findings,
    ) -> Result<Option<NewShare>> {
        let share = NewShare::new(findings.session, self.site.clone(), name, index)?;
        let mut occupant = self.occupant(&share.file, findings)?;
        // An interrupted repair may have left the share where it had stepped aside.
        for aside in names_aside(name) {
            if occupant.is_none() {
                occupant = self.occupant(&aside, findings)?.filter(|aside| aside.holds_only(index));
            }
        }
        let is_there = occupant.as_ref().is_some_and(|occupant| occupant.is_sound_share(index));
        if !findings.force {
            let real_site = occupant.as_ref().and_then(Occupant::real_site);
            self.check_holds_no_other(index, findings, real_site)?;
            if let Some(real_site) = real_site {
                real_site.check_holds_no_other(index, findings, None)?;
            }
            if !is_there {
                self.check_hides_nothing(index, findings, occupant.is_some())?;
            }
        }
        match occupant {
            _ if is_there => Ok(None),
            Some(occupant) => self.displace(&occupant, share, findings).map(Some),
            None => Ok(Some(share)),
        }
    }

    fn occupant<'a>(
        &'a self,
        file: &OsStr,
        findings: &'a Findings,
    ) -> Result<Option<Occupant<'a>>> {
        let exact = self.files.iter().find(|(candidate, _)| candidate.file == file);
        // Its name may have come back in another case or Unicode form.
        let folded = share_name::folded(file);
        let is_namesake = |(candidate, kind): &&(Candidate, Kind)| {
            *kind != Kind::Foreign && share_name::folded(&candidate.file) == folded
        };
        let Some((candidate, kind)) = exact.or_else(|| self.files.iter().find(is_namesake)) else {
            return Ok(None);
        };
        let report = self.report_on(&candidate.file, findings);
        let mut occupant = Occupant { candidate, kind, report, behind_link: None };
        // A link is followed only to a share, or else a site could name any file to be written over.
        if let Some((site, file)) = self.site.behind_link(&candidate.file)
            && (occupant.starts_as_ours() || share_name::has_suffix(&file))
        {
            let set = (findings.set.info(), share_name::name_in(&file).unwrap_or(&file));
            let real_site = Self::look_at(findings.session, site, set, &KnownSets::default())?;
            occupant.behind_link = Some((real_site, file));
        }
        Ok(Some(occupant))
    }

    /// Makes the `share` take the occupant's place, by replacing it or by moving it aside.
    fn displace(
        &self,
        occupant: &Occupant,
        mut share: NewShare,
        findings: &Findings,
    ) -> Result<NewShare> {
        let candidate = occupant.candidate;
        if occupant.is_ours() && !findings.is_authenticated {
            check_is_damaged_in_itself(candidate, findings.share_len)?;
        }
        if *occupant.kind == Kind::Foreign && !occupant.is_ours() {
            let advice = findings.session.advise(Advice::MoveOtherSet);
            let message = format!("{} is a share of another set; {advice}", candidate.label());
            return Err(Error::new(ErrorKind::AlreadyExists, message));
        }
        let (target, file) = match &occupant.behind_link {
            Some((target, file)) => (target, file),
            None => (self, &candidate.file),
        };
        share.site = target.site.clone();
        share.file = file.clone();
        if occupant.holds_only(share.index) || candidate.is_empty() {
            share.existing = Existing::Replace;
        } else {
            // It might be a wreck of some other share, which the new one would not better.
            share.set_aside_as =
                Some(site::free_name(&*target.site, file, "damaged", &target.listing));
        }
        Ok(share)
    }
}
