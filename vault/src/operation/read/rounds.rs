//! Reads a set without waiting for slow sites, unless it turns out that they are needed.
//!
//! Any `k` shares will do, so a site that keeps the first round waiting is dropped. If the others
//! are then too few, the work is repeated with more patience.

use std::path::PathBuf;
use std::slice;

use sake_engine::stream::{self, Credential, ShareSet};

use crate::archive::{Candidates, Opened, Reports, Session};
use crate::{ErrorKind, Keys, Query, Result, Vault, keys};

/// Seconds that a site may keep the first round and the second waiting. The third waits as long
/// as any other call does.
const HURRIED_ROUNDS: &[u64] = &[2, 8];

/// The files that may be a set's shares, as the latest round found them.
pub struct Retrieval {
    pub(super) candidates: Candidates,
    /// Once a set is unlocked, this has its fingerprint, so that later rounds keep to it.
    pub(super) query: Query,
    rounds: slice::Iter<'static, u64>,
    pub(super) session: Session,
}

/// A set that is ready to be read.
pub struct Unlocked {
    pub(super) set: ShareSet<Opened>,
    /// To unlock it again in a later round.
    pub(super) credentials: Vec<Credential>,
    pub(super) retrieval: Retrieval,
}

impl Retrieval {
    /// Looks for the shares, as the start of the first round.
    pub fn start(vault: &Vault, query: Query) -> Result<Self> {
        Self::with_rounds(vault, query, HURRIED_ROUNDS)
    }

    /// The same, with a single round that waits for all sites.
    pub fn start_patiently(vault: &Vault, query: Query) -> Result<Self> {
        Self::with_rounds(vault, query, &[])
    }

    fn with_rounds(vault: &Vault, query: Query, rounds: &'static [u64]) -> Result<Self> {
        let session = vault.session()?;
        let mut retrieval =
            Self { candidates: Candidates::default(), query, rounds: rounds.iter(), session };
        retrieval.next_round().map(|()| retrieval)
    }

    /// Those of the files that are on this machine.
    pub fn local_paths(&self) -> Vec<PathBuf> {
        self.candidates.local_paths()
    }

    /// Opens the set, in as many rounds as that takes.
    pub fn unlock(mut self, keys: &dyn Keys) -> Result<Unlocked> {
        let (set, credentials) = self.unlocked_set(keys)?;
        self.query.fingerprint = Some(set.info().fingerprint);
        Ok(Unlocked { set, credentials, retrieval: self })
    }

    pub(super) fn warn_of_findings(&self, set: &impl Reports) {
        self.candidates.warn_of_damage(&self.session, set);
        self.candidates.warn_of_lone_witness(&self.session, set);
    }

    fn next_round(&mut self) -> Result {
        let session = &self.session;
        session.forget_unreachable();
        session.sites.pace.start_round(self.rounds.next().copied());
        self.candidates =
            Candidates::find(session, &self.query).map_err(|error| session.blame(error))?;
        Ok(())
    }

    fn unlocked_set(&mut self, keys: &dyn Keys) -> Result<(ShareSet<Opened>, Vec<Credential>)> {
        loop {
            if let Some(mut set) = self.open_set()? {
                let unlocked = keys::unlock(keys, &mut set);
                match unlocked
                    .inspect_err(|_| self.candidates.warn_of_damage(&self.session, &set))?
                {
                    Ok(credentials) => return Ok((set, credentials)),
                    Err(error) => self.check_patience_may_help(error, &set)?,
                }
            }
            self.next_round()?;
        }
    }

    /// `None` if too many sites were dropped in this round.
    fn open_set(&self) -> Result<Option<ShareSet<Opened>>> {
        let Self { candidates, query, session, .. } = self;
        let opened = candidates.try_open(session, query.fingerprint);
        let dropped = session.sites.pace.dropped();
        // The few sites that answered at once may hold a planted set.
        if query.fingerprint.is_none() && 2 * dropped >= session.addresses.len() {
            return Ok(None);
        }
        match opened {
            // Nor may fewer than k sites vouch for the data while others are only slow.
            Ok(set) if dropped > 0 && candidates.sites_with_shares(&set) < set.info().k => Ok(None),
            Ok(set) => {
                // With no share to spare, dropping one would only throw away what was read ahead.
                if dropped == 0 && candidates.files.len() <= set.info().k {
                    session.sites.pace.start_round(None);
                }
                Ok(Some(set))
            }
            Err(stream::Error::NoShares { .. } | stream::Error::SetNotFound { .. })
                if dropped > 0 =>
            {
                Ok(None)
            }
            Err(error) => Err(session.blame(candidates.explain(session, error, None))),
        }
    }

    /// Fails with the `error` explained, unless a site that was dropped might have prevented it.
    fn check_patience_may_help(&self, error: stream::Error, set: &ShareSet<Opened>) -> Result {
        let Self { candidates, session, .. } = self;
        session.check()?;
        if ErrorKind::is_shortage(&error) && session.sites.pace.dropped() > 0 {
            return Ok(());
        }
        candidates.warn_of_damage(session, set);
        Err(candidates.explain(session, error, Some(set)))
    }
}

impl Unlocked {
    /// Repeats `work` with each round's set, until it succeeds or more patience would not help.
    pub(super) fn persist<T>(
        &mut self,
        mut work: impl FnMut(&mut ShareSet<Opened>) -> Result<T, stream::Error>,
    ) -> Result<T> {
        loop {
            match work(&mut self.set) {
                Ok(value) => return Ok(value),
                Err(error) => self.recover_from(error)?,
            }
        }
    }

    /// Goes on to the next round's set, or fails with the `error` explained.
    pub(super) fn recover_from(&mut self, error: stream::Error) -> Result {
        self.retrieval.check_patience_may_help(error, &self.set)?;
        self.retrieval.next_round()?;
        (self.set, _) = self.retrieval.unlocked_set(&&self.credentials)?;
        Ok(())
    }
}
