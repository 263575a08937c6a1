//! Gets one trusted manifest and `k` sound segments of a stripe, from as few sources as will do.

use std::collections::BTreeSet;
use std::ops::DerefMut;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::length::Ending;
use crate::kernel::Cpu;
use crate::parallel::lock;
use crate::secret::{Depth, on_stack_wiped_to};
use crate::stream::format::header::Core;
use crate::stream::format::keys::Keys;
use crate::stream::format::manifest::{Geometry, Manifest, hash_segment};
use crate::stream::format::stripe::{Direction, Stripe};
use crate::stream::sources::member::{ManifestCopy, Member};
use crate::stream::sources::order::{demote, preference};
use crate::stream::trust::{self, Choice};
use crate::stream::{Error, ShareReport, Source};

/// A stripe on its way in.
pub(super) struct Incoming {
    pub(super) stripe: Stripe,
    pub(super) manifest: Manifest,
    log: Log,
}

/// What has been read for one stripe, and what came of it. Sources are named by their positions.
#[derive(Default)]
struct Log {
    /// Where reading is expected to end in each source.
    until: u64,
    copies: Vec<ManifestCopy>,
    /// The sources whose segments were asked for.
    asked: Vec<usize>,
    /// The segments that are read but not yet hashed, as the source and the index.
    unchecked: Vec<(usize, usize)>,
    /// The indices whose segments are in the stripe and sound, ascending once there are `k`.
    sound: Vec<usize>,
    blamed: Vec<usize>,
    needed_substitutes: bool,
}

impl Incoming {
    /// Solves for those of the `wanted` segments that were not fetched, and checks them. A fault
    /// in memory, now or during the split, would otherwise pass unseen.
    pub(super) fn solve(&mut self, wanted: impl Iterator<Item = usize>) -> Result<(), Error> {
        let sound = &self.log.sound;
        let lost: Vec<usize> = wanted.filter(|index| sound.binary_search(index).is_err()).collect();
        self.stripe.compute(sound, &lost);
        match lost.iter().all(|&index| self.has_listed_hash(index)) {
            true => Ok(()),
            false => Err(Error::Inconsistent { stripe: Some(self.stripe.number) }),
        }
    }

    /// Whether fetching it may have changed a source's report.
    pub(super) fn met_trouble(&self) -> bool {
        self.log.needed_substitutes || !self.log.blamed.is_empty()
    }

    fn has_listed_hash(&self, index: usize) -> bool {
        hash_segment(self.stripe.segment(index)) == self.manifest.hashes()[index]
    }

    fn blame<S>(&mut self, members: &mut [Member<S>], position: usize) {
        if !self.log.blamed.contains(&position) {
            self.log.blamed.push(position);
            members[position].blame(self.stripe.number);
            demote(members, position);
        }
    }
}

/// A set's sources, for several threads to fetch from. `M` borrows the members or owns them.
pub(super) struct Fetcher<M> {
    core: Core,
    keys: Option<Arc<Keys>>,
    cpu: Cpu,
    geometry: Geometry,
    pub(super) members: Mutex<M>,
    /// The set's count of the fewest sites behind a manifest.
    witnesses: Arc<AtomicUsize>,
    /// If it is known, the last manifest needs no second vote.
    pub(super) ending: Option<Ending>,
}

impl<S: Source, M: DerefMut<Target = [Member<S>]>> Fetcher<M> {
    pub(super) fn new(
        core: &Core,
        keys: Option<Arc<Keys>>,
        cpu: Cpu,
        witnesses: Arc<AtomicUsize>,
        members: M,
    ) -> Self {
        let geometry = Geometry::new(core);
        let members = Mutex::new(members);
        Self { core: core.clone(), keys, cpu, geometry, members, witnesses, ending: None }
    }

    pub(super) fn reports(&self) -> Vec<ShareReport> {
        lock(&self.members).iter().map(|member| member.report.clone()).collect()
    }

    pub(super) fn new_stripe(&self) -> Incoming {
        let stripe = Stripe::new(self.cpu, self.geometry);
        Incoming { stripe, manifest: Manifest::default(), log: Log::default() }
    }

    /// Settles a stripe's manifest, and reads nothing else. If there is none, nobody is blamed, since
    /// the stripe may lie beyond the end.
    pub(super) fn manifest(&self, number: u64) -> Result<Option<Manifest>, Error> {
        let members = &mut **lock(&self.members);
        let mut job = self.new_stripe();
        job.stripe.start(number);
        // Unlike the other calls here, it is not part of a job, whose stack is wiped as a whole.
        on_stack_wiped_to(Depth::Hashes, || {
            let Some(manifest) = self.agree(members, &preference(members), &mut job)? else {
                return Ok(None);
            };
            job.manifest = manifest;
            self.judge_manifests(members, &mut job)?;
            Ok(Some(job.manifest))
        })
    }

    /// Settles the manifest, and reads `k` segments without hashing them. Stripes come here in order,
    /// up to `last` as far as is known, so that each source is read straight through.
    pub(super) fn read(&self, number: u64, last: u64, job: &mut Incoming) -> Result<(), Error> {
        let members = &mut **lock(&self.members);
        let order = preference(members);
        job.stripe.start(number);
        job.log =
            Log { until: self.geometry.record_start(last.saturating_add(1)), ..Log::default() };
        let manifest = match &self.ending {
            Some(ending) if self.geometry.stripe_at(ending.file_len) == number => {
                Some(ending.manifest.clone())
            }
            _ => self.agree(members, &order, job)?,
        };
        let Some(manifest) = manifest else {
            order.iter().for_each(|&position| job.blame(members, position));
            return Err(self.too_few(number, 0));
        };
        job.stripe.expect(manifest.len);
        job.manifest = manifest;
        for position in order {
            let is_taken = |index| job.log.unchecked.iter().any(|&(_, known)| known == index);
            if let Some(index) = members[position].report.index.filter(|&index| !is_taken(index))
                && job.log.unchecked.len() < self.geometry.k
            {
                self.read_manifest(&mut members[position], job);
                job.log.asked.push(position);
                let start = self.geometry.segment_start(number);
                match members[position].read(start, job.stripe.segment_mut(index), job.log.until) {
                    true => job.log.unchecked.push((position, index)),
                    false => job.blame(members, position),
                }
            }
        }
        self.judge_manifests(members, job)
    }

    /// Hashes what was read, and replaces what is bad from the other sources.
    pub(super) fn check(&self, job: &mut Incoming) -> Result<(), Error> {
        // A share that claims the wrong index may still hold another one's sound segment.
        let mut strays = Vec::new();
        while let Some((position, index)) = job.log.unchecked.pop() {
            if job.has_listed_hash(index) {
                job.log.sound.push(index);
            } else {
                job.blame(&mut lock(&self.members), position);
                strays.push(job.stripe.segment(index).to_vec());
            }
        }
        for segment in strays {
            self.place(&segment, job);
        }
        if job.log.sound.len() < self.geometry.k {
            self.substitute(job)?;
        }
        job.log.sound.sort_unstable();
        Ok(())
    }

    /// Turns what was read into the plaintext, if it is authentic.
    pub(super) fn open(&self, job: &mut Incoming) -> Result<(), Error> {
        let keys = self.keys.as_deref().ok_or(Error::Locked)?;
        self.check(job)?;
        job.solve(0..self.geometry.k)?;
        job.stripe.transform(self.core.info.scheme, keys, Direction::Open);
        Ok(())
    }

    /// Reads manifests until `k` sites hold the same acceptable one, or all sites have been asked.
    /// Even with the key one site is not enough, since it may be in the hands of a past reader.
    fn agree(
        &self,
        members: &mut [Member<S>],
        order: &[usize],
        job: &mut Incoming,
    ) -> Result<Option<Manifest>, Error> {
        let k = self.geometry.k;
        let ours = || members.iter().filter(|member| member.is_ours());
        let known_shares = ours().count();
        let sites_needed = k.min(BTreeSet::from_iter(ours().map(|member| member.site)).len());
        let copies_needed = k.min(known_shares);
        let mut sites_asked = BTreeSet::new();
        let mut best = None;
        for (count, &position) in (1..).zip(order) {
            self.read_manifest(&mut members[position], job);
            // Counting anew after each of one site's many files would take their number squared.
            let is_news = sites_asked.insert(members[position].site)
                || [copies_needed, known_shares, order.len()].contains(&count);
            if count >= copies_needed && is_news {
                best = self.choose(job);
            }
            let is_settled = |best: &mut Choice| {
                best.objection.is_none()
                    && (best.sites.len() >= sites_needed || count >= known_shares)
            };
            if let Some(Choice { manifest, sites, .. }) = best.take_if(is_settled) {
                self.witnesses.fetch_min(sites.len(), Relaxed);
                return match trust::stands_alone(&sites, members, k) {
                    true => Err(self.too_few(job.stripe.number, 1)),
                    false => Ok(Some(manifest)),
                };
            }
        }
        let Some(Choice { manifest, objection, sites }) = best else { return Ok(None) };
        self.witnesses.fetch_min(sites.len(), Relaxed);
        match objection {
            None => Ok(Some(manifest)),
            Some(error @ Error::Unconfirmed { .. }) => {
                job.manifest = manifest;
                self.judge_manifests(members, job)?;
                Err(error)
            }
            Some(error) => Err(error),
        }
    }

    fn choose(&self, job: &Incoming) -> Option<Choice> {
        trust::choose(&job.log.copies, &self.core, self.keys.as_deref(), job.stripe.number)
    }

    fn read_manifest(&self, member: &mut Member<S>, Incoming { stripe, log, .. }: &mut Incoming) {
        if log.copies.iter().all(|copy| copy.holder.position != member.position) {
            log.copies.push(member.manifest(self.geometry, stripe.number, log.until));
        }
    }

    /// Blames the copies that differ from the manifest, unless one of them is authentic too.
    fn judge_manifests(&self, members: &mut [Member<S>], job: &mut Incoming) -> Result<(), Error> {
        let wrong = job.log.copies.iter().filter(|copy| copy.bytes != job.manifest.bytes);
        let wrong: Vec<usize> = wrong.map(|copy| copy.holder.position).collect();
        if !wrong.is_empty()
            && let Some(choice) = self.choose(job)
            && let Some(error @ Error::Forked { .. }) = choice.objection
        {
            return Err(error);
        }
        wrong.into_iter().for_each(|position| job.blame(members, position));
        Ok(())
    }

    /// Tries every source that is left. A segment counts for whichever index its hash is listed at.
    fn substitute(&self, job: &mut Incoming) -> Result<(), Error> {
        let members = &mut **lock(&self.members);
        let start = self.geometry.segment_start(job.stripe.number);
        let mut segment = vec![0; job.manifest.segment_len];
        let mut order = preference(members);
        order.sort_by_key(|&position| {
            members[position].report.index.is_some_and(|index| job.log.sound.contains(&index))
        });
        job.log.needed_substitutes = true;
        for position in order {
            if job.log.sound.len() == self.geometry.k || job.log.asked.contains(&position) {
                continue;
            }
            let member = &mut members[position];
            self.read_manifest(member, job);
            let was_read = member.read(start, &mut segment, job.log.until);
            let listed = if was_read { self.place(&segment, job) } else { Vec::new() };
            member.note_segment(&listed, segment.len());
            if member.report.index.is_some_and(|index| !listed.contains(&index)) {
                job.blame(members, position);
            }
        }
        self.judge_manifests(members, job)?;
        match job.log.sound.len() {
            have if have < self.geometry.k => Err(self.too_few(job.stripe.number, have)),
            _ => Ok(()),
        }
    }

    /// Puts a segment where the manifest lists its hash and it is still needed. Returns all places.
    fn place(&self, segment: &[u8], job: &mut Incoming) -> Vec<usize> {
        let listed: Vec<usize> = job.manifest.indices_of(hash_segment(segment)).collect();
        for &index in &listed {
            if job.log.sound.len() < self.geometry.k && !job.log.sound.contains(&index) {
                job.stripe.segment_mut(index).copy_from_slice(segment);
                job.log.sound.push(index);
            }
        }
        listed
    }

    fn too_few(&self, stripe: u64, have: usize) -> Error {
        Error::TooFewShares { stripe: Some(stripe), have, need: self.geometry.k }
    }
}
