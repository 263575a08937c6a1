//! Tables, the HTML page and the docs' tables, from saved results alone.

mod claims;
mod docs;
mod html;
mod tables;
mod verdicts;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::history;
use crate::output::write_file;
use crate::plot;
use crate::results::{PAPER_FILES, Results, SWEEP_FILES};
use crate::table::Table;
pub use docs::rewrite_docs;

/// What a results folder holds: a sweep or `run`, the paper's experiment, or both.
pub struct Runs {
    pub sweep: Option<Results>,
    pub paper: Option<Results>,
    /// The file that `sweep` came from, if there is one.
    sweep_file: PathBuf,
}

impl Runs {
    /// From a folder, or from one file.
    pub fn load(path: &Path) -> Result<Self> {
        if path.exists() && !path.is_dir() {
            let results = Some(Results::load(path)?);
            let is_paper = path.ends_with(PAPER_FILES.samples);
            let sweep_file = path.to_owned();
            return Ok(if is_paper {
                Runs { sweep: None, paper: results, sweep_file }
            } else {
                Runs { sweep: results, paper: None, sweep_file }
            });
        }
        let load = |name| {
            let file = path.join(name);
            file.exists().then(|| Results::load(&file)).transpose()
        };
        let runs = Runs {
            sweep: load(SWEEP_FILES.samples)?,
            paper: load(PAPER_FILES.samples)?,
            sweep_file: path.join(SWEEP_FILES.samples),
        };
        ensure!(
            runs.sweep.is_some() || runs.paper.is_some(),
            "there are no results at {}; run `sake-bench` first",
            path.display()
        );
        Ok(runs)
    }

    /// The sweep, or else the paper's experiment.
    pub fn load_one(path: &Path) -> Result<Results> {
        let Runs { sweep, paper, .. } = Runs::load(path)?;
        sweep.or(paper).context("there are no results")
    }
}

#[derive(Clone, Copy)]
enum Source {
    Sweep,
    Paper,
}

/// A part of the report: a table, named as the docs' markers name it, and the charts that go with it.
struct Section {
    name: &'static str,
    source: Source,
    table: fn(&Results) -> Table,
    charts: &'static [&'static str],
}

const fn section(
    name: &'static str,
    source: Source,
    table: fn(&Results) -> Table,
    charts: &'static [&'static str],
) -> Section {
    Section { name, source, table, charts }
}

const SECTIONS: [Section; 12] = [
    section(
        "headline",
        Source::Sweep,
        tables::headline,
        &["headline", "overhead", "size", "shares", "threads", "trend"],
    ),
    section("peers", Source::Sweep, tables::peers, &["peers"]),
    section("schemes", Source::Sweep, tables::schemes, &["schemes"]),
    section("backends", Source::Sweep, tables::backends, &[]),
    section("thresholds", Source::Sweep, tables::thresholds, &["thresholds"]),
    section("parity", Source::Sweep, tables::parity, &["parity"]),
    section("fixed-cost", Source::Sweep, tables::fixed_cost, &[]),
    section("targets", Source::Sweep, verdicts::all_targets, &[]),
    section("paper", Source::Paper, tables::paper, &["paper-plain", "paper-tuned"]),
    section("claims", Source::Paper, claims::table, &[]),
    section("machine", Source::Sweep, tables::machine, &[]),
    section("paper-machine", Source::Paper, tables::paper_machine, &[]),
];

impl Section {
    /// None if nothing was measured for it.
    fn table(&self, runs: &Runs) -> Option<Table> {
        let results = match self.source {
            Source::Sweep => &runs.sweep,
            Source::Paper => &runs.paper,
        };
        results.as_ref().map(self.table).filter(|table| !table.rows.is_empty())
    }
}

/// Draws the charts and writes the page, whose path it returns.
pub fn write(runs: &Runs, folder: &Path) -> Result<PathBuf> {
    let mut charts = Vec::new();
    charts.extend(runs.sweep.iter().flat_map(plot::sweep_charts));
    charts.extend(runs.paper.iter().flat_map(plot::paper_charts));
    let history = runs.sweep.as_ref().map(|sweep| history::load(&runs.sweep_file, sweep));
    charts.extend(history.as_deref().and_then(plot::trend::chart));
    plot::save(&charts, folder)?;
    let page = folder.join("index.html");
    write_file(&page, html::page(runs, &charts)?)?;
    Ok(page)
}

pub fn sweep_summary(results: &Results) -> Vec<Table> {
    vec![
        tables::schemes(results),
        tables::headline(results),
        tables::peers(results),
        verdicts::measured_targets(results),
    ]
}

pub fn run_summary(results: &Results) -> Vec<Table> {
    vec![tables::measurements(results), verdicts::measured_targets(results)]
}

pub fn paper_summary(results: &Results) -> Vec<Table> {
    vec![tables::paper(results), claims::table(results)]
}
