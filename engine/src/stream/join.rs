//! Restores the plaintext.

use std::io::Write;
use std::ops::Range;

use super::fetch::{Fetched, Fetcher};
use super::format::stripe::{Direction, Stripe};
use super::pipeline::{self, Flow};
use super::{Error, ShareSet, Source, trust};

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
        output: impl Write + Send,
    ) -> Result<u64, Error> {
        let (geometry, scheme) = (self.geometry(), self.core.info.scheme);
        let stripe_len = geometry.stripe_len() as u64;
        let Range { start, end } = range.start..range.end.max(range.start);
        let last = end.saturating_sub(1).max(start) / stripe_len;
        // Beyond the end there is no stripe to read, and only the last one can prove that.
        let first = start.min(self.estimated_len()) / stripe_len;
        let keys = self.keys.as_deref().ok_or(Error::Locked)?;
        let fetcher = Fetcher::new(&self.core, Some(keys), &mut self.members, last);
        let (mut file_len, mut outputs) = (None, [(output, 0)]);
        let outcome = pipeline::run(
            self.threads.within_memory(Stripe::footprint(geometry)),
            || Fetched::new(self.cpu, geometry),
            |count, job| {
                let number = first + count;
                fetcher.read(number, job)?;
                file_len =
                    job.manifest.is_last.then_some(number * stripe_len + job.manifest.len as u64);
                Ok(if job.manifest.is_last || number == last { Flow::Last } else { Flow::More })
            },
            |job| {
                fetcher.check(job)?;
                job.solve(0..geometry.k)?;
                job.stripe.transform(scheme, keys, Direction::Open);
                Ok(())
            },
            &mut outputs,
            |_, (output, written), Fetched { stripe, .. }| {
                let within = |at: u64| {
                    at.saturating_sub(stripe.number * stripe_len).min(stripe.len as u64) as usize
                };
                let wanted = &stripe.text()[within(start)..within(end)];
                *written += wanted.len() as u64;
                output.write_all(wanted).map_err(|cause| Error::Output { position: 0, cause })
            },
        );
        // Padding on k shares raises the estimate, and then the stripe that was missed never existed.
        if matches!(outcome, Err(Error::TooFewShares { stripe, have: 0, .. }) if stripe == Some(first))
            && let Some(len) = self.len_before(first)
        {
            self.judge_headers();
            self.check_lengths(len);
            return Err(Error::BeyondEnd { len });
        }
        outcome?;
        let [(mut output, written)] = outputs;
        output.flush().map_err(|cause| Error::Output { position: 0, cause })?;
        if let Some(len) = file_len {
            self.check_lengths(len);
            if start > len {
                return Err(Error::BeyondEnd { len });
            }
        }
        Ok(written)
    }

    /// The file's length, if the nearest authentic manifest before `stripe` is the last one.
    fn len_before(&mut self, stripe: u64) -> Option<u64> {
        let geometry = self.geometry();
        let (number, manifest) = (0..stripe).rev().find_map(|number| {
            let copies: Vec<_> = self
                .members
                .iter_mut()
                .map(|member| member.manifest(geometry, number, 0))
                .collect();
            let choice = trust::choose(&copies, &self.core, self.keys.as_deref(), number)?;
            Some((number, choice.manifest))
        })?;
        manifest.is_last.then_some(number * geometry.stripe_len() as u64 + manifest.len as u64)
    }
}
