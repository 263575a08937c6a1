//! The headline: a scheme's speed against the fastest plain encryption of the run, whoever's that is.

use sake_engine::Scheme;

use super::case::{IN_CACHE, Op, Setting, THRESHOLDS, USUAL_SHARES};
use super::stats::Estimate;
use super::{Measurement, Results, slices};
use crate::catalog::{Form, Job, Subject};
use crate::size::{GIB, KIB};

const VERY_SHORT: Setting = Setting::new(Op::Share, KIB);

pub struct Comparison<'a> {
    pub ours: &'a Measurement,
    pub rival: &'a Measurement,
    /// Our speed over the rival's.
    pub ratio: Estimate,
}

/// Both directions on a short text, in cache and far beyond it.
fn usual_settings() -> impl Iterator<Item = Setting> {
    let places = [(16 * KIB, 1), (IN_CACHE, 1), (GIB, 1), (GIB, usize::MAX)];
    places
        .into_iter()
        .flat_map(|(bytes, threads)| both_ways(Setting::new(Op::Share, bytes).threads(threads)))
}

fn both_ways(setting: Setting) -> [Setting; 2] {
    [Op::Share, Op::Reconstruct].map(|op| setting.op(op))
}

/// The scheme's cases out of place that have a rival with one of the jobs, by rising size.
pub fn contested<'a>(results: &'a Results, scheme: Scheme, jobs: &[Job]) -> Vec<&'a Measurement> {
    let is_contested = |m: &&Measurement| {
        m.case.subject == scheme.name()
            && matches!(m.case.setting.op, Op::Share | Op::Reconstruct)
            && jobs.iter().any(|&job| against_fastest(results, m, job).is_some())
    };
    let mut cases: Vec<_> = results.under_test().filter(is_contested).collect();
    cases.sort_by_key(|m| m.case.setting);
    cases
}

/// SSAKE without parity, against plain CTR.
pub fn ssake_costs(results: &Results) -> Vec<Comparison<'_>> {
    let cases = contested(results, Scheme::Ssake, &[Job::Ctr]).into_iter();
    let without_parity = cases.filter(|m| m.case.setting.k == m.case.setting.n);
    without_parity.filter_map(|m| against_fastest(results, m, Job::Ctr)).collect()
}

/// Those of [`ssake_costs`] that its table shows.
pub fn ssake_headline(results: &Results) -> Vec<Comparison<'_>> {
    let cases: Vec<_> = ssake_costs(results).iter().map(|cost| cost.ours).collect();
    let shown = nearest(&cases, usual_settings()).into_iter();
    shown.filter_map(|m| against_fastest(results, m, Job::Ctr)).collect()
}

/// The cases of `rossake-aegis` that its table shows. Its weak spots are among them: a very short text,
/// parity, and whichever long text without parity does worst against each rival.
pub fn aegis_headline(results: &Results) -> Vec<&Measurement> {
    with_weak_spots(results, both_ways(VERY_SHORT).into_iter().chain(usual_settings()))
}

/// Fewer of [`aegis_headline`]'s cases, with the same weak spots.
pub fn aegis_in_brief(results: &Results) -> Vec<&Measurement> {
    let short = Setting::new(Op::Share, 16 * KIB);
    let [share, reconstruct] = both_ways(Setting::new(Op::Share, IN_CACHE));
    let longest = Setting::new(Op::Share, GIB).threads(usize::MAX);
    with_weak_spots(results, [VERY_SHORT, short, share, reconstruct, longest])
}

fn with_weak_spots(
    results: &Results,
    wanted: impl IntoIterator<Item = Setting>,
) -> Vec<&Measurement> {
    let (k, n) = THRESHOLDS[0];
    let with_parity = Setting::new(Op::Share, IN_CACHE).shares(k, n);
    let wanted = wanted.into_iter().chain([with_parity]);
    let jobs = Job::RIVALS.map(|(job, _)| job);
    let cases = contested(results, Scheme::RossakeAegis, &jobs);
    let mut shown = nearest(&cases, wanted);
    shown.extend(jobs.into_iter().filter_map(|job| worst_long_text(results, &cases, job)));
    shown.sort_by_key(|m| {
        let Setting { op, bytes, k, n, threads } = m.case.setting;
        (k < n, bytes, threads, op)
    });
    slices::distinct(shown)
}

fn worst_long_text<'a>(
    results: &'a Results,
    cases: &[&'a Measurement],
    job: Job,
) -> Option<&'a Measurement> {
    let is_long =
        |Setting { bytes, k, n, .. }| bytes >= IN_CACHE && (k, n) == (USUAL_SHARES, USUAL_SHARES);
    let long = cases.iter().filter(|m| is_long(m.case.setting));
    lowest(long.filter_map(|m| against_fastest(results, m, job))).map(|worst| worst.ours)
}

fn lowest<'a>(comparisons: impl Iterator<Item = Comparison<'a>>) -> Option<Comparison<'a>> {
    comparisons.min_by(|a, b| a.ratio.median.total_cmp(&b.ratio.median))
}

/// The cases that come nearest to the wanted settings, in their order.
fn nearest<'a>(
    cases: &[&'a Measurement],
    wanted: impl IntoIterator<Item = Setting>,
) -> Vec<&'a Measurement> {
    let measured: Vec<_> = cases.iter().map(|m| m.case.setting).collect();
    let find = |setting| cases.iter().copied().find(|m| m.case.setting == setting);
    slices::nearest(&measured, wanted).into_iter().filter_map(find).collect()
}

/// Of all subjects with this job, the one against which our ratio is lowest.
pub fn against_fastest<'a>(
    results: &'a Results,
    ours: &'a Measurement,
    job: Job,
) -> Option<Comparison<'a>> {
    let mut settings = vec![ours.case.setting];
    if ours.case.setting.k < ours.case.setting.n {
        // Plain encryption makes no parity, so the sweep measures it with the usual shares alone.
        settings.push(ours.case.setting.shares(USUAL_SHARES, USUAL_SHARES));
    }
    let mut rivals = Vec::new();
    for subject in Subject::all_where(|subject| subject.job == job) {
        let name = subject.to_string();
        // Bare CTR decrypts as it encrypts, so one direction may stand for both.
        let is_symmetric = job == Job::Ctr && subject.descriptor().form != Form::Scheme;
        for &setting in &settings {
            let stand_in = || results.find(&name, setting.op(Op::Share)).filter(|_| is_symmetric);
            rivals.extend(results.find(&name, setting).or_else(stand_in));
        }
    }
    let compare = |rival| Comparison { ours, rival, ratio: ours.speed_over(rival) };
    lowest(rivals.into_iter().map(compare))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::tests::{case, with_speeds};
    use crate::size::MIB;

    fn in_words(comparison: &Comparison) -> String {
        format!("{:.2} {}", comparison.ratio.median, comparison.rival.case.subject)
    }

    #[test]
    fn each_setting_gets_its_own_fastest_ctr_and_a_copy_is_none() {
        let short = Setting::new(Op::Share, 16 * KIB);
        let long = Setting::new(Op::Share, GIB);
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
        let found: Vec<_> = ssake_headline(&results).iter().map(in_words).collect();
        assert_eq!(found, ["0.50 peer:openssl", "0.75 peer:openssl", "0.90 ctr"]);
    }

    #[test]
    fn a_loss_between_the_usual_sizes_gets_a_row() {
        let speeds = [(IN_CACHE, 2.0), (MIB, 1.5), (4 * MIB, 0.5), (GIB, 2.0)];
        let results = with_speeds(speeds.into_iter().flat_map(|(bytes, gbps)| {
            let setting = Setting::new(Op::Share, bytes);
            [(case("rossake-aegis", setting), gbps), (case("ctr", setting), 1.0)]
        }));
        for shown in [aegis_headline(&results), aegis_in_brief(&results)] {
            let sizes = shown.into_iter().map(|m| m.case.setting.bytes);
            assert_eq!(sizes.collect::<Vec<_>>(), [IN_CACHE, 4 * MIB, GIB]);
        }
    }

    #[test]
    fn parity_meets_encryption_without_any_and_gcm_must_be_measured_both_ways() {
        let share = Setting::new(Op::Share, IN_CACHE);
        let results = with_speeds([
            (case("rossake-aegis", share), 40.0),
            (case("rossake-aegis", share.op(Op::Reconstruct)), 30.0),
            (case("rossake-aegis", share.shares(3, 5)), 15.0),
            (case("ctr", share.shares(3, 5)), 9.0),
            (case("peer:ipsec-mb", share), 20.0),
            (case("peer:ring-gcm", share), 8.0),
            (case("peer:ipsec-mb-gcm", share), 10.0),
            (case("peer:aegis", share), 45.0),
        ]);
        let against = |job| -> Vec<_> {
            let cases = aegis_headline(&results).into_iter();
            cases.filter_map(|m| against_fastest(&results, m, job)).map(|c| in_words(&c)).collect()
        };
        assert_eq!(
            against(Job::Ctr),
            ["2.00 peer:ipsec-mb", "1.50 peer:ipsec-mb", "0.75 peer:ipsec-mb"]
        );
        assert_eq!(against(Job::Gcm), ["4.00 peer:ipsec-mb-gcm", "1.50 peer:ipsec-mb-gcm"]);
    }
}
