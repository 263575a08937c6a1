//! All that the command prints. Results go to standard output, the rest to standard error.

use std::collections::{BTreeSet, HashSet};
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::Mutex;

use sake_vault::internals::lock;
use sake_vault::{Event, Observer};
use serde::Serialize;

use super::progress::{Progress, above_the_bars};
use crate::failure::{Error, Result, Status, cannot, failed};
use crate::text::escape_controls;

pub struct Console {
    pub json: bool,
    quiet: bool,
    heard: Mutex<Heard>,
    /// It shows on a terminal alone.
    progress: Option<Mutex<Progress>>,
}

/// What every JSON result lists.
#[derive(Default, Serialize)]
struct Heard {
    warnings: Vec<String>,
    /// The same as a set, since each is given once.
    #[serde(skip)]
    given: HashSet<String>,
    unreachable: BTreeSet<String>,
}

#[derive(Serialize)]
struct Json<'a, T> {
    #[serde(flatten)]
    result: &'a T,
    #[serde(flatten)]
    heard: &'a Heard,
}

#[derive(Serialize)]
struct Failure {
    error: String,
    exit: Status,
}

impl Observer for Console {
    fn notify(&self, event: Event<'_>) {
        match (event, &self.progress) {
            (Event::Warning { message, .. }, _) => self.warn(message),
            (Event::Waiting { message, .. }, _) => self.note(message),
            (Event::Unreachable { site, .. }, _) => {
                _ = lock(&self.heard).unreachable.insert(site.into())
            }
            (Event::Started { task, stage, total, .. }, Some(bars)) => {
                lock(bars).start(task, stage, total)
            }
            (Event::Advanced { task, amount, .. }, Some(bars)) => lock(bars).advance(task, amount),
            (Event::Finished { task, .. }, Some(bars)) => lock(bars).finish(task),
            _ => {}
        }
    }
}

impl Console {
    pub fn new(json: bool, quiet: bool) -> Self {
        let progress = (!quiet && io::stderr().is_terminal()).then(Mutex::default);
        Self { json, quiet, heard: Mutex::default(), progress }
    }

    pub fn is_quiet(&self) -> bool {
        self.quiet
    }

    /// Prints a command's result in the form that was asked for.
    pub fn result(&self, text: impl Display, result: &impl Serialize) -> Result {
        if !self.json {
            return self.part(&text.to_string());
        }
        // As a value, it has its fields in alphabetical order.
        let json = serde_json::to_value(Json { result, heard: &lock(&self.heard) });
        let json =
            json.map_err(|cause| failed(format!("cannot write the result as JSON: {cause}")))?;
        print(format!("{json:#}\n").as_bytes())
    }

    /// Prints a result whose text went out in parts. Its JSON may be too long to be held twice.
    pub fn long_result(&self, result: &impl Serialize) -> Result {
        if !self.json {
            return Ok(());
        }
        let mut stdout = io::BufWriter::new(io::stdout());
        let json = Json { result, heard: &lock(&self.heard) };
        let written = serde_json::to_writer_pretty(&mut stdout, &json).map_err(io::Error::from);
        unless_reader_left(written.and_then(|()| writeln!(stdout)).and_then(|()| stdout.flush()))
    }

    /// Whether results go out as text, and not as JSON or not at all.
    pub fn shows_text(&self) -> bool {
        !self.json && !self.quiet
    }

    /// Prints a part of a result in text, before the rest is known.
    pub fn part(&self, text: &str) -> Result {
        let print = || print(escape_controls(text, true).as_bytes());
        match self.shows_text() {
            true if io::stdout().is_terminal() => above_the_bars(print),
            true => print(),
            false => Ok(()),
        }
    }

    pub fn note(&self, message: impl Display) {
        if !self.quiet {
            tell("note", message);
        }
    }

    pub fn warn(&self, message: impl Display) {
        let message = escape_controls(&message.to_string(), true);
        let mut heard = lock(&self.heard);
        if heard.given.insert(message.clone()) {
            tell("warning", &message);
            heard.warnings.push(message);
        }
    }

    pub fn fail(&self, error: &Error) {
        tell("error", error);
        let failure =
            Failure { error: escape_controls(&error.to_string(), true), exit: error.status() };
        // The failure is on standard error already, so one more here adds nothing.
        let _ = self.result("", &failure);
    }
}

/// Asks a question whose answer is no unless the user types yes. `None` if nobody is there to ask.
pub fn confirm(question: &str) -> Option<bool> {
    let stdin = io::stdin();
    let mut answer = String::new();
    stdin.is_terminal().then(|| {
        let _ = write!(io::stderr(), "{} [y/N] ", escape_controls(question, true));
        stdin.read_line(&mut answer).is_ok()
            && ["y", "yes"].contains(&&*answer.trim().to_lowercase())
    })
}

/// Writes to standard output. A reader that has gone away is no failure.
pub fn print(bytes: &[u8]) -> Result {
    let mut stdout = io::stdout();
    unless_reader_left(stdout.write_all(bytes).and_then(|()| stdout.flush()))
}

fn unless_reader_left(written: io::Result<()>) -> Result {
    match written {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(cannot("write to standard output", &cause))
        }
        _ => Ok(()),
    }
}

fn tell(level: &str, message: impl Display) {
    let message = escape_controls(&message.to_string(), true);
    // There is nowhere left to report a failure of standard error.
    let _ = above_the_bars(|| writeln!(io::stderr(), "{level}: {message}"));
}

/// Prints the parser's help, version or complaint, which may quote an argument.
pub fn explain_usage(error: &clap::Error) -> Status {
    if !error.use_stderr() {
        let _ = error.print();
        return Status::Done;
    }
    let _ = io::stderr().write_all(escape_controls(&error.to_string(), true).as_bytes());
    Status::Usage
}
