//! Reads every byte of every share, and judges each share and the set.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

use super::digest::Digest;
use super::format::manifest::{Geometry, Manifest, hash_segment};
use super::pipeline::{self, Flow};
use super::sources::member::{ManifestCopy, Member};
use super::trust::{self, Choice};
use super::{Error, ShareSet, Source};
use crate::parallel::lock;

/// How a set stands after all of it was read. Each share's own state is in [`ShareSet::reports`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// The set was unlocked. Otherwise only accidents were detected, and no forgery.
    pub authenticated: bool,
    /// The length of the file, if its last manifest was found.
    pub len: Option<u64>,
    /// The length of a sound share, likewise.
    pub share_len: Option<u64>,
    /// The indices that no source was found to hold.
    pub missing: Vec<usize>,
    /// Why these shares cannot restore the file, or `None` if they can. After
    /// [`Error::Disputed`], the reports may blame the wrong side.
    pub shortfall: Option<Error>,
    /// Why [`ShareSet::rebuild`] will refuse even though the file can be restored.
    pub repair_obstacle: Option<Error>,
}

/// One stripe of every source.
#[derive(Default)]
struct Scan {
    number: u64,
    manifest: Option<Manifest>,
    /// Another manifest is as authentic as this one, so nobody can be blamed.
    is_forked: bool,
    copies: Vec<ManifestCopy>,
    /// For each copy, what became of its source's segment.
    segments: Vec<Segment>,
    /// One for each share of the set, and a last one that any further sources take turns in.
    buffers: Vec<Vec<u8>>,
}

#[derive(Clone, Copy)]
enum Segment {
    InBuffer(usize),
    Hashed(Digest),
    Unreadable,
    /// It is read only if the others are too few.
    Skipped,
}

impl<S: Source> ShareSet<S> {
    /// Checks all that the sources hold, even a single one, and renews [`reports`](Self::reports).
    /// It stops at the first stripe on which well-formed shares contradict each other undecidably.
    pub fn verify(&mut self) -> Result<Verdict, Error> {
        self.judge_headers();
        let (geometry, core, keys) = (self.geometry(), &self.core, self.keys.as_deref());
        // One site with an endless file must not keep the search for a manifest going.
        let data_end = self.likely_data_end(2);
        let too_few_pieces = self.pieces(&self.envelope).quorum(geometry.k).err();
        let (mut len, mut shortfall) = (None, [too_few_pieces.filter(|_| keys.is_none())]);
        let is_disputed = keys.is_none() && self.envelopes().are_disputed();
        let mut dispute = is_disputed.then_some(Error::Disputed { stripe: None });
        let footprint = self.members.len().min(geometry.n + 1) * geometry.segment_len;
        let members = Mutex::new(&mut self.members[..]);
        pipeline::run(
            self.threads.within_memory(footprint),
            Scan::default,
            |number, scan| {
                let members = &mut **lock(&members);
                let mut read = |foreign: bool| {
                    let chosen =
                        members.iter_mut().filter(|member| member.report.foreign == foreign);
                    Vec::from_iter(chosen.map(|member| member.manifest(geometry, number, u64::MAX)))
                };
                scan.copies = read(false);
                let mut choice = trust::choose(&scan.copies, core, keys, number);
                if choice.is_none() && keys.is_some() {
                    scan.copies.extend(read(true));
                    choice = trust::choose(&scan.copies, core, keys, number);
                }
                (scan.number, scan.manifest) = (number, None);
                scan.segments.clear();
                let Some(Choice { manifest, objection, .. }) = choice else {
                    let more = geometry.segment_start(number + 1) <= data_end;
                    return Ok(if more { Flow::More } else { Flow::Last });
                };
                scan.read_segments(members, geometry, &manifest);
                scan.is_forked = matches!(objection, Some(Error::Forked { .. }));
                let (is_last, end) =
                    (manifest.is_last, number * geometry.stripe_len() as u64 + manifest.len as u64);
                scan.manifest = Some(manifest);
                if let Some(error @ (Error::Disputed { .. } | Error::Forked { .. })) = objection {
                    dispute.get_or_insert(error);
                    return Ok(Flow::Last);
                }
                len = is_last.then_some(end);
                Ok(if is_last { Flow::Last } else { Flow::More })
            },
            |scan| {
                for segment in &mut scan.segments {
                    if let Segment::InBuffer(buffer) = *segment {
                        *segment = Segment::Hashed(hash_segment(&scan.buffers[buffer]));
                    }
                }
                Ok(())
            },
            &mut shortfall,
            |_, shortfall, scan| {
                let (have, need) = (scan.tally(&mut lock(&members), geometry), geometry.k);
                if have < need {
                    shortfall.get_or_insert(Error::TooFewShares {
                        stripe: Some(scan.number),
                        have,
                        need,
                    });
                }
                Ok(())
            },
        )?;
        if let Some(len) = len {
            self.check_lengths(len);
        }
        self.undisputed = dispute.is_none();
        let is_missing = |index: &usize| self.reports().all(|report| report.index != Some(*index));
        let ([shortfall], missing) = (shortfall, (0..geometry.n).filter(is_missing).collect());
        Ok(Verdict {
            authenticated: self.keys.is_some(),
            len,
            share_len: len.map(|len| self.share_len(len)),
            missing,
            shortfall: dispute.or(shortfall),
            repair_obstacle: self.change_of_keys(),
        })
    }
}

impl Scan {
    /// Neither the memory nor, as far as can be helped, the reading grows with a site's junk.
    fn read_segments<S: Source>(
        &mut self,
        members: &mut [Member<S>],
        geometry: Geometry,
        manifest: &Manifest,
    ) {
        let (start, mut used, mut files_at) =
            (geometry.segment_start(self.number), 0, BTreeMap::new());
        self.buffers.resize_with(geometry.n + 1, Vec::new);
        for ManifestCopy { holder, bytes } in &self.copies {
            let files: &mut usize = files_at.entry(holder.site).or_default();
            *files += 1;
            if *files > geometry.n && *bytes != manifest.bytes {
                self.segments.push(Segment::Skipped);
                continue;
            }
            let buffer = &mut self.buffers[used];
            buffer.resize(manifest.segment_len, 0);
            self.segments.push(match members[holder.position].read(start, buffer, u64::MAX) {
                false => Segment::Unreadable,
                true if used == geometry.n => Segment::Hashed(hash_segment(buffer)),
                true => {
                    used += 1;
                    Segment::InBuffer(used - 1)
                }
            });
        }
    }

    fn hash_at<S: Source>(
        &self,
        member: &mut Member<S>,
        geometry: Geometry,
        manifest: &Manifest,
    ) -> Option<Digest> {
        let mut buffer = vec![0; manifest.segment_len];
        member
            .read(geometry.segment_start(self.number), &mut buffer, 0)
            .then(|| hash_segment(&buffer))
    }

    /// Notes each source's faults in the stripe, and counts the different sound segments.
    fn tally<S: Source>(&self, members: &mut [Member<S>], geometry: Geometry) -> usize {
        let Some(manifest) = &self.manifest else {
            members.iter_mut().for_each(|member| member.blame(self.number));
            return 0;
        };
        if self.is_forked {
            return 0;
        }
        let mut sources: Vec<_> = self.copies.iter().zip(&self.segments).collect();
        sources.sort_by_key(|(_, segment)| matches!(segment, Segment::Skipped));
        let mut sound = BTreeSet::new();
        for (copy, segment) in sources {
            let member = &mut members[copy.holder.position];
            let hash = match *segment {
                Segment::Hashed(hash) => Some(hash),
                Segment::Skipped if sound.len() < geometry.k => {
                    self.hash_at(member, geometry, manifest)
                }
                _ => None,
            };
            let listed: Vec<usize> =
                hash.iter().flat_map(|&hash| manifest.indices_of(hash)).collect();
            member.note_segment(&listed, manifest.segment_len);
            if copy.bytes != manifest.bytes
                || member.report.index.is_none_or(|index| !listed.contains(&index))
            {
                member.blame(self.number);
            }
            sound.extend(listed);
        }
        // As a last resort a join takes segments from under another set's header, so they count here too.
        for member in members.iter_mut().filter(|member| member.report.foreign) {
            if sound.len() < geometry.k {
                let hash = self.hash_at(member, geometry, manifest);
                sound.extend(hash.iter().flat_map(|&hash| manifest.indices_of(hash)));
            }
        }
        sound.len()
    }
}
