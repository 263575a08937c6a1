//! The engine's errors in terms of the user's files and sites.

use std::collections::BTreeSet;

use sake_engine::stream::{Error, Fault, SetInfo, ShareSet};

use super::Session;
use super::candidates::{Candidate, Candidates, Opened};
use crate::failure::{Exit, Failure};
use crate::parallel;
use crate::site::share_name;
use crate::text::{listed, shown};

/// How many files or sets a message names.
const MOST_NAMED: usize = 10;

impl Candidates {
    /// `set` is the one that was opened, if it came to that.
    pub fn explain(
        &self,
        session: Session<'_>,
        error: Error,
        set: Option<&ShareSet<Opened>>,
    ) -> Failure {
        if set.is_none() {
            self.warn_of_absent(session.observer);
        }
        let mut unreadable: Vec<&Candidate> = Vec::new();
        let message = match (&error, set) {
            (Error::SeveralSets { sets }, _) => return self.several_sets(sets),
            (Error::Newer { .. }, None) => self.newer(&error),
            (Error::NoShares { faults }, _) => {
                for (candidate, fault) in self.files.iter().zip(faults) {
                    session.observer.warn(format!("{}: {fault}", candidate.label()));
                    unreadable
                        .extend(matches!(fault, Fault::Unreadable { .. }).then_some(candidate));
                }
                self.other_names
                    .clone()
                    .filter(|_| self.files.is_empty())
                    .unwrap_or(error.to_string())
            }
            (Error::Forked { sides, stripe }, Some(set)) => {
                let sides: String =
                    sides.iter().map(|side| format!("\n  {}", self.labels(side))).collect();
                format!("{error}. {}. Each line is one side:{sides}", byte_range(set, *stripe))
            }
            (Error::KeysChanged { positions }, _) => {
                format!("{error}. They are in {}", self.labels(positions))
            }
            (Error::TooFewShares { stripe: Some(stripe), .. }, Some(set)) => {
                format!(
                    "{error}. {}; `sake join --salvage` restores the rest",
                    byte_range(set, *stripe)
                )
            }
            _ => error.to_string(),
        };
        let mut unreached = self.unreached(set);
        unreached.extend(unreadable.into_iter().map(Candidate::label));
        let rest = match &error {
            Error::TooFewShares { have, need, .. } => {
                format!("the others are too few: have {have}, need {need}")
            }
            Error::NoShares { .. } | Error::SetNotFound { .. } => {
                "no share was found elsewhere".into()
            }
            _ => String::new(),
        };
        let exit = Failure::from(error).exit;
        match unreached.is_empty() || rest.is_empty() {
            true => exit.because(message),
            false => exit.because(format!(
                "{} could not be reached, and {rest}. Nothing shows that those shares are lost; check the path, the mount or the network, and try again",
                listed(unreached, MOST_NAMED)
            )),
        }
    }

    pub fn several_sets(&self, sets: &[(SetInfo, Vec<usize>)]) -> Failure {
        let names = |positions: &[usize]| -> BTreeSet<String> {
            positions
                .iter()
                .filter_map(|&position| share_name::name_in(&self.files[position].file))
                .map(shown)
                .collect()
        };
        let mut seen = BTreeSet::new();
        let names_differ = sets.iter().all(|(_, positions)| {
            let own = names(positions);
            !own.is_empty() && own.into_iter().all(|name| seen.insert(name))
        });
        let mut message = format!("these shares belong to {} different sets:", sets.len());
        let mut largest_first: Vec<_> = sets.iter().collect();
        // So that one site cannot push the real set out of sight with a hundred of its own.
        largest_first.sort_by_cached_key(|(_, positions)| {
            std::cmp::Reverse(
                BTreeSet::from_iter(positions.iter().map(|&at| &self.files[at].site_identity))
                    .len(),
            )
        });
        for (SetInfo { fingerprint, k, n, .. }, positions) in largest_first.iter().take(MOST_NAMED)
        {
            message += &format!("\n  {fingerprint}, {k} of {n}: {}", self.labels(positions));
        }
        if sets.len() > MOST_NAMED {
            message +=
                &format!("\n  and {} more, which `sake list` shows", sets.len() - MOST_NAMED);
        }
        Exit::Usage.because(message + match names_differ {
            true => "\nTo verify, repair or resplit each of them, add --all. For one, give its sites with --name NAME, or pick it with --set FINGERPRINT.",
            false => "\nSomeone with the key could have planted one. Pick yours with --set FINGERPRINT.",
        })
    }

    /// Names the files that claim to be of a later release, and the way around them if there is one.
    fn newer(&self, error: &Error) -> String {
        let headers = parallel::map(&self.files, Candidate::inspect);
        let newer =
            (0..headers.len()).filter(|&at| matches!(headers[at], Err(Error::Newer { .. })));
        let message = format!("{}: {error}", self.labels(&newer.collect::<Vec<_>>()));
        let readable: BTreeSet<String> =
            headers.iter().flatten().map(|share| share.set.fingerprint.to_string()).collect();
        match readable.is_empty() {
            true => message,
            false => format!(
                "{message}. If that is junk and your set is the one that this release can read, add --set {}",
                listed(readable, MOST_NAMED)
            ),
        }
    }

    fn labels(&self, positions: &[usize]) -> String {
        listed(positions.iter().map(|&position| self.files[position].label()), MOST_NAMED)
    }
}

fn byte_range(set: &ShareSet<Opened>, stripe: u64) -> String {
    let stripe_len = (set.info().k * set.info().segment_len) as u64;
    let start = stripe.saturating_mul(stripe_len);
    match start.saturating_add(stripe_len) {
        end if end <= set.estimated_len() => {
            format!("That is bytes {start} to {} of the file", end - 1)
        }
        _ => format!("That is the file from byte {start} to its end"),
    }
}
