//! Restores the plaintext, or a range of it, in one call.

use std::io::Write;
use std::ops::Range;

use super::ShareSet;
use super::length::Ending;
use crate::stream::threads::pipeline::{self, Flow};
use crate::stream::{Error, Source};

/// What a join found out on its way.
struct Joined {
    written: u64,
    /// Known if it read the file's last stripe.
    file_len: Option<u64>,
}

impl<S: Source> ShareSet<S> {
    /// Writes and flushes the whole file, and returns its length. The set must be unlocked.
    ///
    /// It reads `k` shares, and others only in place of bad ones. No byte is written before it is
    /// authenticated, so after an error `output` has the file's first bytes and nothing wrong.
    pub fn join(&mut self, output: impl Write + Send) -> Result<u64, Error> {
        self.join_range(0..u64::MAX, output)
    }

    /// As [`join`](Self::join), for part of the file, and reading only the stripes that hold it.
    /// A range that passes the end stops there. Returns the number of bytes written.
    pub fn join_range(
        &mut self,
        range: Range<u64>,
        mut output: impl Write + Send,
    ) -> Result<u64, Error> {
        if self.keys.is_none() {
            return Err(Error::Locked);
        }
        let range = range.start..range.end.max(range.start);
        // Beyond the end there is no stripe to read, and only the last one can prove that.
        let first = self.geometry().stripe_at(range.start.min(self.estimated_len()));
        let joined = self.join_from(first, &range, &mut output);
        if matches!(joined, Err(Error::TooFewShares { stripe, have: 0, .. }) if stripe == Some(first))
            && let Some(Ending { file_len: len, .. }) = self.ending_before(first)?
        {
            // Nobody is to blame for lacking a stripe that never existed.
            self.reset_reports();
            self.check_lengths(len);
            return Err(Error::BeyondEnd { len });
        }
        let Joined { written, file_len } = joined?;
        output.flush().map_err(Error::output(0))?;
        if let Some(len) = file_len {
            self.check_lengths(len);
            if range.start > len {
                return Err(Error::BeyondEnd { len });
            }
        }
        Ok(written)
    }

    /// Reads from stripe `first` on, and writes what lies within `range`.
    fn join_from(
        &mut self,
        first: u64,
        range: &Range<u64>,
        output: &mut (impl Write + Send),
    ) -> Result<Joined, Error> {
        let geometry = self.geometry();
        let last = geometry.stripe_at(range.end.saturating_sub(1).max(range.start));
        let budget = self.budget(first, last, geometry.footprint());
        let fetcher = self.fetcher();
        let mut file_len = None;
        let mut written = 0;
        pipeline::run(
            budget,
            || fetcher.new_stripe(),
            |count, incoming| {
                let number = first + count;
                fetcher.read(number, last, incoming)?;
                file_len = geometry.file_len(number, &incoming.manifest);
                Ok(Flow::last_if(file_len.is_some() || number == last))
            },
            |incoming| fetcher.open(incoming),
            &mut [(output, &mut written)],
            |_, (output, written), incoming| {
                let wanted = incoming.stripe.text_within(range);
                **written += wanted.len() as u64;
                output.write_all(wanted).map_err(Error::output(0))
            },
        )?;
        Ok(Joined { written, file_len })
    }
}
