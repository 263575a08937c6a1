//! Judges one saved run against another.

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, ensure};

use super::summary::{Row, Summary};
use super::verdict::Verdict;
use crate::args::JudgingArgs;
use crate::results::case::Case;
use crate::results::stats::Estimate;
use crate::results::{Measurement, Results, Runs};
use crate::size;

pub fn compare(old: &Path, new: &Path, args: &JudgingArgs) -> Result<ExitCode> {
    let (old, new) = (Runs::load_one(old)?, Runs::load_one(new)?);
    let rows = rows(&old, &new, args.limit());
    ensure!(
        rows.iter().any(|row| row.ratio.is_some()),
        "the two runs have no case in common; measure both with the same flags"
    );
    let method = format!(
        "Saved runs of {} and {}. They did not take turns, so drift of the machine counts as a change.",
        old.build.commit, new.build.commit
    );
    Summary { rows, method, warnings: differences(&old, &new) }.publish(args)
}

fn rows(old: &Results, new: &Results, limit: f64) -> Vec<Row> {
    let mut rows = Vec::new();
    let mut matched = Vec::new();
    for after in &new.measurements {
        let case = &after.case;
        let speed = after.gbps();
        let mut row = Row { new_gbps: Some(speed.median), ..Row::unmatched(case, Verdict::New) };
        if let Some(before) = counterpart(old, case, &new.backend) {
            matched.push(&before.case);
            let old_speed = before.gbps();
            // The samples are not paired, so each end sets one run's best against the other's worst.
            let ratio = Estimate {
                median: old_speed.median / speed.median,
                low: old_speed.low / speed.high,
                high: old_speed.high / speed.low,
            };
            row.old_gbps = Some(old_speed.median);
            row.ratio = Some(ratio);
            row.verdict = Verdict::of(ratio, limit);
        }
        rows.push(row);
    }
    for before in old.measurements.iter().filter(|m| !matched.contains(&&m.case)) {
        let old_gbps = Some(before.gbps().median);
        rows.push(Row { old_gbps, ..Row::unmatched(&before.case, Verdict::Removed) });
    }
    rows
}

/// The same case, or else the one that differs only in each run's back end under test.
fn counterpart<'a>(old: &'a Results, case: &Case, under_test: &str) -> Option<&'a Measurement> {
    let on_its_own_backend = || old.find(&case.subject, case.setting);
    old.get(case).or_else(|| on_its_own_backend().filter(|_| case.backend == under_test))
}

fn differences(old: &Results, new: &Results) -> Vec<String> {
    let facts = |results: &Results| {
        let machine = &results.machine;
        let memory = size::approximate(machine.memory_bytes);
        [
            ("machines", format!("{}, {} threads, {memory}", machine.cpu, machine.threads)),
            ("machines' systems", machine.os.clone()),
            ("back ends", results.backend.clone()),
            ("compilers", results.build.compiler.clone()),
            ("build profiles", results.build.profile.clone()),
        ]
    };
    let differing = facts(old).into_iter().zip(facts(new)).filter(|(old, new)| old != new);
    differing
        .map(|((what, old), (_, new))| {
            format!("The {what} differ, so a change may not be the code's: {old} against {new}.")
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::case::{Op, Setting};
    use crate::results::tests::{case, with_speeds};

    fn run(speeds: &[(&str, f64)]) -> Results {
        let setting = Setting::new(Op::Share, 4000);
        with_speeds(speeds.iter().map(|&(subject, gbps)| (case(subject, setting), gbps)))
    }

    #[test]
    fn each_case_gets_its_verdict() {
        let old = run(&[("a", 10.0), ("b", 10.0), ("c", 10.0), ("d", 10.0), ("gone", 1.0)]);
        let new = run(&[("a", 8.0), ("b", 9.5), ("c", 10.0), ("d", 12.0), ("added", 1.0)]);
        let verdicts: Vec<_> = rows(&old, &new, 1.05).iter().map(|r| r.verdict.name()).collect();
        assert_eq!(verdicts, ["SLOWER", "inconclusive", "ok", "faster", "new", "removed"]);
        assert!(differences(&old, &new).is_empty());
    }

    #[test]
    fn runs_on_different_back_ends_match_with_a_warning() {
        let (old, mut new) = (run(&[("a", 10.0)]), run(&[("a", 20.0)]));
        new.backend = "avx2".into();
        new.measurements[0].case.backend = "avx2".into();
        assert!(rows(&old, &new, 1.05).iter().map(|row| row.verdict).eq([Verdict::Faster]));
        assert!(differences(&old, &new)[0].contains("back ends differ"));
    }
}
