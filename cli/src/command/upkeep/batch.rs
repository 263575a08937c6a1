//! What `--all` prints: one line for each set, and a summary.

use sake_vault::report::{BatchReport, SetReport, State};
use serde::Serialize;

use crate::failure::{Result, Status};
use crate::terminal::console::Console;
use crate::text::{counted, shown};

/// `details` has what to say of a set that did not fail.
pub fn print_set<T>(
    console: &Console,
    set: &SetReport<T>,
    details: impl FnOnce(&T) -> Vec<String>,
) -> Result {
    let mut name = shown(&set.name);
    if let Some(fingerprint) = set.fingerprint.filter(|_| set.has_namesake) {
        name += &format!(" ({fingerprint})");
    }
    let details = match &set.result {
        Ok(report) => details(report).join("; "),
        Err(error) => error.to_string(),
    };
    let details = details.replace("\n  ", " ").replace('\n', " ");
    let line =
        format!("{name}: {}{}{details}", set.state, if details.is_empty() { "" } else { ": " });
    if console.shows_text() || set.status == Status::Done {
        return console.part(&(line + "\n"));
    }
    console.warn(line);
    Ok(())
}

/// Prints the summary and then `advice`, or else `json`.
pub fn finish<T>(
    console: &Console,
    batch: &BatchReport<T>,
    advice: &str,
    json: &impl Serialize,
) -> Result<Status> {
    let mut counts: Vec<(State, usize)> = Vec::new();
    for set in &batch.sets {
        match counts.iter_mut().find(|(state, _)| *state == set.state) {
            Some((_, count)) => *count += 1,
            None => counts.push((set.state, 1)),
        }
    }
    let counts = Vec::from_iter(counts.iter().map(|(state, count)| format!("{count} {state}")));
    let summary = format!("{}: {}.\n{advice}", counted(batch.sets.len(), "set"), counts.join(", "));
    if batch.status != Status::Done && !console.shows_text() {
        console.warn(summary.trim_end());
    }
    console.result(summary, json)?;
    Ok(batch.status)
}
