//! Patterns with gitignore's rules, for what a split leaves out of a folder.
//!
//! The `ignore` crate matches them. Its syntax has a few things that git's lacks, and the other way
//! round, so each pattern is first spelt as the crate needs it to give git's verdict.

use std::iter::Peekable;
use std::path::{Path, PathBuf};
use std::str::Chars;

use encoding_rs::{Encoding, UTF_8};
use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::failure::{Result, cannot, usage};
use crate::local::dir;
use crate::text::shown;

/// Where patterns come from. Of those that match a path, the last decides.
pub enum Patterns {
    File(PathBuf),
    Given(Vec<String>),
}

pub struct Excludes(Gitignore);

impl Excludes {
    /// For the folder that was `given`, and lies at the absolute path `root`. It warns of each pattern that
    /// cannot be what was meant.
    pub fn new(
        sources: &[Patterns],
        given: &Path,
        root: &Path,
        warn: impl Fn(String),
    ) -> Result<Self> {
        let mut builder = GitignoreBuilder::new(".");
        for source in sources {
            let patterns = match source {
                Patterns::File(path) => read(path)?,
                Patterns::Given(patterns) => patterns.clone(),
            };
            for pattern in patterns {
                let label = format!("the pattern {}", shown(&pattern));
                let Some(line) = respelt(&pattern) else {
                    warn(format!(
                        "{label} matches nothing, since a [ or a \\ in it is left open; write \\[ or \\\\ for the letter"
                    ));
                    continue;
                };
                if starts_elsewhere(&pattern, given, root) {
                    warn(format!(
                        "{label} may match nothing; a path in a pattern starts inside the stored folder, as in /cache"
                    ));
                }
                builder
                    .add_line(None, &line)
                    .map_err(|error| usage(format!("{label} cannot be used: {error}")))?;
            }
        }
        let matcher =
            builder.build().map_err(|error| usage(format!("the patterns cannot be used: {error}")));
        matcher.map(Self)
    }

    /// For a path from the stored folder, whose own folder is not left out.
    pub fn leave_out(&self, path: &[u8], is_folder: bool) -> bool {
        !self.0.is_empty() && self.0.matched(dir::os_str(path).as_ref(), is_folder).is_ignore()
    }
}

fn starts_elsewhere(pattern: &str, given: &Path, root: &Path) -> bool {
    let path = Path::new(pattern.strip_prefix('!').unwrap_or(pattern));
    let is_whole_path = path.starts_with(root) && root.parent().is_some();
    // As tar wants it, or as the archive's paths are listed.
    let own_names = [given.file_name(), root.file_name(), Some(given.as_os_str())];
    let starts_with_own_name = own_names.into_iter().flatten().any(|own| {
        let own = Path::new(own).strip_prefix("/").unwrap_or(own.as_ref());
        let rest = path.strip_prefix("/").unwrap_or(path).strip_prefix(own);
        let has = |path: &Path| root.join(path).symlink_metadata().is_ok();
        rest.is_ok_and(|rest| {
            rest != Path::new("")
                && (!root.join(own).is_dir() || has(rest) && !has(&own.join(rest)))
        })
    });
    is_whole_path
        || starts_with_own_name
        || path.starts_with(".")
        || path.starts_with("~") && path != Path::new("~")
}

/// A file's patterns, without its comments.
fn read(path: &Path) -> Result<Vec<String>> {
    let label = shown(path);
    let bytes = std::fs::read(path)
        .map_err(|cause| cannot(format!("read the patterns in {label}"), &cause))?;
    // A byte-order mark picks UTF-16. Without one, its zero bytes give it away.
    let encoding = match bytes.iter().position(|&byte| byte == 0) {
        Some(place) if place % 2 == 1 => encoding_rs::UTF_16LE,
        Some(_) => encoding_rs::UTF_16BE,
        None => UTF_8,
    };
    let text = Encoding::decode(encoding, &bytes).0;
    // Only a file with no other line ends has those of old Macs: a name may end with a carriage return.
    let lines = text.split(if text.contains('\n') { '\n' } else { '\r' });
    let lines = lines.map(|line| line.strip_suffix('\r').unwrap_or(line));
    // Files that were joined have a byte-order mark within.
    let lines = lines.map(|line| line.trim_start_matches('\u{FEFF}')).zip(1..);
    let pattern =
        |(line, number): (&str, usize)| match line.contains(['\0', char::REPLACEMENT_CHARACTER]) {
            true => Err(usage(format!(
                "line {number} of {label} is not text in a known encoding; save the file as UTF-8"
            ))),
            false => Ok(line.into()),
        };
    lines.filter(|(line, _)| !line.starts_with('#')).map(pattern).collect()
}

/// `None` for a pattern that git cannot match with anything.
fn respelt(pattern: &str) -> Option<String> {
    let mut letters = pattern.chars().peekable();
    let mut line = String::new();
    while let Some(letter) = letters.next() {
        match letter {
            '\\' => line.extend(['\\', letters.next()?]),
            // The crate has alternatives in braces, and would take an argument such as #*# for a comment.
            '{' | '}' | '#' => line.extend(['\\', letter]),
            '[' => line += &respelt_class(&mut letters)?,
            '*' if letters.peek() == Some(&'*') => {
                while letters.next_if_eq(&'*').is_some() {}
                line += "**";
            }
            _ => line.push(letter),
        }
    }
    Some(line)
}

/// From after its `[`. The crate knows no backslash in a class, and refuses a range that runs backwards.
fn respelt_class(letters: &mut Peekable<Chars>) -> Option<String> {
    let negation = letters.next_if(|letter| "!^".contains(*letter)).map_or("", |_| "!");
    let mut members = Vec::new();
    let mut verbatim = String::new();
    let mut range_start = None;
    let mut is_first = true;
    let unescaped = |letter, letters: &mut Peekable<Chars>| {
        if letter == '\\' { letters.next() } else { Some(letter) }
    };
    loop {
        match (letters.next()?, range_start.take()) {
            (']', _) if !is_first => break,
            ('-', Some(start)) if letters.peek() != Some(&']') => {
                match unescaped(letters.next()?, letters)? {
                    end if end.is_ascii() => members.extend(start..=end),
                    end if start <= end => verbatim.extend([start, '-', end]),
                    _ => {}
                }
            }
            ('[', _) if is_named_class(letters.clone()) => {
                verbatim.push('[');
                verbatim.extend(letters.by_ref().take_while(|&letter| letter != ']'));
                verbatim.push(']');
            }
            (letter, _) => {
                range_start = Some(unescaped(letter, letters)?);
                members.extend(range_start);
            }
        }
        is_first = false;
    }
    // A slash would anchor the pattern, and no class matches one. Sorted, no colon follows a bracket.
    members.retain(|&letter| letter != '/');
    members.sort_unstable();
    // A bracket is a member only in the first place, and a dash in the last. No name has a zero in it.
    let first = if members.contains(&']') { ']' } else { '\0' };
    let last = if members.contains(&'-') { "-" } else { "" };
    members.retain(|letter| !"]-".contains(*letter));
    Some(format!("[{negation}{first}{verbatim}{}{last}]", String::from_iter(members)))
}

/// Whether the rest of something like `[:digit:]` follows.
fn is_named_class(letters: Peekable<Chars>) -> bool {
    let rest = String::from_iter(letters.take_while(|&letter| letter != ']'));
    rest.len() > 1 && rest.starts_with(':') && rest.ends_with(':')
}
