//! The tables of a run on files.

use super::tables::provenance;
use crate::render::figures::{format_ratio, format_speed, format_speed_interval};
use crate::render::table::Table;
use crate::results::file_runs::{self, FileResults, Timing};
use crate::size::{self, KIB, MIB};

/// Each job with the one that it is set against.
const COMPARED: [(&str, &str); 8] = [
    (file_runs::SPLIT, file_runs::COPY),
    (file_runs::JOIN, file_runs::COPY),
    (file_runs::SPLIT_WITH_PARITY, file_runs::COPY),
    (file_runs::DEGRADED_JOIN, file_runs::COPY),
    (file_runs::SPLIT, file_runs::ENCRYPT),
    (file_runs::JOIN, file_runs::DECRYPT),
    (file_runs::SPLIT_WITH_PARITY, file_runs::ENCRYPT),
    (file_runs::SPLIT_WITH_PARITY, file_runs::ADD_PARITY),
];

/// What a reader needs to know to judge a speed on files.
fn conditions(results: &FileResults) -> String {
    let disk = match results.disk {
        Some(_) => {
            " With sync, every tool's time ends when its output is on the device, and what it restores from is read from there."
        }
        None => "",
    };
    format!(
        "Whole processes on a cached input, {} rounds in turns; sake has a key file and its default scheme.{disk}",
        results.timings[0].nanos.len()
    )
}

pub fn speeds(results: &FileResults) -> Table {
    let header = ["Command", "Files", "Input", "GB/s", "95% interval"];
    let mut table = Table::new("Files", conditions(results), header);
    for (place, timings) in results.places() {
        for timing in timings {
            let gbps = timing.gbps();
            table.push([
                timing.job.clone(),
                place.clone(),
                size::display(timing.bytes as usize),
                format_speed(gbps.median),
                format_speed_interval(gbps),
            ]);
        }
    }
    table
}

pub fn ratios(results: &FileResults) -> Table {
    let places = results.places();
    let heading = |(place, timings): &(String, &[Timing])| {
        format!("{} {place}", size::display(timings[0].bytes as usize))
    };
    let caption = format!("Ratios of speeds, with their 95% interval. {}", conditions(results));
    let header = ["Command".to_owned()].into_iter().chain(places.iter().map(heading));
    let mut table = Table::new("Against other tools", caption, header);
    for (job, other) in COMPARED {
        let ratio = |(_, timings): &(String, &[Timing])| {
            let find = |job: &str| timings.iter().find(|timing| timing.job == job);
            Some(format_ratio(find(job)?.speed_over(find(other)?)))
        };
        let cells: Vec<_> = places.iter().map(ratio).collect();
        if cells.iter().any(Option::is_some) {
            let cells = cells.into_iter().map(Option::unwrap_or_default);
            table.push([format!("{job} against {other}")].into_iter().chain(cells));
        }
    }
    table
}

pub fn footprint(results: &FileResults) -> Table {
    let caption = "Single runs. The stores are s3s-fs servers on loopback, which share the cores with the command, and add no latency unless it is stated.";
    let mut table = Table::new("Memory, storage and stores", caption, ["Case", "Measured"]);
    let display = |bytes: u64| size::display(bytes as usize);
    for peak in &results.peaks {
        let [split, join] = [peak.split, peak.join].map(|peak| peak as f64 / MIB as f64);
        let site = if peak.slow_site { ", one slow site" } else { "" };
        table.push([
            format!("Peak memory, 14-of-16, {}{site}", display(peak.bytes)),
            format!("split {split:.1} MiB, join {join:.1} MiB"),
        ]);
    }
    let excess = (results.stored_bytes as f64 / (results.bytes as f64 * 5.0 / 3.0) - 1.0) * 100.0;
    table.push([
        format!("Stored size, 3-of-5, {}", display(results.bytes)),
        format!("5/3 of the input {excess:+.3}%"),
    ]);
    if let Some(range) = &results.range {
        let [read, stripe] = [range.read_bytes, range.stripe_bytes].map(|n| n.div_ceil(KIB as u64));
        table.push([
            "Read for a range of 1 KiB, 3-of-5",
            &format!("{read} KiB; a stripe is {stripe} KiB"),
        ]);
    }
    if let Some(stores) = &results.stores {
        let setting = format!(
            "3-of-5, {} at {}/s a store",
            display(stores.bytes),
            display(stores.bytes_a_second)
        );
        for (job, nanos) in [
            ("Split to stores", stores.split_nanos),
            ("Join from stores", stores.join_nanos),
            ("Join with one store silent", stores.silent_join_nanos),
        ] {
            let seconds = nanos as f64 / 1e9;
            let ratio = seconds * stores.bytes_a_second as f64 / stores.share_bytes as f64;
            table.push([
                format!("{job}, {setting}"),
                format!("{seconds:.2} s, {ratio:.2}× one share's time on the line"),
            ]);
        }
        if let Some(distant) = &stores.distant {
            let setting = format!(
                "{} ms away at {}/s a connection",
                distant.latency_millis,
                display(distant.connection_bytes_a_second)
            );
            for (job, nanos) in
                [("Split to", distant.split_nanos), ("Join from", distant.join_nanos)]
            {
                let share = stores.share_bytes as f64 / 1e6;
                let speed = stores.share_bytes as f64 * 1e3 / nanos as f64;
                table.push([
                    format!("{job} a store {setting}, a share of {share:.0} MB"),
                    format!("{speed:.1} MB/s"),
                ]);
            }
        }
    }
    table
}

pub fn machine(results: &FileResults) -> Table {
    let FileResults { created, machine, build, notes, .. } = results;
    let facts = [("Programs", build.libraries.join(", "))];
    provenance("Machine and build of the run on files", created, machine, build, &facts, notes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::file_runs::tests::with_speeds;
    use crate::results::file_runs::{Disk, DistantTimes, StoreTimes};

    #[test]
    fn each_place_is_compared_within_itself() {
        let mut results = with_speeds(&[
            (file_runs::SPLIT, 3.0),
            (file_runs::COPY, 2.0),
            (file_runs::ENCRYPT, 1.0),
        ]);
        let timings = with_speeds(&[(file_runs::SPLIT, 0.5), (file_runs::COPY, 1.0)]).timings;
        results.disk = Some(Disk { file_system: "ext4".into(), timings });
        let table = ratios(&results);
        assert_eq!(table.header[1..], ["3 GB in memory", "3 GB on ext4 with sync"]);
        assert_eq!(table.rows[0][1..], ["1.50× (1.50 to 1.50)", "0.50× (0.50 to 0.50)"]);
        assert_eq!(table.rows[1][1..], ["3.00× (3.00 to 3.00)", ""]);
        assert_eq!(table.rows.len(), 2);
    }

    #[test]
    fn a_stores_time_is_set_against_what_its_line_allows() {
        let mut results = with_speeds(&[(file_runs::SPLIT, 1.0)]);
        results.stores = Some(StoreTimes {
            bytes: 300,
            share_bytes: 100,
            bytes_a_second: 10,
            split_nanos: 12_500_000_000,
            join_nanos: 10_000_000_000,
            silent_join_nanos: 12_000_000_000,
            distant: Some(DistantTimes {
                latency_millis: 75,
                connection_bytes_a_second: 4,
                split_nanos: 8000,
                join_nanos: 5000,
            }),
        });
        let rows = footprint(&results).rows;
        assert_eq!([&rows[4][1], &rows[5][1]], ["12.5 MB/s", "20.0 MB/s"]);
        assert_eq!(rows[0][1], "5/3 of the input +0.000%");
        assert!(
            rows[1][0].contains("10 B/s") && rows[1][1].starts_with("12.50 s, 1.25×"),
            "{rows:?}"
        );
    }
}
