//! Whole commands for the user to run next.

use std::ffi::OsStr;
use std::path::Path;

use sake_engine::stream::{Fingerprint, ShareSet};

use super::Context;
use crate::archive::{Candidates, Home, Need, Opened, Query, needs};
use crate::args::Keys;
use crate::text::{for_shell, name_flag, shown};

/// None if no share needs writing. A site is named only where it plainly had that very share.
pub fn repair_command(
    context: &Context,
    query: Query<'_>,
    keys: &Keys,
    candidates: &Candidates,
    set: &ShareSet<Opened>,
) -> Option<String> {
    let needs = needs(candidates, set);
    let homeless = needs.iter().filter(|need| matches!(need.home, Home::Unknown)).count();
    let target = |Need { index, home }: &Need| {
        let site = match home {
            Home::Holder(site) | Home::Emptied(site) => for_shell(&site.label()),
            Home::Unknown if homeless == 1 => "NEW-SITE".into(),
            Home::Unknown => format!("NEW-SITE-{}", index + 1),
            Home::NotGiven => return None,
        };
        Some(format!(" {}={site}", index + 1))
    };
    let targets: String = needs.iter().filter_map(target).collect();
    let start = command(context, "repair", query.places, query.name, query.fingerprint);
    (!targets.is_empty()).then(|| format!("{start}{} --to{targets}", key_flags(keys)))
}

/// `sake VERB PLACE... --name NAME...`, with the config file if one was given.
pub fn command<'a>(
    context: &Context,
    verb: &str,
    places: impl IntoIterator<Item: AsRef<OsStr>>,
    names: impl IntoIterator<Item = &'a OsStr>,
    fingerprint: Option<Fingerprint>,
) -> String {
    let mut words = vec![format!("sake {verb}")];
    words.extend(places.into_iter().map(|place| for_shell(&shown(place))));
    words.extend(names.into_iter().map(name_flag));
    words.extend(fingerprint.map(|fingerprint| format!("--set {fingerprint}")));
    words.join(" ")
        + &String::from_iter(context.sites.config_file().map(|file| flag("--config", file)))
}

/// Each with a space before it.
pub fn key_flags(keys: &Keys) -> String {
    let files = keys.key.iter().map(|file| flag("--key", file));
    let phrases = keys.passphrase_file.iter().map(|file| flag("--passphrase-file", file));
    files.chain(phrases).chain(keys.passphrase.then(|| " --passphrase".into())).collect()
}

fn flag(name: &str, file: &Path) -> String {
    format!(" {name} {}", for_shell(&shown(file)))
}
