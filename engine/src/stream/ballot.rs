//! Which of several versions of a manifest or an envelope to believe.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::header::Core;
use super::keys::Keys;
use super::manifest::Manifest;

/// The different versions, each with the number of different shares that hold it, most first.
pub(super) fn count<T: PartialEq>(
    votes: impl Iterator<Item = (T, Option<usize>)>,
) -> Vec<(T, usize)> {
    let mut versions: Vec<(T, BTreeSet<usize>)> = Vec::new();
    for (version, voter) in votes {
        match versions.iter_mut().find(|(known, _)| *known == version) {
            Some((_, voters)) => voters.extend(voter),
            None => versions.push((version, voter.into_iter().collect())),
        }
    }
    versions.sort_by_key(|(_, voters)| Reverse(voters.len()));
    versions.into_iter().map(|(version, voters)| (version, voters.len())).collect()
}

/// Whether a well-formed rival leaves the leader in doubt. No accident makes a rival, and a
/// majority proves nothing, since one bad site can hold any number of files.
pub(super) fn is_disputed(leader: usize, rival: Option<usize>, k: usize) -> bool {
    rival.is_some_and(|rival| leader < k || rival >= k)
}

/// One source's copy of a stripe's manifest.
pub(super) struct ManifestCopy {
    pub(super) position: usize,
    /// The share's index, if its piece proves it.
    pub(super) voter: Option<usize>,
    pub(super) bytes: Vec<u8>,
}

/// The manifest to go by.
pub(super) struct Choice {
    pub(super) manifest: Manifest,
    /// How many shares vouch for it. A MAC counts for `k`.
    pub(super) votes: usize,
    pub(super) disputed: bool,
}

pub(super) fn choose(
    copies: &[ManifestCopy],
    core: &Core,
    keys: Option<&Keys>,
    stripe: u64,
) -> Option<Choice> {
    let versions = count(copies.iter().map(|copy| (&copy.bytes, copy.voter)));
    let mut sound = versions
        .into_iter()
        .filter_map(|(bytes, votes)| Some((Manifest::parse(core, keys, stripe, bytes)?, votes)));
    let ((manifest, votes), k) = (sound.next()?, core.info.k);
    Some(match keys {
        Some(_) => Choice { manifest, votes: k, disputed: false },
        None => Choice {
            manifest,
            votes,
            disputed: is_disputed(votes, sound.next().map(|(_, votes)| votes), k),
        },
    })
}
