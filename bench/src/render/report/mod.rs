//! Tables, the HTML page and the docs' tables, from saved results alone.

pub mod claims;
mod docs;
pub mod files;
mod html;
pub mod rivals;
mod sections;
pub mod tables;

use std::path::{Path, PathBuf};
use std::slice;

use anyhow::Result;

use super::plot::{self, Chart};
use super::table::Table;
use crate::output::write_file;
use crate::results::{Results, Runs, history};
pub use docs::generate_docs;
use sections::Section;

/// The sections that each kind of run prints.
pub const SWEEP_SUMMARY: &[&str] =
    &["aegis", "cost", "libraries", "noise", "headline", "calls", "schemes", "peers"];
pub const RUN_SUMMARY: &[&str] = &["aegis", "cost", "libraries", "noise"];
pub const PAPER_SUMMARY: &[&str] = &["paper", "claims", "paper-noise"];
pub const FILES_SUMMARY: &[&str] = &["files", "files-ratios", "files-footprint"];

/// Those of the named sections that the runs have figures for.
pub fn summary(runs: &Runs, names: &[&str]) -> Vec<Table> {
    let sections = names.iter().filter_map(|name| Section::named(name));
    sections.flat_map(|section| section.tables(slice::from_ref(runs))).collect()
}

pub fn every_measurement(results: &Results) -> Table {
    tables::measurements(results).with_origin(&results.origin())
}

/// Draws the charts and writes the page, whose path it returns. With several machines, each one's
/// chart files go into a folder of their own.
pub fn write(machines: &[Runs], folder: &Path) -> Result<PathBuf> {
    let mut all_charts = Vec::new();
    let mut names = Vec::new();
    for runs in machines {
        let mut charts = charts(runs);
        let history = runs.sweep.as_ref().map(|sweep| history::load(&runs.sweep_file, sweep));
        charts.extend(history.as_deref().and_then(plot::trend::chart));
        let name = runs.name();
        let twins = names.iter().filter(|&other| *other == name).count();
        let own_folder = match (machines.len(), twins) {
            (1, _) => folder.to_owned(),
            (_, 0) => folder.join(&name),
            _ => folder.join(format!("{name}-{}", twins + 1)),
        };
        plot::save(&charts, &own_folder)?;
        names.push(name);
        all_charts.extend(charts);
    }
    let page = folder.join("index.html");
    write_file(&page, html::page(machines, &all_charts)?)?;
    Ok(page)
}

/// All charts but the trend, which depends on more than the runs.
fn charts(runs: &Runs) -> Vec<Chart> {
    let mut charts = Vec::new();
    charts.extend(runs.sweep.iter().flat_map(plot::sweep_charts));
    charts.extend(runs.paper.iter().flat_map(plot::paper_charts));
    charts.extend(runs.files.as_ref().map(plot::files::chart));
    charts
}
