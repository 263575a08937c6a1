//! Carries a plan out, size by size, with a progress bar and a time budget.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};

use super::Plan;
use crate::case::Case;
use crate::machine::{Build, Machine};
use crate::measure::{self, Bench, Input};
use crate::results::{self, FORMAT, Results};
use crate::size::{self, MIB};
use crate::subjects::PAPER_FIGURE;

pub fn execute(plan: Plan, input: Option<&Input>) -> Result<Results> {
    let mut bench = Bench::new(&plan.cases, input)?;
    let mut notes = plan.notes;
    let mut by_size = BTreeMap::<usize, Vec<Case>>::new();
    for case in plan.cases {
        by_size.entry(case.setting.bytes).or_default().push(case);
    }
    let rounds_at = |bytes| plan.rounds.unwrap_or_else(|| measure::usual_rounds(bytes));
    // Small samples last a fixed time; large ones grow with the size, until the budget thins them out.
    let round_weight =
        |bytes: usize, cases: &[Case]| cases.len() as u64 * bytes.clamp(4 * MIB, 256 * MIB) as u64;
    let total = by_size
        .iter()
        .map(|(&bytes, cases)| round_weight(bytes, cases) * (rounds_at(bytes) as u64 + 1));
    let progress = ProgressBar::new(total.sum()).with_style(ProgressStyle::with_template(
        "{elapsed:>4} {wide_bar} {percent:>3}% {msg:24}",
    )?);

    let mut measurements = Vec::new();
    for (bytes, mut cases) in by_size {
        let (rounds, weight, size) =
            (rounds_at(bytes), round_weight(bytes, &cases), size::display(bytes));
        if let Some(budget) = budget(bytes) {
            let left_out = trim(&mut cases, &plan.optional, budget, |cases| {
                bench.estimate(cases, measure::usual_rounds(bytes))
            })?;
            if !left_out.is_empty() {
                notes.push(format!(
                    "Left out at {size}, wholly or in part, to keep the sweep short: {}.",
                    left_out.join(", ")
                ));
            }
        }
        let message = format!("{size}, {} cases", cases.len());
        if progress.is_hidden() {
            eprintln!("measuring {message}");
        }
        progress.set_message(message);
        measurements.extend(bench.measure(&cases, rounds, || progress.inc(weight))?);
    }
    progress.finish_and_clear();

    if cfg!(debug_assertions) {
        notes.push(
            "This is a debug build, so its speeds mean nothing; build with --release.".into(),
        );
    }
    Ok(Results {
        format: FORMAT,
        created: results::now(),
        machine: Machine::detect(),
        build: Build::current(),
        backend: plan.backend.to_string(),
        input: input.map(Input::name),
        notes,
        measurements,
    })
}

/// The time that a size may take, its required cases included. Small sizes are quick on any machine.
fn budget(bytes: usize) -> Option<Duration> {
    let seconds = match bytes / MIB {
        ..4 => return None,
        4..16 => 12,
        16..128 => 20,
        128..512 => 35,
        _ => 70,
    };
    Some(Duration::from_secs(seconds))
}

/// Drops the optional cases of the subjects that the budget has no room for, and names those.
/// The peers and the paper's figure come before the rest, and the quick before the slow.
fn trim(
    cases: &mut Vec<Case>,
    optional: &BTreeSet<Case>,
    budget: Duration,
    mut estimate: impl FnMut(&[Case]) -> Result<Duration>,
) -> Result<Vec<String>> {
    let (extras, required): (Vec<_>, Vec<_>) =
        cases.iter().cloned().partition(|case| optional.contains(case));
    if extras.is_empty() {
        return Ok(Vec::new());
    }
    let mut by_subject = BTreeMap::<String, Vec<Case>>::new();
    for case in extras {
        by_subject.entry(case.subject.clone()).or_default().push(case);
    }
    let mut queue = Vec::new();
    for (subject, cases) in by_subject {
        let comes_first = subject.starts_with("peer:")
            || PAPER_FIGURE.iter().any(|scheme| scheme.name() == subject);
        queue.push((!comes_first, estimate(&cases)?, subject));
    }
    queue.sort();

    let mut remaining = budget.saturating_sub(estimate(&required)?);
    let mut left_out = Vec::new();
    for (_, cost, subject) in queue {
        match remaining.checked_sub(cost) {
            Some(rest) => remaining = rest,
            None => left_out.push(subject),
        }
    }
    cases.retain(|case| !(optional.contains(case) && left_out.contains(&case.subject)));
    left_out.sort();
    Ok(left_out)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::{Op, Setting};
    use crate::results::tests::case;

    #[test]
    fn the_budget_keeps_required_cases_then_the_figure_then_the_quickest() {
        let seconds = BTreeMap::from([
            ("ssake", 5),
            ("bastion", 3),
            ("stinson", 2),
            ("desai-aont", 1),
            ("pss", 50),
        ]);
        let left_out_within = |budget| {
            let mut cases: Vec<_> =
                seconds.keys().map(|subject| case(subject, Setting::new(Op::Share, MIB))).collect();
            let optional = cases.iter().filter(|case| case.subject != "ssake").cloned().collect();
            let estimate = |cases: &[Case]| {
                Ok(Duration::from_secs(cases.iter().map(|case| seconds[&*case.subject]).sum()))
            };
            let left_out =
                trim(&mut cases, &optional, Duration::from_secs(budget), estimate).unwrap();
            assert_eq!(cases.len() + left_out.len(), seconds.len());
            left_out
        };
        assert!(left_out_within(61).is_empty());
        assert_eq!(left_out_within(10), ["pss", "stinson"]);
        assert_eq!(left_out_within(8), ["desai-aont", "pss", "stinson"]);
        assert_eq!(left_out_within(1), ["bastion", "desai-aont", "pss", "stinson"]);
    }
}
