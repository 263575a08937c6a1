//! Whole commands for the user to run next.

use std::ffi::OsStr;
use std::path::Path;

use sake_vault::Fingerprint;
use sake_vault::report::Need;

use crate::args::KeyArgs;
use crate::text::{for_shell, name_flag, shown};

/// `sake VERB PLACE... --name NAME...`, with the config file if one was given.
pub fn command<'a>(
    verb: &str,
    places: impl IntoIterator<Item: AsRef<OsStr>>,
    names: impl IntoIterator<Item = &'a OsStr>,
    fingerprints: impl IntoIterator<Item = Fingerprint>,
    config_file: Option<&Path>,
) -> String {
    let mut words = vec![format!("sake {verb}")];
    words.extend(places.into_iter().map(|place| for_shell(&shown(place))));
    words.extend(names.into_iter().map(name_flag));
    words.extend(fingerprints.into_iter().map(|fingerprint| format!("--set {fingerprint}")));
    words.join(" ") + &config_flag(config_file)
}

/// The `--to` of a repair, with a space before it. `None` if no share needs writing.
pub fn target_flags(needs: &[Need]) -> Option<String> {
    let homeless = needs.iter().filter(|need| need.site.is_none()).count();
    let target = |Need { number, site, .. }: &Need| match site {
        Some(site) => format!(" {number}={}", for_shell(site)),
        None if homeless == 1 => format!(" {number}=NEW-SITE"),
        None => format!(" {number}=NEW-SITE-{number}"),
    };
    (!needs.is_empty()).then(|| format!(" --to{}", String::from_iter(needs.iter().map(target))))
}

/// Each with a space before it.
pub fn key_flags(keys: &KeyArgs) -> String {
    let files = keys.key.iter().map(|file| flag("--key", file));
    let phrases = keys.passphrase_file.iter().map(|file| flag("--passphrase-file", file));
    files.chain(phrases).chain(keys.passphrase.then(|| " --passphrase".into())).collect()
}

pub fn config_flag(file: Option<&Path>) -> String {
    file.map_or(String::new(), |file| flag("--config", file))
}

fn flag(name: &str, file: &Path) -> String {
    format!(" {name} {}", for_shell(&shown(file)))
}
