//! Sets each speed target beside its measured ratio.

use crate::figures::format_ratio;
use crate::results::Results;
use crate::stats::Estimate;
use crate::table::Table;
use crate::targets::{self, Target};

pub const NOT_MEASURED: &str = "not measured";

/// Empty if no target was measured at all.
pub fn all_targets(results: &Results) -> Table {
    let caption = format!(
        "The median ratio of speeds, taken round by round, with its 95% interval. A row of many cases shows its worst. \
         The targets were set for avx512; measured on {}.",
        results.origin()
    );
    let mut table =
        Table::new("Speed targets", caption, ["Case", "Against", "Target", "Measured", "Verdict"]);
    for target in targets::single(&results.backend).into_iter().chain(targets::spanning(results)) {
        let (measured, verdict) =
            judge(&target, results).unwrap_or((String::new(), NOT_MEASURED.into()));
        table.push([
            target.subject,
            target.against,
            format!("{}×", target.at_least),
            measured,
            verdict,
        ]);
    }
    if !table.rows.iter().any(|row| is_measured(row)) {
        table.rows.clear();
    }
    table
}

pub fn measured_targets(results: &Results) -> Table {
    let mut table = all_targets(results);
    table.rows.retain(|row| is_measured(row));
    table
}

fn is_measured(row: &[String]) -> bool {
    row.last().is_some_and(|verdict| verdict != NOT_MEASURED)
}

/// The worst ratio, and the verdict.
fn judge(target: &Target, results: &Results) -> Option<(String, String)> {
    let ratios: Vec<_> = target
        .pairs
        .iter()
        .filter_map(|(case, other)| {
            Some((case, results.get(case)?.speed_over(results.get(other)?)))
        })
        .collect();
    let (worst_case, worst) = ratios.iter().min_by(|a, b| a.1.median.total_cmp(&b.1.median))?;
    let missed = ratios.iter().filter(|(_, ratio)| ratio.median < target.at_least).count();
    let clearly = ratios.iter().filter(|(_, ratio)| ratio.high < target.at_least).count();
    let verdict = match (ratios.len(), missed) {
        (1, _) => verdict(*worst, target.at_least).into(),
        (all, 0) => format!("met in all {all}"),
        (all, _) => {
            let [op, size, _, threads] = worst_case.setting.phrases();
            format!(
                "missed in {missed} of {all}, {clearly} beyond noise; worst {} {op}, {size}, {threads}",
                worst_case.subject
            )
        }
    };
    Some((format_ratio(*worst), verdict))
}

pub fn verdict(ratio: Estimate, at_least: f64) -> &'static str {
    if ratio.median >= at_least {
        "met"
    } else if ratio.high >= at_least {
        "missed, within noise"
    } else {
        "missed"
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::{IN_CACHE, Op, Setting};
    use crate::results::tests::{case, with_speeds};

    #[test]
    fn targets_are_met_missed_or_not_measured() {
        let small = Setting::new(Op::Share, IN_CACHE);
        let results = with_speeds([
            (case("ctr", small), 10.0),
            (case("ssake", small), 9.6),
            (case("bastion", small), 6.0),
            (case("ctr", small.threads(2)), 20.0),
            (case("bastion", small.threads(2)), 3.0),
        ]);
        let table = all_targets(&results);
        let row = |subject: &str, against: &str| {
            let row = table
                .rows
                .iter()
                .find(|row| row[0].starts_with(subject) && row[1] == against)
                .unwrap();
            (row[3].split(' ').next().unwrap(), row[4].as_str())
        };
        assert_eq!(row("ssake: share", "ctr"), ("0.96×", "met"));
        assert_eq!(row("bastion", "ctr"), ("0.60×", "missed"));
        assert_eq!(row("ssake", "peer:openssl"), ("", NOT_MEASURED));
        assert_eq!(
            row("every scheme", "itself: 1 thread"),
            ("0.50×", "missed in 1 of 2, 1 beyond noise; worst bastion share, 256 KiB, 2 threads")
        );
        assert!(table.caption.contains("back end portable"));
    }
}
