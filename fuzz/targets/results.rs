//! Saved results of `sake-bench`, and the statistics, tables and charts of those that load.

#![no_main]
// Most of what the borrowed modules offer is for measuring and saving.
#![allow(dead_code)]

#[path = "../../bench/src/case.rs"]
mod case;
#[path = "../../bench/src/report/claims.rs"]
mod claims;
#[path = "../../bench/src/cost.rs"]
mod cost;
#[path = "../../bench/src/figures.rs"]
mod figures;
#[path = "../../bench/src/report/files.rs"]
mod file_tables;
#[path = "../../bench/src/history.rs"]
mod history;
#[path = "../../bench/src/machine.rs"]
mod machine;
#[path = "../../bench/src/output.rs"]
mod output;
#[path = "../../bench/src/plot/mod.rs"]
mod plot;
#[path = "../../bench/src/files/record.rs"]
mod record;
#[path = "../../bench/src/results.rs"]
mod results;
#[path = "../../bench/src/saved.rs"]
mod saved;
#[path = "../../bench/src/size.rs"]
mod size;
#[path = "../../bench/src/slices.rs"]
mod slices;
#[path = "../../bench/src/stats.rs"]
mod stats;
#[path = "../../bench/src/summary_csv.rs"]
mod summary_csv;
#[path = "../../bench/src/table.rs"]
mod table;
#[path = "../../bench/src/report/tables.rs"]
mod tables;

mod files {
    pub(crate) use crate::record;
}

/// Stands for the measuring half of the program.
mod subjects {
    use sake_engine::Scheme;

    pub const PAPER_FIGURE: [Scheme; 3] = [Scheme::Ctr, Scheme::Ssake, Scheme::Rossake];

    pub fn c_library_versions() -> Vec<String> {
        Vec::new()
    }
}

use libfuzzer_sys::fuzz_target;
use record::FileResults;
use results::Results;
use stats::Estimate;
use table::Table;

const TABLES: [fn(&Results) -> Table; 15] = [
    tables::headline,
    tables::schemes,
    tables::peers,
    tables::thresholds,
    tables::parity,
    tables::fixed_cost,
    tables::backends,
    tables::paper,
    tables::measurements,
    tables::machine,
    claims::table,
    tables::cost,
    tables::noise,
    tables::libraries,
    tables::calls,
];

fn is_sound(Estimate { median, low, high }: Estimate) -> bool {
    low.is_finite() && high.is_finite() && (low..=high).contains(&median)
}

/// No name in the file may add a row, a column or a tag, or steer a terminal.
fn keeps_its_shape(table: &Table) {
    let (rows, columns) = (table.rows.len(), table.header.len());
    assert!(table.rows.iter().all(|row| row.len() == columns), "{} is ragged", table.title);
    let (markdown, html) = (table.to_markdown(), table.to_html());
    assert_eq!(markdown.lines().count(), rows + if table.caption.is_empty() { 2 } else { 4 }, "in {}", table.title);
    assert_eq!(
        html.matches('<').count(),
        10 + 2 * (rows + 1) * (columns + 1),
        "in {}",
        table.title
    );
    for form in [markdown, html, table.to_text()] {
        let steers = form.chars().any(|letter| letter.is_control() && letter != '\n');
        assert!(!steers, "{} has a control character", table.title);
    }
}

/// Its loader wants a file, which is only worth writing for JSON of the right shape.
fn run_on_files(json: &[u8]) -> Option<FileResults> {
    serde_json::from_slice::<FileResults>(json).ok()?;
    let saved = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&saved, json).unwrap();
    FileResults::load(saved.path()).ok()
}

fuzz_target!(|file: &[u8]| {
    if let Some(run) = run_on_files(file) {
        assert!(run.timings.iter().all(|timing| is_sound(timing.gbps())));
        for table in [file_tables::speeds, file_tables::machine, file_tables::ratios, file_tables::footprint] {
            keeps_its_shape(&table(&run));
        }
        plot::files::chart(&run).svg().unwrap();
    }
    let Ok(mut results) = Results::from_json(file) else { return };
    if results.control.is_empty() {
        results.control = results.measurements.iter().take(2).cloned().collect();
    }
    assert_eq!(Results::from_json(&serde_json::to_vec(&results).unwrap()).unwrap(), results);
    for measurement in &results.measurements {
        assert!(is_sound(measurement.gbps()) && measurement.gbps().low > 0.0);
        assert!(results.overhead(measurement).is_none_or(is_sound));
    }
    summary_csv::encode(&results).unwrap();
    TABLES.iter().for_each(|table| keeps_its_shape(&table(&results)));
    // Charts take far longer than all the rest, so only some inputs get them.
    if file.len().is_multiple_of(8) {
        for chart in plot::sweep_charts(&results).iter().chain(&plot::paper_charts(&results)) {
            let svg = chart.svg().unwrap();
            assert!(!svg.contains(|c: char| c.is_control() && c != '\n'), "in {}", chart.name);
        }
    }
});
