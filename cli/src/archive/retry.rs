//! Reads a set without waiting for slow sites, unless it turns out that they are needed.
//!
//! Any `k` shares will do, so a site that keeps the first round waiting is dropped. If the others
//! are then too few, the work is repeated with more patience.

use std::vec;

use sake_engine::stream::{Error, Fingerprint, ShareSet};

use crate::archive::candidates::{Candidates, Opened};
use crate::archive::{Query, Session};
use crate::failure::{Exit, Outcome};

/// Seconds that a site may keep the first round and the second waiting. The third waits as long
/// as any other command does.
const HURRIED_ROUNDS: [u64; 2] = [2, 8];

pub struct Retry<'a> {
    session: Session<'a>,
    query: Query<'a>,
    rounds: vec::IntoIter<u64>,
    /// Those of the latest round.
    pub candidates: Candidates,
}

impl<'a> Retry<'a> {
    /// Looks for the shares, as the start of the first round. Without `may_hurry` it is the only one.
    pub fn start(session: Session<'a>, query: Query<'a>, may_hurry: bool) -> Outcome<Self> {
        let mut rounds = if may_hurry { HURRIED_ROUNDS.into() } else { Vec::new() }.into_iter();
        session.sites.start_round(rounds.next());
        Ok(Self { session, query, rounds, candidates: Candidates::find(session, query)? })
    }

    /// Calls `work` with each round's set, until it succeeds or more patience would not help. Once
    /// it has let any bytes out, it must set the fingerprint, so that later rounds keep to that set.
    pub fn run<T>(
        &mut self,
        mut work: impl FnMut(&Candidates, &mut ShareSet<Opened>, &mut Option<Fingerprint>) -> Outcome<T>,
    ) -> Outcome<(ShareSet<Opened>, Outcome<T>)> {
        let (session, mut fingerprint) = (self.session, self.query.fingerprint);
        let pace = session.sites.pace();
        loop {
            let candidates = &self.candidates;
            let opened = candidates.try_open(session, fingerprint);
            // The few sites that answered at once may hold a planted set.
            let is_minority =
                fingerprint.is_none() && 2 * pace.dropped() >= self.query.places.len();
            match opened {
                _ if is_minority => {}
                // Nor may fewer than k sites vouch for the data while others are only slow.
                Ok(set)
                    if pace.dropped() > 0 && candidates.sites_with_shares(&set) < set.info().k => {}
                Ok(mut set) => {
                    // With no share to spare, dropping one would only throw away what was read ahead.
                    if pace.dropped() == 0 && candidates.files.len() <= set.info().k {
                        pace.start_round(None);
                    }
                    match work(candidates, &mut set, &mut fingerprint) {
                        Err(failure) if failure.exit == Exit::TooFew && pace.dropped() > 0 => {}
                        outcome => return Ok((set, outcome)),
                    }
                }
                Err(Error::NoShares { .. } | Error::SetNotFound { .. }) if pace.dropped() > 0 => {}
                Err(error) => return Err(candidates.explain(session, error, None)),
            }
            session.sites.start_round(self.rounds.next());
            self.candidates = Candidates::find(session, self.query)?;
        }
    }
}
