//! Which envelope to go by, and how much work a site may ask for while that is found out.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::vote::{self, Version};
use crate::kernel::Cpu;
use crate::stream::format::header::{Core, Envelope, MAX_SLOTS};
use crate::stream::format::keys::{Costs, FileKey, Iv, Keys};
use crate::stream::format::slots::{Binding, Lock, Slot};
use crate::stream::sources::member::{Member, Pieces, Search};
use crate::stream::{Credential, Error};

/// For so many envelopes, pieces are also looked for in damaged headers. That takes hundreds of
/// hashes for each file, and a site can show hundreds of envelopes.
const SEARCHED_THOROUGHLY: usize = 8;

/// The different envelopes in a set's sound headers. There is at least one.
pub(crate) struct Envelopes<'a, S> {
    core: &'a Core,
    members: &'a [Member<S>],
    /// By votes, and among equals the one that asks the least of a passphrase first.
    versions: Vec<Version<&'a Envelope>>,
}

pub(crate) struct Unlocked {
    pub(crate) keys: Arc<Keys>,
    pub(crate) envelope: Envelope,
    /// The sources whose authentic envelope forbids writing this one. Mostly there are none.
    pub(crate) rivals: Vec<usize>,
}

/// What is left of the passphrase hashing that each site may ask for on its word alone.
struct Allowance {
    each: u64,
    max_kib: u32,
    spent: BTreeMap<usize, u64>,
}

impl<'a, S> Envelopes<'a, S> {
    pub(crate) fn new(core: &'a Core, members: &'a [Member<S>]) -> Self {
        let copies = members.iter().flat_map(|member| {
            // One index for a source, even if its two ends claim different ones.
            let holder = member.holder(member.headers(core).next().map(|header| header.index));
            member.headers(core).map(move |header| (&header.envelope, holder))
        });
        let mut versions = vote::count(copies);
        versions.sort_by_key(|version| (Reverse(version.votes), work(version.value)));
        Self { core, members, versions }
    }

    /// The one to go by until the set is unlocked.
    pub(crate) fn commonest(&self) -> &'a Envelope {
        self.versions[0].value
    }

    /// Whether it takes the key to choose among them.
    pub(crate) fn are_disputed(&self) -> bool {
        let is_outdated =
            self.versions.iter().any(|other| other.value.epoch > self.commonest().epoch);
        is_outdated || vote::is_disputed(&self.versions, self.core.info.k)
    }

    /// Whether a passphrase could open one of them. An error if none has `k` pieces.
    pub(crate) fn take_a_passphrase(&self) -> Result<bool, Error> {
        let has_slot = |rank: usize| {
            self.versions[rank].value.slots.iter().any(|slot| slot.kind == Slot::PASSPHRASE)
        };
        let mut complete =
            (0..self.versions.len()).filter(|&rank| self.iv(rank).is_ok()).peekable();
        if complete.peek().is_none() {
            self.iv(0)?;
        }
        Ok(complete.any(has_slot))
    }

    pub(crate) fn unlock(&self, credentials: &[Credential]) -> Result<Unlocked, Error> {
        let mut allowance = self.allowance();
        let mut refusal = Error::WrongKey;
        for (rank, version) in self.versions.iter().enumerate() {
            match self.iv(rank).and_then(|iv| self.open(version, &iv, credentials, &mut allowance))
            {
                Ok((keys, lock)) => {
                    let opens = |other: &Version<&Envelope>| {
                        lock.is_among(&other.value.slots)
                            || self.open(other, &keys.iv, credentials, &mut allowance).is_ok()
                    };
                    let (envelope, rivals) = self.settle(&keys, opens)?;
                    return Ok(Unlocked { keys, envelope: envelope.clone(), rivals });
                }
                // What a minority of altered shares lacks says nothing about the key.
                Err(error)
                    if version.votes == self.versions[0].votes
                        && !matches!(error, Error::WrongKey) =>
                {
                    refusal = error;
                }
                Err(_) => {}
            }
        }
        Err(refusal)
    }

    /// For each lock of the `envelope`, the positions of the credentials that open it.
    pub(crate) fn openers(
        &self,
        envelope: &Envelope,
        iv: &Iv,
        credentials: &[Credential],
    ) -> Result<Vec<Vec<usize>>, Error> {
        let binding = Binding { set_id: &self.core.set_id, iv };
        let is_right = |file_key: &FileKey| self.core.is_authentic(&Keys::new(file_key, iv));
        let openers = |lock: Lock<'_>| {
            let mut positions = Vec::new();
            for (position, credential) in credentials.iter().enumerate() {
                if lock.fits(credential)
                    && lock.file_keys(credential, binding)?.iter().any(is_right)
                {
                    positions.push(position);
                }
            }
            Ok(positions)
        };
        Lock::all(&envelope.slots).map(openers).collect()
    }

    /// Picks among the authentic envelopes. The newest is taken if the user's credential opens it,
    /// and `k` sites stand behind it or it has no rival. Otherwise reading can go on by one that
    /// opens, but writing either might lock out a key, add a stranger's, or undo a change of keys.
    fn settle(
        &self,
        keys: &Keys,
        mut opens: impl FnMut(&Version<&Envelope>) -> bool,
    ) -> Result<(&'a Envelope, Vec<usize>), Error> {
        let k = self.core.info.k;
        let authentic: Vec<_> = self
            .versions
            .iter()
            .filter(|version| version.value.is_authentic(self.core, keys))
            .collect();
        let newest = authentic.iter().copied().min_by_key(|version| Reverse(version.value.epoch));
        let newest = newest.ok_or(Error::TooFewShares { stripe: None, have: 0, need: k })?;
        let supersedes = |other: &&Version<&Envelope>| {
            let is_outvoted =
                newest.votes >= k && (other.value.epoch < newest.value.epoch || other.votes < k);
            is_outvoted || other.value == newest.value
        };
        if authentic.iter().all(supersedes) && opens(newest) {
            return Ok((newest.value, Vec::new()));
        }
        let usable = authentic.iter().copied().find(|version| opens(version));
        let is_rival = |other: &&&Version<&Envelope>| {
            usable.is_none_or(|usable| {
                other.value != usable.value && other.value.epoch >= usable.value.epoch
            })
        };
        let mut rivals: Vec<usize> =
            authentic.iter().filter(is_rival).flat_map(|other| other.positions()).collect();
        if rivals.is_empty() {
            // The newest is also the commonest, but has too few sites to override the older ones.
            rivals = newest.positions();
        }
        Ok((usable.unwrap_or(newest).value, rivals))
    }

    fn iv(&self, rank: usize) -> Result<Iv, Error> {
        let search =
            if rank < SEARCHED_THOROUGHLY { Search::Thorough } else { Search::SoundHeaders };
        let pieces = Pieces::gather(self.members, self.core, self.versions[rank].value, search);
        let (indices, bytes) = pieces.quorum(self.core.info.k)?;
        let mut iv = Iv::default();
        self.core.threshold().combine(
            Cpu::best(),
            indices.into_iter(),
            bytes.into_iter(),
            &mut *iv,
        );
        Ok(iv)
    }

    /// The keys, and the lock that gave them. Passphrases are tried last, the cheapest first.
    fn open<'e>(
        &self,
        version: &Version<&'e Envelope>,
        iv: &Iv,
        credentials: &[Credential],
        allowance: &mut Allowance,
    ) -> Result<(Arc<Keys>, Lock<'e>), Error> {
        let mut locks: Vec<Lock<'e>> = Lock::all(&version.value.slots).collect();
        locks.retain(|lock| credentials.iter().any(|credential| lock.fits(credential)));
        locks.sort_by_key(|lock| lock.costs().work());
        let is_trusted = self.versions.len() == 1 || version.votes > 1;
        let binding = Binding { set_id: &self.core.set_id, iv };
        for &lock in &locks {
            if !is_trusted && !allowance.spend(version.holders[0].site, lock.costs()) {
                continue;
            }
            for credential in credentials.iter().filter(|credential| lock.fits(credential)) {
                for file_key in &lock.file_keys(credential, binding)? {
                    let keys = Keys::new(file_key, iv);
                    if self.core.is_authentic(&keys) {
                        return Ok((keys, lock));
                    }
                }
            }
        }
        match version.value.slots.iter().find(|slot| !slot.is_known()) {
            Some(slot) if locks.is_empty() => {
                Err(Error::Newer { what: format!("a key of kind {}", slot.kind) })
            }
            _ => Err(Error::WrongKey),
        }
    }

    /// As much as the envelope that several sites hold, or without one the most that a split writes.
    fn allowance(&self) -> Allowance {
        let usual = Costs::DEFAULT;
        let first = &self.versions[0];
        let spent = BTreeMap::new();
        if first.votes <= 1 {
            return Allowance { each: MAX_SLOTS as u64 * usual.work(), max_kib: usual.kib, spent };
        }
        let costs = first.value.slots.iter().filter_map(Slot::costs);
        let max_kib = costs.map(|costs| costs.kib).fold(usual.kib, u32::max);
        Allowance { each: work(first.value) + usual.work(), max_kib, spent }
    }
}

impl Allowance {
    fn spend(&mut self, site: usize, costs: Costs) -> bool {
        let spent = self.spent.entry(site).or_default();
        let is_within = costs.kib <= self.max_kib && *spent + costs.work() <= self.each;
        if is_within {
            *spent += costs.work();
        }
        is_within
    }
}

fn work(envelope: &Envelope) -> u64 {
    envelope.slots.iter().filter_map(Slot::costs).map(Costs::work).sum()
}

#[test]
fn a_lone_site_may_ask_for_as_much_as_the_others_hold_and_one_usual_slot() {
    use crate::stream::{ShareSet, Splitter};

    let usual = Costs::DEFAULT;
    let mut shares = vec![Vec::new(); 2];
    let held = Costs { kib: usual.kib + 8, passes: 1, lanes: 1 };
    let mut splitter = Splitter::new(crate::Scheme::Ssake, 2, 2).unwrap();
    splitter.costs = held;
    splitter.split(&[Credential::from_passphrase("words").unwrap()], &[][..], &mut shares).unwrap();
    let allowance = |sites: [usize; 2]| {
        let sources = sites.into_iter().zip(shares.iter().map(std::io::Cursor::new));
        ShareSet::open_at_sites(sources, None).unwrap().envelopes().allowance()
    };
    let mut with_two_votes = allowance([0, 1]);
    assert!(with_two_votes.spend(7, held) && with_two_votes.spend(7, usual));
    assert!(
        !with_two_votes.spend(7, Costs { kib: 8, ..held })
            && with_two_votes.spend(7, Costs::default())
    );
    assert!(
        !with_two_votes.spend(8, Costs { kib: held.kib + 1, ..held })
            && with_two_votes.spend(8, usual)
    );

    let mut with_one = allowance([0, 0]);
    assert!(!with_one.spend(7, held));
    assert_eq!((0..100).filter(|_| with_one.spend(7, usual)).count(), MAX_SLOTS);
}
