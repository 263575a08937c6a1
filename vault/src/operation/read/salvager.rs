//! Reads a damaged file from any place, and knows of each loss before it gives out its zeros.

use std::collections::BTreeMap;
use std::ops::Range;

use sake_engine::stream::Error;
use zeroize::Zeroizing;

use super::Unlocked;
use crate::Result;
use crate::report::{JoinReport, Loss};

/// About this much is fetched at once, so that threads and connections have work.
const WINDOW: u64 = 8 << 20;

pub struct Salvager {
    set: Unlocked,
    stripe_len: u64,
    /// The file's bytes from `start` on.
    window: Zeroizing<Vec<u8>>,
    start: u64,
    /// Where there is nothing more to read, once that is known.
    end: u64,
    /// The start and the end of each lost stripe. A lost end of the file reaches to `u64::MAX`.
    lost: BTreeMap<u64, u64>,
}

impl Salvager {
    pub fn new(set: Unlocked) -> Self {
        let info = set.set.info();
        let stripe_len = (info.k * info.segment_len) as u64;
        let window = Vec::with_capacity(WINDOW.next_multiple_of(stripe_len) as usize).into();
        Self { set, stripe_len, window, start: 0, end: u64::MAX, lost: BTreeMap::new() }
    }

    pub fn read_at(&mut self, position: u64, buffer: &mut [u8]) -> Result<usize> {
        if position < self.end && self.text_from(position).is_empty() {
            self.fetch(position - position % self.stripe_len)?;
        }
        let text = self.text_from(position);
        let count = text.len().min(buffer.len());
        buffer[..count].copy_from_slice(&text[..count]);
        Ok(count)
    }

    pub fn is_lost(&self, range: Range<u64>) -> bool {
        let last_before_end = self.lost.range(..range.end).next_back();
        !range.is_empty() && last_before_end.is_some_and(|(_, &end)| end > range.start)
    }

    pub fn report(&self, bytes: u64) -> JoinReport {
        let mut ranges: Vec<Range<u64>> = Vec::new();
        for (&start, &end) in &self.lost {
            match ranges.last_mut() {
                Some(last) if last.end >= start => last.end = end.max(last.end),
                _ => ranges.push(start..end),
            }
        }
        self.set.report(bytes, Some(ranges.iter().map(Loss::of).collect()))
    }

    fn text_from(&self, position: u64) -> &[u8] {
        let offset = position.checked_sub(self.start).and_then(|offset| offset.try_into().ok());
        offset.and_then(|offset: usize| self.window.get(offset..)).unwrap_or_default()
    }

    /// Fills the window from a stripe's start, at most as far as the first lost stripe.
    fn fetch(&mut self, start: u64) -> Result {
        let wanted = start..start.saturating_add(WINDOW.next_multiple_of(self.stripe_len));
        let window = &mut *self.window;
        self.start = start;
        let met_loss = self.set.persist(|set| {
            window.clear();
            match set.join_range(wanted.clone(), &mut *window) {
                Ok(_) | Err(Error::BeyondEnd { .. }) => Ok(false),
                Err(Error::TooFewShares { .. } | Error::Inconsistent { .. }) => Ok(true),
                Err(other) => Err(other),
            }
        })?;
        // To a call that is cancelled all stripes look lost.
        self.set.retrieval.session.check()?;
        let reached = start + window.len() as u64;
        let stripe_end = reached.saturating_add(self.stripe_len);
        if met_loss && stripe_end <= self.set.estimated_len() {
            self.lost.insert(reached, stripe_end);
            window.resize(window.len() + self.stripe_len as usize, 0);
        } else if reached < wanted.end {
            self.end = reached;
            self.lost.extend(met_loss.then_some((reached, u64::MAX)));
        }
        Ok(())
    }
}
