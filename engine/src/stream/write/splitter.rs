//! The choices for a new set, and splitting a whole input in one call.

use std::io::{Read, Write};

use super::feed::Feed;
use super::new_set::{NewSet, Outgoing};
use super::succession::Succession;
use crate::Scheme;
use crate::disperse::Threshold;
use crate::kernel::Cpu;
use crate::stream::format::header::Core;
use crate::stream::format::keys::Costs;
use crate::stream::format::manifest::Geometry;
use crate::stream::threads::pipeline::{self, Flow};
use crate::stream::threads::{Threads, helpers_worth};
use crate::stream::{Credential, Error, Fingerprint};

/// How to split a file: a scheme, and `k` of `n`.
#[derive(Clone, Debug)]
pub struct Splitter {
    pub(super) scheme: Scheme,
    pub(crate) threshold: Threshold,
    pub(super) threads: Threads,
    pub(super) succession: Option<Succession>,
    pub(crate) cpu: Cpu,
    pub(crate) segment_len: usize,
    pub(crate) costs: Costs,
}

/// What a split made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Split {
    /// The name of the new set. Keep it, to tell the set from a planted one.
    pub fingerprint: Fingerprint,
    /// The length of the input.
    pub len: u64,
}

impl Splitter {
    /// Any `k` of `n` shares will restore the file. The scheme is one of [`Scheme::RossakeAes`],
    /// [`Scheme::Ssake`], [`Scheme::Rossake`] and [`Scheme::RossakeTurbo`].
    pub fn new(scheme: Scheme, k: usize, n: usize) -> Result<Self, Error> {
        Core::scheme_number(scheme)?;
        // Large enough that manifests cost little, small enough that a stripe stays in cache.
        let segment_len = if n <= 8 { 256 << 10 } else { 128 << 10 };
        Ok(Self {
            scheme,
            threshold: Threshold::new(k, n)?,
            threads: Threads::EveryCore,
            succession: None,
            cpu: Cpu::best(),
            segment_len,
            costs: Costs::DEFAULT,
        })
    }

    /// Uses at most this many threads, instead of one for each core.
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: Threads::AtMost(threads), ..self }
    }

    /// A bound on the length of each share of `len` bytes, at most 24 KiB above it.
    pub fn most_share_len(&self, len: u64) -> u64 {
        Geometry::max_share_len(self.threshold, self.segment_len, len)
    }

    /// Reads `input` to its end, and writes and flushes share `i` to `outputs[i]`. Any one of the
    /// `credentials` opens the set. After an error the outputs are of no use.
    pub fn split(
        &self,
        credentials: &[Credential],
        input: impl Read + Send,
        outputs: &mut [impl Write + Send],
    ) -> Result<Split, Error> {
        let set = NewSet::new(self, credentials, outputs.len())?;
        let mut feed = Feed::new(&set, input);
        let mut budget = set.budget;
        if budget.may_have_helpers() && helpers_worth(set.geometry(), feed.look_ahead()?) == 0 {
            budget = budget.with_helpers(0);
        }
        let mut len = 0;
        pipeline::run(
            budget,
            || set.new_stripe(),
            |number, Outgoing { stripe, .. }| {
                feed.next(number, stripe)?;
                len += stripe.len as u64;
                Ok(Flow::last_if(!stripe.is_full()))
            },
            |outgoing| {
                set.seal(outgoing);
                Ok(())
            },
            outputs,
            |index, output, outgoing| set.write(index, output, outgoing),
        )?;
        Ok(Split { fingerprint: set.fingerprint(), len })
    }
}
