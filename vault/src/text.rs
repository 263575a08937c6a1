//! Puts users' names into messages, so that they stay text wherever they are shown.

use std::borrow::Cow;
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

/// How keys and identities start, in either case.
const SECRET_STARTS: [&str; 2] = ["SAKE-KEY-", "AGE-SECRET-KEY-"];
/// After such a start, a shorter word is talk about keys, or the name of a key's file.
const SECRET_MIN_LEN: usize = 24;

/// Cuts out any key or identity, which someone may have typed in the place of a path or a name.
pub fn without_secrets(text: &str) -> Cow<'_, str> {
    let upper = text.to_ascii_uppercase();
    let secret = SECRET_STARTS.iter().flat_map(|start| upper.match_indices(start)).find_map(
        |(at, start)| {
            let from = at + start.len();
            let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'-';
            let to = from + text.bytes().skip(from).take_while(is_part).count();
            text[from..to].split('-').any(|word| word.len() >= SECRET_MIN_LEN).then_some(from..to)
        },
    );
    let Some(secret) = secret else { return text.into() };
    let before = without_secrets(&text[..secret.start]);
    let after = without_secrets(&text[secret.end..]);
    format!("{before}(a secret, not shown){after}").into()
}

/// Escapes the characters that steer a terminal or reorder text, and cuts out secrets.
pub fn escape_controls(text: &str, keep_lines: bool) -> String {
    let mut escaped = String::with_capacity(text.len());
    for letter in without_secrets(text).chars() {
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

/// `a, b and c`, or beyond `max` items `a, b and 7 more`.
pub fn listed(items: impl IntoIterator<Item: ToString>, max: usize) -> String {
    let mut items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    if items.len() > max {
        let more = items.drain(max..).count();
        items.push(format!("{more} more"));
    }
    match items.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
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
