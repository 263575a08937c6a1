//! The order in which sources are asked.

use std::collections::BTreeSet;

use super::member::Member;

/// Known shares before unknown files, those that failed longest ago first, a share from each site
/// before a second from any, and data before parity.
pub(crate) fn preference<S>(members: &[Member<S>]) -> Vec<usize> {
    let standing = |member: &Member<S>| (!member.is_ours(), member.demoted);
    let mut sorted: Vec<&Member<S>> = members.iter().collect();
    sorted.sort_by_key(|member| (standing(member), member.report.index));
    let mut sites = BTreeSet::new();
    let mut indices = BTreeSet::new();
    let mut ranked = Vec::new();
    for member in sorted {
        let is_new = !indices.contains(&member.report.index) && sites.insert(member.site);
        if is_new {
            indices.insert(member.report.index);
        }
        ranked.push(((standing(member), !is_new), member.position));
    }
    ranked.sort_by_key(|&(rank, _)| rank);
    ranked.into_iter().map(|(_, position)| position).collect()
}

/// Puts a source that has just failed behind all others.
pub(crate) fn demote<S>(members: &mut [Member<S>], position: usize) {
    let latest = members.iter().map(|member| member.demoted).max().unwrap_or(0);
    members[position].demoted = latest + 1;
}
