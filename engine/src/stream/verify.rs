//! Reads every byte of every share, and judges each share and the set.

use std::collections::BTreeSet;
use std::sync::Mutex;

use super::ballot::{self, ManifestCopy};
use super::digest::Digest;
use super::manifest::{Manifest, hash_segment};
use super::member::Member;
use super::pipeline::{self, Flow};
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
}

/// One stripe of every source.
#[derive(Default)]
struct Scan {
    number: u64,
    manifest: Option<Manifest>,
    copies: Vec<ManifestCopy>,
    /// For each source its segment, and whether all of that could be read.
    segments: Vec<(Vec<u8>, bool)>,
    hashes: Vec<Option<Digest>>,
}

impl<S: Source> ShareSet<S> {
    /// Checks all that the sources hold, even a single one, and renews [`reports`](Self::reports).
    pub fn verify(&mut self) -> Result<Verdict, Error> {
        self.judge_headers();
        let (geometry, core, keys) = (self.geometry(), &self.core, self.keys.as_deref());
        let ours = self.members.iter().filter(|member| member.is_ours());
        let largest = ours.map(|member| member.probe.size).max().unwrap_or(0);
        let data_end = largest.saturating_sub(core.header_len(self.envelope.slots.len()) as u64);
        let too_few_pieces = self.pieces(&self.envelope).quorum(geometry.k).err();
        let (mut len, mut shortfall) = (None, [too_few_pieces.filter(|_| keys.is_none())]);
        let mut dispute = self.envelope_is_disputed().then_some(Error::Disputed { stripe: None });
        let footprint = self.members.len() * geometry.segment_len;
        let members = Mutex::new(&mut self.members[..]);
        pipeline::run(
            self.threads.within_memory(footprint),
            Scan::default,
            |number, scan| {
                let members = &mut **lock(&members);
                let readable =
                    members.iter_mut().enumerate().filter(|(_, member)| !member.report.foreign);
                scan.copies = readable
                    .map(|(position, member)| member.manifest(position, geometry, number, u64::MAX))
                    .collect();
                let choice = ballot::choose(&scan.copies, core, keys, number);
                if choice.as_ref().is_some_and(|choice| choice.disputed) {
                    dispute.get_or_insert(Error::Disputed { stripe: Some(number) });
                }
                (scan.number, scan.manifest) = (number, choice.map(|choice| choice.manifest));
                let Some(manifest) = &scan.manifest else {
                    let more = geometry.segment_start(number + 1) <= data_end;
                    return Ok(if more { Flow::More } else { Flow::Last });
                };
                scan.segments.resize_with(scan.copies.len(), Default::default);
                for (copy, (segment, was_read)) in scan.copies.iter().zip(&mut scan.segments) {
                    segment.resize(manifest.segment_len, 0);
                    *was_read = members[copy.position].read(
                        geometry.segment_start(number),
                        segment,
                        u64::MAX,
                    );
                }
                len = manifest
                    .is_last
                    .then_some(number * geometry.stripe_len() as u64 + manifest.len as u64);
                Ok(if manifest.is_last { Flow::Last } else { Flow::More })
            },
            |scan| {
                let hash = |(segment, was_read): &(Vec<u8>, bool)| {
                    (*was_read && scan.manifest.is_some()).then(|| hash_segment(segment))
                };
                scan.hashes = scan.segments.iter().map(hash).collect();
                Ok(())
            },
            &mut shortfall,
            |_, shortfall, scan| {
                let (have, need) = (tally(&mut lock(&members), scan), geometry.k);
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
        })
    }
}

/// Notes each source's faults in a stripe, and counts the different sound segments.
fn tally<S: Source>(members: &mut [Member<S>], scan: &Scan) -> usize {
    let Some(manifest) = &scan.manifest else {
        members.iter_mut().for_each(|member| member.blame(scan.number));
        return 0;
    };
    let mut sound = BTreeSet::new();
    for (copy, hash) in scan.copies.iter().zip(&scan.hashes) {
        let member = &mut members[copy.position];
        let listed: Vec<usize> = hash.iter().flat_map(|&hash| manifest.indices_of(hash)).collect();
        if let (None, &[index]) = (member.report.index, &listed[..]) {
            member.identify(index);
        }
        if copy.bytes != manifest.bytes
            || member.report.index.is_none_or(|index| !listed.contains(&index))
        {
            member.blame(scan.number);
        }
        sound.extend(listed);
    }
    sound.len()
}
