//! The input of a split, a stripe at a time.

use std::collections::VecDeque;
use std::io::Read;

use super::new_set::NewSet;
use crate::stream::Error;
use crate::stream::format::stripe::Stripe;

pub(super) struct Feed<'a, R> {
    set: &'a NewSet,
    input: R,
    /// The stripes that were read, or begun, before they were asked for.
    early: VecDeque<Stripe>,
    /// A terminal would wait for more if it were read again.
    has_ended: bool,
}

impl<'a, R: Read> Feed<'a, R> {
    pub(super) fn new(set: &'a NewSet, input: R) -> Self {
        Self { set, input, early: VecDeque::new(), has_ended: false }
    }

    /// Reads as far as it takes to tell that a second thread is worth starting, and returns the length
    /// up to there.
    pub(super) fn look_ahead(&mut self) -> Result<u64, Error> {
        let geometry = self.set.geometry();
        for (number, goal) in [(0, geometry.stripe_len()), (1, geometry.segment_len)] {
            let mut stripe = self.set.new_stripe().stripe;
            stripe.start(number);
            self.fill(&mut stripe, goal)?;
            if stripe.len > 0 {
                self.early.push_back(stripe);
            }
        }
        Ok(self.early.iter().map(|stripe| stripe.len as u64).sum())
    }

    /// Makes `stripe` the next one, which has this `number`.
    pub(super) fn next(&mut self, number: u64, stripe: &mut Stripe) -> Result<(), Error> {
        match self.early.pop_front() {
            Some(early) => *stripe = early,
            None => stripe.start(number),
        }
        self.fill(stripe, self.set.geometry().stripe_len())
    }

    fn fill(&mut self, stripe: &mut Stripe, goal: usize) -> Result<(), Error> {
        if !self.has_ended {
            stripe.fill(&mut self.input, goal).map_err(Error::Input)?;
            self.has_ended = stripe.len < goal;
        }
        Ok(())
    }
}
