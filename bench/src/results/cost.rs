//! The headline: SSAKE's speed against the fastest plain AES-CTR of the run, whoever's that is.

use super::case::{Op, PLAIN_CTR, Setting};
use super::stats::Estimate;
use super::{Measurement, Results, slices};
use crate::size::{GIB, KIB};

pub struct Cost<'a> {
    pub ssake: &'a Measurement,
    pub fastest_ctr: &'a Measurement,
    /// SSAKE's speed over the other's.
    pub ratio: Estimate,
}

/// One for each setting in which the run has both, by rising size.
pub fn all(results: &Results) -> Vec<Cost<'_>> {
    let is_compared = |m: &&Measurement| {
        let Setting { op, k, n, .. } = m.case.setting;
        m.case.subject == "ssake" && k == n && matches!(op, Op::Share | Op::Reconstruct)
    };
    let cost = |ssake| against_fastest(results, ssake);
    let mut costs: Vec<_> = results.under_test().filter(is_compared).filter_map(cost).collect();
    costs.sort_by_key(|cost| cost.ssake.case.setting);
    costs
}

/// Both directions on a short text, in cache and far beyond it, or as near to those as the run came.
pub fn headline(results: &Results) -> Vec<Cost<'_>> {
    let mut costs = all(results);
    let measured: Vec<_> = costs.iter().map(|cost| cost.ssake.case.setting).collect();
    let wanted = [(16 * KIB, 1), (256 * KIB, 1), (GIB, 1), (GIB, usize::MAX)];
    let wanted = wanted.into_iter().flat_map(|(bytes, threads)| {
        [Op::Share, Op::Reconstruct].map(|op| Setting::new(op, bytes).threads(threads))
    });
    let shown = slices::nearest(&measured, wanted);
    let place = |cost: &Cost| shown.iter().position(|&setting| setting == cost.ssake.case.setting);
    costs.retain(|cost| place(cost).is_some());
    costs.sort_by_key(place);
    costs
}

fn against_fastest<'a>(results: &'a Results, ssake: &'a Measurement) -> Option<Cost<'a>> {
    let setting = ssake.case.setting;
    let cost = |subject: &&str| {
        // A peer decrypts as it encrypts, so one direction may stand for both.
        let stand_in =
            || results.find(subject, setting.op(Op::Share)).filter(|_| *subject != "ctr");
        let fastest_ctr = results.find(subject, setting).or_else(stand_in)?;
        Some(Cost { ssake, fastest_ctr, ratio: ssake.speed_over(fastest_ctr) })
    };
    PLAIN_CTR.iter().filter_map(cost).min_by(|a, b| a.ratio.median.total_cmp(&b.ratio.median))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::tests::{case, with_speeds};

    #[test]
    fn each_setting_gets_its_own_fastest_ctr_and_a_copy_is_none() {
        let (short, long) = (Setting::new(Op::Share, 16 * KIB), Setting::new(Op::Share, GIB));
        let results = with_speeds([
            (case("ssake", long), 9.0),
            (case("ctr", long), 10.0),
            (case("peer:openssl", long), 5.0),
            (case("peer:memcpy", long), 50.0),
            (case("ssake", short), 4.0),
            (case("ssake", short.op(Op::Reconstruct)), 6.0),
            (case("ctr", short), 5.0),
            (case("peer:openssl", short), 8.0),
        ]);
        let found: Vec<_> = headline(&results)
            .iter()
            .map(|cost| format!("{:.2} {}", cost.ratio.median, cost.fastest_ctr.case.subject))
            .collect();
        assert_eq!(found, ["0.50 peer:openssl", "0.75 peer:openssl", "0.90 ctr"]);
    }
}
