//! Restores what can be restored of a file that has lost some stripes.

use std::io::{self, Read, Write};
use std::ops::Range;

use super::fetch::{Fetched, Fetcher};
use super::format::stripe::{Direction, Stripe};
use super::pipeline::{self, Flow};
use super::{Error, ShareSet, Source};

/// What [`ShareSet::salvage`] wrote.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Salvaged {
    /// The bytes written, zeros included.
    pub len: u64,
    /// The parts of the file that are lost, in order. If the file's end could not be authenticated,
    /// the last one ends at `u64::MAX`, and `len` is only what the shares' sizes suggest.
    pub lost: Vec<Range<u64>>,
}

/// What became of a stripe.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    Sound,
    LacksSegments,
    /// Not even its length is known.
    LacksManifest,
}

impl<S: Source> ShareSet<S> {
    /// As [`join`](Self::join), but writes zeros for each stripe that has too few sound segments, and
    /// goes on. All other bytes are authenticated, and in their place.
    pub fn salvage(&mut self, output: impl Write + Send) -> Result<Salvaged, Error> {
        let (geometry, scheme) = (self.geometry(), self.core.info.scheme);
        let stripe_len = geometry.stripe_len() as u64;
        // By the second longest site, so that one with an endless file cannot keep this going.
        let likely_len = geometry.least_len(self.likely_data_end(2));
        let keys = self.keys.as_deref().ok_or(Error::Locked)?;
        let fetcher = Fetcher::new(&self.core, Some(keys), &mut self.members, u64::MAX);
        let (mut is_end_known, mut outputs) = (false, [(output, Salvaged::default())]);
        let unwritable = |cause| Error::Output { position: 0, cause };
        pipeline::run(
            self.threads.within_memory(Stripe::footprint(geometry)),
            || (Fetched::new(self.cpu, geometry), Fate::Sound),
            |number, (job, fate)| {
                *fate = fate_after(fetcher.read(number, job), Fate::LacksManifest)?;
                is_end_known = *fate == Fate::Sound && job.manifest.is_last;
                let is_beyond = *fate != Fate::Sound && (number + 1) * stripe_len > likely_len;
                Ok(if is_end_known || is_beyond { Flow::Last } else { Flow::More })
            },
            |(job, fate)| {
                if *fate == Fate::Sound {
                    let solved = fetcher.check(job).and_then(|()| job.solve(0..geometry.k));
                    *fate = fate_after(solved, Fate::LacksSegments)?;
                }
                if *fate == Fate::Sound {
                    job.stripe.transform(scheme, keys, Direction::Open);
                }
                Ok(())
            },
            &mut outputs,
            |_, (output, salvaged), (Fetched { stripe, .. }, fate)| {
                let lost = match fate {
                    Fate::Sound => {
                        salvaged.len += stripe.len as u64;
                        return output.write_all(stripe.text()).map_err(unwritable);
                    }
                    Fate::LacksSegments => stripe.len as u64,
                    Fate::LacksManifest => stripe_len.min(likely_len.saturating_sub(salvaged.len)),
                };
                salvaged.note_loss(salvaged.len..salvaged.len + lost);
                salvaged.len += lost;
                io::copy(&mut io::repeat(0).take(lost), output).map(drop).map_err(unwritable)
            },
        )?;
        let [(mut output, mut salvaged)] = outputs;
        output.flush().map_err(unwritable)?;
        match is_end_known {
            true => self.check_lengths(salvaged.len),
            false => salvaged.note_loss(salvaged.len..u64::MAX),
        }
        Ok(salvaged)
    }
}

/// Damage costs one stripe. Anything else, such as a forgery, still stops the work.
fn fate_after(step: Result<(), Error>, if_damaged: Fate) -> Result<Fate, Error> {
    match step {
        Err(Error::TooFewShares { .. } | Error::Inconsistent { .. }) => Ok(if_damaged),
        other => other.map(|()| Fate::Sound),
    }
}

impl Salvaged {
    fn note_loss(&mut self, range: Range<u64>) {
        match self.lost.last_mut() {
            Some(last) if last.end == range.start => last.end = range.end,
            _ if range.is_empty() => {}
            _ => self.lost.push(range),
        }
    }
}
