//! Sorts sources into sets, and holds one set open.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::fetch::Fetcher;
use super::length::Ending;
use crate::kernel::Cpu;
use crate::secret::on_wiped_stack;
use crate::stream::format::header::{Core, Envelope, Header};
use crate::stream::format::keys::Keys;
use crate::stream::format::manifest::Geometry;
use crate::stream::sources::member::{Member, Pieces, Search};
use crate::stream::sources::probe_all::probe_all;
use crate::stream::threads::{Budget, Threads, helpers_worth};
use crate::stream::trust::{Envelopes, Unlocked};
use crate::stream::{Credential, Error, Fingerprint, SetInfo, ShareReport, Source};

/// The shares at hand of one set, in any order and any state.
///
/// Shares are known by their content. Two copies of one count once, and stand in for each other.
pub struct ShareSet<S> {
    pub(crate) core: Core,
    /// The envelope that is authentic, or before unlocking the one that most sites hold.
    pub(crate) envelope: Envelope,
    pub(crate) members: Vec<Member<S>>,
    pub(crate) keys: Option<Arc<Keys>>,
    pub(crate) cpu: Cpu,
    pub(crate) threads: Threads,
    /// Once it has been looked for and found.
    pub(super) ending: Option<Ending>,
    /// It was read through, and no well-formed shares were left contradicting each other.
    pub(crate) undisputed: bool,
    /// The sources whose authentic envelope forbids writing ours.
    rivals: Vec<usize>,
    /// The fewest sites that held a manifest which was used. Its fetchers lower it.
    pub(super) witnesses: Arc<AtomicUsize>,
}

impl<S: Source> ShareSet<S> {
    /// Reads the headers of all `sources`, each of which is taken to come from a site of its own.
    /// If one site can supply several, use [`open_at_sites`](Self::open_at_sites).
    ///
    /// Without a `fingerprint` they must all be of one set, since a thief with the key could have
    /// planted a set with a smaller `k`. With one, shares of other sets are left aside.
    pub fn open(
        sources: impl IntoIterator<Item = S>,
        fingerprint: Option<Fingerprint>,
    ) -> Result<Self, Error> {
        Self::open_at_sites(sources.into_iter().enumerate(), fingerprint)
    }

    /// As [`open`](Self::open), with a number for the site that each source comes from. Where shares
    /// contradict each other, a site has one vote however many of them it supplies.
    pub fn open_at_sites(
        sources: impl IntoIterator<Item = (usize, S)>,
        fingerprint: Option<Fingerprint>,
    ) -> Result<Self, Error> {
        on_wiped_stack(|| {
            let members = probe_all(sources.into_iter());
            let core = pick_set(&members, fingerprint)?.clone();
            let envelope = Envelopes::new(&core, &members).commonest().clone();
            let mut set = Self {
                witnesses: Arc::new(core.info.k.into()),
                core,
                envelope,
                members,
                keys: None,
                cpu: Cpu::best(),
                threads: Threads::EveryCore,
                ending: None,
                undisputed: false,
                rivals: Vec::new(),
            };
            set.judge_headers();
            Ok(set)
        })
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
        self.geometry().min_len(self.likely_data_end(self.core.info.k))
    }

    /// Whether asking for a passphrase is of any use. It fails if the shares are too few to unlock.
    pub fn takes_passphrase(&self) -> Result<bool, Error> {
        on_wiped_stack(|| self.envelopes().take_a_passphrase())
    }

    /// Opens the set with whichever of the `credentials` fits. From then on all that is read is
    /// authenticated. It takes `k` shares: with fewer, not even a wrong key can be told.
    pub fn unlock(&mut self, credentials: &[Credential]) -> Result<(), Error> {
        on_wiped_stack(|| {
            let Unlocked { keys, envelope, rivals } = self.envelopes().unlock(credentials)?;
            self.keys = Some(keys);
            self.rivals = rivals;
            if envelope == self.envelope {
                self.reset_reports();
            } else {
                self.envelope = envelope;
                self.judge_headers();
            }
            Ok(())
        })
    }

    /// For each key, passphrase and recipient that an unlocked set is locked to, the positions of the
    /// `credentials` that open it. It fails with [`Error::KeysChanged`] if the sites disagree on them.
    pub fn openers(&self, credentials: &[Credential]) -> Result<Vec<Vec<usize>>, Error> {
        let keys = self.keys.as_deref().ok_or(Error::Locked)?;
        self.change_of_keys().map_or(Ok(()), Err)?;
        on_wiped_stack(|| self.envelopes().openers(&self.envelope, &keys.iv, credentials))
    }

    /// How many sites, up to `k`, stood behind every stripe that was restored so far. With fewer than
    /// `k`, someone who once opened the set and can write to those sites may have changed the file.
    pub fn witnesses(&self) -> usize {
        self.witnesses.load(Relaxed)
    }

    pub(crate) fn envelopes(&self) -> Envelopes<'_, S> {
        Envelopes::new(&self.core, &self.members)
    }

    /// Why no share may be written with this envelope, though the set is unlocked.
    pub(crate) fn change_of_keys(&self) -> Option<Error> {
        (!self.rivals.is_empty()).then(|| Error::KeysChanged { positions: self.rivals.clone() })
    }

    /// Where the records end by the `rank`-th longest site, or by the `rank`-th longest of the different
    /// shares that have their piece. Raising it takes that many sites or pieces, and a further short
    /// share does not lower it.
    pub(crate) fn likely_data_end(&self, rank: usize) -> u64 {
        let by_site = self.longest(|member| member.is_ours().then_some(member.site));
        let by_share = self.longest(|member| member.proven_index);
        let size = by_site.get(rank - 1).or(by_site.last()).max(by_share.get(rank - 1));
        let header_len = self.core.header_len(self.envelope.slots.len()) as u64;
        size.map_or(0, |size| size.saturating_sub(header_len))
    }

    /// The size of the longest source in each group, from the largest down.
    fn longest(&self, group: impl Fn(&Member<S>) -> Option<usize>) -> Vec<u64> {
        let mut longest = BTreeMap::<usize, u64>::new();
        for member in &self.members {
            if let Some(group) = group(member) {
                let size = longest.entry(group).or_default();
                *size = member.probe.size.max(*size);
            }
        }
        let mut sizes: Vec<u64> = longest.into_values().collect();
        sizes.sort_unstable_by(|one, other| other.cmp(one));
        sizes
    }

    pub(crate) fn geometry(&self) -> Geometry {
        Geometry::new(&self.core)
    }

    /// For work on the stripes from `first` to `last`, or to the end, that take `footprint` bytes each.
    pub(super) fn budget(&self, first: u64, last: u64, footprint: usize) -> Budget {
        let geometry = self.geometry();
        let start_of = |stripe: u64| stripe.saturating_mul(geometry.stripe_len() as u64);
        let max_len = || self.estimated_len().saturating_add(geometry.k as u64 - 1);
        let len = self.ending.as_ref().map_or_else(max_len, |ending| ending.file_len);
        let end = len.min(start_of(last.saturating_add(1)));
        let helpers = helpers_worth(geometry, end.saturating_sub(start_of(first)));
        Budget::new(self.threads, footprint).with_helpers(helpers)
    }

    pub(super) fn fetcher(&mut self) -> Fetcher<&mut [Member<S>]> {
        let witnesses = self.witnesses.clone();
        Fetcher::new(&self.core, self.keys.clone(), self.cpu, witnesses, &mut self.members)
    }

    pub(crate) fn pieces(&self, envelope: &Envelope) -> Pieces {
        Pieces::gather(&self.members, &self.core, envelope, Search::Thorough)
    }

    pub(super) fn reset_reports(&mut self) {
        self.members.iter_mut().for_each(Member::reset_report);
    }

    fn judge_headers(&mut self) {
        self.members.iter_mut().for_each(|member| member.judge_headers(&self.core, &self.envelope));
    }

    pub(crate) fn share_len(&self, len: u64) -> u64 {
        self.geometry().data_end(len) + self.core.header_len(self.envelope.slots.len()) as u64
    }

    /// Notes the shares that are not as long as those of a file of `len` bytes.
    pub(crate) fn check_lengths(&mut self, len: u64) {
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
                Some((_, positions)) if positions.last() == Some(&position) => {}
                Some((_, positions)) => positions.push(position),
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
