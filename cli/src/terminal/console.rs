//! All that the command prints. Results go to standard output, the rest to standard error.

use std::collections::HashSet;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::Mutex;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::{Value, json};

use crate::failure::{Exit, Failure, Outcome, Unreachable, cannot};
use crate::parallel::lock;
use crate::text::escape_controls;

pub struct Console {
    pub json: bool,
    quiet: bool,
    /// Those given so far, in order and as a set. Each is given once, and a JSON result lists them.
    warnings: Mutex<(Vec<String>, HashSet<String>)>,
    /// Which of many sets is being worked on, for the progress bar.
    step: Mutex<String>,
    unreachable: Unreachable,
}

impl Console {
    pub fn new(json: bool, quiet: bool, unreachable: Unreachable) -> Self {
        Self { json, quiet, warnings: Mutex::default(), step: Mutex::default(), unreachable }
    }

    pub fn is_quiet(&self) -> bool {
        self.quiet
    }

    /// Prints a command's result in the form that was asked for.
    pub fn result(&self, text: impl Display, mut json: Value) -> Outcome {
        json["warnings"] = json!(lock(&self.warnings).0);
        json["unreachable"] = json!(self.unreachable.take());
        match (self.json, self.quiet) {
            (true, _) => print(format!("{json:#}\n").as_bytes()),
            (false, false) => print(escape_controls(&text.to_string(), true).as_bytes()),
            (false, true) => Ok(()),
        }
    }

    /// Whether results go out as text, and not as JSON or not at all.
    pub fn shows_text(&self) -> bool {
        !self.json && !self.quiet
    }

    /// Prints a part of a result in text, before the rest is known.
    pub fn part(&self, text: &str) -> Outcome {
        if self.shows_text() { print(escape_controls(text, true).as_bytes()) } else { Ok(()) }
    }

    pub fn note(&self, message: impl Display) {
        if !self.quiet {
            tell("note", message);
        }
    }

    pub fn warn(&self, message: impl Display) {
        let (message, mut warnings) =
            (escape_controls(&message.to_string(), true), lock(&self.warnings));
        if warnings.1.insert(message.clone()) {
            tell("warning", &message);
            warnings.0.push(message);
        }
    }

    pub fn fail(&self, failure: &Failure) {
        tell("error", &failure.message);
        if self.json {
            // The failure is on standard error already, so one more here adds nothing.
            let _ = self.result(
                "",
                json!({ "error": escape_controls(&failure.message, true), "exit": failure.exit as u8 }),
            );
        }
    }

    pub fn set_step(&self, number: usize, total: usize) {
        *lock(&self.step) = format!("Set {number} of {total}: ");
    }

    /// A bar for so many bytes, if their number is known.
    pub fn progress(&self, verb: &'static str, total: Option<u64>) -> ProgressBar {
        self.bar(
            verb,
            total,
            match total {
                Some(_) => "{msg} [{wide_bar}] {bytes}/{total_bytes}, {bytes_per_sec}, {eta} left",
                None => "{msg} {bytes}, {bytes_per_sec}",
            },
        )
    }

    pub fn count(&self, verb: &'static str, total: usize) -> ProgressBar {
        self.bar(verb, Some(total as u64), "{msg} [{wide_bar}] {pos}/{len}, {eta} left")
    }

    /// It shows on a terminal alone, and clears when the last handle to it is dropped.
    fn bar(&self, verb: &'static str, total: Option<u64>, template: &str) -> ProgressBar {
        if self.quiet || !io::stderr().is_terminal() {
            return ProgressBar::hidden();
        }
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        total
            .map_or_else(ProgressBar::no_length, ProgressBar::new)
            .with_style(style.progress_chars("=> "))
            .with_message(format!("{}{verb}", lock(&self.step)))
            .with_finish(ProgressFinish::AndClear)
    }
}

/// Asks a question whose answer is no unless the user types yes. `None` if nobody is there to ask.
pub fn confirm(question: &str) -> Option<bool> {
    let (stdin, mut answer) = (io::stdin(), String::new());
    stdin.is_terminal().then(|| {
        let _ = write!(io::stderr(), "{} [y/N] ", escape_controls(question, true));
        stdin.read_line(&mut answer).is_ok()
            && ["y", "yes"].contains(&&*answer.trim().to_lowercase())
    })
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
    let _ = writeln!(io::stderr(), "{level}: {}", escape_controls(&message.to_string(), true));
}

/// Prints the parser's help, version or complaint, which may quote an argument.
pub fn explain_usage(error: &clap::Error) -> Exit {
    if !error.use_stderr() {
        let _ = error.print();
        return Exit::Done;
    }
    let _ = io::stderr().write_all(escape_controls(&error.to_string(), true).as_bytes());
    Exit::Usage
}
