//! From a path and a version to a set's name, and back. This is a stored format.

use std::fmt::Write as _;

use percent_encoding::percent_decode_str;

use crate::text::shown;
use crate::{Error, Result};

/// No escaped path has this in it.
const MARK: &str = "%v";
pub const MAX_GENERATION: u64 = 9_999_999_999;

/// Which write of a path a set is. The later one is the greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Version {
    pub generation: u64,
    /// Random. It keeps writers apart that took the same generation.
    pub id: u64,
}

impl Version {
    /// A set that is simply named as its path.
    pub const PLAIN: Self = Self { generation: 0, id: 0 };
}

pub fn check(path: &str) -> Result {
    match path.split('/').any(|part| ["", ".", ".."].contains(&part)) {
        true => Err(Error::usage(format!(
            "\"{}\" is no path of a file in a vault; give names with one / between them, and no . or ..",
            shown(path)
        ))),
        false => Ok(()),
    }
}

pub fn of(path: &str, version: Version) -> String {
    match version {
        Version::PLAIN => path.into(),
        Version { generation, id } => format!("{}{MARK}{generation:010}-{id:016x}", escaped(path)),
    }
}

/// `None` for the few names that no path can have, such as `..`.
pub fn parse(name: &str) -> Option<(String, Version)> {
    versioned(name).or_else(|| check(name).is_ok().then(|| (name.into(), Version::PLAIN)))
}

/// Only the one spelling that [`of`] gives counts, so that no version has two names.
fn versioned(name: &str) -> Option<(String, Version)> {
    let (path, version) = name.split_once(MARK)?;
    let (generation, id) = version.split_once('-')?;
    let generation = generation.parse().ok().filter(|it| (1..=MAX_GENERATION).contains(it))?;
    let version = Version { generation, id: u64::from_str_radix(id, 16).ok()? };
    let path = percent_decode_str(path).decode_utf8().ok()?;
    (check(&path).is_ok() && of(&path, version) == name).then(|| (path.into(), version))
}

/// What the names of all versions of a path start with.
pub fn start_of_file(path: &str) -> String {
    with_plain_name(path, escaped(path) + MARK)
}

/// The same, and for all paths beneath it too. The empty path is the whole vault.
pub fn start_of_tree(path: &str) -> String {
    with_plain_name(path, escaped(path) + "%")
}

fn with_plain_name(path: &str, start: String) -> String {
    if path.contains('/') {
        return start;
    }
    let common = start.chars().zip(path.chars()).take_while(|(one, other)| one == other);
    common.map(|(letter, _)| letter).collect()
}

/// Besides `%` and `/`, what a store or Windows refuses in a name.
fn escaped(path: &str) -> String {
    let mut name = String::with_capacity(path.len());
    for letter in path.chars() {
        match letter.is_ascii_control() || r#"%/\<>:"|?*"#.contains(letter) {
            true => _ = write!(name, "%{:02X}", letter as u8),
            false => name.push(letter),
        }
    }
    name
}
