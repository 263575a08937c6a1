//! The outcome of a comparison: for the terminal, for a pull request, and as an exit code.

use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;

use super::verdict::Verdict;
use crate::args::JudgingArgs;
use crate::output::{print, printable, write_file};
use crate::render::figures::{format_percent, format_speed};
use crate::render::table::{Table, escape_markdown};
use crate::results::case::Case;
use crate::results::stats::Estimate;

/// Apart from 1 and 2, which mean that nothing was compared.
const SLOWDOWN_EXIT: u8 = 3;

pub struct Row {
    pub case: Case,
    pub old_gbps: Option<f64>,
    pub new_gbps: Option<f64>,
    /// The new time over the old.
    pub ratio: Option<Estimate>,
    pub verdict: Verdict,
}

impl Row {
    pub fn unmatched(case: &Case, verdict: Verdict) -> Self {
        Row { case: case.clone(), old_gbps: None, new_gbps: None, ratio: None, verdict }
    }

    fn cells(&self) -> [String; 8] {
        let speed = |gbps: Option<f64>| gbps.map(format_speed).unwrap_or_default();
        let change = |ratio: f64| format_percent((ratio - 1.0) * 100.0);
        let interval = |ratio: Estimate| format!("{} to {}", change(ratio.low), change(ratio.high));
        [
            self.case.subject.clone(),
            self.case.setting.to_string(),
            self.case.backend.clone(),
            speed(self.old_gbps),
            speed(self.new_gbps),
            self.ratio.map(|ratio| change(ratio.median)).unwrap_or_default(),
            self.ratio.map(interval).unwrap_or_default(),
            self.verdict.name().to_owned(),
        ]
    }
}

pub struct Summary {
    pub rows: Vec<Row>,
    /// How the figures came about, as a sentence.
    pub method: String,
    pub warnings: Vec<String>,
}

impl Summary {
    pub fn publish(mut self, args: &JudgingArgs) -> Result<ExitCode> {
        self.rows.sort_by_key(|row| row.verdict);
        let headline = self.headline(args.threshold);
        let markdown = args.markdown.as_deref();
        if markdown == Some(Path::new("-")) {
            print(self.markdown(&headline).trim_end())?;
        } else {
            // Backwards, so that what matters is still on the screen at the end.
            print(table(self.rows.iter().rev(), &self.method).to_text())?;
            print(&headline)?;
        }
        for warning in &self.warnings {
            eprintln!("warning: {}", printable(warning));
        }
        let saved = markdown.filter(|&path| path != Path::new("-")).map_or(Ok(()), |path| {
            write_file(path, self.markdown(&headline))?;
            print(format_args!("Table: {}", path.display()))
        });
        if self.rows.iter().all(|row| row.verdict != Verdict::Slower) {
            return saved.map(|()| ExitCode::SUCCESS);
        }
        // A table that could not be saved must not hide the slowdown.
        if let Err(error) = saved {
            eprintln!("error: {error:#}");
        }
        Ok(SLOWDOWN_EXIT.into())
    }

    /// Needs the rows sorted.
    fn headline(&self, threshold: f64) -> String {
        let outcome = match self.rows.first().map(|row| row.verdict) {
            Some(Verdict::Slower) => "Slowdown past",
            Some(Verdict::Inconclusive) => "Inconclusive: too noisy to rule out a slowdown past",
            _ => "No slowdown past",
        };
        let counts: Vec<String> = self
            .rows
            .chunk_by(|a, b| a.verdict == b.verdict)
            .map(|rows| format!("{} {}", rows.len(), rows[0].verdict.name().to_lowercase()))
            .collect();
        format!("{outcome} {threshold}% ({}).", counts.join(", "))
    }

    fn markdown(&self, headline: &str) -> String {
        let mut text = format!("**{headline}**\n\n{}\n", escape_markdown(&self.method));
        for warning in &self.warnings {
            text += &format!("\n> Warning: {}\n", escape_markdown(warning));
        }
        let (notable, rest) =
            self.rows.split_at(self.rows.partition_point(|row| row.verdict != Verdict::Unchanged));
        if !notable.is_empty() {
            text += &format!("\n{}", table(notable, "").to_markdown());
        }
        if !rest.is_empty() {
            text += &format!(
                "\n<details><summary>Cases that are ok</summary>\n\n{}\n</details>\n",
                table(rest, "").to_markdown()
            );
        }
        text
    }
}

fn table<'a>(rows: impl IntoIterator<Item = &'a Row>, method: &str) -> Table {
    let mut table = Table::new(
        "Old against new",
        format!("Time is the change in the time of a call: plus is slower. {method}").trim_end(),
        ["Subject", "Case", "Back end", "Old GB/s", "New GB/s", "Time", "95% interval", "Verdict"],
    );
    rows.into_iter().for_each(|row| table.push(row.cells()));
    table
}
