//! Counts who holds each version of an envelope or a manifest.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use crate::stream::sources::member::Holder;

pub(super) struct Version<T> {
    pub(super) value: T,
    pub(super) holders: Vec<Holder>,
    /// How many different shares hold it.
    pub(super) shares: usize,
    /// One for each site, but copies of one share are one vote wherever they lie.
    pub(super) votes: usize,
}

impl<T> Version<T> {
    pub(super) fn positions(&self) -> Vec<usize> {
        Vec::from_iter(BTreeSet::from_iter(self.holders.iter().map(|holder| holder.position)))
    }

    /// With or without a vote.
    pub(super) fn sites(&self) -> BTreeSet<usize> {
        self.holders.iter().map(|holder| holder.site).collect()
    }
}

/// The different versions, those with the most votes first.
pub(super) fn count<T: PartialEq>(copies: impl Iterator<Item = (T, Holder)>) -> Vec<Version<T>> {
    let mut versions: Vec<Version<T>> = Vec::new();
    for (value, holder) in copies {
        match versions.iter_mut().find(|known| known.value == value) {
            Some(known) => known.holders.push(holder),
            None => versions.push(Version { value, holders: vec![holder], shares: 0, votes: 0 }),
        }
    }
    for version in &mut versions {
        let voters = version.holders.iter().filter_map(|holder| Some((holder.site, holder.index?)));
        let (sites, indices): (BTreeSet<_>, BTreeSet<_>) = voters.unzip();
        version.shares = indices.len();
        version.votes = sites.len().min(indices.len());
    }
    versions.sort_by_key(|version| Reverse((version.votes, version.shares)));
    versions
}

/// Whether the votes leave the first version in doubt. It has to be the only one with `k` of them,
/// because `k - 1` sites may be in other hands.
pub(super) fn is_disputed<T>(versions: &[Version<T>], k: usize) -> bool {
    matches!(versions, [first, second, ..] if first.votes < k || second.votes >= k)
}
