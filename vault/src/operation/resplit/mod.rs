//! Moves sets to fresh shares. This file has the steps: `old` reads, `locks` chooses the keys, and
//! `successor` writes or checks.

mod locks;
mod old;
mod successor;

use std::ffi::{OsStr, OsString};
use std::sync::Arc;

use sake_engine::Scheme;
use sake_engine::stream::Credential;

use self::locks::Locks;
use self::old::{Old, Word};
use self::successor::{Made, Successor};
use super::batch::{Judged, for_each_set};
use crate::advice::Advice;
use crate::archive::{self, Candidates, Listed, Session};
use crate::report::{BatchReport, ResplitReport, SetReport, State};
use crate::site::{Site, share_name};
use crate::text::shown;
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

    /// How many of the new shares restore the file, in place of the vault's `k` or the old set's.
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

    /// What the new set is locked to. Without any, it gets those of the given keys that open the old one,
    /// and a named vault's recipients. With some, those recipients must be among them.
    pub fn credentials(self, credentials: &[Credential]) -> Self {
        Self { credentials: credentials.to_vec(), ..self }
    }

    /// The new sites, once all that does not depend on a set has been checked.
    fn check(&self, session: &Session) -> Result<Vec<Arc<dyn Site>>> {
        self.name.as_ref().map(|name| share_name::check(session, name)).transpose()?;
        let sites = session.sites.distinct(&self.sites)?;
        let scheme = self.scheme.unwrap_or(Scheme::RossakeAes);
        archive::splitter(
            session,
            scheme,
            self.k.or(session.options().k).unwrap_or(2),
            sites.len(),
        )?;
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
    /// Delete the old set only if [`ResplitReport::replaces_old`] allows it, and by its fingerprint.
    pub fn resplit(
        &self,
        query: impl Into<Query>,
        keys: impl Keys,
        options: &ResplitOptions,
    ) -> Result<ResplitReport> {
        let query = query.into();
        self.call(|session| {
            let job = Job::new(self, session, options, &keys)?;
            job.resplit(&Candidates::find(session, &query)?, &query, None)
        })
    }

    /// Resplits every set that `k` different sites hold under its name. Any other fails, and is left alone.
    ///
    /// `each` is as for [`verify_all`](Self::verify_all).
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
            let job = Job::new(self, session, options, &keys)?;
            let resplit = |candidates, query: &Query, listed: &Listed| {
                let report = job.resplit(&candidates, query, Some(listed))?;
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
    /// The vault's.
    recipients: Vec<Credential>,
    /// `None` if each new set keeps the old one's.
    asked: Option<Locks>,
}

impl<'a> Job<'a> {
    fn new(
        vault: &Vault,
        session: &'a Session,
        options: &'a ResplitOptions,
        keys: &'a dyn Keys,
    ) -> Result<Self> {
        let sites = options.check(session)?;
        let recipients = vault.recipients()?;
        let asked = match &options.credentials[..] {
            [] => None,
            asked => Some(Locks::asked(session, asked, &recipients)?),
        };
        Ok(Self { session, options, sites, keys, recipients, asked })
    }

    /// `listed` is there if the set is one among all.
    fn resplit(
        &self,
        candidates: &Candidates,
        query: &Query,
        listed: Option<&Listed>,
    ) -> Result<ResplitReport> {
        let Self { session, options, sites, keys, .. } = self;
        let name = options.name.as_ref().or(query.name.as_ref()).ok_or_else(|| {
            Error::usage("the new set has no name; give it one, or pick the old set by its name")
        })?;
        let mut set = candidates.open(session, query.fingerprint)?;
        let given = keys::unlock(*keys, &mut set)?.map_err(|error| {
            candidates.warn_of_damage(session, &set);
            candidates.explain(session, error, Some(&set))
        })?;
        let old = Old { session, candidates, set };
        match listed {
            Some(listed) => listed.check_vouched_for(session, options.k)?,
            None => candidates.check_no_witness_is_away(&old.set)?,
        }
        let locks = match &self.asked {
            Some(asked) => asked.with_identities(&given)?,
            None => Locks::kept(session, candidates, &old.set, &given, &self.recipients)?,
        };
        let info = old.set.info();
        let k = options.k.or(session.options().k).unwrap_or(info.k);
        let splitter =
            archive::splitter(session, options.scheme.unwrap_or(info.scheme), k, sites.len())?;
        let splitter = splitter.succeeding(&old.set, &locks.0)?;
        let old_sites = old.sites();
        let successor = Successor { session, sites, name, splitter, locks };
        let new = successor.make(old)?;
        self.warn_of_k(info.k, k);
        let doubts = doubts(&new, &successor.locks);
        doubts.iter().for_each(|doubt| session.warn(format!("{}: {doubt}", shown(name))));
        let authenticated = successor.locks.can_open();
        let has_content = new.word.is_some_and(|word| word != Word::Doubtful);
        Ok(ResplitReport {
            old_fingerprint: info.fingerprint,
            fingerprint: new.set.fingerprint,
            scheme: new.set.scheme,
            k: new.set.k,
            n: new.set.n,
            bytes: new.len,
            authenticated,
            checked: doubts.is_empty(),
            replaces_old: has_content && authenticated,
            replaces_old_once_verified: has_content && !authenticated,
            shares: new.shares,
            done_earlier: new.was_there,
            old_sites,
        })
    }

    /// Of a `k` that was not chosen for this resplit.
    fn warn_of_k(&self, old_k: usize, k: usize) {
        let concern = match self.options.k {
            None if k == self.sites.len() => {
                format!("all {k} new shares are needed, so losing any one site loses the data")
            }
            None if k < old_k => {
                format!("by the vault's k, {k} new shares restore a set that took {old_k}")
            }
            _ => return,
        };
        self.session.warn(format!("{concern}; {}", self.session.advise(Advice::ChooseNewK)));
    }
}

/// What could not be checked.
fn doubts(new: &Made, locks: &Locks) -> Vec<&'static str> {
    let of_keys = match (locks.can_open(), new.was_there) {
        (false, false) => Some(
            "the new set was never opened, since it is locked to recipients alone; verify it with an identity before you delete the old one",
        ),
        (false, true) => Some(
            "the set of the earlier run was never opened, nor compared with the old one, since it is locked to recipients alone; to check it, add an identity to the keys and run this again",
        ),
        (true, true) if locks.untried() > 0 => Some(
            "the recipients of the earlier run's set were counted, but only their identities could show who they are",
        ),
        (true, _) => None,
    };
    let of_content = new.word.filter(|&word| word != Word::Confirmed).map(|_| {
        "fewer than k different sites stand behind the old set's content, so someone who once opened it and can write there may have changed it; if there are more sites, run this again with them"
    });
    of_keys.into_iter().chain(of_content).collect()
}
