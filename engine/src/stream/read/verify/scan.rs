//! One stripe of every source: read, hashed, and then held against the manifest.

use std::collections::{BTreeMap, BTreeSet};

use crate::stream::format::digest::Digest;
use crate::stream::format::header::Core;
use crate::stream::format::keys::Keys;
use crate::stream::format::manifest::{Geometry, Manifest, hash_segment};
use crate::stream::sources::member::{ManifestCopy, Member};
use crate::stream::trust::{self, Choice};
use crate::stream::{Error, Source};

pub(super) struct Scan {
    geometry: Geometry,
    pub(super) number: u64,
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

impl Scan {
    pub(super) fn new(geometry: Geometry) -> Self {
        Self {
            geometry,
            number: 0,
            manifest: None,
            is_forked: false,
            copies: Vec::new(),
            segments: Vec::new(),
            buffers: vec![Vec::new(); geometry.n + 1],
        }
    }

    /// The memory that it takes with so many sources.
    pub(super) fn footprint(geometry: Geometry, sources: usize) -> usize {
        sources.min(geometry.n + 1) * geometry.segment_len
    }

    /// Starts on a stripe. Shares of other sets are asked last, and only if the key can judge them.
    pub(super) fn read_manifests<S: Source>(
        &mut self,
        number: u64,
        members: &mut [Member<S>],
        core: &Core,
        keys: Option<&Keys>,
    ) -> Option<Choice> {
        self.number = number;
        self.manifest = None;
        self.copies.clear();
        self.segments.clear();
        let mut choose_with = |foreign: bool| {
            for member in members.iter_mut().filter(|member| member.report.foreign == foreign) {
                self.copies.push(member.manifest(self.geometry, number, u64::MAX));
            }
            trust::choose(&self.copies, core, keys, number)
        };
        match choose_with(false) {
            None if keys.is_some() => choose_with(true),
            choice => choice,
        }
    }

    /// Neither the memory nor, as far as can be helped, the reading grows with a site's junk.
    pub(super) fn read_segments<S: Source>(&mut self, members: &mut [Member<S>], choice: &Choice) {
        let manifest = &choice.manifest;
        let start = self.geometry.segment_start(self.number);
        let mut files_at_site = BTreeMap::<usize, usize>::new();
        let mut buffers_used = 0;
        for ManifestCopy { holder, bytes } in &self.copies {
            let files = files_at_site.entry(holder.site).or_default();
            *files += 1;
            if *files > self.geometry.n && *bytes != manifest.bytes {
                self.segments.push(Segment::Skipped);
                continue;
            }
            let buffer = &mut self.buffers[buffers_used];
            buffer.resize(manifest.segment_len, 0);
            if !members[holder.position].read(start, buffer, u64::MAX) {
                self.segments.push(Segment::Unreadable);
            } else if buffers_used == self.geometry.n {
                self.segments.push(Segment::Hashed(hash_segment(buffer)));
            } else {
                self.segments.push(Segment::InBuffer(buffers_used));
                buffers_used += 1;
            }
        }
        self.is_forked = matches!(choice.objection, Some(Error::Forked { .. }));
        self.manifest = Some(manifest.clone());
    }

    pub(super) fn hash(&mut self) {
        for segment in &mut self.segments {
            if let Segment::InBuffer(buffer) = *segment {
                *segment = Segment::Hashed(hash_segment(&self.buffers[buffer]));
            }
        }
    }

    /// Notes each source's faults in the stripe, and counts the different sound segments.
    pub(super) fn tally<S: Source>(&self, members: &mut [Member<S>]) -> usize {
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
            let listed = match *segment {
                Segment::Hashed(hash) => manifest.indices_of(hash).collect(),
                Segment::Skipped if sound.len() < self.geometry.k => self.look_up(member, manifest),
                _ => Vec::new(),
            };
            member.note_segment(&listed, manifest.segment_len);
            let has_own_segment = member.report.index.is_some_and(|index| listed.contains(&index));
            if copy.bytes != manifest.bytes || !has_own_segment {
                member.blame(self.number);
            }
            sound.extend(listed);
        }
        // As a last resort a join takes segments from under another set's header, so they count here too.
        for member in members.iter_mut().filter(|member| member.report.foreign) {
            if sound.len() < self.geometry.k {
                sound.extend(self.look_up(member, manifest));
            }
        }
        sound.len()
    }

    /// Reads a segment that was passed over, and returns the indices at which the manifest lists it.
    fn look_up<S: Source>(&self, member: &mut Member<S>, manifest: &Manifest) -> Vec<usize> {
        let mut segment = vec![0; manifest.segment_len];
        match member.read(self.geometry.segment_start(self.number), &mut segment, 0) {
            true => manifest.indices_of(hash_segment(&segment)).collect(),
            false => Vec::new(),
        }
    }
}
