//! The stripe that a reader is in, and those after it that are on their way.

use std::mem;
use std::ops::Range;
use std::sync::Arc;

use crate::parallel::lock;
use crate::stream::format::manifest::Geometry;
use crate::stream::read::ShareSet;
use crate::stream::read::fetch::{Fetcher, Incoming};
use crate::stream::sources::member::Member;
use crate::stream::threads::{Crew, Handles, Job, Process, Ticket};
use crate::stream::{Error, Fingerprint, ShareReport, Source};

type SharedFetcher<S> = Arc<Fetcher<Handles<Member<S>>>>;

pub(super) struct Window<S> {
    /// Authenticated and decrypted.
    current: Option<Incoming>,
    ahead: Option<Ahead<S>>,
    /// Its members are with the fetcher.
    set: ShareSet<S>,
    fetcher: SharedFetcher<S>,
    /// A copy, since a helper keeps the members locked while it waits for a source.
    reports: Vec<ShareReport>,
    file_len: u64,
    process: Process,
}

struct Ahead<S> {
    crew: Crew<Opening<S>>,
    /// The stripes that the crew has.
    stripes: Range<u64>,
}

/// Fetches, checks and decrypts one stripe.
struct Opening<S> {
    incoming: Incoming,
    fetcher: SharedFetcher<S>,
    /// The stripe, and the last that is expected to follow it.
    number: u64,
    last: u64,
}

impl<S> Window<S> {
    pub(super) fn fingerprint(&self) -> Fingerprint {
        self.set.core.info.fingerprint
    }
}

impl<S: Source + 'static> Window<S> {
    pub(super) fn new(mut set: ShareSet<S>, file_len: u64) -> Self {
        let process = Process::current();
        let members = Handles::new(mem::take(&mut set.members), process);
        let witnesses = set.witnesses.clone();
        let mut fetcher = Fetcher::new(&set.core, set.keys.clone(), set.cpu, witnesses, members);
        fetcher.ending = set.ending.clone();
        let fetcher = Arc::new(fetcher);
        let reports = fetcher.reports();
        Self { current: None, ahead: None, set, fetcher, reports, file_len, process }
    }

    pub(super) fn into_set(mut self) -> ShareSet<S> {
        drop(self.ahead);
        self.set.members = lock(&self.fetcher.members).take();
        self.set
    }

    pub(super) fn geometry(&self) -> Geometry {
        self.set.geometry()
    }

    pub(super) fn reports(&self) -> &[ShareReport] {
        &self.reports
    }

    /// Whether the current stripe has the byte at `position`.
    pub(super) fn holds(&self, position: u64) -> bool {
        self.current.as_ref().is_some_and(|current| current.stripe.range().contains(&position))
    }

    /// What the current stripe has of a range of the file.
    pub(super) fn text_within(&self, range: &Range<u64>) -> &[u8] {
        self.current.as_ref().map_or(&[], |current| current.stripe.text_within(range))
    }

    /// Whether `stripe` is the next, or is on its way.
    pub(super) fn leads_to(&self, stripe: u64) -> bool {
        self.ahead.as_ref().is_some_and(|Ahead { stripes, .. }| {
            stripe == stripes.start || stripes.contains(&stripe)
        })
    }

    /// Makes `stripe` the current one, and starts on those up to `last` for which there is room. After
    /// an error or a panic the window is empty.
    pub(super) fn move_to(&mut self, stripe: u64, last: u64) -> Result<(), Error> {
        self.process.check()?;
        let moved = self.advance(stripe, last);
        if moved.is_err() {
            self.reports = self.fetcher.reports();
        }
        moved
    }

    fn advance(&mut self, stripe: u64, last: u64) -> Result<(), Error> {
        let mut spare = self.current.take();
        let mut ahead = self.skip_to(stripe, &mut spare);
        while ahead.stripes.end <= last {
            ahead.crew.hire((ahead.stripes.end - ahead.stripes.start) as usize);
            if ahead.crew.is_full() {
                break;
            }
            let incoming = spare.take().unwrap_or_else(|| self.fetcher.new_stripe());
            let fetcher = Arc::clone(&self.fetcher);
            ahead.crew.submit(Opening { incoming, fetcher, number: ahead.stripes.end, last });
            ahead.stripes.end += 1;
        }
        let incoming = self.collect(&mut ahead)?;
        let range = incoming.stripe.range();
        // Only someone who has opened the set can give it two ends.
        if range.end != self.file_len.min(range.start + self.geometry().stripe_len() as u64) {
            return Err(Error::Inconsistent { stripe: Some(stripe) });
        }
        self.current = Some(incoming);
        // At the end of the file the helpers may go.
        self.ahead = (range.end < self.file_len).then_some(ahead);
        Ok(())
    }

    /// Takes the crew, with `stripe` as the next that it gives. One that is busy with others is let go.
    fn skip_to(&mut self, stripe: u64, spare: &mut Option<Incoming>) -> Ahead<S> {
        let is_on_its_way = self.leads_to(stripe);
        if let Some(mut ahead) = self.ahead.take() {
            // A lost stripe that nobody asked for is no error, but it has stopped the crew.
            while is_on_its_way
                && ahead.stripes.start < stripe
                && let Ok(skipped) = self.collect(&mut ahead)
            {
                *spare = Some(skipped);
            }
            if ahead.stripes.start == stripe {
                return ahead;
            }
            // It may have found faults in stripes that are never collected.
            drop(ahead);
            self.reports = self.fetcher.reports();
        }
        let budget = self.set.budget(stripe, u64::MAX, self.geometry().footprint());
        Ahead { crew: Crew::new(budget, self.process, 1), stripes: stripe..stripe }
    }

    fn collect(&mut self, ahead: &mut Ahead<S>) -> Result<Incoming, Error> {
        let incoming = ahead.crew.collect()?.expect("the stripe was submitted").incoming;
        ahead.stripes.start += 1;
        if incoming.met_trouble() {
            self.reports = self.fetcher.reports();
        }
        Ok(incoming)
    }
}

impl<S: Source + 'static> Job for Opening<S> {
    fn run(&mut self, ticket: Ticket<'_>) -> Result<(), Error> {
        ticket.pass(0, || self.fetcher.read(self.number, self.last, &mut self.incoming))?;
        self.fetcher.open(&mut self.incoming)
    }
}
