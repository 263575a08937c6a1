//! A stored file that is read by offsets and ends in a report, for the command to unpack an archive from.

use std::ops::Range;

use super::salvager::Salvager;
use super::{Reader, Unlocked};
use crate::call::Task;
use crate::report::JoinReport;
use crate::{Result, Stage, Vault};

/// The observer hears of no smaller step, since an archive is read in very small ones.
const PROGRESS_STEP: u64 = 256 << 10;

pub struct Plaintext {
    way: Way,
    progress: Option<Task>,
    /// The end of the furthest read, and how much of that the observer has heard of.
    reached: u64,
    told: u64,
}

enum Way {
    Strict(Reader),
    Salvaging(Box<Salvager>),
}

impl Unlocked {
    /// With `salvage`, a stripe that is lost reads as zeros. That needs a retrieval that was started
    /// patiently.
    pub fn into_plaintext(
        self,
        vault: &Vault,
        salvage: bool,
        shows_progress: bool,
    ) -> Result<Plaintext> {
        let start = || self.retrieval.session.start(Stage::Joining, Some(self.estimated_len()));
        let progress = shows_progress.then(start);
        let way = match salvage {
            true => Way::Salvaging(Box::new(Salvager::new(self))),
            false => Way::Strict(Reader::open(vault, self)?),
        };
        Ok(Plaintext { way, progress, reached: 0, told: 0 })
    }
}

impl Plaintext {
    /// Fills the buffer unless the file ends first, and returns how many bytes it got.
    pub fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            let position = offset.saturating_add(filled as u64);
            let count = match &mut self.way {
                Way::Strict(reader) => reader.read_at(position, &mut buffer[filled..])?,
                Way::Salvaging(salvager) => salvager.read_at(position, &mut buffer[filled..])?,
            };
            if count == 0 {
                break;
            }
            filled += count;
            self.reached = self.reached.max(position + count as u64);
        }
        if let Some(progress) =
            self.progress.as_ref().filter(|_| self.reached - self.told >= PROGRESS_STEP)
        {
            progress.advance(self.reached - self.told);
            self.told = self.reached;
        }
        Ok(filled)
    }

    /// Whether any of these bytes, which must have been read, were lost.
    pub fn is_lost(&self, range: Range<u64>) -> bool {
        matches!(&self.way, Way::Salvaging(salvager) if salvager.is_lost(range))
    }

    /// Its `lost` has only the losses that were come across.
    pub fn finish(self) -> JoinReport {
        match self.way {
            Way::Strict(reader) => reader.report(self.reached),
            Way::Salvaging(salvager) => salvager.report(self.reached),
        }
    }
}
