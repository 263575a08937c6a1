//! The tables that only show measurements.

use std::collections::BTreeSet;

use crate::render::figures::{format_percent, format_speed, format_speed_interval};
use crate::render::table::Table;
use crate::results::case::{Case, LIBRARY, ONE_BLOCK, Op, Setting};
use crate::results::machine::{Build, Machine};
use crate::results::slices::{self, Slice, distinct};
use crate::results::stats::Estimate;
use crate::results::{Measurement, Results};
use crate::size;

const WITH_OVERHEAD: &str =
    "Median GB/s, and in brackets the time taken beyond that of ctr, compared round by round.";

fn speed_cell(results: &Results, measurement: Option<&Measurement>) -> String {
    let Some(measurement) = measurement else { return String::new() };
    let speed = format_speed(measurement.gbps().median);
    match results.overhead(measurement) {
        Some(overhead) => format!("{speed} ({})", format_percent(overhead.median)),
        None => speed,
    }
}

/// Subjects down, settings across. A subject with no cell gets no row.
fn grid(
    title: &str,
    how_to_read: &str,
    slice: &Slice,
    cell: impl Fn(Option<&Measurement>) -> String,
) -> Table {
    // What all columns have in common moves to the caption. Each keeps at least its op.
    let phrases: Vec<_> = slice.settings.iter().map(Setting::phrases).collect();
    let is_common =
        |field: usize| field > 0 && phrases.iter().all(|other| other[field] == phrases[0][field]);
    let join = |phrases: &[String], common: bool| {
        let kept = phrases.iter().enumerate().filter(|&(field, _)| is_common(field) == common);
        kept.map(|(_, phrase)| phrase.as_str()).collect::<Vec<_>>().join(", ")
    };
    let header = ["Subject".to_owned()]
        .into_iter()
        .chain(phrases.iter().map(|phrases| join(phrases, false)));
    let how_to_read = match phrases.first().map(|phrases| join(phrases, true)) {
        Some(common) if !common.is_empty() => format!("All at {common}. {how_to_read}"),
        _ => how_to_read.to_owned(),
    };
    let mut table = Table::new(title, how_to_read, header);
    for &subject in &slice.subjects {
        let row: Vec<_> =
            slice.settings.iter().map(|&setting| slice.results.find(subject, setting)).collect();
        if row.iter().any(Option::is_some) {
            table.push([subject.to_owned()].into_iter().chain(row.into_iter().map(&cell)));
        }
    }
    table
}

fn speeds(title: &str, slice: &Slice) -> Table {
    grid(title, WITH_OVERHEAD, slice, |measurement| speed_cell(slice.results, measurement))
}

pub fn noise(results: &Results) -> Table {
    let floors = results.noise_floors();
    let twin = distinct(results.control.iter().map(|m| m.case.subject.as_str())).join(" or ");
    let caption = format!(
        "{twin} was entered twice. This is the widest gap between the two, in their medians or at an end of \
         their ratio's 95% interval. Read a smaller difference between subjects as noise."
    );
    let threads: BTreeSet<usize> = floors.iter().map(|floor| floor.threads).collect();
    let headings =
        threads.iter().map(|&count| Setting::new(Op::Share, 1).threads(count).phrases()[3].clone());
    let mut table = Table::new("Noise floor", caption, ["Size".into()].into_iter().chain(headings));
    for floors in floors.chunk_by(|a, b| a.bytes == b.bytes) {
        let cell = |&count: &usize| {
            let floor = floors.iter().find(|floor| floor.threads == count);
            floor.map_or(String::new(), |floor| format!("{:.1}%", floor.percent))
        };
        table.push([size::display(floors[0].bytes)].into_iter().chain(threads.iter().map(cell)));
    }
    table
}

/// Settings down and subjects across, since the settings are many.
pub fn calls(results: &Results) -> Table {
    let slice = slices::calls(results);
    let caption = "Median GB/s. A bare name fills the caller's buffers, alloc: allocates its result, \
                   record is a call of Records into the caller's buffers, file: splits into share files \
                   in memory, or opens, unlocks and joins them, and stream: does so through the writer \
                   and the reader, in calls of 64 KiB.";
    let mut table =
        Table::new("The calls that people make", caption, ["Case"].iter().chain(&slice.subjects));
    for &setting in &slice.settings {
        let cell = |subject: &&str| {
            results.find(subject, setting).map_or(String::new(), |m| format_speed(m.gbps().median))
        };
        table.push([setting.to_string()].into_iter().chain(slice.subjects.iter().map(cell)));
    }
    table
}

pub fn headline(results: &Results) -> Table {
    speeds("Throughput by scheme", &slices::headline(results, &[Op::Share, Op::Reconstruct]))
}

pub fn schemes(results: &Results) -> Table {
    speeds(
        "Every scheme",
        &slices::every_scheme(
            results,
            &[Op::Share, Op::Reconstruct, Op::ShareInPlace, Op::ReconstructInPlace],
        ),
    )
}

pub fn peers(results: &Results) -> Table {
    speeds("Against other libraries", &slices::peers(results))
}

pub fn thresholds(results: &Results) -> Table {
    speeds("Any k of n", &slices::thresholds(results))
}

pub fn parity(results: &Results) -> Table {
    grid("Parity alone", "Median GB/s of data.", &slices::parity(results), |measurement| {
        speed_cell(results, measurement)
    })
}

pub fn fixed_cost(results: &Results) -> Table {
    let subjects = slices::subjects_where(results, |m| m.case.setting.bytes == ONE_BLOCK);
    let settings = [Op::Share, Op::Reconstruct].map(|op| Setting::new(op, ONE_BLOCK)).to_vec();
    grid(
        "Fixed cost of one call",
        "Median nanoseconds.",
        &Slice { results, subjects, settings },
        |measurement| {
            measurement.map_or(String::new(), |m| {
                format!("{:.0}", Estimate::of(m.nanos_per_call()).median)
            })
        },
    )
}

pub fn backends(results: &Results) -> Table {
    let on_engine =
        || results.measurements.iter().map(|m| &m.case).filter(|case| case.backend != LIBRARY);
    let rows = distinct(
        on_engine()
            .filter(|case| case.backend != results.backend)
            .map(|case| (&case.subject, case.setting)),
    );
    let is_row = |case: &&Case| rows.contains(&(&case.subject, case.setting));
    let backends = distinct(on_engine().filter(is_row).map(|case| case.backend.as_str()));
    let mut table = Table::new("Back ends", "Median GB/s.", ["Case"].iter().chain(&backends));
    for &(subject, setting) in &rows {
        let cells = backends.iter().map(|backend| {
            results
                .get(&Case::new(subject, setting, backend))
                .map_or(String::new(), |m| format_speed(m.gbps().median))
        });
        table.push([format!("{subject}: {setting}")].into_iter().chain(cells));
    }
    table
}

/// The columns of the paper's experiment: each size plain, then each size tuned.
pub fn paper_columns(results: &Results) -> Vec<(&'static str, Setting, String)> {
    let variant = |prefix, name: &str| {
        let settings = slices::paper(results, prefix == "plain:").settings;
        settings
            .into_iter()
            .map(|setting| (prefix, setting, format!("{name}, {}", size::display(setting.bytes))))
            .collect::<Vec<_>>()
    };
    [variant("plain:", "plain"), variant("", "tuned")].concat()
}

pub fn paper(results: &Results) -> Table {
    let columns = paper_columns(results);
    let header =
        ["Scheme"].into_iter().chain(columns.iter().map(|(_, _, heading)| heading.as_str()));
    let how_to_read = "Sharing on one thread. Median GB/s, and in brackets the time taken beyond that of the same column's ctr.";
    let mut table = Table::new("The paper's experiment", how_to_read, header);
    for scheme in slices::paper(results, false).subjects {
        let cells = columns.iter().map(|(prefix, setting, _)| {
            speed_cell(results, results.find(&format!("{prefix}{scheme}"), *setting))
        });
        table.push([scheme.to_owned()].into_iter().chain(cells));
    }
    table
}

pub fn measurements(results: &Results) -> Table {
    let header = [
        "Subject",
        "Op",
        "Size",
        "Shares",
        "Threads",
        "Back end",
        "GB/s",
        "95% interval",
        "Overhead",
    ];
    let mut table =
        Table::new("Measurements", "Overhead is the time taken beyond that of ctr.", header);
    let mut sorted: Vec<_> = results.measurements.iter().collect();
    sorted.sort_by_key(|m| {
        let Setting { op, bytes, k, n, threads } = m.case.setting;
        (bytes, n, k, threads, op)
    });
    for m in sorted {
        let [op, size, shares, _] = m.case.setting.phrases();
        let gbps = m.gbps();
        table.push([
            m.case.subject.clone(),
            op,
            size,
            shares,
            m.case.setting.threads.to_string(),
            m.case.backend.clone(),
            format_speed(gbps.median),
            format_speed_interval(gbps),
            results.overhead(m).map_or(String::new(), |overhead| format_percent(overhead.median)),
        ]);
    }
    table
}

pub fn machine(results: &Results) -> Table {
    let Results { created, machine, build, notes, .. } = results;
    let facts = [
        ("Back end", results.backend.clone()),
        ("Libraries", build.libraries.join(", ")),
        ("Input", results.input.clone().unwrap_or("random bytes".into())),
        ("Seed", results.seed.map_or("none".into(), |seed| seed.to_string())),
    ];
    provenance("Machine and build", created, machine, build, &facts, notes)
}

/// Where and how a run was made, with the `facts` that only its kind has.
pub fn provenance(
    title: &str,
    created: &str,
    machine: &Machine,
    build: &Build,
    facts: &[(&str, String)],
    notes: &[String],
) -> Table {
    let mut table = Table::new(title, "", ["Item", "Value"]);
    table.push(["Measured", created]);
    table.push([
        "CPU",
        &format!("{}, {} cores, {} threads", machine.cpu, machine.cores, machine.threads),
    ]);
    table.push(["Memory", &size::approximate(machine.memory_bytes)]);
    table.push(["System", &machine.os]);
    table.push(["Compiler", &format!("{}, {}, {}", build.compiler, build.target, build.profile)]);
    table.push(["Commit", &build.commit]);
    for (item, value) in facts {
        table.push([item, value.as_str()]);
    }
    for note in notes {
        table.push(["Note", note]);
    }
    table
}

pub fn paper_machine(results: &Results) -> Table {
    Table { title: "Machine and build of the paper's experiment".into(), ..machine(results) }
}

pub fn paper_noise(results: &Results) -> Table {
    Table { title: "Noise floor of the paper's experiment".into(), ..noise(results) }
}
