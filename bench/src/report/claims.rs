//! Sets each of the paper's claims about speed beside the measurement.

use super::tables::paper_columns;
use crate::case::Setting;
use crate::figures::format_percent;
use crate::results::{BASELINE, Measurement, Results};
use crate::table::Table;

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

    fn overhead(&self, scheme: &str) -> Option<f64> {
        Some(self.find(scheme)?.overhead_over(self.find(BASELINE)?).median)
    }

    fn fastest(&self, schemes: &[&str]) -> Option<&Measurement> {
        schemes
            .iter()
            .filter_map(|scheme| self.find(scheme))
            .max_by(|a, b| a.gbps().median.total_cmp(&b.gbps().median))
    }

    fn overhead_within(
        &self,
        scheme: &str,
        range: impl std::ops::RangeBounds<f64>,
    ) -> Option<(bool, String)> {
        let overhead = self.overhead(scheme)?;
        Some((range.contains(&overhead), format_percent(overhead)))
    }
}

/// Whether the claim holds, and the figure that decides it.
type Test = fn(&Experiment) -> Option<(bool, String)>;

const CLAIMS: [(&str, &str, Test); 5] = [
    ("SSAKE costs 7% over encryption", "7% or less", |run| run.overhead_within("ssake", ..=7.0)),
    ("Bastion costs 19%", "14% to 24%", |run| run.overhead_within("bastion", 14.0..=24.0)),
    ("SSAKE halves Bastion's overhead", "half or less", |run| {
        let (ssake, bastion) = (run.overhead("ssake")?, run.overhead("bastion")?);
        Some((
            bastion > 0.0 && ssake <= bastion / 2.0,
            format!("{} against {}", format_percent(ssake), format_percent(bastion)),
        ))
    }),
    ("SSMS equals CTR", "within 3%", |run| run.overhead_within("ssms", -3.0..=3.0)),
    ("ROSSake is fastest", "ahead of the other SAKE schemes", |run| {
        let rossake = run.fastest(&["rossake", "rossake-keyak"])?;
        let rival = run.fastest(&["rivest-aon", "desai-aon", "bastion", "ssake"])?;
        let ratio = rossake.speed_over(rival).median;
        Some((
            ratio > 1.0,
            format!("{ratio:.2}× {}", rival.case.subject.trim_start_matches(run.prefix)),
        ))
    }),
];

pub fn table(results: &Results) -> Table {
    let columns = paper_columns(results);
    let header = ["Claim", "Holds if"]
        .into_iter()
        .chain(columns.iter().map(|(_, _, heading)| heading.as_str()));
    let caption = format!(
        "Time taken beyond that of ctr. ROSSake is the faster of rossake and rossake-keyak. {}.",
        results.origin()
    );
    let mut table = Table::new("The paper's claims", caption, header);
    for (claim, rule, test) in CLAIMS {
        let cells = columns.iter().map(|&(prefix, setting, _)| {
            match test(&Experiment { results, prefix, setting }) {
                Some((true, figure)) => format!("holds: {figure}"),
                Some((false, figure)) => format!("no: {figure}"),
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
    use crate::case::Op;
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
            assert!(row[2].starts_with("holds: ") && row[3].starts_with("no: "), "{row:?}");
        }
        assert_eq!(table.rows[4][3], "no: 0.50× ssake");
    }
}
