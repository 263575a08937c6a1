//! Sets each of the paper's claims about speed beside the measurement.

use std::ops::RangeInclusive;

use super::tables::paper_columns;
use crate::render::figures::{format_percent_interval, format_ratio};
use crate::render::table::Table;
use crate::results::case::Setting;
use crate::results::stats::Estimate;
use crate::results::{BASELINE, Measurement, Results};

/// One column of the experiment: plain or tuned, at one size.
struct Experiment<'a> {
    results: &'a Results,
    prefix: &'a str,
    setting: Setting,
}

impl Experiment<'_> {
    fn find(&self, scheme: &str) -> Option<&Measurement> {
        self.results.find(&format!("{}{scheme}", self.prefix), self.setting)
    }

    fn fastest(&self, schemes: &[&str]) -> Option<&Measurement> {
        schemes
            .iter()
            .filter_map(|scheme| self.find(scheme))
            .max_by(|a, b| a.gbps().median.total_cmp(&b.gbps().median))
    }

    fn overhead_within(&self, scheme: &str, range: RangeInclusive<f64>) -> Option<Finding> {
        let overhead = self.find(scheme)?.overhead_over(self.find(BASELINE)?);
        Some((overhead.is_within(range), format_percent_interval(overhead)))
    }
}

/// Whether the claim holds, if the interval can tell, and the figure that decides it.
type Finding = (Option<bool>, String);

type Test = fn(&Experiment) -> Option<Finding>;

const CLAIMS: [(&str, &str, Test); 5] = [
    ("SSAKE costs 7% over encryption", "7% or less", |run| {
        run.overhead_within("ssake", f64::NEG_INFINITY..=7.0)
    }),
    ("Bastion costs 19%", "14% to 24%", |run| run.overhead_within("bastion", 14.0..=24.0)),
    ("SSAKE halves Bastion's overhead", "SSAKE's minus half of Bastion's is 0% or less", |run| {
        let times = |scheme| run.find(scheme).map(Measurement::nanos_per_call);
        let rounds = times("ssake")?.zip(times("bastion")?).zip(times(BASELINE)?);
        let excess =
            Estimate::of(rounds.map(|((ssake, bastion), ctr)| {
                ((ssake - ctr) - (bastion - ctr) / 2.0) / ctr * 100.0
            }));
        Some((excess.is_within(f64::NEG_INFINITY..=0.0), format_percent_interval(excess)))
    }),
    ("SSMS equals CTR", "within 3%", |run| run.overhead_within("ssms", -3.0..=3.0)),
    ("ROSSake is fastest", "ahead of the other SAKE schemes", |run| {
        let rossake = run.fastest(&["rossake", "rossake-keyak"])?;
        let rival = run.fastest(&["rivest-aon", "desai-aon", "bastion", "ssake"])?;
        let ratio = rossake.speed_over(rival);
        let name = rival.case.subject.trim_start_matches(run.prefix);
        Some((ratio.is_within(1.0..=f64::INFINITY), format!("{} of {name}", format_ratio(ratio))))
    }),
];

pub fn table(results: &Results) -> Table {
    let columns = paper_columns(results);
    let header = ["Claim", "Holds if"]
        .into_iter()
        .chain(columns.iter().map(|(_, _, heading)| heading.as_str()));
    let caption = "Time taken beyond that of ctr, with the 95% interval. A verdict needs the whole interval \
                   on one side of the rule. ROSSake is the faster of rossake and rossake-keyak.";
    let mut table = Table::new("The paper's claims", caption, header);
    for (claim, rule, test) in CLAIMS {
        let cells = columns.iter().map(|&(prefix, setting, _)| {
            match test(&Experiment { results, prefix, setting }) {
                Some((Some(true), figure)) => format!("holds: {figure}"),
                Some((Some(false), figure)) => format!("does not hold: {figure}"),
                Some((None, figure)) => format!("cannot tell: {figure}"),
                None => "not measured".into(),
            }
        });
        table.push([claim.to_owned(), rule.to_owned()].into_iter().chain(cells));
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::case::Op;
    use crate::results::tests::{case, with_speeds};

    #[test]
    fn each_claim_can_hold_and_can_fail() {
        let as_in_the_paper = [
            ("plain:ctr", 1.0),
            ("plain:ssms", 1.0),
            ("plain:ssake", 1.06),
            ("plain:bastion", 1.19),
            ("plain:rossake-keyak", 0.9),
        ];
        let otherwise =
            [("ctr", 1.0), ("ssms", 1.1), ("ssake", 1.3), ("bastion", 1.5), ("rossake", 2.6)];
        let times = as_in_the_paper.into_iter().chain(otherwise);
        let table =
            table(&with_speeds(times.map(|(subject, time)| {
                (case(subject, Setting::new(Op::Share, 4096)), 1.0 / time)
            })));
        assert_eq!(table.header[2..], ["plain, 4 KiB", "tuned, 4 KiB"]);
        for row in &table.rows {
            assert!(
                row[2].starts_with("holds: ") && row[3].starts_with("does not hold: "),
                "{row:?}"
            );
        }
        assert_eq!(table.rows[4][3], "does not hold: 0.50× (0.50 to 0.50) of ssake");
    }

    #[test]
    fn noise_leaves_every_claim_open() {
        let times =
            [("ctr", 1.0), ("ssms", 1.0), ("ssake", 1.066), ("bastion", 1.19), ("rossake", 1.0)];
        let mut results = with_speeds(
            times.map(|(subject, time)| (case(subject, Setting::new(Op::Share, 4096)), 1.0 / time)),
        );
        for (place, m) in results.measurements.iter_mut().enumerate() {
            m.nanos[place] *= 2;
        }
        for row in table(&results).rows {
            assert!(row[2].starts_with("cannot tell: "), "{row:?}");
        }
    }
}
