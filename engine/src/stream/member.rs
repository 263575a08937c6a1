//! One source of an open set, and what is known of it.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};
use std::{iter, mem, panic, thread};

use super::ballot::ManifestCopy;
use super::header::{Core, Envelope, Header, Piece};
use super::manifest::Geometry;
use super::probe::Probe;
use super::{Fault, ShareReport, Source};
use crate::parallel::lock;
use crate::secret::on_wiped_stack;

/// Sources whose ends are read at once, so that slow ones wait side by side.
const PROBES_AT_ONCE: usize = 64;

/// A source that takes longer is worth a thread.
const QUICK: Duration = Duration::from_micros(200);

pub(super) struct Member<S> {
    source: S,
    pub(super) probe: Probe,
    pub(super) report: ShareReport,
    /// Its index, if it has the piece to prove it.
    voter: Option<usize>,
    /// When it last failed, counted in failures of the whole set. Zero if never.
    pub(super) demoted: u64,
}

impl<S: Source> Member<S> {
    /// Reads the ends of all sources, and keeps their order.
    pub(super) fn probe_all(sources: impl Iterator<Item = S>) -> Vec<Self> {
        let (mut members, mut sources) = (Vec::new(), sources.peekable());
        let mut all_were_quick = true;
        while let Some(source) =
            sources.next_if(|source| all_were_quick && !source.reads_may_wait())
        {
            let start = Instant::now();
            members.push(Self::new(source));
            all_were_quick = start.elapsed() < QUICK;
        }
        let rest: Vec<S> = sources.collect();
        let helpers = rest.len().min(PROBES_AT_ONCE).saturating_sub(1);
        let (queue, probed) =
            (Mutex::new(rest.into_iter().enumerate()), Mutex::new(BTreeMap::new()));
        let worker = || {
            let claims = iter::from_fn(|| lock(&queue).next());
            for (position, member) in claims.map(|(position, source)| (position, Self::new(source)))
            {
                lock(&probed).insert(position, member);
            }
        };
        thread::scope(|scope| {
            // If the system has no thread to spare, the others do its part.
            let helper =
                |_| thread::Builder::new().spawn_scoped(scope, || on_wiped_stack(worker)).ok();
            let helpers: Vec<_> = (0..helpers).map_while(helper).collect();
            worker();
            helpers
                .into_iter()
                .try_for_each(|helper| helper.join())
                .unwrap_or_else(|cause| panic::resume_unwind(cause));
        });
        members.extend(mem::take(&mut *lock(&probed)).into_values());
        members
    }

    fn new(mut source: S) -> Self {
        Self {
            probe: Probe::read(&mut source),
            source,
            report: ShareReport::default(),
            voter: None,
            demoted: 0,
        }
    }

    /// Its headers that belong to the set.
    pub(super) fn headers<'a>(&'a self, core: &'a Core) -> impl Iterator<Item = &'a Header> {
        self.probe.headers().filter(|header| header.core.info.fingerprint == core.info.fingerprint)
    }

    /// Its pieces that `envelope` lists, each with the index under which it does.
    pub(super) fn pieces(
        &self,
        core: &Core,
        envelope: &Envelope,
    ) -> impl Iterator<Item = (usize, Piece)> {
        self.probe.pieces(core.header_len(envelope.slots.len())).filter_map(|piece| {
            let mut indices = self.headers(core).map(|header| header.index).chain(0..core.info.n);
            Some((indices.find(|&index| envelope.has_piece(core, index, &piece))?, piece))
        })
    }

    /// Starts its report afresh, from how its ends compare with what `envelope` implies.
    pub(super) fn judge_headers(&mut self, core: &Core, envelope: &Envelope) {
        let sound_piece = self.pieces(core, envelope).next();
        let claimed = self.headers(core).next().map(|header| header.index);
        self.voter = sound_piece.as_ref().map(|(index, _)| *index);
        let index = self.voter.or(claimed);
        let foreign = index.is_none()
            && (self.probe.headers().next().is_some() || self.probe.newer().is_some());
        let fault = match sound_piece {
            Some((index, piece)) => self.probe.compare(&Header {
                core: core.clone(),
                envelope: envelope.clone(),
                index,
                piece,
            }),
            None if foreign => None,
            None => Some(self.probe.fault()),
        };
        self.report = ShareReport { index, foreign, faults: Vec::new() };
        self.probe
            .failure
            .clone()
            .into_iter()
            .chain(fault)
            .for_each(|fault| self.report.note(fault));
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
    pub(super) fn manifest(
        &mut self,
        position: usize,
        geometry: Geometry,
        stripe: u64,
        until: u64,
    ) -> ManifestCopy {
        let mut bytes = vec![0; geometry.manifest_len()];
        if !self.read(geometry.record_start(stripe), &mut bytes, until) {
            bytes.clear();
        }
        ManifestCopy { position, voter: self.voter, bytes }
    }

    /// Whether it is thought to be a share of this set, so that what it holds is its own fault.
    pub(super) fn is_ours(&self) -> bool {
        self.report.index.is_some()
    }

    /// Learns from a segment that a source without a usable header is share `index` after all.
    pub(super) fn identify(&mut self, index: usize) {
        self.report.faults.retain(|fault| *fault != Fault::NotAShare);
        self.report.note(Fault::Header { front: true, back: true });
        (self.report.index, self.report.foreign) = (Some(index), false);
    }

    pub(super) fn blame(&mut self, stripe: u64) {
        if self.is_ours() && !matches!(self.report.faults[..], [Fault::Unreadable { .. }]) {
            self.report.note(Fault::Stripes { first: stripe, count: 1 });
        }
    }

    pub(super) fn check_length(&mut self, expected: u64) {
        if self.is_ours() && self.probe.size != expected {
            self.report.note(Fault::Length { expected, found: self.probe.size });
        }
    }
}
