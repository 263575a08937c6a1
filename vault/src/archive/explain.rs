//! The engine's errors in terms of the user's files and sites.

use std::collections::BTreeSet;

use sake_engine::stream::{Error, Fault, SetInfo, ShareSet};

use super::Session;
use super::candidates::{Candidate, Candidates, Opened};
use crate::advice::Advice;
use crate::site::share_name;
use crate::text::{listed, shown};
use crate::{ErrorKind, parallel};

/// How many files or sets a message names.
const MAX_NAMED: usize = 10;

impl Candidates {
    /// `set` is the one that was opened, if it came to that.
    pub fn explain(
        &self,
        session: &Session,
        error: Error,
        set: Option<&ShareSet<Opened>>,
    ) -> crate::Error {
        if set.is_none() {
            self.warn_of_absent(session);
        }
        let mut unreadable: Vec<&Candidate> = Vec::new();
        let message = match (&error, set) {
            (Error::SeveralSets { sets }, _) => return self.several_sets(session, sets),
            (Error::Newer { .. }, None) => self.newer(session, &error),
            (Error::NoShares { faults }, _) => {
                for (candidate, fault) in self.files.iter().zip(faults) {
                    session.warn(format!("{}: {fault}", candidate.label()));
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
                    "{error}. {}; {}",
                    byte_range(set, *stripe),
                    session.advise(Advice::Salvage)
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
            _ => return crate::Error::from(error).with_message(message),
        };
        let message = match unreached.is_empty() {
            true => message,
            false => format!(
                "{} could not be reached, and {rest}. Nothing shows that those shares are lost; check the path, the mount or the network, and try again",
                listed(unreached, MAX_NAMED)
            ),
        };
        let error = crate::Error::from(error).with_message(message);
        let kind = self.cause_of_shortage(error.kind());
        error.with_kind(kind)
    }

    /// Why too few shares were found, where going by the sound ones alone it would be `seeming`.
    pub fn cause_of_shortage(&self, seeming: ErrorKind) -> ErrorKind {
        // A file that can no longer be recognised may have been a share of the wanted set.
        let is_wreck = |file: &Candidate| matches!(file.inspect(), Err(Error::NoShares { .. }));
        match self.hindrance() {
            Some(kind) => kind,
            None if seeming == ErrorKind::Damaged || self.files.iter().any(is_wreck) => {
                ErrorKind::Damaged
            }
            None => seeming,
        }
    }

    /// What kept some shares from being read, so that finding too few shows no loss.
    pub fn hindrance(&self) -> Option<ErrorKind> {
        let failures: Vec<ErrorKind> = self.files.iter().filter_map(Candidate::failure).collect();
        if failures.contains(&ErrorKind::Archived) {
            return Some(ErrorKind::Archived);
        }
        let lacks_a_site = self.absent.iter().any(|absent| absent.is_unreachable);
        (lacks_a_site || !failures.is_empty()).then_some(ErrorKind::Unreachable)
    }

    pub fn several_sets(&self, session: &Session, sets: &[(SetInfo, Vec<usize>)]) -> crate::Error {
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
        for (SetInfo { fingerprint, k, n, .. }, positions) in largest_first.iter().take(MAX_NAMED) {
            message += &format!("\n  {fingerprint}, {k} of {n}: {}", self.labels(positions));
        }
        if sets.len() > MAX_NAMED {
            message += &format!(
                "\n  and {} more, {}",
                sets.len() - MAX_NAMED,
                session.advise(Advice::ListRest)
            );
        }
        let advice = match names_differ {
            true => session.advise(Advice::PickByName),
            false => format!(
                "Someone with the key could have planted one. {}",
                session.advise(Advice::PickByFingerprint)
            ),
        };
        crate::Error::new(ErrorKind::Ambiguous, format!("{message}\n{advice}"))
    }

    /// Names the files that claim to be of a later release, and the way around them if there is one.
    fn newer(&self, session: &Session, error: &Error) -> String {
        let headers = parallel::map(&self.files, Candidate::inspect);
        let newer =
            (0..headers.len()).filter(|&at| matches!(headers[at], Err(Error::Newer { .. })));
        let message = format!("{}: {error}", self.labels(&newer.collect::<Vec<_>>()));
        let readable: BTreeSet<String> =
            headers.iter().flatten().map(|share| share.set.fingerprint.to_string()).collect();
        match readable.is_empty() {
            true => message,
            false => format!(
                "{message}. If that is junk and your set is the one that this release can read, {}",
                session.advise(Advice::PickReadable { fingerprints: &listed(readable, MAX_NAMED) })
            ),
        }
    }

    fn labels(&self, positions: &[usize]) -> String {
        listed(positions.iter().map(|&position| self.files[position].label()), MAX_NAMED)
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
