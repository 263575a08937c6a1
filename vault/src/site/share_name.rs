//! `NAME.i.sake`. A share's name only helps to find it; its content says what it is.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use unicode_normalization::UnicodeNormalization;

use crate::advice::Advice;
use crate::call::Call;
use crate::text::shown;
use crate::{Error, Result};

/// The file name of share `index`, which counts from 0.
pub fn of(name: &OsStr, index: usize) -> OsString {
    let mut file = name.to_owned();
    file.push(format!(".{}.sake", index + 1));
    file
}

/// In either case, since some drives and transfers change it.
pub fn has_suffix(file: &OsStr) -> bool {
    file.as_encoded_bytes().last_chunk::<5>().is_some_and(|end| end.eq_ignore_ascii_case(b".sake"))
}

/// Whether it is or once was a share by its name, as `x.1.sake.damaged` was. A draft never was,
/// even where a server hides it in a longer name, such as `.in.DRAFT.`.
pub fn suggests_share(file: &OsStr) -> bool {
    let name = folded(file);
    let starts_draft = |rest: &str| {
        let random = rest.strip_prefix('-').and_then(|rest| rest.split_once(".partial"));
        random.is_some_and(|(random, _)| random.chars().all(char::is_alphanumeric))
    };
    !name.starts_with(".sake-") && name.split(".sake").skip(1).any(|rest| !starts_draft(rest))
}

/// The `NAME` in a file name of that form.
pub fn name_in(file: &OsStr) -> Option<&OsStr> {
    let numbered = Path::new(Path::new(file).file_stem()?);
    let index = numbered.extension()?.to_str()?.parse::<u8>().ok()?.checked_sub(1)?;
    numbered.file_stem().filter(|name| of(name, index.into()).eq_ignore_ascii_case(file))
}

/// Equal for names that differ only in case or in Unicode form, as after a copy from a Mac.
pub fn folded(name: &OsStr) -> String {
    shown(name).to_lowercase().nfc().collect()
}

pub fn check(call: &Call, name: &OsStr) -> Result {
    match Path::new(name).file_name() {
        Some(plain) if plain == name && !name.as_encoded_bytes().contains(&0) => Ok(()),
        _ => Err(Error::usage(format!(
            "\"{}\" cannot name shares; {}",
            shown(name),
            call.advise(Advice::PlainName)
        ))),
    }
}

#[test]
fn only_names_of_the_exact_form_are_recognised() {
    for name in ["a", "a.tar.gz", ".hidden", "a.1.sake", "a.", "📦"] {
        assert_eq!(name_in(&of(name.as_ref(), 254)), Some(name.as_ref()));
    }
    for file in [
        "a.sake",
        "a.0.sake",
        "a.01.sake",
        "a.256.sake",
        "a.+1.sake",
        "a.1.sake.damaged",
        "a.1.txt",
        ".1.sake",
    ] {
        assert_eq!(name_in(file.as_ref()), None, "{file}");
    }
}

#[test]
fn a_draft_suggests_no_share_whatever_a_server_calls_it() {
    for file in [".sake-a1.partial", ".in..sake-a1.partial.", "x.txt"] {
        assert!(!suggests_share(file.as_ref()), "{file}");
    }
    for file in ["x.1.SAKE", "x.1.sake.damaged", "x.1.sake-old", "x.sake-a1.partial.1.sake"] {
        assert!(suggests_share(file.as_ref()), "{file}");
    }
}
