//! All that the command prints. Results go to standard output, the rest to standard error.

use std::ffi::OsStr;
use std::fmt::{Display, Write as _};
use std::io::{self, Write};
use std::sync::Mutex;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::{Value, json};

use crate::failure::{Exit, Failure, Outcome, cannot};
use crate::parallel::lock;

pub struct Console {
    pub json: bool,
    quiet: bool,
    /// Those given so far. Each is given once, and a JSON result lists them.
    warnings: Mutex<Vec<String>>,
}

impl Console {
    pub fn new(json: bool, quiet: bool) -> Self {
        Self { json, quiet, warnings: Mutex::default() }
    }

    pub fn is_quiet(&self) -> bool {
        self.quiet
    }

    /// Prints a command's result in the form that was asked for.
    pub fn result(&self, text: impl Display, mut json: Value) -> Outcome {
        json["warnings"] = json!(*lock(&self.warnings));
        match (self.json, self.quiet) {
            (true, _) => print(format!("{json:#}\n").as_bytes()),
            (false, false) => print(tame(&text.to_string(), true).as_bytes()),
            (false, true) => Ok(()),
        }
    }

    pub fn note(&self, message: impl Display) {
        if !self.quiet {
            tell("note", message);
        }
    }

    pub fn warn(&self, message: impl Display) {
        let (message, mut warnings) = (tame(&message.to_string(), true), lock(&self.warnings));
        if !warnings.contains(&message) {
            tell("warning", &message);
            warnings.push(message);
        }
    }

    pub fn fail(&self, failure: &Failure) {
        tell("error", &failure.message);
        if self.json {
            // The failure is on standard error already, so one more here adds nothing.
            let _ = self.result(
                "",
                json!({ "error": tame(&failure.message, true), "exit": failure.exit as u8 }),
            );
        }
    }

    /// A bar that shows on a terminal alone, and clears when the last handle to it is dropped.
    pub fn progress(&self, verb: &'static str, total: Option<u64>) -> ProgressBar {
        let (bar, template) = match total {
            _ if self.quiet => return ProgressBar::hidden(),
            Some(total) => (
                ProgressBar::new(total),
                "{msg} [{wide_bar}] {bytes}/{total_bytes}, {bytes_per_sec}, {eta} left",
            ),
            None => (ProgressBar::no_length(), "{msg} {bytes}, {bytes_per_sec}"),
        };
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        bar.with_style(style.progress_chars("=> "))
            .with_message(verb)
            .with_finish(ProgressFinish::AndClear)
    }
}

/// Writes to standard output. A reader that has gone away is no failure.
pub fn print(bytes: &[u8]) -> Outcome {
    let mut stdout = io::stdout();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(cannot("write to standard output", &cause))
        }
        _ => Ok(()),
    }
}

pub fn tell(level: &str, message: impl Display) {
    // There is nowhere left to report a failure of standard error.
    let _ = writeln!(io::stderr(), "{level}: {}", tame(&message.to_string(), true));
}

/// Prints the parser's help, version or complaint, which may quote an argument.
pub fn explain_usage(error: &clap::Error) -> Exit {
    if !error.use_stderr() {
        let _ = error.print();
        return Exit::Done;
    }
    let _ = io::stderr().write_all(tame(&error.to_string(), true).as_bytes());
    Exit::Usage
}

/// A name as text that is safe to print on one line.
pub fn shown(name: impl AsRef<OsStr>) -> String {
    let mut text = String::new();
    for chunk in name.as_ref().as_encoded_bytes().utf8_chunks() {
        text += &tame(chunk.valid(), false);
        chunk.invalid().iter().for_each(|byte| _ = write!(text, "\\x{byte:02X}"));
    }
    text
}

/// Escapes the characters that steer a terminal or reorder text.
fn tame(text: &str, keep_lines: bool) -> String {
    let mut tamed = String::with_capacity(text.len());
    for letter in text.chars() {
        let steers = letter.is_control()
            || matches!(letter, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
        if steers && !(keep_lines && letter == '\n') {
            tamed.extend(letter.escape_default());
        } else {
            tamed.push(letter);
        }
    }
    tamed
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
    shlex::try_quote(word).map_or_else(|_| word.into(), String::from)
}
