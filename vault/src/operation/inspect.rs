//! Reads the headers of one set's shares.

use sake_engine::stream::{self, SetInfo, ShareInfo};

use crate::archive::{Candidates, Session};
use crate::report::{InspectReport, ShareHeader};
use crate::{Error, Query, Result, Status, Vault};

impl Vault {
    /// What the headers of a set's shares say. It needs no key, and authenticates nothing.
    pub fn inspect(&self, query: impl Into<Query>) -> Result<InspectReport> {
        self.call(|session| inspect(session, &query.into()))
    }
}

fn inspect(session: &Session, query: &Query) -> Result<InspectReport> {
    let candidates = Candidates::find(session, query)?;
    candidates.warn_of_absent(session);
    let mut shares = Vec::new();
    let mut sets: Vec<(SetInfo, Vec<usize>)> = Vec::new();
    for (position, candidate) in candidates.files.iter().enumerate() {
        let label = candidate.label();
        match candidate.inspect() {
            Ok(share) if query.fingerprint.is_some_and(|set| set != share.set.fingerprint) => {}
            Ok(share) => {
                shares.push(header(label, &share));
                match sets.iter_mut().find(|(set, _)| *set == share.set) {
                    Some((_, positions)) => positions.push(position),
                    None => sets.push((share.set, vec![position])),
                }
            }
            Err(stream::Error::NoShares { faults }) => {
                faults.iter().for_each(|fault| session.warn(format!("{label}: {fault}")));
            }
            Err(error) => session.warn(format!("{label}: {error}")),
        }
    }
    session.check()?;
    match sets.len() {
        0 => Err(none_found(session, query, &candidates)),
        1 => Ok(InspectReport { shares }),
        _ => Err(candidates.several_sets(session, &sets)),
    }
}

fn none_found(session: &Session, query: &Query, candidates: &Candidates) -> Error {
    let error = match query.fingerprint {
        Some(fingerprint) => stream::Error::SetNotFound { fingerprint }.into(),
        None => candidates.explain(session, stream::Error::NoShares { faults: Vec::new() }, None),
    };
    let has_files = query.fingerprint.is_none() && !candidates.files.is_empty();
    let seeming = if has_files { crate::ErrorKind::Damaged } else { error.kind() };
    error.with_kind(candidates.cause_of_shortage(seeming)).with_status(Status::TooFew)
}

fn header(path: String, share: &ShareInfo) -> ShareHeader {
    ShareHeader {
        path,
        fingerprint: share.set.fingerprint,
        number: share.index + 1,
        k: share.set.k,
        n: share.set.n,
        scheme: share.set.scheme,
        version: share.set.version,
        segment_bytes: share.set.segment_len,
        share_bytes: share.size,
        keys: share.keys,
        passphrases: share.passphrases,
        recipients: share.recipients,
        bytes: share.file_len,
    }
}
