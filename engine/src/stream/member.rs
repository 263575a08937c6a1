//! One source of an open set, and what is known of it.

use std::collections::BTreeMap;

use super::digest::{self, Digest};
use super::header::{Core, Envelope, Header, Piece};
use super::manifest::Geometry;
use super::probe::Probe;
use super::trust::{Holder, ManifestCopy};
use super::{Error, Fault, ShareReport, Source};
use crate::kernel::BLOCK;

pub(super) struct Member<S> {
    source: S,
    pub(super) position: usize,
    pub(super) site: usize,
    /// Boxed, because it holds pieces, and a move would leave an unwiped copy of them.
    pub(super) probe: Box<Probe>,
    /// For each of the probe's headers, the hash of its piece under the index that it claims.
    piece_hashes: Vec<Digest>,
    pub(super) report: ShareReport,
    /// Its index, if it has the piece to prove it.
    proven_index: Option<usize>,
    /// When it last failed, counted in failures of the whole set. Zero if never.
    pub(super) demoted: u64,
}

/// Where to look for pieces.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Search {
    SoundHeaders,
    /// Also where a damaged header would have its piece, and under every index.
    Thorough,
}

/// Pieces that an envelope lists, by index.
pub(super) struct Pieces(pub(super) BTreeMap<usize, Piece>);

impl Pieces {
    pub(super) fn gather<S>(
        members: &[Member<S>],
        core: &Core,
        envelope: &Envelope,
        search: Search,
    ) -> Self {
        Self(members.iter().flat_map(|member| member.pieces(core, envelope, search)).collect())
    }

    /// The first `k`, as indices and bytes.
    pub(super) fn quorum(&self, need: usize) -> Result<(Vec<usize>, Vec<&[u8]>), Error> {
        match self.0.len() {
            have if have < need => Err(Error::TooFewShares { stripe: None, have, need }),
            _ => Ok(self.0.iter().take(need).map(|(index, piece)| (*index, &piece[..])).unzip()),
        }
    }
}

impl<S> Member<S> {
    /// Its headers that belong to the set.
    pub(super) fn headers<'a>(&'a self, core: &'a Core) -> impl Iterator<Item = &'a Header> {
        self.probe.headers().filter(|header| header.core.info.fingerprint == core.info.fingerprint)
    }

    pub(super) fn holder(&self, index: Option<usize>) -> Holder {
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
    pub(super) fn judge_headers(&mut self, core: &Core, envelope: &Envelope) {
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
        self.report = ShareReport { index, foreign, ..ShareReport::default() };
        pieces.iter().for_each(|(index, _)| self.report.note_holding(*index));
        self.probe
            .failure
            .clone()
            .into_iter()
            .chain(fault)
            .for_each(|fault| self.report.note(fault));
    }

    /// Notes that it has a segment which the manifest lists at these indices.
    pub(super) fn note_segment(&mut self, listed: &[usize], len: usize) {
        let &[index] = listed else { return };
        // Damage could turn a shorter segment into another share's.
        if len >= BLOCK {
            self.report.note_holding(index);
        }
        if self.report.index.is_none() {
            self.report.faults.retain(|fault| *fault != Fault::NotAShare);
            self.report.note(Fault::Header { front: true, back: true });
            (self.report.index, self.report.foreign) = (Some(index), false);
        }
    }

    /// Whether it is thought to be a share of this set, so that what it holds is its own fault.
    pub(super) fn is_ours(&self) -> bool {
        self.report.index.is_some()
    }

    pub(super) fn blame(&mut self, stripe: u64) {
        if self.is_ours() && !matches!(self.report.faults[..], [Fault::Unreadable { .. }]) {
            self.report.note(Fault::Stripes { first: stripe, count: 1 });
            self.note_conversion();
        }
    }

    pub(super) fn check_length(&mut self, expected: u64) {
        if self.is_ours() && self.probe.size != expected {
            self.report.note(Fault::Length { expected, found: self.probe.size });
            self.note_conversion();
        }
    }

    /// Only asked of a share with damage, since a sound one may look so by chance.
    fn note_conversion(&mut self) {
        if self.probe.looks_converted {
            self.report.note(Fault::Converted);
        }
    }
}

impl<S: Source> Member<S> {
    pub(super) fn new(position: usize, site: usize, mut source: S) -> Self {
        let probe = Box::new(Probe::read(&mut source));
        let hash = |header: &Header| header.core.piece_hash(header.index, &*header.piece);
        let (piece_hashes, report) = (probe.headers().map(hash).collect(), ShareReport::default());
        Self { source, position, site, probe, piece_hashes, report, proven_index: None, demoted: 0 }
    }

    /// False if the source ends too soon or fails.
    pub(super) fn read(&mut self, offset: u64, buffer: &mut [u8], until: u64) -> bool {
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
    pub(super) fn manifest(&mut self, geometry: Geometry, stripe: u64, until: u64) -> ManifestCopy {
        let mut bytes = vec![0; geometry.manifest_len()];
        if !self.read(geometry.record_start(stripe), &mut bytes, until) {
            bytes.clear();
        }
        ManifestCopy { holder: self.holder(self.proven_index), bytes }
    }
}
