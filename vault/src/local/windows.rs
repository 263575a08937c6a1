//! What Windows makes of names and handles. On other systems nothing here objects or matches.

use std::ffi::OsStr;
use std::fs::File;
use std::path::{self, Component, Path, Prefix};

use crate::text::shown;

/// Why Windows would refuse this file name, or silently make another of it.
pub fn objection_to(name: &OsStr) -> Option<String> {
    if cfg!(windows) { broken_rule(&name.to_string_lossy()) } else { None }
}

/// The same for each name in a path.
pub fn objection_to_path(path: &Path) -> Option<String> {
    path.components().find_map(|part| match part {
        Component::Normal(name) => objection_to(name),
        _ => None,
    })
}

fn broken_rule(name: &str) -> Option<String> {
    // After a colon, the rest would name a hidden stream of another file.
    if let Some(letter) =
        name.chars().find(|&letter| letter < ' ' || r#"<>:"/\|?*"#.contains(letter))
    {
        return Some(format!("Windows forbids '{}' in a name", shown(letter.to_string())));
    }
    if name.ends_with(['.', ' ']) {
        return Some("Windows drops a dot or a space at the end of a name".into());
    }
    let stem = name.split('.').next()?.trim_end().to_uppercase();
    let port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    let is_port =
        port.is_some_and(|number| number.chars().count() == 1 && "123456789¹²³".contains(number));
    (is_port || ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&&*stem))
        .then(|| format!("Windows keeps the name {stem} for a device, with any suffix"))
}

/// Whether it is `NUL`, the console or a named pipe. It goes by the name alone, since merely asking
/// about a pipe connects to it.
pub fn is_stream_name(path: &Path) -> bool {
    if !cfg!(windows) {
        return false;
    }
    let is_among =
        |name: &OsStr, names: &[&str]| names.iter().any(|other| name.eq_ignore_ascii_case(other));
    // This spells `NUL` out as `\\.\NUL`.
    let path = path::absolute(path).unwrap_or_default();
    let Some(Component::Prefix(prefix)) = path.components().next() else { return false };
    match prefix.kind() {
        Prefix::DeviceNS(device) | Prefix::Verbatim(device) => {
            is_among(device, &["nul", "con", "pipe"])
        }
        Prefix::UNC(_, share) => is_among(share, &["pipe"]),
        _ => false,
    }
}

/// Whether it is a pipe or a device, whose metadata on Windows may claim an ordinary file.
pub fn is_stream(file: &File) -> bool {
    #[cfg(windows)]
    return winapi_util::file::typ(file).is_ok_and(|kind| !kind.is_disk());
    #[cfg(not(windows))]
    {
        let _ = file;
        false
    }
}

#[test]
fn names_are_judged_by_the_rules_of_windows() {
    for name in
        ["a:b", "what?", "tab\t", "end.", "end ", "nul", "Aux.1.sake", "com1.txt", "LPT² .x"]
    {
        assert!(broken_rule(name).is_some(), "{name}");
    }
    for name in ["null", "com", "com12", "com0", "a.nul", ".hidden", " a b.tar", "📦"] {
        assert_eq!(broken_rule(name), None, "{name}");
    }
}
