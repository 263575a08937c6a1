//! What a new set is locked to, and whether a set that is there already is locked to just that.

use std::collections::BTreeSet;

use sake_engine::stream::{self, Credential, ShareInfo, ShareSet};

use crate::advice::Advice;
use crate::archive::{Candidates, Opened, Session};
use crate::keys::{can_open, one_by_one};
use crate::{Error, Result, order};

/// The credentials for a new set, with one identity or recipient in each.
pub(super) struct Locks(pub Vec<Credential>);

impl Locks {
    /// Those that were `asked` for. It fails if that would lock out one of the vault's recipients:
    /// keeping it is wrong if it has leaked, and dropping it is wrong if it is the last way in.
    pub fn asked(session: &Session, asked: &[Credential], of_vault: &[Credential]) -> Result<Self> {
        let mut asked = one_by_one(asked)?;
        // An identity comes before its own recipient, which then adds nothing.
        asked.sort_by_key(|lock| !can_open(lock));
        let mut locks = Self(Vec::new());
        asked.into_iter().for_each(|lock| locks.add(lock));
        let Some(dropped) = of_vault.iter().find(|recipient| !locks.include(recipient)) else {
            return Ok(locks);
        };
        let recipient = &dropped.recipients().concat();
        let advice = session.advise(Advice::KeepRecipient { recipient });
        Err(Error::usage(format!(
            "the new keys leave out a recipient of the vault, so nothing was written; {advice}, or take it out of the vault first if it is to open nothing more"
        )))
    }

    /// Those of the `given` that open the `old` set, and the vault's recipients.
    pub fn kept(
        session: &Session,
        candidates: &Candidates,
        old: &ShareSet<Opened>,
        given: &[Credential],
        of_vault: &[Credential],
    ) -> Result<Self> {
        let mut locks = Self(one_by_one(given)?);
        if locks.0.len() > 1 {
            let openers = order::with_keys(|| old.openers(&locks.0));
            let openers = openers.map_err(|error| candidates.explain(session, error, Some(old)))?;
            let fitting = BTreeSet::from_iter(openers.iter().filter_map(|openers| openers.first()));
            locks = Self(fitting.into_iter().map(|&position| locks.0[position].clone()).collect());
        }
        of_vault.iter().for_each(|recipient| locks.add(recipient.clone()));
        let (secrets, recipients) = locks.counts();
        let has_more =
            |old: ShareInfo| old.keys + old.passphrases > secrets || old.recipients > recipients;
        if candidates.sound_header(old).is_some_and(has_more) {
            session.warn(format!(
                "an old set also opens with keys that were not given, and those do not open the new one; {}",
                session.advise(Advice::KeepKeys)
            ));
        }
        locks.0.iter().flat_map(Credential::concerns).for_each(|concern| session.warn(concern));
        Ok(locks)
    }

    /// With each recipient's identity in its place if that was `given`, so that the new set can be opened.
    pub fn with_identities(&self, given: &[Credential]) -> Result<Self> {
        let mut given = one_by_one(given)?;
        given.retain(can_open);
        let best = |lock: &Credential| {
            let is_its =
                |other: &&Credential| !can_open(lock) && other.recipients() == lock.recipients();
            given.iter().find(is_its).unwrap_or(lock).clone()
        };
        Ok(Self(self.0.iter().map(best).collect()))
    }

    /// How many are recipients without their identities, which can be counted but not tried.
    pub fn untried(&self) -> usize {
        self.0.iter().filter(|lock| !can_open(lock)).count()
    }

    pub fn can_open(&self) -> bool {
        self.untried() < self.0.len()
    }

    /// Opens the `set` if one of these can. Fails with a wrong key unless it is locked to all of them,
    /// and to nothing else. Its `header` need only be a sound one.
    pub fn open_exactly(
        &self,
        set: &mut ShareSet<Opened>,
        header: &ShareInfo,
    ) -> Result<(), stream::Error> {
        let mut is_exact = (header.keys + header.passphrases, header.recipients) == self.counts();
        if self.can_open() {
            order::with_keys(|| set.unlock(&self.0))?;
            // A single lock has just been opened, and a passphrase is slow to try again.
            if self.0.len() > 1 {
                let openers = order::with_keys(|| set.openers(&self.0))?;
                let fitting = BTreeSet::from_iter(openers.iter().flatten());
                let unopened = openers.iter().filter(|openers| openers.is_empty()).count();
                is_exact &= unopened == self.untried() && fitting.len() + unopened == self.0.len();
            }
        }
        is_exact.then_some(()).ok_or(stream::Error::WrongKey)
    }

    fn add(&mut self, lock: Credential) {
        if lock.recipients().is_empty() || !self.include(&lock) {
            self.0.push(lock);
        }
    }

    fn include(&self, recipient: &Credential) -> bool {
        self.0.iter().any(|lock| lock.recipients() == recipient.recipients())
    }

    /// The keys and passphrases, and the recipients.
    fn counts(&self) -> (usize, usize) {
        let secrets = self.0.iter().filter(|lock| lock.recipients().is_empty()).count();
        (secrets, self.0.len() - secrets)
    }
}
