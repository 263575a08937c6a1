//! Writes lost or damaged shares again.
//!
//! Two files choose which share goes to which site: `chosen` follows the caller, and `all` mends shares
//! where they lie. `job` does the work, once `archive::placement` has agreed to each site.

mod all;
mod chosen;
mod job;

use std::ffi::{OsStr, OsString};
use std::sync::Arc;

use self::job::Job;
use super::batch::for_each_set;
use crate::advice::Advice;
use crate::archive::{Candidates, KnownSets, Listed, Session};
use crate::report::{BatchReport, RepairReport, SetReport};
use crate::site::Site;
use crate::{Error, Keys, Query, Result, Vault};

/// Where rebuilt shares go. With no site given, damaged shares are mended where they lie, and missing
/// ones are only reported: a site without its share may be a drive that is not mounted.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct RepairOptions {
    targets: Vec<(Option<usize>, OsString)>,
    force: bool,
}

impl RepairOptions {
    /// No site is given.
    pub fn new() -> Self {
        Self::default()
    }

    /// The site for the one share that is bad or missing. It need not be one of the vault's.
    pub fn to(mut self, site: impl AsRef<OsStr>) -> Self {
        self.targets.push((None, site.as_ref().into()));
        self
    }

    /// The site for the share with this `number`, from 1. Call it for each share that is to be written.
    pub fn share_to(mut self, number: usize, site: impl AsRef<OsStr>) -> Self {
        self.targets.push((Some(number), site.as_ref().into()));
        self
    }

    /// Writes even to a site that may have had another share of the set, and so would hold two.
    /// It is for [`Vault::repair`] alone.
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }

    fn destinations(&self, session: &Session) -> Result<Vec<Destination>> {
        let sites = session.sites.distinct(self.targets.iter().map(|(_, site)| site))?;
        let destination = |(&(number, _), site)| Destination { number, site };
        Ok(self.targets.iter().zip(sites).map(destination).collect())
    }
}

/// A site that the caller gave, with the number of its share if that was given too.
struct Destination {
    number: Option<usize>,
    site: Arc<dyn Site>,
}

impl Vault {
    /// Writes a set's lost or damaged shares again, byte for byte. It usually needs no key, so `&[]` will
    /// do for the `keys` unless it fails with [`ErrorKind::Disputed`](crate::ErrorKind::Disputed).
    ///
    /// It fails with [`ErrorKind::Refused`](crate::ErrorKind::Refused) if a site could end up having had
    /// two shares. A file in a share's place is replaced only by a complete one, and is kept under
    /// another name if it cannot be recognised.
    pub fn repair(
        &self,
        query: impl Into<Query>,
        keys: impl Keys,
        options: &RepairOptions,
    ) -> Result<RepairReport> {
        let query = query.into();
        self.call(|session| {
            let destinations = options.destinations(session)?;
            let candidates = Candidates::find(session, &query)?;
            let mut job = Job::open(session, candidates, &query, &keys, options.force)?;
            match destinations.is_empty() {
                true => Ok(all::mend(&mut job, &[], &KnownSets::default(), || Ok(()))?.report),
                false => chosen::repair(job, &destinations),
            }
        })
    }

    /// Mends every set's damaged shares where they lie. A missing share goes to the site that the
    /// `options` give for its number, or to their one site if the set lacks just that share. Nothing
    /// is written for a set that fewer than `k` different sites hold under its name.
    ///
    /// `each` is as for [`verify_all`](Self::verify_all).
    pub fn repair_all(
        &self,
        keys: impl Keys,
        options: &RepairOptions,
        each: impl FnMut(&SetReport<RepairReport>) -> Result<()>,
    ) -> Result<BatchReport<RepairReport>> {
        if options.force {
            return Err(Error::usage("a repair of all sets cannot be forced; force one at a time"));
        }
        self.call(|session| {
            let destinations = options.destinations(session)?;
            if !all::are_unambiguous(&destinations) {
                return Err(Error::usage(session.advise(Advice::NumberTargets)));
            }
            let known = KnownSets::default();
            let mend = |candidates, query: &Query, listed: &Listed| {
                let job = Job::open(session, candidates, query, &keys, false)?;
                all::mend_listed(job, listed, &destinations, &known)
            };
            for_each_set(session, mend, each)
        })
    }
}
