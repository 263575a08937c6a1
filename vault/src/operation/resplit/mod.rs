//! Moves sets to fresh shares. This file chooses the name and the keys, and `successor` writes.

mod successor;

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::slice;
use std::sync::Arc;

use sake_engine::Scheme;
use sake_engine::stream::{Credential, ShareSet};

use self::successor::Successor;
use super::batch::{Judged, for_each_set};
use crate::advice::Advice;
use crate::archive::{self, Candidates, Opened, Session};
use crate::report::{BatchReport, ResplitReport, SetReport, State};
use crate::site::{Site, share_name};
use crate::{Error, Keys, Query, Result, Status, Vault, keys};

/// What the new set is to be. All that is not given stays as in the old one.
#[derive(Clone, Debug)]
#[must_use]
pub struct ResplitOptions {
    sites: Vec<OsString>,
    k: Option<usize>,
    scheme: Option<Scheme>,
    name: Option<OsString>,
    credentials: Vec<Credential>,
}

impl ResplitOptions {
    /// One site for each new share, written as for [`Vault::open`].
    pub fn to(sites: impl IntoIterator<Item: AsRef<OsStr>>) -> Self {
        let sites = sites.into_iter().map(|site| site.as_ref().into()).collect();
        Self { sites, k: None, scheme: None, name: None, credentials: Vec::new() }
    }

    /// How many of the new shares restore the file.
    pub fn k(self, k: usize) -> Self {
        Self { k: Some(k), ..self }
    }

    /// The new set's scheme.
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme: Some(scheme), ..self }
    }

    /// The new shares' name, which is needed if they go to the old ones' sites. It is for
    /// [`Vault::resplit`] alone.
    pub fn name(self, name: impl AsRef<OsStr>) -> Self {
        Self { name: Some(name.as_ref().into()), ..self }
    }

    /// What the new set is locked to. Without any, it gets those of the given keys that open the old one.
    pub fn credentials(self, credentials: &[Credential]) -> Self {
        Self { credentials: credentials.to_vec(), ..self }
    }

    /// The new sites, once all that does not depend on a set has been checked.
    fn check(&self, session: &Session) -> Result<Vec<Arc<dyn Site>>> {
        self.name.as_ref().map(|name| share_name::check(session, name)).transpose()?;
        let sites = session.sites.distinct(&self.sites)?;
        let scheme = self.scheme.unwrap_or(Scheme::RossakeAes);
        archive::splitter(session, scheme, self.k.unwrap_or(2), sites.len())?;
        archive::warn_of_related_sites(session, &sites);
        Ok(sites)
    }
}

/// Fails as a resplit would for its `options` alone, so that nobody is asked for a passphrase in vain.
pub fn check_resplit(vault: &Vault, options: &ResplitOptions) -> Result {
    vault.call(|session| options.check(session).map(drop))
}

impl Vault {
    /// Copies a set into a fresh one, which neither the old shares nor a dropped key help to open.
    ///
    /// The new shares get their names only when the old set has authenticated to its end, and are then
    /// read back. The old set is never changed. After an interruption, the same call finishes the work.
    pub fn resplit(
        &self,
        query: impl Into<Query>,
        keys: impl Keys,
        options: &ResplitOptions,
    ) -> Result<ResplitReport> {
        let query = query.into();
        self.call(|session| {
            let sites = options.check(session)?;
            let job = Job { session, options, sites, keys: &keys };
            job.resplit(&Candidates::find(session, &query)?, &query)
        })
    }

    /// Resplits every set at the sites. `each` is as for [`verify_all`](Self::verify_all).
    pub fn resplit_all(
        &self,
        keys: impl Keys,
        options: &ResplitOptions,
        each: impl FnMut(&SetReport<ResplitReport>) -> Result<()>,
    ) -> Result<BatchReport<ResplitReport>> {
        if options.name.is_some() {
            return Err(Error::usage("all sets cannot get one name; leave the new name out"));
        }
        self.call(|session| {
            let job = Job { session, options, sites: options.check(session)?, keys: &keys };
            let resplit = |candidates, query: &Query| {
                let report = job.resplit(&candidates, query)?;
                let state = if report.done_earlier { State::DoneEarlier } else { State::Resplit };
                Ok(Judged { state, status: Status::Done, report })
            };
            for_each_set(session, resplit, each)
        })
    }
}

struct Job<'a> {
    session: &'a Session,
    options: &'a ResplitOptions,
    sites: Vec<Arc<dyn Site>>,
    keys: &'a dyn Keys,
}

impl Job<'_> {
    fn resplit(&self, candidates: &Candidates, query: &Query) -> Result<ResplitReport> {
        let Self { session, options, sites, keys } = self;
        let name = options.name.as_ref().or(query.name.as_ref()).ok_or_else(|| {
            Error::usage("the new set has no name; give it one, or pick the old set by its name")
        })?;
        let mut old = candidates.open(session, query.fingerprint)?;
        let given = keys::unlock(*keys, &mut old)?.map_err(|error| {
            candidates.warn_of_damage(session, &old);
            candidates.explain(session, error, Some(&old))
        })?;
        let credentials = match options.credentials.is_empty() {
            true => &self.those_that_open(candidates, &mut old, given),
            false => &options.credentials,
        };
        let info = old.info();
        let scheme = options.scheme.unwrap_or(info.scheme);
        let splitter =
            archive::splitter(session, scheme, options.k.unwrap_or(info.k), sites.len())?;
        let splitter = splitter.succeeding(&old, credentials)?;
        let old_sites = sites_of(candidates, &old);
        let new =
            Successor { session, sites, name, splitter, credentials }.make(candidates, old)?;
        if new.set.k == new.set.n && options.k.is_none() {
            session.warn(format!(
                "all {} new shares are needed, so losing any one site loses the data; {}",
                new.set.n,
                session.advise(Advice::ChooseNewK)
            ));
        }
        Ok(ResplitReport {
            old_fingerprint: info.fingerprint,
            fingerprint: new.set.fingerprint,
            scheme: new.set.scheme,
            k: new.set.k,
            n: new.set.n,
            bytes: new.len,
            authenticated: new.is_authenticated,
            shares: new.shares,
            done_earlier: new.was_there,
            old_sites,
        })
    }

    /// At least one of those `given` does.
    fn those_that_open(
        &self,
        candidates: &Candidates,
        old: &mut ShareSet<Opened>,
        mut given: Vec<Credential>,
    ) -> Vec<Credential> {
        if given.len() > 1 {
            given.retain(|credential| old.unlock(slice::from_ref(credential)).is_ok());
        }
        if candidates.count_credentials(old) > given.len() {
            self.session.warn(format!(
                "an old set also opens with keys that were not given, and those do not open the new one; {}",
                self.session.advise(Advice::KeepKeys)
            ));
        }
        given
    }
}

fn sites_of(candidates: &Candidates, set: &ShareSet<Opened>) -> Vec<String> {
    let mut seen = BTreeSet::new();
    let files = candidates.reports(set).filter(|(_, report)| !report.foreign);
    let sites = files.map(|(candidate, _)| candidate.site.label());
    sites.filter(|site| seen.insert(site.clone())).collect()
}
