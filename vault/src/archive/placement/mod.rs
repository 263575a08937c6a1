//! Whether a rebuilt share may be written to a site, and what becomes of the file in its place.
//!
//! A site that has had two shares needs one accomplice less, and it can lie to get the second. So
//! everything that it shows counts against it, and so does whatever it shows unreadably or only once.
//!
//! This file looks at a site. `place` decides, and `refusals` has the reasons not to write.

mod known;
mod leftovers;
mod place;
mod refusals;

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::sync::Arc;

use sake_engine::stream::{SetInfo, ShareReport, ShareSet};

pub use self::known::KnownSets;
use self::known::{Kind, Lookout, Sight};
use super::Session;
use super::candidates::{Candidate, Candidates, Opened, identity_of};
use crate::Result;
use crate::site::{Site, share_name};

/// More files of one set than this are not read through; they are a reason to refuse anyway.
const MAX_READ_THROUGH: usize = 16;

/// A site that is to get a share, as it looked when the repair began.
pub struct Target {
    site: Arc<dyn Site>,
    identity: OsString,
    lookout: Lookout,
    listing: Arc<BTreeSet<OsString>>,
    /// The files that are, may be, or are named like shares of the set.
    files: Vec<(Candidate, Kind)>,
}

/// What is known when the shares have been read through.
pub struct Findings<'a> {
    pub session: &'a Session,
    pub candidates: &'a Candidates,
    pub set: &'a ShareSet<Opened>,
    pub is_authenticated: bool,
    pub share_len: Option<u64>,
    /// The user vouches that the site has had no other share.
    pub force: bool,
}

impl Target {
    /// For a share of this `set`, which is called `name`.
    pub fn look_at(
        session: &Session,
        site: Arc<dyn Site>,
        (set, name): (SetInfo, &OsStr),
        known: &KnownSets,
    ) -> Result<Self> {
        let lookout = known.lookout(site.clone(), set, name);
        let Sight { listing, files } = lookout.look(session, true)?;
        Ok(Self { identity: identity_of(&*site), site, lookout, listing, files })
    }

    /// Its files that should be read through with the given ones, since they may contradict those
    /// or turn out to be shares.
    pub fn files_to_read(&self, name: &OsStr, candidates: &Candidates) -> Vec<Candidate> {
        // Also what an earlier repair has set aside, such as `NAME.1.sake.damaged`.
        let start = share_name::folded(name) + ".";
        let matters = |(candidate, kind): &&(Candidate, Kind)| match kind {
            Kind::Ours(_) => true,
            Kind::Unrecognisable => share_name::folded(&candidate.file).starts_with(&start),
            _ => false,
        };
        let given_here = candidates.files.iter().filter(|given| self.holds(given));
        let given_here = BTreeSet::from_iter(given_here.map(|given| &given.file));
        let files = self.files.iter().filter(matters).map(|(candidate, _)| candidate);
        let new = files.filter(|candidate| !given_here.contains(&candidate.file));
        new.take(MAX_READ_THROUGH).cloned().collect()
    }

    pub fn holds(&self, candidate: &Candidate) -> bool {
        self.identity == candidate.site_identity
    }

    /// Those of the files that were read through which lie here.
    fn reports<'a>(
        &'a self,
        findings: &'a Findings,
    ) -> impl Iterator<Item = (&'a Candidate, &'a ShareReport)> {
        findings.candidates.reports(findings.set).filter(|(candidate, _)| self.holds(candidate))
    }

    fn report_on<'a>(&'a self, file: &OsStr, findings: &'a Findings) -> Option<&'a ShareReport> {
        self.reports(findings)
            .find(|(candidate, _)| candidate.file == file)
            .map(|(_, report)| report)
    }
}
