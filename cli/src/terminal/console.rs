//! All that the command prints. Results go to standard output, the rest to standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::sync::Mutex;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::{Value, json};

use crate::failure::{Exit, Failure, Outcome, cannot};
use crate::parallel::lock;
use crate::text::escape_controls;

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
            (false, false) => print(escape_controls(&text.to_string(), true).as_bytes()),
            (false, true) => Ok(()),
        }
    }

    pub fn note(&self, message: impl Display) {
        if !self.quiet {
            tell("note", message);
        }
    }

    pub fn warn(&self, message: impl Display) {
        let (message, mut warnings) =
            (escape_controls(&message.to_string(), true), lock(&self.warnings));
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
                json!({ "error": escape_controls(&failure.message, true), "exit": failure.exit as u8 }),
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
