//! The tables of a run on files.

use super::tables::provenance;
use super::verdicts::{self, NOT_MEASURED};
use crate::figures::{format_ratio, format_speed, format_speed_interval};
use crate::files::record::{self, FileResults, Peak};
use crate::size::{self, KIB, MIB};
use crate::table::Table;

/// A job, its rival, and how many times as fast it should be.
const SPEED_TARGETS: [(&str, &str, f64); 6] = [
    (record::SPLIT, record::ENCRYPT, 2.0),
    (record::JOIN, record::DECRYPT, 2.0),
    (record::SPLIT, record::COPY, 0.9),
    (record::JOIN, record::COPY, 0.9),
    (record::SPLIT_WITH_PARITY, record::ADD_PARITY, 5.0),
    (record::DEGRADED_JOIN, record::HEALTHY_JOIN, 0.75),
];

/// What a range may read beyond its stripe: headers, manifests, the key, and what any process
/// reads as it starts. It is half a segment, so one needless segment shows.
const RANGE_ALLOWANCE: u64 = 128 * KIB as u64;

pub fn speeds(results: &FileResults) -> Table {
    let caption = format!(
        "Whole processes. Medians of {} rounds. {}.",
        results.timings[0].nanos.len(),
        results.origin()
    );
    let mut table = Table::new("Files", caption, ["Command", "Input", "GB/s", "95% interval"]);
    for timing in &results.timings {
        let gbps = timing.gbps();
        table.push([
            timing.job.clone(),
            size::display(timing.bytes as usize),
            format_speed(gbps.median),
            format_speed_interval(gbps),
        ]);
    }
    table
}

pub fn machine(results: &FileResults) -> Table {
    let FileResults { created, machine, build, notes, .. } = results;
    let facts = [("Programs", build.libraries.join(", "))];
    provenance("Machine and build of the run on files", created, machine, build, &facts, notes)
}

pub fn targets(results: &FileResults) -> Table {
    let caption = format!(
        "Ratios of speeds are medians, taken round by round, with their 95% interval. The other rows are single runs. {}.",
        results.origin()
    );
    let mut table =
        Table::new("Targets on files", caption, ["Case", "Target", "Measured", "Verdict"]);
    for (job, rival, at_least) in SPEED_TARGETS {
        let ratio = results.timing(job).zip(results.timing(rival)).map(|(a, b)| a.speed_over(b));
        let outcome = ratio.map(|ratio| (format_ratio(ratio), verdicts::verdict(ratio, at_least)));
        push(&mut table, job, &format!("{at_least}× {rival}"), outcome);
    }
    memory_rows(&mut table, results);
    storage_rows(&mut table, results);
    store_rows(&mut table, results);
    table
}

/// What was measured, and the verdict.
type Outcome = Option<(String, &'static str)>;

fn push(table: &mut Table, case: &str, target: &str, outcome: Outcome) {
    let (measured, verdict) = outcome.unwrap_or((String::new(), NOT_MEASURED));
    table.push([case, target, &measured, verdict]);
}

fn judged(measured: String, is_met: bool) -> (String, &'static str) {
    (measured, if is_met { "met" } else { "missed" })
}

fn memory_rows(table: &mut Table, results: &FileResults) {
    let find = |is_long: bool, slow_site: bool| {
        let mut peaks = results.peaks.iter();
        peaks.find(|peak| (peak.bytes > results.bytes) == is_long && peak.slow_site == slow_site)
    };
    let (usual, long, slow) = (find(false, false), find(true, false), find(false, true));
    for (case, peak) in [("", usual), (", ten times the input", long), (", one slow site", slow)] {
        let outcome = peak.map(|&Peak { split, join, .. }| {
            let [shown_split, shown_join] = [split, join].map(|peak| peak as f64 / MIB as f64);
            let measured = format!("split {shown_split:.1} MiB, join {shown_join:.1} MiB");
            judged(measured, split.max(join) < 64 * MIB as u64)
        });
        push(table, &format!("peak memory, 14-of-16{case}"), "under 64 MiB", outcome);
    }
    let outcome = usual.zip(long).map(|(usual, long)| {
        let split = percent_over(long.split as f64, usual.split as f64);
        let join = percent_over(long.join as f64, usual.join as f64);
        judged(format!("split {split:+.1}%, join {join:+.1}%"), split.max(join) <= 10.0)
    });
    push(table, "growth of that peak with ten times the input", "at most 10%", outcome);
}

fn storage_rows(table: &mut Table, results: &FileResults) {
    let excess = percent_over(results.stored_bytes as f64, results.bytes as f64 * 5.0 / 3.0);
    let outcome = judged(format!("{excess:+.3}%"), excess.abs() <= 0.5);
    push(table, "stored size, 3-of-5", "within 0.5% of 5/3", Some(outcome));

    let outcome = results.range.as_ref().map(|range| {
        let [read, stripe] = [range.read_bytes, range.stripe_bytes].map(|n| n.div_ceil(KIB as u64));
        let is_met = range.read_bytes <= range.stripe_bytes.saturating_add(RANGE_ALLOWANCE);
        judged(format!("{read} KiB; a stripe is {stripe} KiB"), is_met)
    });
    let target = format!("one stripe, and {} for headers", size::display(RANGE_ALLOWANCE as usize));
    push(table, "bytes read for a range of 1 KiB, 3-of-5", &target, outcome);
}

fn store_rows(table: &mut Table, results: &FileResults) {
    let stores = results.stores.as_ref();
    let seconds = |nanos: u64| nanos as f64 / 1e9;
    let setting = stores.map_or(String::new(), |stores| {
        let [input, rate] =
            [stores.bytes, stores.bytes_a_second].map(|n| size::display(n as usize));
        format!(" of {input} at {rate}/s a store")
    });
    for (op, nanos) in
        [("split", stores.map(|s| s.split_nanos)), ("join", stores.map(|s| s.join_nanos))]
    {
        let outcome = stores.zip(nanos.map(seconds)).map(|(stores, taken)| {
            let ratio = taken * stores.bytes_a_second as f64 / stores.share_bytes as f64;
            judged(format!("{ratio:.3}× ({taken:.2} s)"), ratio <= 1.15)
        });
        let case = format!("stores, 3-of-5: {op}{setting}");
        push(table, &case, "at most 1.15× one share's time", outcome);
    }
    let outcome = stores.map(|stores| {
        let delay = seconds(stores.silent_join_nanos) - seconds(stores.join_nanos);
        judged(format!("{delay:+.2} s"), delay <= 3.0)
    });
    push(table, "stores, 3-of-5: join with one silent", "at most 3 s longer", outcome);
}

fn percent_over(value: f64, base: f64) -> f64 {
    (value / base - 1.0) * 100.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::record::tests::with_speeds;
    use crate::files::record::{RangeRead, StoreTimes};

    fn verdicts(results: &FileResults) -> Vec<String> {
        targets(results).rows.into_iter().map(|row| row[3].clone()).collect()
    }

    /// Every figure is this factor worse than its target.
    fn off_target(factor: f64) -> FileResults {
        let mut results = with_speeds(&[
            (record::COPY, 2.0 / 0.9),
            (record::ENCRYPT, 1.0),
            (record::DECRYPT, 1.0),
            (record::ADD_PARITY, 0.4),
            (record::HEALTHY_JOIN, 2.0 / 0.75),
            (record::SPLIT, 2.0 / factor),
            (record::JOIN, 2.0 / factor),
            (record::SPLIT_WITH_PARITY, 2.0 / factor),
            (record::DEGRADED_JOIN, 2.0 / factor),
        ]);
        let off = |limit: f64| (limit * factor) as u64;
        let (bytes, join) = (results.bytes, off(64.0 * MIB as f64));
        results.peaks = vec![
            Peak { bytes, slow_site: false, split: 1000, join },
            Peak { bytes: 10 * bytes, slow_site: false, split: off(1100.0), join },
            Peak { bytes, slow_site: true, split: join, join: 1000 },
        ];
        results.stored_bytes = off(5.025e9);
        results.range = Some(RangeRead { read_bytes: off(231_072.0), stripe_bytes: 100_000 });
        results.stores = Some(StoreTimes {
            bytes: 300,
            share_bytes: 100,
            bytes_a_second: 10,
            split_nanos: off(11.5e9),
            join_nanos: off(11.5e9),
            silent_join_nanos: off(14.5e9),
        });
        results
    }

    #[test]
    fn each_verdict_turns_at_its_target() {
        assert_eq!(verdicts(&off_target(0.998)), ["met"; 15]);
        assert_eq!(verdicts(&off_target(1.002)), ["missed"; 15]);
    }

    #[test]
    fn what_was_left_out_is_not_met() {
        let mut expected = [NOT_MEASURED; 15];
        expected[10] = "met";
        assert_eq!(verdicts(&with_speeds(&[(record::SPLIT, 1.0)])), expected);
    }
}
