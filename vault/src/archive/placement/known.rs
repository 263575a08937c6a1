//! What the header of a file at a target says that it is.

use std::collections::HashMap;
use std::ffi::OsString;
use std::sync::Mutex;

use sake_engine::stream::{Error, Fault, Fingerprint, SetInfo};

use crate::archive::Candidate;
use crate::parallel::lock;

#[derive(Clone, PartialEq)]
pub(super) enum Kind {
    Ours(usize),
    Foreign,
    Unrecognisable,
    Unreadable(String),
}

/// Which set each file at a target was seen to belong to, by site and name. With it, repairing many
/// sets reads each of the others' headers once, and not once for each set.
#[derive(Default)]
pub struct KnownSets(Mutex<HashMap<(OsString, OsString), Fingerprint>>);

impl KnownSets {
    pub(super) fn is_of_other_set(&self, candidate: &Candidate, set: SetInfo) -> bool {
        lock(&self.0).get(&key(candidate)).is_some_and(|&known| known != set.fingerprint)
    }

    pub(super) fn kind_of(&self, candidate: &Candidate, set: SetInfo) -> Kind {
        match candidate.inspect() {
            Ok(share) => {
                lock(&self.0).insert(key(candidate), share.set.fingerprint);
                if share.set == set { Kind::Ours(share.index) } else { Kind::Foreign }
            }
            Err(Error::Newer { .. }) => Kind::Foreign,
            Err(Error::NoShares { faults }) => match faults.first() {
                Some(fault @ Fault::Unreadable { .. }) => Kind::Unreadable(fault.to_string()),
                _ => Kind::Unrecognisable,
            },
            Err(_) => Kind::Unrecognisable,
        }
    }
}

fn key(candidate: &Candidate) -> (OsString, OsString) {
    (candidate.site_identity.clone(), candidate.file.clone())
}
