//! How the sweep's four minutes are spent.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Result;

use super::Plan;
use crate::catalog::{self, Rank};
use crate::results::case::Case;
use crate::size::MIB;

/// What one size gets.
pub struct Budget {
    /// Samples of every case.
    pub full_rounds: usize,
    /// For the headline and the control.
    pub headline: Duration,
    /// For all other cases. None at small sizes, which are quick on any machine.
    others: Option<Duration>,
}

pub fn at(bytes: usize) -> Budget {
    let (full_rounds, headline, others) = match bytes / MIB {
        ..4 => (21, 3, None),
        4..16 => (15, 8, Some(6)),
        16..128 => (11, 8, Some(11)),
        128..512 => (7, 42, Some(20)),
        _ => (7, 46, Some(18)),
    };
    let headline = Duration::from_secs(headline);
    let others = others.map(Duration::from_secs);
    Budget { full_rounds, headline, others }
}

impl Budget {
    /// Roughly how long the size takes.
    pub fn total(&self) -> Duration {
        self.headline + self.others.unwrap_or(self.headline)
    }

    /// Drops the optional cases of the subjects that there is no time for, and names those.
    /// Preferred subjects come before the rest, and the quick before the slow.
    pub fn trim(
        &self,
        cases: &mut Vec<Case>,
        plan: &Plan,
        mut estimate: impl FnMut(&[Case]) -> Result<Duration>,
    ) -> Result<Vec<String>> {
        let others = cases.iter().filter(|case| !plan.headline.contains(case)).cloned();
        let (extras, required): (Vec<_>, Vec<_>) =
            others.partition(|case| plan.optional.contains(case));
        let Some(time) = self.others.filter(|_| !extras.is_empty()) else { return Ok(Vec::new()) };
        let mut by_subject = BTreeMap::<String, Vec<Case>>::new();
        for case in extras {
            by_subject.entry(case.subject.clone()).or_default().push(case);
        }
        let mut queue = Vec::new();
        for (subject, cases) in by_subject {
            let comes_last = catalog::describe(&subject).rank == Rank::Optional;
            queue.push((comes_last, estimate(&cases)?, subject));
        }
        queue.sort();

        let mut remaining = time.saturating_sub(estimate(&required)?);
        let mut left_out = Vec::new();
        for (_, cost, subject) in queue {
            match remaining.checked_sub(cost) {
                Some(rest) => remaining = rest,
                None => left_out.push(subject),
            }
        }
        cases.retain(|case| !(plan.optional.contains(case) && left_out.contains(&case.subject)));
        left_out.sort();
        Ok(left_out)
    }
}

#[cfg(test)]
mod tests {
    use sake_engine::Backend;

    use super::*;
    use crate::results::case::{Op, Setting};
    use crate::results::tests::case;

    #[test]
    fn the_budget_keeps_required_cases_then_the_figure_then_the_quickest() {
        let seconds = BTreeMap::from([
            ("ctr", 1000),
            ("ssake", 5),
            ("bastion", 3),
            ("stinson", 2),
            ("desai-aont", 1),
            ("pss", 50),
        ]);
        let case = |subject: &str| case(subject, Setting::new(Op::Share, MIB));
        let plan = Plan {
            headline: [case("ctr")].into(),
            optional: ["bastion", "stinson", "desai-aont", "pss"].map(case).into(),
            ..Plan::new(Backend::Portable)
        };
        let left_out_within = |time| {
            let mut cases: Vec<_> = seconds.keys().map(|subject| case(subject)).collect();
            let estimate = |cases: &[Case]| {
                Ok(Duration::from_secs(cases.iter().map(|case| seconds[&*case.subject]).sum()))
            };
            let budget = Budget { others: Some(Duration::from_secs(time)), ..at(MIB) };
            let left_out = budget.trim(&mut cases, &plan, estimate).unwrap();
            assert_eq!(cases.len() + left_out.len(), seconds.len());
            left_out
        };
        assert!(left_out_within(61).is_empty());
        assert_eq!(left_out_within(10), ["pss", "stinson"]);
        assert_eq!(left_out_within(8), ["desai-aont", "pss", "stinson"]);
        assert_eq!(left_out_within(1), ["bastion", "desai-aont", "pss", "stinson"]);
    }
}
