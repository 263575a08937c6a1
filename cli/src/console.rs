//! All that the command prints. Results go to standard output, the rest to standard error.

use std::ffi::OsStr;
use std::fmt::{Display, Write as _};
use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::{Value, json};

use crate::failure::{Exit, Failure, Outcome, cannot};

pub struct Console {
    pub json: bool,
    quiet: bool,
}

impl Console {
    pub fn new(json: bool, quiet: bool) -> Self {
        Self { json, quiet }
    }

    pub fn is_quiet(&self) -> bool {
        self.quiet
    }

    /// Prints a command's result in the form that was asked for.
    pub fn result(&self, text: impl Display, json: Value) -> Outcome {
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
        tell("warning", message);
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
    let numbers: Vec<String> = indices.iter().map(|index| (index + 1).to_string()).collect();
    match numbers.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
        _ => numbers.concat(),
    }
}
