//! One source of an open set, and what is known of it.

use std::collections::BTreeMap;

use super::probe::Probe;
use crate::kernel::BLOCK;
use crate::stream::format::digest::{self, Digest};
use crate::stream::format::header::{Core, Envelope, Header, Piece};
use crate::stream::format::manifest::Geometry;
use crate::stream::{Error, Fault, ShareReport, Source};

pub(crate) struct Member<S> {
    source: S,
    pub(crate) position: usize,
    pub(crate) site: usize,
    /// Boxed, because it holds pieces, and a move would leave an unwiped copy of them.
    pub(crate) probe: Box<Probe>,
    /// For each of the probe's headers, the hash of its piece under the index that it claims.
    piece_hashes: Vec<Digest>,
    pub(crate) report: ShareReport,
    /// The report before anything but its ends was read.
    report_on_headers: ShareReport,
    /// The stripes that its report counts already. A reader may come to one many times.
    blamed_for: StripeSet,
    /// Its index, if it has the piece to prove it.
    pub(crate) proven_index: Option<usize>,
    /// When it last failed, counted in failures of the whole set. Zero if never.
    pub(crate) demoted: u64,
}

/// Numbers of stripes, as one bit each in words of 64.
#[derive(Default)]
struct StripeSet(BTreeMap<u64, u64>);

impl StripeSet {
    /// Whether it is new.
    fn insert(&mut self, stripe: u64) -> bool {
        let word = self.0.entry(stripe / 64).or_default();
        let bit = 1 << (stripe % 64);
        let is_new = *word & bit == 0;
        *word |= bit;
        is_new
    }
}

/// A source that holds some version of an envelope or a manifest.
#[derive(Clone, Copy)]
pub(crate) struct Holder {
    pub(crate) position: usize,
    pub(crate) site: usize,
    /// The share that it counts as. A source without one has no vote.
    pub(crate) index: Option<usize>,
}

/// One source's copy of a stripe's manifest. Its holder has an index only if its piece proves that.
pub(crate) struct ManifestCopy {
    pub(crate) holder: Holder,
    pub(crate) bytes: Vec<u8>,
}

/// Where to look for pieces.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Search {
    SoundHeaders,
    /// Also where a damaged header would have its piece, and under every index.
    Thorough,
}

/// Pieces that an envelope lists, by index.
pub(crate) struct Pieces(pub(crate) BTreeMap<usize, Piece>);

impl Pieces {
    pub(crate) fn gather<S>(
        members: &[Member<S>],
        core: &Core,
        envelope: &Envelope,
        search: Search,
    ) -> Self {
        Self(members.iter().flat_map(|member| member.pieces(core, envelope, search)).collect())
    }

    /// The first `k`, as indices and bytes.
    pub(crate) fn quorum(&self, need: usize) -> Result<(Vec<usize>, Vec<&[u8]>), Error> {
        match self.0.len() {
            have if have < need => Err(Error::TooFewShares { stripe: None, have, need }),
            _ => Ok(self.0.iter().take(need).map(|(index, piece)| (*index, &piece[..])).unzip()),
        }
    }
}

impl<S> Member<S> {
    /// Its headers that belong to the set.
    pub(crate) fn headers<'a>(&'a self, core: &'a Core) -> impl Iterator<Item = &'a Header> {
        self.probe.headers().filter(|header| header.core.info.fingerprint == core.info.fingerprint)
    }

    pub(crate) fn holder(&self, index: Option<usize>) -> Holder {
        Holder { position: self.position, site: self.site, index }
    }

    /// Its pieces that `envelope` lists, each with the index under which it does.
    fn pieces(&self, core: &Core, envelope: &Envelope, search: Search) -> Vec<(usize, Piece)> {
        let is_listed = |(header, hash): &(&Header, &Digest)| {
            header.core.info.fingerprint == core.info.fingerprint
                && digest::same(*hash, &envelope.piece_hashes[header.index])
        };
        let listed = self.probe.headers().zip(&self.piece_hashes).filter(is_listed);
        let mut found: Vec<_> =
            listed.map(|(header, _)| (header.index, header.piece.clone())).collect();
        if search == Search::Thorough && found.len() < 2 {
            let mut tried: Vec<Piece> = found.iter().map(|(_, piece)| piece.clone()).collect();
            for piece in self.probe.pieces(core.header_len(envelope.slots.len())) {
                if tried.iter().all(|known| !digest::same(&**known, &*piece)) {
                    let index =
                        (0..core.info.n).find(|&index| envelope.has_piece(core, index, &piece));
                    found.extend(index.map(|index| (index, piece.clone())));
                    tried.push(piece);
                }
            }
        }
        found
    }

    /// Starts its report afresh, from how its ends compare with what `envelope` implies.
    pub(crate) fn judge_headers(&mut self, core: &Core, envelope: &Envelope) {
        let pieces = self.pieces(core, envelope, Search::Thorough);
        let claimed = self.headers(core).next().map(|header| header.index);
        self.proven_index = pieces.first().map(|(index, _)| *index);
        let index = self.proven_index.or(claimed);
        let foreign = index.is_none()
            && (self.probe.headers().next().is_some() || self.probe.newer().is_some());
        let fault = match pieces.first() {
            Some((index, piece)) => self.probe.compare(&Header {
                core: core.clone(),
                envelope: envelope.clone(),
                index: *index,
                piece: piece.clone(),
            }),
            None if foreign => None,
            None => Some(self.probe.fault()),
        };
        let mut report = ShareReport { index, foreign, ..ShareReport::default() };
        pieces.iter().for_each(|(index, _)| report.note_holding(*index));
        for fault in [self.probe.failure.clone(), fault].into_iter().flatten() {
            report.note(fault);
        }
        self.report_on_headers = report;
        self.reset_report();
    }

    /// Forgets what reading its stripes has shown.
    pub(crate) fn reset_report(&mut self) {
        self.report = self.report_on_headers.clone();
        self.blamed_for = StripeSet::default();
    }

    /// Notes that it has a segment which the manifest lists at these indices.
    pub(crate) fn note_segment(&mut self, listed: &[usize], len: usize) {
        let &[index] = listed else { return };
        // Damage could turn a shorter segment into another share's.
        if len >= BLOCK {
            self.report.note_holding(index);
        }
        if self.report.index.is_none() {
            self.report.faults.retain(|fault| *fault != Fault::NotAShare);
            self.report.note(Fault::Header { front: true, back: true });
            self.report.index = Some(index);
            self.report.foreign = false;
        }
    }

    /// Whether it is thought to be a share of this set, so that what it holds is its own fault.
    pub(crate) fn is_ours(&self) -> bool {
        self.report.index.is_some()
    }

    pub(crate) fn blame(&mut self, stripe: u64) {
        let is_only_unreadable = matches!(self.report.faults[..], [Fault::Unreadable { .. }]);
        if self.is_ours() && !is_only_unreadable && self.blamed_for.insert(stripe) {
            self.report.note(Fault::Stripes { first: stripe, count: 1 });
            self.note_conversion();
        }
    }

    pub(crate) fn check_length(&mut self, expected: u64) {
        if self.is_ours() && self.probe.size != expected {
            self.report.note(Fault::Length { expected, found: self.probe.size });
            self.note_conversion();
        }
    }

    /// Only asked of a share with damage, since a sound one may look so by chance.
    fn note_conversion(&mut self) {
        if self.probe.looks_converted() {
            self.report.note(Fault::Converted);
        }
    }
}

impl<S: Source> Member<S> {
    pub(crate) fn new(position: usize, site: usize, mut source: S) -> Self {
        let probe = Box::new(Probe::read(&mut source));
        let hash = |header: &Header| header.core.piece_hash(header.index, &*header.piece);
        Self {
            source,
            position,
            site,
            piece_hashes: probe.headers().map(hash).collect(),
            probe,
            report: ShareReport::default(),
            report_on_headers: ShareReport::default(),
            blamed_for: StripeSet::default(),
            proven_index: None,
            demoted: 0,
        }
    }

    /// False if the source ends too soon or fails.
    pub(crate) fn read(&mut self, offset: u64, buffer: &mut [u8], until: u64) -> bool {
        let end = offset.saturating_add(buffer.len() as u64);
        if end > self.probe.size {
            return false;
        }
        let result = self.source.read_at(offset, buffer, until.clamp(end, self.probe.size));
        result
            .map_err(|error| self.report.note(Fault::Unreadable { cause: error.to_string() }))
            .is_ok()
    }

    /// Its copy of a stripe's manifest, which is empty if it cannot be read.
    pub(crate) fn manifest(&mut self, geometry: Geometry, stripe: u64, until: u64) -> ManifestCopy {
        let mut bytes = vec![0; geometry.manifest_len()];
        if !self.read(geometry.record_start(stripe), &mut bytes, until) {
            bytes.clear();
        }
        ManifestCopy { holder: self.holder(self.proven_index), bytes }
    }
}
