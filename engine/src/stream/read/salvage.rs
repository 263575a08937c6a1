//! Restores what can be restored of a file that has lost some stripes.

use std::io::{self, Read, Write};
use std::ops::Range;

use super::ShareSet;
use crate::stream::format::stripe::Stripe;
use crate::stream::threads::pipeline::{self, Flow};
use crate::stream::{Error, Source};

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
    /// Without a manifest, the length is only what the shares' sizes suggest.
    Lost {
        len: u64,
    },
}

impl<S: Source> ShareSet<S> {
    /// As [`join`](Self::join), but writes zeros for each stripe that has too few sound segments, and
    /// goes on. All other bytes are authenticated, and in their place.
    pub fn salvage(&mut self, mut output: impl Write + Send) -> Result<Salvaged, Error> {
        if self.keys.is_none() {
            return Err(Error::Locked);
        }
        let geometry = self.geometry();
        let stripe_len = geometry.stripe_len() as u64;
        // By the second longest site, so that one with an endless file cannot keep this going.
        let likely_len = geometry.min_len(self.likely_data_end(2));
        let budget = self.budget(0, u64::MAX, geometry.footprint());
        let fetcher = self.fetcher();
        let mut is_end_known = false;
        let mut salvaged = Salvaged::default();
        pipeline::run(
            budget,
            || (fetcher.new_stripe(), Fate::Sound),
            |number, (incoming, fate)| {
                let left = likely_len.saturating_sub(number * stripe_len);
                let if_damaged = Fate::Lost { len: left.min(stripe_len) };
                *fate = fate_after(fetcher.read(number, u64::MAX, incoming), if_damaged)?;
                is_end_known = *fate == Fate::Sound && incoming.manifest.is_last;
                let is_beyond = *fate != Fate::Sound && left < stripe_len;
                Ok(Flow::last_if(is_end_known || is_beyond))
            },
            |(incoming, fate)| {
                if *fate == Fate::Sound {
                    let if_damaged = Fate::Lost { len: incoming.stripe.len as u64 };
                    *fate = fate_after(fetcher.open(incoming), if_damaged)?;
                }
                Ok(())
            },
            &mut [(&mut output, &mut salvaged)],
            |_, (output, salvaged), (incoming, fate)| {
                salvaged.write(output, &incoming.stripe, *fate).map_err(Error::output(0))
            },
        )?;
        output.flush().map_err(Error::output(0))?;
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
    fn write(&mut self, output: &mut impl Write, stripe: &Stripe, fate: Fate) -> io::Result<()> {
        match fate {
            Fate::Sound => {
                self.len += stripe.len as u64;
                output.write_all(stripe.text())
            }
            Fate::Lost { len } => {
                self.note_loss(self.len..self.len + len);
                self.len += len;
                io::copy(&mut io::repeat(0).take(len), output).map(drop)
            }
        }
    }

    fn note_loss(&mut self, range: Range<u64>) {
        match self.lost.last_mut() {
            Some(last) if last.end == range.start => last.end = range.end,
            _ if range.is_empty() => {}
            _ => self.lost.push(range),
        }
    }
}
