//! Sorts sources into sets, settles on an envelope, and unlocks it.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;

use super::header::{Core, Envelope, Header, Piece};
use super::keys::{Iv, Keys, Slot};
use super::manifest::Geometry;
use super::member::Member;
use super::pipeline::Threads;
use super::{Credential, Error, Fingerprint, SetInfo, ShareReport, Source, ballot};
use crate::kernel::Cpu;
use crate::secret::on_wiped_stack;

/// The shares at hand of one set, in any order and any state.
///
/// Shares are known by their content. Two copies of one count once, and stand in for each other.
pub struct ShareSet<S> {
    pub(super) core: Core,
    /// The envelope that is authentic, or before unlocking the one that most shares hold.
    pub(super) envelope: Envelope,
    pub(super) members: Vec<Member<S>>,
    pub(super) keys: Option<Box<Keys>>,
    pub(super) threads: Threads,
    /// It was read through, and no well-formed shares were left contradicting each other.
    pub(super) undisputed: bool,
}

/// Sound pieces by index.
pub(super) struct Pieces(pub(super) BTreeMap<usize, Piece>);

impl Pieces {
    /// The first `k`, as indices and bytes.
    pub(super) fn quorum(&self, need: usize) -> Result<(Vec<usize>, Vec<&[u8]>), Error> {
        match self.0.len() {
            have if have < need => Err(Error::TooFewShares { stripe: None, have, need }),
            _ => Ok(self.0.iter().take(need).map(|(index, piece)| (*index, &piece[..])).unzip()),
        }
    }
}

impl<S: Source> ShareSet<S> {
    /// Reads the headers of all `sources`.
    ///
    /// Without a `fingerprint` they must all be of one set, since a thief with the key could have
    /// planted a set with a smaller `k`. With one, shares of other sets are left aside.
    pub fn open(
        sources: impl IntoIterator<Item = S>,
        fingerprint: Option<Fingerprint>,
    ) -> Result<Self, Error> {
        let members = on_wiped_stack(|| Member::probe_all(sources.into_iter()));
        let core = pick_set(&members, fingerprint)?.clone();
        let envelope = envelopes(&members, &core).swap_remove(0).0;
        let mut set = Self {
            core,
            envelope,
            members,
            keys: None,
            undisputed: false,
            threads: Threads::EveryCore,
        };
        set.judge_headers();
        Ok(set)
    }

    /// Uses at most this many threads, instead of one for each core.
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: Threads::AtMost(threads), ..self }
    }

    /// The set's public facts.
    pub fn info(&self) -> SetInfo {
        self.core.info
    }

    /// What is known so far of each source, in the order given.
    pub fn reports(&self) -> impl ExactSizeIterator<Item = &ShareReport> {
        self.members.iter().map(|member| &member.report)
    }

    /// The file's length as the shares' sizes suggest, for showing progress. It is not authenticated.
    pub fn estimated_len(&self) -> u64 {
        let header_len = self.core.header_len(self.envelope.slots.len()) as u64;
        let ours = self.members.iter().filter(|member| member.is_ours());
        let mut sizes: Vec<u64> = ours.map(|member| member.probe.size).collect();
        sizes.sort_by_key(|&size| Reverse(size));
        // The k-th largest, which k - 1 extended shares cannot raise.
        let size = sizes.get(self.core.info.k - 1).or(sizes.last()).copied().unwrap_or(0);
        self.geometry().least_len(size.saturating_sub(header_len))
    }

    /// Opens the set with whichever of the `credentials` fits. From then on all that is read is
    /// authenticated. It takes `k` shares: with fewer, not even a wrong key can be told.
    pub fn unlock(&mut self, credentials: &[Credential]) -> Result<(), Error> {
        let mut candidates = envelopes(&self.members, &self.core);
        let most_votes = candidates[0].1;
        // A planted envelope may ask for the dearest passphrase hash that there is.
        candidates.sort_by_key(|(envelope, _)| envelope.slots.iter().map(Slot::work).sum::<u64>());
        let mut refusal = Error::WrongKey;
        for (envelope, votes) in &candidates {
            match on_wiped_stack(|| self.try_envelope(envelope, credentials)) {
                Ok(keys) => return self.adopt(keys, candidates),
                // What a minority of altered shares lacks says nothing about the key.
                Err(error) if *votes == most_votes && !matches!(error, Error::WrongKey) => {
                    refusal = error
                }
                Err(_) => {}
            }
        }
        Err(refusal)
    }

    /// Goes by the newest authentic envelope, whichever one opened, so that no repair undoes a
    /// later change of keys.
    fn adopt(
        &mut self,
        keys: Box<Keys>,
        mut candidates: Vec<(Envelope, usize)>,
    ) -> Result<(), Error> {
        on_wiped_stack(|| {
            candidates.retain(|(envelope, _)| envelope.is_authentic(&self.core, &keys))
        });
        let newest =
            candidates.into_iter().max_by_key(|(envelope, votes)| (envelope.epoch, *votes));
        let (envelope, _) =
            newest.ok_or(Error::TooFewShares { stripe: None, have: 0, need: self.core.info.k })?;
        (self.envelope, self.keys) = (envelope, Some(keys));
        self.judge_headers();
        Ok(())
    }

    fn try_envelope(
        &self,
        envelope: &Envelope,
        credentials: &[Credential],
    ) -> Result<Box<Keys>, Error> {
        let pieces = self.pieces(envelope);
        let (indices, bytes) = pieces.quorum(self.core.info.k)?;
        let mut iv = Iv::default();
        self.core.threshold().combine(
            Cpu::best(),
            indices.into_iter(),
            bytes.into_iter(),
            &mut *iv,
        );
        let mut cheapest_first: Vec<&Credential> = credentials.iter().collect();
        cheapest_first.sort_by_key(|credential| credential.is_passphrase);
        for credential in cheapest_first {
            for slot in envelope.slots.iter().filter(|slot| slot.fits(credential)) {
                let keys = Keys::new(&slot.unwrap(credential, &self.core.set_id, &iv)?, &iv);
                if self.core.is_authentic(&keys) {
                    return Ok(keys);
                }
            }
        }
        let could_fit = |slot: &Slot| credentials.iter().any(|credential| slot.fits(credential));
        match envelope.slots.iter().find(|slot| ![Slot::KEY, Slot::PASSPHRASE].contains(&slot.kind))
        {
            Some(slot) if !envelope.slots.iter().any(could_fit) => {
                Err(Error::Newer { what: format!("a key of kind {}", slot.kind) })
            }
            _ => Err(Error::WrongKey),
        }
    }

    pub(super) fn geometry(&self) -> Geometry {
        Geometry::new(&self.core)
    }

    pub(super) fn pieces(&self, envelope: &Envelope) -> Pieces {
        let mut pieces = BTreeMap::new();
        for member in &self.members {
            pieces.extend(member.pieces(&self.core, envelope));
        }
        Pieces(pieces)
    }

    /// Whether it takes the key to choose among the envelopes.
    pub(super) fn envelope_is_disputed(&self) -> bool {
        let candidates = envelopes(&self.members, &self.core);
        let outdated = candidates.iter().any(|(envelope, _)| envelope.epoch > self.envelope.epoch);
        let rival = candidates.get(1).map(|(_, votes)| *votes);
        self.keys.is_none()
            && (outdated || ballot::is_disputed(candidates[0].1, rival, self.core.info.k))
    }

    pub(super) fn judge_headers(&mut self) {
        self.members.iter_mut().for_each(|member| member.judge_headers(&self.core, &self.envelope));
    }

    pub(super) fn share_len(&self, len: u64) -> u64 {
        self.geometry().data_end(len) + self.core.header_len(self.envelope.slots.len()) as u64
    }

    /// Notes the shares that are not as long as those of a file of `len` bytes.
    pub(super) fn check_lengths(&mut self, len: u64) {
        let expected = self.share_len(len);
        self.members.iter_mut().for_each(|member| member.check_length(expected));
    }
}

impl<S> fmt::Debug for ShareSet<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ShareSet")
            .field("info", &self.core.info)
            .field("unlocked", &self.keys.is_some())
            .finish_non_exhaustive()
    }
}

fn pick_set<S>(members: &[Member<S>], wanted: Option<Fingerprint>) -> Result<&Core, Error> {
    let mut sets: Vec<(&Core, Vec<usize>)> = Vec::new();
    for (position, member) in members.iter().enumerate() {
        for Header { core, .. } in member.probe.headers() {
            match sets.iter_mut().find(|(known, _)| known.info.fingerprint == core.info.fingerprint)
            {
                Some((_, positions)) => {
                    positions.extend(Some(position).filter(|_| positions.last() != Some(&position)))
                }
                None => sets.push((core, vec![position])),
            }
        }
    }
    if let Some((core, _)) = sets.iter().find(|(core, _)| Some(core.info.fingerprint) == wanted) {
        return Ok(core);
    }
    // A set in a later format is another set too, and may be the real one beside a planted one.
    if let Some(newer) = members.iter().find_map(|member| member.probe.newer()) {
        return Err(newer);
    }
    match (&sets[..], wanted) {
        ([], _) => Err(Error::NoShares {
            faults: members.iter().map(|member| member.probe.fault()).collect(),
        }),
        (_, Some(fingerprint)) => Err(Error::SetNotFound { fingerprint }),
        ([(core, _)], None) => Ok(core),
        _ => Err(Error::SeveralSets {
            sets: sets.into_iter().map(|(core, positions)| (core.info, positions)).collect(),
        }),
    }
}

/// The set's different envelopes, each with the number of different shares that hold it, most first.
fn envelopes<S: Source>(members: &[Member<S>], core: &Core) -> Vec<(Envelope, usize)> {
    let votes = members.iter().flat_map(|member| {
        // One vote a source, even if its two ends claim different indices.
        let voter = member.headers(core).next().map(|header| header.index);
        member.headers(core).map(move |header| (&header.envelope, voter))
    });
    ballot::count(votes).into_iter().map(|(envelope, votes)| (envelope.clone(), votes)).collect()
}
