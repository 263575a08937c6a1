//! Our schemes beside the fastest plain encryption, against size. No chart unless the run varied it.

use sake_engine::Scheme;

use super::lines::{self, Axis, Height, Panel};
use super::{Chart, subtitle};
use crate::catalog::Job;
use crate::results::case::{ONE_BLOCK, Op, Setting, USUAL_SHARES};
use crate::results::stats::Estimate;
use crate::results::{Measurement, Results, rivals, slices};
use crate::size;

const SIZE: Axis = Axis::logarithmic("plaintext size", &size::display);

/// Speeds: a panel for each direction, on the fewest threads and on the most.
pub fn aegis(results: &Results) -> Option<Chart> {
    let jobs = Job::RIVALS.map(|(job, _)| job);
    let cases = along_size(rivals::contested(results, Scheme::RossakeAegis, &jobs));
    let mut panels = Vec::new();
    for setting in fewest_and_most_threads(&cases) {
        for setting in [setting.op(Op::Share), setting.op(Op::Reconstruct)] {
            let rival = |job| {
                line(&cases, setting, |m| {
                    Some(rivals::against_fastest(results, m, job)?.rival.gbps())
                })
            };
            let mut lines = vec![line(&cases, setting, |m| Some(m.gbps()))];
            lines.extend(jobs.map(rival));
            let [op, _, shares, threads] = setting.phrases();
            panels.push(Panel { heading: format!("{op}, {shares}, {threads}"), lines });
        }
    }
    panels.retain(has_a_line);
    let title = "rossake-aegis beside the fastest plain AES-CTR and AES-GCM of the run";
    let rivals = Job::RIVALS.map(|(_, name)| format!("fastest {name}"));
    let mut names = vec![Scheme::RossakeAegis.name()];
    names.extend(rivals.iter().map(String::as_str));
    let legend: Vec<_> = names.into_iter().zip(lines::OURS_AND_RIVALS).collect();
    (!panels.is_empty()).then(|| Chart {
        name: "aegis",
        title: title.into(),
        canvas: lines::draw(
            title,
            &subtitle(&results.origin()),
            (&SIZE, &lines::SPEED),
            &legend,
            &panels,
        ),
    })
}

/// Ratios: a panel for the fewest threads and one for the most.
pub fn ssake_cost(results: &Results) -> Option<Chart> {
    let cases = along_size(rivals::ssake_costs(results).iter().map(|cost| cost.ours).collect());
    let ratio = |m: &Measurement| Some(rivals::against_fastest(results, m, Job::Ctr)?.ratio);
    let panel = |setting: Setting| {
        let [_, _, shares, threads] = setting.phrases();
        let lines = [Op::Share, Op::Reconstruct].map(|op| line(&cases, setting.op(op), ratio));
        Panel { heading: format!("{shares}, {threads}"), lines: lines.into() }
    };
    let mut panels: Vec<_> = fewest_and_most_threads(&cases).into_iter().map(panel).collect();
    panels.retain(has_a_line);
    let title = "SSAKE against the fastest plain AES-CTR of the run";
    let axes = (&SIZE, &Height { unit: "ratio", level: Some(1.0) });
    let subtitle = subtitle(&format!("1 is equal speed. {}", results.origin()));
    (!panels.is_empty()).then(|| Chart {
        name: "cost",
        title: title.into(),
        canvas: lines::draw(
            title,
            &subtitle,
            axes,
            &lines::legend(&["share", "reconstruct"]),
            &panels,
        ),
    })
}

/// Keeps the cases with the most usual k and n. One block would only stretch the axis.
fn along_size(mut cases: Vec<&Measurement>) -> Vec<&Measurement> {
    let shares = |m: &Measurement| (m.case.setting.k, m.case.setting.n);
    let usual =
        cases.iter().map(|m| shares(m)).min_by_key(|&(k, n)| (n - k, n.abs_diff(USUAL_SHARES)));
    cases.retain(|m| Some(shares(m)) == usual && m.case.setting.bytes != ONE_BLOCK);
    cases
}

/// A setting for each, or one if they are the same.
fn fewest_and_most_threads(cases: &[&Measurement]) -> Vec<Setting> {
    let threads = || cases.iter().map(|m| m.case.setting.threads);
    let ends = slices::distinct(threads().min().into_iter().chain(threads().max()));
    ends.into_iter().map(|threads| cases[0].case.setting.threads(threads)).collect()
}

/// The values of the cases that have this setting's op and threads.
fn line(
    cases: &[&Measurement],
    setting: Setting,
    value: impl Fn(&Measurement) -> Option<Estimate>,
) -> Vec<(usize, Estimate)> {
    let is_on_line = |at: Setting| (at.op, at.threads) == (setting.op, setting.threads);
    let on_line = cases.iter().filter(|m| is_on_line(m.case.setting));
    on_line.filter_map(|m| Some((m.case.setting.bytes, value(m)?))).collect()
}

fn has_a_line(panel: &Panel) -> bool {
    panel.lines.iter().any(|line| line.len() > 1)
}
