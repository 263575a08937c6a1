//! The charts, from saved results alone.

mod bars;
mod canvas;
mod curves;
pub mod files;
mod frame;
mod lines;
mod rivals;
pub mod trend;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use plotters::style::RGBColor;
use rayon::prelude::*;

use super::figures::{format_percent, format_speed};
use crate::catalog::{self, Form};
use crate::output::write_file;
use crate::results::case::Op;
use crate::results::slices::{self, Slice};
use crate::results::stats::Estimate;
use crate::results::{Measurement, Results};
use bars::{Bar, Panel, Unit};
use canvas::Canvas;
use frame::Marker;

/// Every chart that saved results can give.
pub const NAMES: [&str; 15] = [
    "aegis",
    "cost",
    "headline",
    "overhead",
    "size",
    "shares",
    "threads",
    "schemes",
    "peers",
    "thresholds",
    "parity",
    "paper-plain",
    "paper-tuned",
    "trend",
    "files",
];

const BLUE: RGBColor = RGBColor(0x00, 0x72, 0xb2);
const GREY: RGBColor = RGBColor(0xa8, 0xa8, 0xa8);

const SPEED: Unit = Unit { name: "GB/s", format: format_speed, ceiling: f64::INFINITY };
const OVERHEAD: Unit =
    Unit { name: "% more time than ctr", format: format_percent, ceiling: 250.0 };

pub struct Chart {
    /// The stem of its files.
    pub name: &'static str,
    pub title: String,
    pub canvas: Canvas,
}

impl Chart {
    pub fn svg(&self) -> Result<String> {
        self.canvas.svg()
    }

    pub fn save(&self, folder: &Path) -> Result<()> {
        let stem = folder.join(self.name);
        write_file(&stem.with_extension("svg"), self.svg()?)?;
        write_file(&stem.with_extension("png"), self.canvas.png()?)
    }
}

/// Saves the charts, and removes those that an earlier run left and these results do not give.
pub fn save(charts: &[Chart], folder: &Path) -> Result<()> {
    charts.par_iter().try_for_each(|chart| chart.save(folder))?;
    for name in NAMES.iter().filter(|&&name| charts.iter().all(|chart| chart.name != name)) {
        let svg = folder.join(name).with_extension("svg");
        // The folder may be the user's own, so only a chart that was drawn here goes.
        if fs::read_to_string(&svg).is_ok_and(|svg| svg.contains(LEGEND_NOTE)) {
            for stale in [svg.with_extension("png"), svg].iter().filter(|file| file.exists()) {
                fs::remove_file(stale)
                    .with_context(|| format!("cannot remove the outdated {}", stale.display()))?;
            }
        }
    }
    Ok(())
}

pub fn sweep_charts(results: &Results) -> Vec<Chart> {
    let headline = slices::headline(results, &[Op::Share]);
    let charts = [
        rivals::aegis(results),
        rivals::ssake_cost(results),
        speed_bars("headline", "Throughput by scheme", &headline),
        bar_chart("overhead", "Overhead against plain encryption", &headline, &OVERHEAD, |m| {
            results.overhead(m)
        }),
        speed_bars(
            "schemes",
            "Every scheme",
            &slices::every_scheme(results, &[Op::Share, Op::Reconstruct]),
        ),
        speed_bars("peers", "Against other libraries", &slices::peers(results)),
        speed_bars("thresholds", "Any k of n", &slices::thresholds(results)),
        speed_bars("parity", "Parity alone", &slices::parity(results)),
    ];
    charts
        .into_iter()
        .chain(curves::CURVES.iter().map(|curve| curve.chart(results)))
        .flatten()
        .collect()
}

pub fn paper_charts(results: &Results) -> Vec<Chart> {
    let charts = [
        speed_bars(
            "paper-plain",
            "The paper's figure: library encryption, then separate passes",
            &slices::paper(results, true),
        ),
        speed_bars(
            "paper-tuned",
            "The paper's figure: tuned kernels",
            &slices::paper(results, false),
        ),
    ];
    charts.into_iter().flatten().collect()
}

const LEGEND_NOTE: &str = "Medians with 95% intervals.";

fn subtitle(origin: &str) -> String {
    format!("{LEGEND_NOTE} {origin}.")
}

fn speed_bars(name: &'static str, title: &str, slice: &Slice) -> Option<Chart> {
    bar_chart(name, title, slice, &SPEED, |m| Some(m.gbps()))
}

/// A panel for each setting that has a value; no chart if none has.
fn bar_chart(
    name: &'static str,
    title: &str,
    slice: &Slice,
    unit: &Unit,
    value: impl Fn(&Measurement) -> Option<Estimate>,
) -> Option<Chart> {
    let bar = |m: &Measurement| {
        Some(Bar { name: m.case.subject.clone(), value: value(m)?, class: class(&m.case.subject) })
    };
    let panels = slice.settings.iter().map(|&setting| Panel {
        heading: setting.to_string(),
        bars: slice.column(setting).filter_map(bar).collect(),
    });
    let panels: Vec<Panel> = panels.filter(|panel| !panel.bars.is_empty()).collect();
    (!panels.is_empty()).then(|| Chart {
        name,
        title: title.to_owned(),
        canvas: bars::draw(title, &subtitle(&slice.results.origin()), unit, &panels),
    })
}

/// A subject's security class. The colours are Okabe-Ito's, and follow the paper's yellow and blues.
fn class(subject: &str) -> (&'static str, Marker) {
    let subject = catalog::describe(subject);
    let (class, color) = match subject.scheme.map(|scheme| (scheme.name(), scheme.info())) {
        Some((name, info)) if info.sake && name.contains("sake") => {
            ("survives a leaked key: SSAKE, ROSSake", BLUE)
        }
        Some((_, info)) if info.sake => {
            ("survives a leaked key: earlier work", RGBColor(0x56, 0xb4, 0xe9))
        }
        Some((_, info)) if info.ind_cpa => ("falls with its key", RGBColor(0xe6, 0x9f, 0x00)),
        Some(_) => ("opens without a key", RGBColor(0xf0, 0xe4, 0x42)),
        None if subject.form == Form::Kernel => ("Sake's kernel", RGBColor(0x00, 0x9e, 0x73)),
        None => ("other library", GREY),
    };
    (class, Marker::square(color))
}

#[cfg(test)]
mod tests {
    use sake_engine::Backend;

    use super::*;
    use crate::measure::plan;
    use crate::results::case::Setting;
    use crate::results::file_runs;
    use crate::results::history::Recorded;
    use crate::results::tests::{case, with_speeds};

    fn simulate(plan: plan::Plan) -> Results {
        let mut random = fastrand::Rng::with_seed(1);
        let mut results = with_speeds(
            plan.cases.into_iter().map(|case| (case, 0.01 + 40.0 * random.f64().powi(3))),
        );
        results.machine.cpu = "A very long name ".repeat(20);
        results
    }

    #[test]
    fn the_runs_give_every_chart_and_no_text_overlaps() {
        let sweep = simulate(plan::sweep(Backend::Portable, Some(16 << 20)).unwrap());
        let mut charts = sweep_charts(&sweep);
        let recorded = |label: &str| Recorded { label: label.into(), results: sweep.clone() };
        charts.extend(trend::chart(&["0123abc", "uncommitted"].map(recorded)));
        charts.extend(paper_charts(&simulate(plan::paper(Backend::Portable).unwrap())));
        let jobs =
            [(file_runs::SPLIT, 1.5), (file_runs::COPY, 0.02), (file_runs::DEGRADED_JOIN, 2.0)];
        charts.push(files::chart(&file_runs::tests::with_speeds(&jobs)));
        for name in NAMES.into_iter().filter(|&name| name != "threads" || num_cpus::get() > 1) {
            let chart = charts.iter().find(|chart| chart.name == name).expect(name);
            assert_eq!(chart.canvas.misplaced_text(), None, "{name}");
        }
        assert!(charts.iter().all(|chart| NAMES.contains(&chart.name)));
    }

    #[test]
    fn one_measurement_gives_bars_and_no_lines() {
        let results = with_speeds([(case("peer:memcpy", Setting::new(Op::Reconstruct, 1)), 0.001)]);
        let names: Vec<_> = sweep_charts(&results).iter().map(|chart| chart.name).collect();
        assert_eq!(names, ["headline", "peers"]);
    }
}
