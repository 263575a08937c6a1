//! Writes lost or damaged shares again, byte for byte.

use std::io::Write;

use super::fetch::{Fetched, Fetcher};
use super::format::header::{Header, Piece};
use super::format::stripe::Stripe;
use super::pipeline::{self, Flow};
use super::split::write_record;
use super::{Error, ShareSet, Source};
use crate::secret::on_wiped_stack;

impl<S: Source> ShareSet<S> {
    /// Writes and flushes each share whose index is given to the output beside it. After an error
    /// the outputs are of no use.
    ///
    /// It needs no key. A locked set cannot tell a forgery, though, so it is first read through, and a
    /// manifest counts only if `k` shares have it; against another one, only if `k` sites do. With the
    /// key it refuses to write a header that might lock a key out. All that is rebuilt is checked
    /// against its hash.
    pub fn rebuild(&mut self, outputs: &mut [(usize, impl Write + Send)]) -> Result<(), Error> {
        if self.keys.is_none()
            && !self.undisputed
            && let Some(error @ Error::Disputed { .. }) = self.verify()?.shortfall
        {
            return Err(error);
        }
        self.change_of_keys().map_or(Ok(()), Err)?;
        let headers = on_wiped_stack(|| {
            outputs.iter().map(|(index, _)| self.header_of(*index)).collect::<Result<Vec<_>, _>>()
        })?;
        let geometry = self.geometry();
        let fetcher = Fetcher::new(&self.core, self.keys.as_deref(), &mut self.members, u64::MAX);
        pipeline::run(
            self.threads.within_memory(Stripe::footprint(geometry)),
            || Fetched::new(self.cpu, geometry),
            |number, job| {
                fetcher.read(number, job)?;
                Ok(if job.manifest.is_last { Flow::Last } else { Flow::More })
            },
            |job| {
                fetcher.check(job)?;
                job.solve(
                    (0..geometry.n)
                        .filter(|&index| headers.iter().any(|header| header.index == index)),
                )
            },
            outputs,
            |position, (_, output), job| {
                write_record(output, &headers[position], &job.stripe, &job.manifest)
                    .map_err(|cause| Error::Output { position, cause })
            },
        )
    }

    fn header_of(&self, index: usize) -> Result<Header, Error> {
        let (core, envelope, threshold) =
            (self.core.clone(), self.envelope.clone(), self.core.threshold());
        if index >= threshold.n {
            return Err(crate::Error::BadIndex { index, n: threshold.n }.into());
        }
        let pieces = self.pieces(&envelope);
        let (indices, bytes) = pieces.quorum(threshold.k)?;
        let piece = pieces.0.get(&index).cloned().unwrap_or_else(|| {
            let mut piece = Piece::default();
            threshold.rebuild(self.cpu, indices.into_iter(), bytes.into_iter(), index, &mut *piece);
            piece
        });
        match envelope.has_piece(&core, index, &piece) {
            true => Ok(Header { core, envelope, index, piece }),
            false => Err(Error::Inconsistent { stripe: None }),
        }
    }
}
