//! Gets one trusted manifest and `k` sound segments of a stripe, from as few sources as will do.

use std::collections::BTreeSet;
use std::sync::Mutex;

use super::format::header::Core;
use super::format::keys::Keys;
use super::format::manifest::{Geometry, Manifest, hash_segment};
use super::format::stripe::Stripe;
use super::sources::member::{ManifestCopy, Member};
use super::trust::{self, Choice};
use super::{Error, Source};
use crate::kernel::Cpu;
use crate::parallel::lock;

/// A stripe on its way in.
pub(super) struct Fetched {
    pub(super) stripe: Stripe,
    pub(super) manifest: Manifest,
    /// The indices whose segments are in the stripe and sound, ascending once there are `k`.
    sound: Vec<usize>,
    copies: Vec<ManifestCopy>,
    /// The segments that are read but not yet hashed, as the source's position and the index.
    unchecked: Vec<(usize, usize)>,
    /// The sources whose segments were asked for, and those found at fault.
    asked: Vec<usize>,
    blamed: Vec<usize>,
}

impl Fetched {
    pub(super) fn new(cpu: Cpu, geometry: Geometry) -> Self {
        let (stripe, manifest, copies) =
            (Stripe::new(cpu, geometry), Manifest::default(), Vec::new());
        Self {
            stripe,
            manifest,
            copies,
            sound: vec![],
            unchecked: vec![],
            asked: vec![],
            blamed: vec![],
        }
    }

    /// Solves for those of the `wanted` segments that were not fetched, and checks them. A fault
    /// in memory, now or during the split, would otherwise pass unseen.
    pub(super) fn solve(&mut self, wanted: impl Iterator<Item = usize>) -> Result<(), Error> {
        let lost: Vec<usize> =
            wanted.filter(|index| self.sound.binary_search(index).is_err()).collect();
        self.stripe.compute(&self.sound, &lost);
        match lost
            .iter()
            .all(|&index| hash_segment(self.stripe.segment(index)) == self.manifest.hashes()[index])
        {
            true => Ok(()),
            false => Err(Error::Inconsistent { stripe: Some(self.stripe.number) }),
        }
    }
}

pub(super) struct Fetcher<'a, S> {
    core: &'a Core,
    keys: Option<&'a Keys>,
    geometry: Geometry,
    /// Where reading is expected to end in each source.
    until: u64,
    members: Mutex<&'a mut [Member<S>]>,
}

impl<'a, S: Source> Fetcher<'a, S> {
    pub(super) fn new(
        core: &'a Core,
        keys: Option<&'a Keys>,
        members: &'a mut [Member<S>],
        last_stripe: u64,
    ) -> Self {
        let geometry = Geometry::new(core);
        let until = geometry.record_start(last_stripe.saturating_add(1));
        Self { core, keys, geometry, until, members: Mutex::new(members) }
    }

    /// Settles the manifest, and reads `k` segments without hashing them. Stripes come here in
    /// order, so that each source is read straight through.
    pub(super) fn read(&self, number: u64, job: &mut Fetched) -> Result<(), Error> {
        let members = &mut **lock(&self.members);
        let order = preference(members);
        job.stripe.number = number;
        job.copies.clear();
        [&mut job.sound, &mut job.asked, &mut job.blamed].into_iter().for_each(Vec::clear);
        job.unchecked.clear();
        job.manifest = self.agree(members, &order, job)?;
        job.stripe.expect(job.manifest.len);
        for position in order {
            let taken = |index| job.unchecked.iter().any(|&(_, known)| known == index);
            if let Some(index) = members[position].report.index.filter(|&index| !taken(index))
                && job.unchecked.len() < self.geometry.k
            {
                self.read_manifest(members, position, job);
                job.asked.push(position);
                match members[position].read(
                    self.geometry.segment_start(number),
                    job.stripe.segment_mut(index),
                    self.until,
                ) {
                    true => job.unchecked.push((position, index)),
                    false => blame(members, position, job),
                }
            }
        }
        self.judge_manifests(members, job)
    }

    /// Hashes what was read, and replaces what is bad from the other sources.
    pub(super) fn check(&self, job: &mut Fetched) -> Result<(), Error> {
        // A share that claims the wrong index may still hold another one's sound segment.
        let mut strays = Vec::new();
        while let Some((position, index)) = job.unchecked.pop() {
            if hash_segment(job.stripe.segment(index)) == job.manifest.hashes()[index] {
                job.sound.push(index);
            } else {
                blame(&mut lock(&self.members), position, job);
                strays.push(job.stripe.segment(index).to_vec());
            }
        }
        for segment in strays {
            self.place(&segment, job);
        }
        if job.sound.len() < self.geometry.k {
            self.substitute(job)?;
        }
        job.sound.sort_unstable();
        Ok(())
    }

    /// Reads manifests until `k` sites hold the same acceptable one, or all sites have been asked.
    /// Even with the key one site is not enough, since it may be in the hands of a past reader.
    fn agree(
        &self,
        members: &mut [Member<S>],
        order: &[usize],
        job: &mut Fetched,
    ) -> Result<Manifest, Error> {
        let (stripe, need) = (job.stripe.number, self.geometry.k);
        let ours = || members.iter().filter(|member| member.is_ours());
        let (known, sites) =
            (ours().count(), BTreeSet::from_iter(ours().map(|member| member.site)).len());
        let (mut best, mut asked) = (None, BTreeSet::new());
        for (count, &position) in (1..).zip(order) {
            self.read_manifest(members, position, job);
            // Counting anew after each of one site's many files would take their number squared.
            let is_news = asked.insert(members[position].site)
                || [need.min(known), known, order.len()].contains(&count);
            if count >= need.min(known) && is_news {
                best = trust::choose(&job.copies, self.core, self.keys, stripe);
            }
            let is_settled = |best: &mut Choice| {
                best.objection.is_none() && (best.sites.len() >= need.min(sites) || count >= known)
            };
            if let Some(Choice { manifest, sites, .. }) = best.take_if(is_settled) {
                return match trust::stands_alone(&sites, members, need) {
                    true => Err(Error::TooFewShares { stripe: Some(stripe), have: 1, need }),
                    false => Ok(manifest),
                };
            }
        }
        match best {
            Some(Choice {
                manifest, objection: Some(error @ Error::Unconfirmed { .. }), ..
            }) => {
                job.manifest = manifest;
                self.judge_manifests(members, job).and(Err(error))
            }
            Some(Choice { manifest, objection, .. }) => objection.map_or(Ok(manifest), Err),
            None => {
                order.iter().for_each(|&position| blame(members, position, job));
                Err(Error::TooFewShares { stripe: Some(stripe), have: 0, need })
            }
        }
    }

    fn read_manifest(&self, members: &mut [Member<S>], position: usize, job: &mut Fetched) {
        if job.copies.iter().all(|copy| copy.holder.position != position) {
            job.copies.push(members[position].manifest(
                self.geometry,
                job.stripe.number,
                self.until,
            ));
        }
    }

    /// Blames the copies that differ from the manifest, unless one of them is authentic too.
    fn judge_manifests(&self, members: &mut [Member<S>], job: &mut Fetched) -> Result<(), Error> {
        let wrong = job.copies.iter().filter(|copy| copy.bytes != job.manifest.bytes);
        let wrong: Vec<usize> = wrong.map(|copy| copy.holder.position).collect();
        if !wrong.is_empty()
            && let Some(choice) =
                trust::choose(&job.copies, self.core, self.keys, job.stripe.number)
            && let Some(error @ Error::Forked { .. }) = choice.objection
        {
            return Err(error);
        }
        wrong.into_iter().for_each(|position| blame(members, position, job));
        Ok(())
    }

    /// Tries every source that is left. A segment counts for whichever index its hash is listed at.
    fn substitute(&self, job: &mut Fetched) -> Result<(), Error> {
        let members = &mut **lock(&self.members);
        let (number, need) = (job.stripe.number, self.geometry.k);
        let mut segment = vec![0; job.manifest.segment_len];
        let mut order = preference(members);
        order.sort_by_key(|&position| {
            members[position].report.index.is_some_and(|index| job.sound.contains(&index))
        });
        for position in order {
            if job.sound.len() == need || job.asked.contains(&position) {
                continue;
            }
            self.read_manifest(members, position, job);
            let was_read = members[position].read(
                self.geometry.segment_start(number),
                &mut segment,
                self.until,
            );
            let listed = if was_read { self.place(&segment, job) } else { Vec::new() };
            members[position].note_segment(&listed, segment.len());
            if members[position].report.index.is_some_and(|index| !listed.contains(&index)) {
                blame(members, position, job);
            }
        }
        self.judge_manifests(members, job)?;
        match job.sound.len() {
            have if have < need => Err(Error::TooFewShares { stripe: Some(number), have, need }),
            _ => Ok(()),
        }
    }

    /// Puts a segment where the manifest lists its hash and it is still needed. Returns all places.
    fn place(&self, segment: &[u8], job: &mut Fetched) -> Vec<usize> {
        let listed: Vec<usize> = job.manifest.indices_of(hash_segment(segment)).collect();
        for &index in &listed {
            if job.sound.len() < self.geometry.k && !job.sound.contains(&index) {
                job.stripe.segment_mut(index).copy_from_slice(segment);
                job.sound.push(index);
            }
        }
        listed
    }
}

/// Known shares before unknown files, those that failed longest ago first, a share from each site
/// before a second from any, and data before parity.
fn preference<S>(members: &[Member<S>]) -> Vec<usize> {
    let standing = |member: &Member<S>| (!member.is_ours(), member.demoted);
    let mut sorted: Vec<&Member<S>> = members.iter().collect();
    sorted.sort_by_key(|member| (standing(member), member.report.index));
    let (mut sites, mut indices) = (BTreeSet::new(), BTreeSet::new());
    let mut order: Vec<_> = (sorted.into_iter())
        .map(|member| {
            let is_new = !indices.contains(&member.report.index) && sites.insert(member.site);
            indices.extend(is_new.then_some(member.report.index));
            ((standing(member), !is_new), member.position)
        })
        .collect();
    order.sort_by_key(|&(rank, _)| rank);
    order.into_iter().map(|(_, position)| position).collect()
}

fn blame<S: Source>(members: &mut [Member<S>], position: usize, job: &mut Fetched) {
    if !job.blamed.contains(&position) {
        job.blamed.push(position);
        members[position].blame(job.stripe.number);
        members[position].demoted =
            members.iter().map(|member| member.demoted).max().unwrap_or(0) + 1;
    }
}
