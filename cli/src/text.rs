//! Puts users' names into messages, so that they stay text in a terminal and in a shell.

use std::error::Error;
use std::ffi::OsStr;
use std::fmt::Write as _;

/// A name as text that is safe to print on one line.
pub fn shown(name: impl AsRef<OsStr>) -> String {
    let mut text = String::new();
    for chunk in name.as_ref().as_encoded_bytes().utf8_chunks() {
        text += &escape_controls(chunk.valid(), false);
        chunk.invalid().iter().for_each(|byte| _ = write!(text, "\\x{byte:02X}"));
    }
    text
}

/// Escapes the characters that steer a terminal or reorder text.
pub fn escape_controls(text: &str, keep_lines: bool) -> String {
    let mut escaped = String::with_capacity(text.len());
    for letter in text.chars() {
        let steers = letter.is_control()
            || matches!(letter, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
        if steers && !(keep_lines && letter == '\n') {
            escaped.extend(letter.escape_default());
        } else {
            escaped.push(letter);
        }
    }
    escaped
}

/// `1`, `1 and 3`, `1, 3 and 4`, from indices that count from 0.
pub fn numbers(indices: &[usize]) -> String {
    listed(indices.iter().map(|index| index + 1), usize::MAX)
}

/// `a, b and c`, or beyond `most` items `a, b and 7 more`.
pub fn listed(items: impl IntoIterator<Item: ToString>, most: usize) -> String {
    let mut items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    if items.len() > most {
        let more = items.drain(most..).count();
        items.push(format!("{more} more"));
    }
    match items.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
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

/// An error and all that led to it.
pub fn causes<'a>(
    error: &'a (dyn Error + 'static),
) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    // An I/O error's `source` skips the error that it wraps.
    std::iter::successors(Some(error), |&error| match error.downcast_ref::<std::io::Error>() {
        Some(error) => error.get_ref().map(|inner| inner as _),
        None => error.source(),
    })
}

pub fn root_cause(error: &(dyn Error + 'static)) -> String {
    causes(error).last().unwrap_or(error).to_string()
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
