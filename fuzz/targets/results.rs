//! Saved results of `sake-bench`, and the statistics, tables and charts of those that load.

#![no_main]
// Most of what the borrowed modules offer is for measuring and saving.
#![allow(dead_code, unused_imports)]

#[path = "../../bench/src/catalog.rs"]
mod catalog;
#[path = "../../bench/src/output.rs"]
mod output;
#[path = "../../bench/src/render/mod.rs"]
mod render;
#[path = "../../bench/src/results/mod.rs"]
mod results;
#[path = "../../bench/src/size.rs"]
mod size;

use libfuzzer_sys::fuzz_target;
use render::plot;
use render::report::{claims, files as file_tables, rivals, tables};
use render::table::Table;
use results::file_runs::FileResults;
use results::stats::Estimate;
use results::{Results, summary_csv};

const TABLES: [fn(&Results) -> Table; 16] = [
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
    rivals::aegis,
    rivals::ssake_cost,
    tables::noise,
    rivals::libraries,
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
    assert_eq!(
        markdown.lines().count(),
        rows + if table.caption.is_empty() { 2 } else { 4 },
        "in {}",
        table.title
    );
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
        for table in
            [file_tables::speeds, file_tables::machine, file_tables::ratios, file_tables::footprint]
        {
            keeps_its_shape(&table(&run));
        }
        plot::files::chart(&run).svg().unwrap();
    }
    let Ok(mut results) = Results::from_json(file) else { return };
    if results.control.is_empty() {
        results.control = results.measurements.iter().take(2).cloned().collect();
    }
    assert_eq!(Results::from_json(results.to_json().unwrap().as_bytes()).unwrap(), results);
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
