//! `sake-bench goals`: measures each ratio that the engine is tuned for, and sets it beside its goal.
//!
//! A row's cases take turns with each other alone. The whole table is measured several times, on
//! fresh buffers, since an interval covers only the noise within one run.

mod rows;

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use sake_engine::Backend;

use crate::args::GoalsArgs;
use crate::measure::{self, Bench, SizeGroup};
use crate::output::print;
use crate::render::figures::format_speed;
use crate::render::table::Table;
use crate::results::case::Case;
use crate::results::machine::{Build, Machine};
use crate::results::stats::Estimate;
use crate::subjects;
use rows::Goal;

const MIN_ROUNDS: usize = 11;
const TIME_A_ROW: Duration = Duration::from_secs(1);

struct Row {
    goal: Goal,
    /// Ours comes first.
    cases: Vec<Case>,
    runs: Vec<Run>,
}

struct Run {
    ratio: f64,
    our_gbps: f64,
    their_gbps: f64,
}

pub fn goals(args: &GoalsArgs) -> Result<()> {
    let backend = subjects::usable_backend(args.backend)?;
    let mut rows = Vec::new();
    let mut notes = Vec::new();
    for goal in chosen(&args.rows)? {
        let sides = [&goal.ours].into_iter().chain(&goal.against);
        let cases: Vec<_> =
            sides.map(|&(subject, setting)| Case::new(subject, setting, backend)).collect();
        match cases.iter().try_for_each(ensure_measurable) {
            Ok(()) => rows.push(Row { goal, cases, runs: Vec::new() }),
            Err(reason) => notes.push(format!("Left out {}: {reason:#}.", goal.name)),
        }
    }
    ensure!(!rows.is_empty(), "nothing to measure. {}", notes[0]);
    if cfg!(debug_assertions) {
        notes.push(measure::DEBUG_BUILD.into());
    }

    let all_cases: Vec<_> = rows.iter().flat_map(|row| row.cases.clone()).collect();
    let mut random = Rng::new();
    for run in 1..=args.runs {
        eprintln!("run {run} of {}", args.runs);
        let mut bench = Bench::new(&all_cases, None)?;
        for row in &mut rows {
            row.runs.push(measure_once(&mut bench, &row.cases, &mut random)?);
        }
    }
    print(table(&rows, backend).to_text())?;
    notes.iter().try_for_each(print)
}

/// The goals whose names contain one of the parts, or all if there is none.
fn chosen(parts: &[String]) -> Result<Vec<Goal>> {
    let mut goals = rows::all();
    let matches = |goal: &Goal, part: &str| goal.name.contains(&part.trim().to_lowercase());
    for part in parts {
        ensure!(
            goals.iter().any(|goal| matches(goal, part)),
            "no row's name contains `{part}`; the rows are {}",
            Vec::from_iter(goals.iter().map(|goal| &*goal.name)).join(", ")
        );
    }
    goals.retain(|goal| parts.is_empty() || parts.iter().any(|part| matches(goal, part)));
    Ok(goals)
}

fn ensure_measurable(case: &Case) -> Result<()> {
    let workload = subjects::workload(case).with_context(|| case.subject.clone())?;
    measure::ensure_fits(case.setting.bytes, workload.stored_len())
}

fn measure_once(bench: &mut Bench, cases: &[Case], random: &mut Rng) -> Result<Run> {
    let group = SizeGroup {
        cases,
        control: &[],
        headline: &BTreeSet::from_iter(cases.iter().cloned()),
        full_rounds: MIN_ROUNDS,
        headline_time: TIME_A_ROW,
    };
    let samples = bench.measure(&group, random, drop)?.cases;
    let ours = &samples[0];
    let runs = samples[1..].iter().map(|theirs| Run {
        ratio: ours.speed_over(theirs).median,
        our_gbps: ours.gbps().median,
        their_gbps: theirs.gbps().median,
    });
    runs.min_by(|a, b| a.ratio.total_cmp(&b.ratio)).context("a goal compares with nothing")
}

fn table(rows: &[Row], backend: Backend) -> Table {
    let caption = format!(
        "A ratio is our speed over theirs, taken round by round within one run. The median is over the runs. \
         Peers use the whole CPU whatever the back end. {}, back end {backend}, commit {}.",
        Machine::detect().cpu,
        Build::current(Vec::new()).commit,
    );
    let header = [
        "Row",
        "Case",
        "Against",
        "Ours, GB/s",
        "Theirs, GB/s",
        "Each run",
        "Median",
        "Goal",
        "Met",
    ];
    let mut table = Table::new("Speed goals", caption, header);
    for Row { goal, cases, runs } in rows {
        let median = |figure: fn(&Run) -> f64| Estimate::of(runs.iter().map(figure)).median;
        let ratio = median(|run| run.ratio);
        let min_ratio = goal.min_ratio(backend);
        let against: Vec<_> =
            cases[1..].iter().map(|theirs| difference(theirs, &cases[0])).collect();
        let each_run: Vec<_> = runs.iter().map(|run| format!("{:.2}", run.ratio)).collect();
        table.push([
            goal.name.clone(),
            format!("{}, {}", cases[0].subject, cases[0].setting),
            against.join(" or "),
            format_speed(median(|run| run.our_gbps)),
            format_speed(median(|run| run.their_gbps)),
            each_run.join(" "),
            format!("{ratio:.3}×"),
            min_ratio.map_or("none".into(), |min| format!("{min:.2}×")),
            min_ratio.map_or("", |min| if ratio >= min { "yes" } else { "NO" }).into(),
        ]);
    }
    table
}

/// What `theirs` has that `ours` does not.
fn difference(theirs: &Case, ours: &Case) -> String {
    let phrases = |case: &Case| [case.subject.clone()].into_iter().chain(case.setting.phrases());
    let differing = phrases(theirs).zip(phrases(ours)).filter(|(theirs, ours)| theirs != ours);
    Vec::from_iter(differing.map(|(theirs, _)| theirs)).join(" ")
}
