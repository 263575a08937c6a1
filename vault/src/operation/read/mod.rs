//! Gets a file back: into an output in one call, or from any place through a [`Reader`].

mod plaintext;
mod reader;
mod rounds;
mod salvager;

use std::io::{self, Write};
use std::ops::Range;

#[cfg(feature = "internals")]
pub use self::plaintext::Plaintext;
pub use self::reader::Reader;
pub use self::rounds::{Retrieval, Unlocked};
use crate::call::Task;
use crate::report::{JoinReport, Loss};
use crate::{Keys, Query, Result, Stage, Vault};

impl Vault {
    /// Opens a file for reading from any place. It reads `k` shares, and others only in place of those
    /// that are damaged, slow or out of reach. Each of those is a warning.
    pub fn read(&self, query: impl Into<Query>, keys: impl Keys) -> Result<Reader> {
        Reader::open(self, Retrieval::start(self, query.into())?.unlock(&keys)?)
    }

    /// As [`read`](Self::read), but writes the whole file to `output`. No byte is written before it is
    /// authenticated, so after an error `output` has the file's first bytes and nothing wrong.
    pub fn restore(
        &self,
        query: impl Into<Query>,
        keys: impl Keys,
        output: impl Write + Send,
    ) -> Result<JoinReport> {
        Retrieval::start(self, query.into())?.unlock(&keys)?.restore(0..u64::MAX, output)
    }

    /// As [`restore`](Self::restore), but writes zeros for each stripe that is lost, and goes on.
    /// [`JoinReport::lost`] says where they are.
    pub fn salvage(
        &self,
        query: impl Into<Query>,
        keys: impl Keys,
        output: impl Write + Send,
    ) -> Result<JoinReport> {
        Retrieval::start_patiently(self, query.into())?.unlock(&keys)?.salvage(output)
    }
}

impl Unlocked {
    /// The file's authenticated length.
    pub fn file_len(&mut self) -> Result<u64> {
        self.persist(|set| set.file_len())
    }

    /// The file's length as the shares' sizes suggest.
    pub fn estimated_len(&self) -> u64 {
        self.set.estimated_len()
    }

    /// Writes a range of the file. Each round goes on from the byte that the last one reached.
    pub fn restore(mut self, range: Range<u64>, output: impl Write + Send) -> Result<JoinReport> {
        let len = range.end.min(self.estimated_len()).saturating_sub(range.start);
        let mut output = self.counted(output, len);
        self.persist(|set| set.join_range(range.start + output.len..range.end, &mut output))?;
        let bytes = output.finish();
        Ok(self.report(bytes, None))
    }

    /// For a retrieval that was started patiently, or it would write zeros for what a slow site holds.
    pub fn salvage(mut self, output: impl Write + Send) -> Result<JoinReport> {
        let mut output = self.counted(output, self.estimated_len());
        let call = self.retrieval.session.call.clone();
        // To a call that is cancelled all further stripes look lost, and it must not write their zeros.
        let mut guarded = Guarded(&mut output, || call.check());
        let salvaged = self.persist(|set| set.salvage(&mut guarded))?;
        let bytes = output.finish();
        Ok(self.report(bytes, Some(salvaged.lost.iter().map(Loss::of).collect())))
    }

    fn counted<W>(&self, output: W, total: u64) -> Counted<W> {
        let progress = self.retrieval.session.start(Stage::Joining, Some(total));
        Counted { output, len: 0, progress }
    }

    fn report(&self, bytes: u64, lost: Option<Vec<Loss>>) -> JoinReport {
        self.retrieval.warn_of_findings(&self.set);
        let shares = self.retrieval.candidates.states(&self.set);
        JoinReport { fingerprint: self.set.info().fingerprint, bytes, shares, lost }
    }
}

impl Loss {
    fn of(range: &Range<u64>) -> Self {
        Self { start: range.start, length: (range.end < u64::MAX).then(|| range.end - range.start) }
    }
}

struct Counted<W> {
    output: W,
    len: u64,
    progress: Task,
}

impl<W> Counted<W> {
    /// Ends the task, and returns the count.
    fn finish(self) -> u64 {
        self.len
    }
}

impl<W: Write> Write for Counted<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = self.output.write(bytes)?;
        self.len += len as u64;
        self.progress.advance(len as u64);
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

/// An output that takes bytes only as long as a check passes.
struct Guarded<W, F>(W, F);

impl<W: Write, F: Fn() -> Result> Write for Guarded<W, F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1()?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.1()?;
        self.0.flush()
    }
}
