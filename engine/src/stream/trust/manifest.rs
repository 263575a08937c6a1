//! Which manifest of a stripe to go by.

use std::collections::BTreeSet;

use super::vote::{self, Version};
use crate::stream::format::header::Core;
use crate::stream::format::keys::Keys;
use crate::stream::format::manifest::Manifest;
use crate::stream::sources::member::{ManifestCopy, Member};
use crate::stream::{Error, Fault};

pub(crate) struct Choice {
    pub(crate) manifest: Manifest,
    /// Why no other copy could make it acceptable, or why these do not.
    pub(crate) objection: Option<Error>,
    /// The sites that hold it.
    pub(crate) sites: BTreeSet<usize>,
}

/// `None` if no copy is well formed, or with the keys if none is authentic.
pub(crate) fn choose(
    copies: &[ManifestCopy],
    core: &Core,
    keys: Option<&Keys>,
    stripe: u64,
) -> Option<Choice> {
    let vouched_for = |bytes| Manifest::checked_part(bytes, keys.is_some());
    let versions = vote::count(copies.iter().map(|copy| (vouched_for(&copy.bytes), copy.holder)));
    let parse = |Version { value, holders, shares, votes }: Version<&[u8]>| {
        Some(Version { value: Manifest::parse(core, keys, stripe, value)?, holders, shares, votes })
    };
    let versions: Vec<_> = versions.into_iter().filter_map(parse).collect();
    let have = versions.first()?.shares;
    let need = core.info.k;
    let objection = match keys {
        // Either could be the work of someone who once opened the set, so no majority decides.
        Some(_) => (versions.len() > 1).then(|| Error::Forked {
            stripe,
            sides: versions.iter().map(Version::positions).collect(),
        }),
        None if vote::is_disputed(&versions, need) => {
            Some(Error::Disputed { stripe: Some(stripe) })
        }
        None => (have < need).then_some(Error::Unconfirmed { stripe, have, need }),
    };
    let first = versions.into_iter().next()?;
    Some(Choice { sites: first.sites(), manifest: first.value, objection })
}

/// Whether one site is alone in vouching for a manifest and has files enough to supply its whole
/// stripe, while another site could not be read. That one may only be slow, and would contradict it.
pub(crate) fn stands_alone<S>(vouching: &BTreeSet<usize>, members: &[Member<S>], k: usize) -> bool {
    let is_there = |member: &&Member<S>| vouching.contains(&member.site);
    let has_failed = |member: &Member<S>| {
        member.is_ours()
            && member.report.faults.iter().any(|fault| matches!(fault, Fault::Unreadable { .. }))
    };
    vouching.len() == 1
        && members.iter().filter(is_there).count() >= k
        && members.iter().filter(|member| !is_there(member)).any(has_failed)
}
