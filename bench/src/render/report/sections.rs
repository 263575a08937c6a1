//! The parts of the report, which the terminal and the docs pick from by name.

use super::{claims, files, rivals, tables};
use crate::render::table::Table;
use crate::results::file_runs::FileResults;
use crate::results::{Results, Runs};

/// A kind of run, and how to make a table of it.
#[derive(Clone, Copy)]
enum Source {
    Sweep(fn(&Results) -> Table),
    Paper(fn(&Results) -> Table),
    Files(fn(&FileResults) -> Table),
}

/// A table, named as the docs' markers name it, and the charts that go with it.
pub struct Section {
    pub name: &'static str,
    source: Source,
    pub charts: &'static [&'static str],
    /// The table has so few columns that those of several machines fit side by side.
    is_narrow: bool,
}

const fn wide(name: &'static str, source: Source, charts: &'static [&'static str]) -> Section {
    Section { name, source, charts, is_narrow: false }
}

const fn narrow(name: &'static str, source: Source, charts: &'static [&'static str]) -> Section {
    Section { name, source, charts, is_narrow: true }
}

pub const SECTIONS: [Section; 22] = [
    wide("brief", Source::Sweep(rivals::brief), &[]),
    wide("aegis", Source::Sweep(rivals::aegis), &["aegis"]),
    narrow("cost", Source::Sweep(rivals::ssake_cost), &["cost"]),
    narrow("libraries", Source::Sweep(rivals::libraries), &[]),
    narrow("noise", Source::Sweep(tables::noise), &[]),
    wide(
        "headline",
        Source::Sweep(tables::headline),
        &["headline", "overhead", "size", "shares", "threads", "trend"],
    ),
    wide("calls", Source::Sweep(tables::calls), &[]),
    wide("peers", Source::Sweep(tables::peers), &["peers"]),
    wide("schemes", Source::Sweep(tables::schemes), &["schemes"]),
    wide("backends", Source::Sweep(tables::backends), &[]),
    wide("thresholds", Source::Sweep(tables::thresholds), &["thresholds"]),
    narrow("parity", Source::Sweep(tables::parity), &["parity"]),
    narrow("fixed-cost", Source::Sweep(tables::fixed_cost), &[]),
    wide("paper", Source::Paper(tables::paper), &["paper-plain", "paper-tuned"]),
    wide("claims", Source::Paper(claims::table), &[]),
    narrow("paper-noise", Source::Paper(tables::paper_noise), &[]),
    wide("files", Source::Files(files::speeds), &["files"]),
    narrow("files-ratios", Source::Files(files::ratios), &[]),
    narrow("files-footprint", Source::Files(files::footprint), &[]),
    narrow("machine", Source::Sweep(tables::machine), &[]),
    narrow("paper-machine", Source::Paper(tables::paper_machine), &[]),
    narrow("files-machine", Source::Files(files::machine), &[]),
];

impl Section {
    pub fn named(name: &str) -> Option<&'static Section> {
        SECTIONS.iter().find(|section| section.name == name)
    }

    /// One table for each machine that has figures for it, or one for all if they fit side by side.
    pub fn tables(&self, machines: &[Runs]) -> Vec<Table> {
        let mut tables: Vec<_> = machines.iter().filter_map(|runs| self.table(runs)).collect();
        if self.is_narrow && tables.len() > 1 {
            tables = Table::side_by_side(&tables)
                .map(|table| (String::new(), table))
                .into_iter()
                .collect();
        }
        let signed = |(origin, table): (String, Table)| match &*origin {
            "" => table,
            origin => table.with_origin(origin),
        };
        tables.into_iter().map(signed).collect()
    }

    /// With the origin of its figures.
    fn table(&self, runs: &Runs) -> Option<(String, Table)> {
        let table = match self.source {
            Source::Sweep(table) => runs.sweep.as_ref().map(|run| (run.origin(), table(run))),
            Source::Paper(table) => runs.paper.as_ref().map(|run| (run.origin(), table(run))),
            Source::Files(table) => runs.files.as_ref().map(|run| (run.origin(), table(run))),
        };
        table.filter(|(_, table)| !table.rows.is_empty())
    }
}
