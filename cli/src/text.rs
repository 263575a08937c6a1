//! Puts users' names into messages, so that they stay text in a terminal and in a shell.

use std::ffi::OsStr;

pub use sake_vault::internals::{escape_controls, listed, shown};

/// `1`, `1 and 3`, `1, 3 and 4`.
pub fn numbers(numbers: &[usize]) -> String {
    listed(numbers, usize::MAX)
}

/// A label as one word that neither the shell nor the option parser takes for something else.
pub fn for_shell(label: &str) -> String {
    quoted(&if label.starts_with('-') && label != "-" {
        format!("./{label}")
    } else {
        label.into()
    })
}

pub fn quoted(word: &str) -> String {
    match cfg!(windows) {
        true => quoted_for_powershell(word),
        false => shlex::try_quote(word).map_or_else(|_| word.into(), String::from),
    }
}

/// `cmd` has no quotes that keep every text as it is, but takes the plain words just as well.
fn quoted_for_powershell(word: &str) -> String {
    let is_plain = |letter: char| letter.is_alphanumeric() || r"-_.:/\=+".contains(letter);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word.into();
    }
    // It takes typographic quotes for quotes too, and each is escaped by doubling it.
    let doubled = |letter| std::iter::repeat_n(letter, 1 + usize::from("'‘’‚‛".contains(letter)));
    format!("'{}'", word.chars().flat_map(doubled).collect::<String>())
}

/// `--name NAME` for a shell, also for a name that looks like an option.
pub fn name_flag(name: &OsStr) -> String {
    match shown(name) {
        name if name.starts_with('-') => format!("--name={}", quoted(&name)),
        name => format!("--name {}", quoted(&name)),
    }
}

/// `1 set`, `2 sets`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[test]
fn powershell_gets_text_that_it_cannot_run() {
    assert_eq!(quoted_for_powershell(r"C:\shares\größe.1.sake"), r"C:\shares\größe.1.sake");
    assert_eq!(quoted_for_powershell("it’s $(x) 'a'"), "'it’’s $(x) ''a'''");
    assert_eq!(quoted_for_powershell(""), "''");
}
