//! Tables, the HTML page and the docs' tables, from saved results alone.

mod claims;
mod docs;
mod files;
mod html;
mod runs;
mod tables;
mod verdicts;

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::files::record::FileResults;
use crate::history;
use crate::output::write_file;
use crate::plot;
use crate::results::Results;
use crate::table::Table;
pub use docs::rewrite_docs;
pub use runs::Runs;

/// A kind of run, and how to make a table of it.
#[derive(Clone, Copy)]
enum Source {
    Sweep(fn(&Results) -> Table),
    Paper(fn(&Results) -> Table),
    Files(fn(&FileResults) -> Table),
}

/// A part of the report: a table, named as the docs' markers name it, and the charts that go with it.
struct Section {
    name: &'static str,
    source: Source,
    charts: &'static [&'static str],
}

const fn section(name: &'static str, source: Source, charts: &'static [&'static str]) -> Section {
    Section { name, source, charts }
}

const SECTIONS: [Section; 15] = [
    section(
        "headline",
        Source::Sweep(tables::headline),
        &["headline", "overhead", "size", "shares", "threads", "trend"],
    ),
    section("peers", Source::Sweep(tables::peers), &["peers"]),
    section("schemes", Source::Sweep(tables::schemes), &["schemes"]),
    section("backends", Source::Sweep(tables::backends), &[]),
    section("thresholds", Source::Sweep(tables::thresholds), &["thresholds"]),
    section("parity", Source::Sweep(tables::parity), &["parity"]),
    section("fixed-cost", Source::Sweep(tables::fixed_cost), &[]),
    section("targets", Source::Sweep(verdicts::all_targets), &[]),
    section("paper", Source::Paper(tables::paper), &["paper-plain", "paper-tuned"]),
    section("claims", Source::Paper(claims::table), &[]),
    section("files", Source::Files(files::speeds), &["files"]),
    section("files-targets", Source::Files(files::targets), &[]),
    section("machine", Source::Sweep(tables::machine), &[]),
    section("paper-machine", Source::Paper(tables::paper_machine), &[]),
    section("files-machine", Source::Files(files::machine), &[]),
];

impl Section {
    /// None if nothing was measured for it.
    fn table(&self, runs: &Runs) -> Option<Table> {
        let table = match self.source {
            Source::Sweep(table) => runs.sweep.as_ref().map(table),
            Source::Paper(table) => runs.paper.as_ref().map(table),
            Source::Files(table) => runs.files.as_ref().map(table),
        };
        table.filter(|table| !table.rows.is_empty())
    }

    /// The recipe that measures for it.
    fn recipe(&self) -> &'static str {
        match self.source {
            Source::Sweep(_) | Source::Paper(_) => "record",
            Source::Files(_) => "bench-files",
        }
    }
}

/// Draws the charts and writes the page, whose path it returns.
pub fn write(runs: &Runs, folder: &Path) -> Result<PathBuf> {
    let mut charts = Vec::new();
    charts.extend(runs.sweep.iter().flat_map(plot::sweep_charts));
    charts.extend(runs.paper.iter().flat_map(plot::paper_charts));
    charts.extend(runs.files.as_ref().map(plot::files::chart));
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

pub fn files_summary(results: &FileResults) -> Vec<Table> {
    vec![files::speeds(results), files::targets(results)]
}
