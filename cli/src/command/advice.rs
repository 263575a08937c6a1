//! The command that mends what `verify` found.

use sake_engine::stream::ShareSet;

use super::Context;
use crate::archive::{Candidates, Opened, is_sound};
use crate::args::VerifyArgs;
use crate::text::{for_shell, quoted, shown};

/// None if no share needs writing. A site is named only where it plainly had that very share.
pub fn repair_command(
    context: &Context,
    args: &VerifyArgs,
    candidates: &Candidates,
    set: &ShareSet<Opened>,
) -> Option<String> {
    let lacks_sound_copy = |index: &usize| {
        !set.reports().any(|report| is_sound(report) && report.index == Some(*index))
    };
    let (mut targets, mut homeless) = (Vec::new(), Vec::new());
    for index in (0..set.info().n).filter(lacks_sound_copy) {
        match own_site(candidates, set, index) {
            Some(site) => targets.push((index, for_shell(&site))),
            None => homeless.push(index),
        }
    }
    let emptied = candidates
        .holdings(set)
        .filter(|(_, indices)| indices.is_empty())
        .map(|(site, _)| Some(site.label()));
    let absent = candidates
        .absent
        .iter()
        .map(|absent| (!absent.is_unreachable).then(|| absent.site.label()));
    let named_files = candidates.reports(set).filter(|(candidate, report)| {
        !candidate.was_listed && report.index.is_none() && !report.foreign
    });
    let losers: Vec<_> = emptied.chain(absent).chain(named_files.map(|_| None)).collect();
    // A share that was simply not given is no damage.
    let has_impostor =
        set.reports().any(|report| report.index.is_some_and(|index| report.holds != [index]));
    let was_shown = |index: &usize| set.reports().any(|report| report.index == Some(*index));
    homeless.retain(|index| !losers.is_empty() || has_impostor || was_shown(index));
    match (&homeless[..], &losers[..]) {
        ([index], [Some(site)]) => targets.push((*index, for_shell(site))),
        ([index], _) => targets.push((*index, "NEW-SITE".into())),
        _ => {
            targets.extend(homeless.iter().map(|index| (*index, format!("NEW-SITE-{}", index + 1))))
        }
    }
    if targets.is_empty() {
        return None;
    }
    targets.sort();

    let mut words = vec!["sake repair".to_owned()];
    words.extend(args.shares.shares.iter().map(|share| for_shell(&shown(share))));
    words.extend(args.shares.name.iter().map(|name| match shown(name) {
        name if name.starts_with('-') => format!("--name={}", quoted(&name)),
        name => format!("--name {}", quoted(&name)),
    }));
    words.extend(args.shares.set.iter().map(|fingerprint| format!("--set {fingerprint}")));
    let config = context.sites.config_file().into_iter().map(|file| ("--config", file));
    let keys = args.keys.key.iter().map(|file| ("--key", file.as_path()));
    let phrases =
        args.keys.passphrase_file.iter().map(|file| ("--passphrase-file", file.as_path()));
    words.extend(
        config
            .chain(keys)
            .chain(phrases)
            .map(|(flag, file)| format!("{flag} {}", for_shell(&shown(file)))),
    );
    words.extend(args.keys.passphrase.then(|| "--passphrase".into()));
    words.push("--to".into());
    words.extend(targets.into_iter().map(|(index, site)| format!("{}={site}", index + 1)));
    Some(words.join(" "))
}

/// The site that has a true part of this share, and no trace of another.
fn own_site(candidates: &Candidates, set: &ShareSet<Opened>, index: usize) -> Option<String> {
    let mut claims = candidates
        .reports(set)
        .filter(|(_, report)| report.index == Some(index) && report.holds.contains(&index));
    let has_no_other = |site| {
        let here = candidates.reports(set).filter(|(candidate, _)| {
            candidate.site_identity == site && candidate.site.behind_link(&candidate.file).is_none()
        });
        here.flat_map(|(_, report)| report.index.iter().chain(&report.holds))
            .all(|&held| held == index)
    };
    claims
        .find(|(candidate, _)| has_no_other(candidate.site_identity.as_os_str()))
        .map(|(candidate, _)| candidate.site.label())
}
