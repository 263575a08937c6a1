//! Picks from any results the subjects and settings that a chart or table shows.
//!
//! Each slice asks for the default sweep's settings and takes the nearest that were measured, so a
//! narrow `run` gets its charts by the same code.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::case::{IN_CACHE, ONE_BLOCK, Op, Setting, THRESHOLDS, parity_setting};
use super::{Measurement, Results};
use crate::catalog::{CONTENDERS, Form, Job, PAPER_FIGURE, describe};
use crate::size::GIB;

/// As many lines as colour-blind-safe colours can tell apart.
pub const MAX_FEATURED: usize = 8;

pub struct Slice<'a> {
    pub results: &'a Results,
    pub subjects: Vec<&'a str>,
    pub settings: Vec<Setting>,
}

impl<'a> Slice<'a> {
    /// What was measured in one setting, in the order of the subjects.
    pub fn column(&self, setting: Setting) -> impl Iterator<Item = &'a Measurement> {
        self.subjects.iter().filter_map(move |subject| self.results.find(subject, setting))
    }
}

/// The subjects with a measurement that passes `keep`, in the order of the run.
pub fn subjects_where(results: &Results, keep: impl Fn(&Measurement) -> bool) -> Vec<&str> {
    distinct(results.under_test().filter(|m| keep(m)).map(|m| m.case.subject.as_str()))
}

pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

/// All subjects of a small run; of a large one, those of the paper's figure and the contenders.
pub fn featured(results: &Results) -> Vec<&str> {
    let mut all = subjects_where(results, |_| true);
    let mut figure = distinct(PAPER_FIGURE.iter().chain(&CONTENDERS).map(|scheme| scheme.name()));
    figure.retain(|name| all.contains(name));
    if all.len() > MAX_FEATURED && figure.len() > 1 {
        return figure;
    }
    all.truncate(MAX_FEATURED);
    all
}

/// Orders settings by how unlike `wanted` they are.
pub fn distance(setting: Setting, wanted: Setting) -> impl Ord {
    (
        setting.op != wanted.op,
        (setting.k < setting.n) != (wanted.k < wanted.n),
        setting.n.abs_diff(wanted.n),
        setting.bytes.ilog2().abs_diff(wanted.bytes.ilog2()),
        setting.threads.abs_diff(wanted.threads),
    )
}

/// How many of the subjects were measured in each setting.
pub fn coverage(results: &Results, subjects: &[&str]) -> BTreeMap<Setting, usize> {
    let mut counts = BTreeMap::new();
    for m in results.under_test().filter(|m| subjects.contains(&m.case.subject.as_str())) {
        *counts.entry(m.case.setting).or_default() += 1;
    }
    counts
}

/// For each wanted setting, the candidate that is most like it.
pub fn nearest(candidates: &[Setting], wanted: impl IntoIterator<Item = Setting>) -> Vec<Setting> {
    distinct(wanted.into_iter().filter_map(|wanted| {
        candidates.iter().copied().min_by_key(|&setting| distance(setting, wanted))
    }))
}

/// Like [`nearest`], but a setting that has more of the subjects beats a closer one.
fn fullest<'a>(
    results: &'a Results,
    subjects: Vec<&'a str>,
    wanted: impl IntoIterator<Item = Setting>,
) -> Slice<'a> {
    let counts = coverage(results, &subjects);
    let best = |wanted: Setting| {
        let best = counts.iter().min_by_key(|&(&setting, &count)| {
            (setting.op != wanted.op, Reverse(count), distance(setting, wanted))
        });
        best.map(|(&setting, _)| setting)
    };
    Slice { results, settings: distinct(wanted.into_iter().filter_map(best)), subjects }
}

/// In cache on one thread, then beyond it on all threads.
fn near_and_far(ops: &[Op]) -> Vec<Setting> {
    let near = ops.iter().map(|&op| Setting::new(op, IN_CACHE));
    near.chain(ops.iter().map(|&op| Setting::new(op, GIB).threads(usize::MAX))).collect()
}

pub fn featured_near_and_far<'a>(results: &'a Results, ops: &[Op]) -> Slice<'a> {
    fullest(results, featured(results), near_and_far(ops))
}

/// The featured subjects, and whichever plain CTR and GCM is fastest in one of their settings.
pub fn headline<'a>(results: &'a Results, ops: &[Op]) -> Slice<'a> {
    let mut slice = featured_near_and_far(results, ops);
    for (job, _) in Job::RIVALS {
        for &setting in &slice.settings {
            let is_rival = |m: &&Measurement| {
                m.case.setting == setting && describe(&m.case.subject).job == job
            };
            let rivals = results.under_test().filter(is_rival);
            let fastest = rivals.max_by(|a, b| a.gbps().median.total_cmp(&b.gbps().median));
            slice.subjects.extend(fastest.map(|m| m.case.subject.as_str()));
        }
    }
    Slice { subjects: distinct(slice.subjects), ..slice }
}

/// Every scheme, tuned or plain, in cache.
pub fn every_scheme<'a>(results: &'a Results, ops: &[Op]) -> Slice<'a> {
    let mut subjects = subjects_where(results, |_| true);
    subjects.retain(|name| matches!(describe(name).form, Form::Scheme | Form::Plain));
    fullest(results, subjects, ops.iter().map(|&op| Setting::new(op, IN_CACHE)))
}

/// The peers, below the contenders and those of our subjects whose job a peer does too.
pub fn peers(results: &Results) -> Slice<'_> {
    let all = subjects_where(results, |m| m.case.setting.op != Op::Parity);
    let (peers, mut ours): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|name| describe(name).form == Form::Peer);
    ours.retain(|name| {
        let is_contender = CONTENDERS.iter().any(|scheme| scheme.name() == *name);
        is_contender || !matches!(describe(name).job, Job::Other | Job::Parity)
    });
    let candidates: Vec<_> = coverage(results, &peers).into_keys().collect();
    Slice {
        results,
        subjects: [ours, peers].concat(),
        settings: nearest(&candidates, near_and_far(&[Op::Share, Op::ShareInPlace])),
    }
}

/// The engine's other calls, each beside its scheme's call into given buffers.
pub fn calls(results: &Results) -> Slice<'_> {
    let all = subjects_where(results, |_| true);
    let mut calls = all.clone();
    calls.retain(|name| matches!(describe(name).form, Form::Call(_)));
    let mut settings: Vec<_> = coverage(results, &calls).into_keys().collect();
    // The table of fixed costs has those.
    settings.retain(|setting| setting.bytes != ONE_BLOCK);
    settings.sort_by_key(|setting| (setting.bytes, setting.threads, setting.op));
    let mut subjects = Vec::new();
    for scheme in distinct(calls.iter().map(|name| describe(name).scheme)) {
        subjects
            .extend(all.iter().filter(|&&name| scheme.is_some_and(|scheme| scheme.name() == name)));
        subjects.extend(calls.iter().filter(|name| describe(name).scheme == scheme));
    }
    Slice { results, subjects, settings }
}

pub fn thresholds(results: &Results) -> Slice<'_> {
    let has_parity = |setting: &Setting| setting.k < setting.n && setting.op != Op::Parity;
    let subjects = subjects_where(results, |m| has_parity(&m.case.setting));
    let candidates: Vec<_> = coverage(results, &subjects).into_keys().filter(has_parity).collect();
    let wanted = THRESHOLDS.into_iter().flat_map(|(k, n)| {
        [Op::Share, Op::ReconstructDegraded].map(|op| Setting::new(op, IN_CACHE).shares(k, n))
    });
    Slice { results, subjects, settings: nearest(&candidates, wanted) }
}

pub fn parity(results: &Results) -> Slice<'_> {
    let subjects = subjects_where(results, |m| m.case.setting.op == Op::Parity);
    let candidates: Vec<_> = coverage(results, &subjects)
        .into_keys()
        .filter(|setting| setting.op == Op::Parity)
        .collect();
    Slice { results, subjects, settings: nearest(&candidates, THRESHOLDS.map(parity_setting)) }
}

/// One half of the paper's experiment, at each of its sizes.
pub fn paper(results: &Results, plain: bool) -> Slice<'_> {
    let subjects =
        subjects_where(results, |m| (describe(&m.case.subject).form == Form::Plain) == plain);
    Slice { results, settings: coverage(results, &subjects).into_keys().collect(), subjects }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::tests::{case, with_speeds};
    use crate::size::MIB;

    #[test]
    fn the_headline_takes_the_largest_size_that_has_all_its_subjects() {
        let at = |bytes| Setting::new(Op::Share, bytes);
        let cases = [
            ("ctr", IN_CACHE),
            ("bastion", IN_CACHE),
            ("ctr", MIB),
            ("bastion", MIB),
            ("ctr", GIB),
        ];
        let results = with_speeds(cases.map(|(subject, bytes)| (case(subject, at(bytes)), 1.0)));
        assert_eq!(headline(&results, &[Op::Share]).settings, [at(IN_CACHE), at(MIB)]);
        assert!(peers(&results).settings.is_empty() && thresholds(&results).settings.is_empty());
    }
}
