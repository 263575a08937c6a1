//! Writes lost or damaged shares again, byte for byte.

use std::io::Write;

use super::ShareSet;
use crate::secret::on_wiped_stack;
use crate::stream::format::header::{Header, Piece};
use crate::stream::format::share::NewShare;
use crate::stream::threads::pipeline::{self, Flow};
use crate::stream::{Error, Source};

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
        let shares = on_wiped_stack(|| {
            outputs.iter().map(|(index, _)| self.new_share(*index)).collect::<Result<Vec<_>, _>>()
        })?;
        let is_wanted = |index: &usize| outputs.iter().any(|(given, _)| given == index);
        let wanted: Vec<usize> = (0..self.core.info.n).filter(is_wanted).collect();
        let budget = self.budget(0, u64::MAX, self.geometry().footprint());
        let fetcher = self.fetcher();
        pipeline::run(
            budget,
            || fetcher.new_stripe(),
            |number, incoming| {
                fetcher.read(number, u64::MAX, incoming)?;
                Ok(Flow::last_if(incoming.manifest.is_last))
            },
            |incoming| {
                fetcher.check(incoming)?;
                incoming.solve(wanted.iter().copied())
            },
            outputs,
            |position, (_, output), incoming| {
                shares[position]
                    .write_record(output, &incoming.stripe, &incoming.manifest)
                    .map_err(Error::output(position))
            },
        )
    }

    fn new_share(&self, index: usize) -> Result<NewShare, Error> {
        let core = self.core.clone();
        let envelope = self.envelope.clone();
        let threshold = core.threshold();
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
            true => Ok(NewShare::new(&Header { core, envelope, index, piece })),
            false => Err(Error::Inconsistent { stripe: None }),
        }
    }
}
