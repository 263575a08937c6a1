//! Carries a plan out, size by size, with a progress bar.

use std::collections::BTreeMap;

use anyhow::Result;
use fastrand::Rng;
use indicatif::{ProgressBar, ProgressStyle};

use super::{Plan, budget};
use crate::measure::{Bench, DEBUG_BUILD, Input, SizeGroup};
use crate::results::case::Case;
use crate::results::machine::{Build, Machine};
use crate::results::{self, BASELINE, FORMAT, Results};
use crate::size;

pub fn execute(mut plan: Plan, input: Option<&Input>, seed: u32) -> Result<Results> {
    let mut bench = Bench::new(&plan.cases, input)?;
    let mut random = Rng::with_seed(seed.into());
    let mut by_size = BTreeMap::<usize, Vec<Case>>::new();
    for case in &plan.cases {
        by_size.entry(case.setting.bytes).or_default().push(case.clone());
    }
    let weight = |bytes| budget::at(bytes).total().as_millis() as u64;
    let progress = ProgressBar::new(by_size.keys().map(|&bytes| weight(bytes)).sum()).with_style(
        ProgressStyle::with_template("{elapsed:>4} {wide_bar} {percent:>3}% {msg:24}")?,
    );

    let mut measurements = Vec::new();
    let mut control = Vec::new();
    for (bytes, mut cases) in by_size {
        let budget = budget::at(bytes);
        let size = size::display(bytes);
        let left_out =
            budget.trim(&mut cases, &plan, |cases| bench.estimate(cases, budget.full_rounds))?;
        if !left_out.is_empty() {
            plan.notes.push(format!(
                "Left out at {size}, wholly or in part, to keep the sweep short: {}.",
                left_out.join(", ")
            ));
        }
        let message = format!("{size}, {} cases", cases.len());
        if progress.is_hidden() {
            eprintln!("measuring {message}");
        }
        progress.set_message(message);
        let group = SizeGroup {
            cases: &cases,
            control: &control_cases(&cases, &plan),
            headline: &plan.headline,
            full_rounds: plan.samples.unwrap_or(budget.full_rounds.max(plan.min_samples)),
            headline_time: if plan.samples.is_some() {
                Default::default()
            } else {
                budget.headline
            },
        };
        let before = progress.position();
        let samples = bench.measure(&group, &mut random, |done| {
            progress.set_position(before + (done * weight(bytes) as f64) as u64);
        })?;
        measurements.extend(samples.cases);
        control.extend(samples.control);
    }
    progress.finish_and_clear();

    if cfg!(debug_assertions) {
        plan.note(DEBUG_BUILD.into());
    }
    Ok(Results {
        format: FORMAT,
        created: results::now(),
        machine: Machine::detect(),
        build: Build::current(crate::subjects::c_library_versions()),
        backend: plan.backend.to_string(),
        input: input.map(Input::name),
        seed: Some(seed),
        instructions: instructions(&plan),
        notes: plan.notes,
        control,
        measurements,
    })
}

/// The headline cases of the baseline, or of the first subject at a size without it.
fn control_cases(cases: &[Case], plan: &Plan) -> Vec<Case> {
    let headline = || cases.iter().filter(|case| plan.headline.contains(case));
    let twin = headline().find(|case| case.subject == BASELINE).or(headline().next());
    headline()
        .filter(|case| twin.is_some_and(|twin| twin.subject == case.subject))
        .cloned()
        .collect()
}

/// What the peers and our own kernels beside them run on this CPU, as far as that can be observed.
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn instructions(plan: &Plan) -> BTreeMap<String, String> {
    let mut subjects = BTreeMap::new();
    for case in plan.cases.iter().filter(|case| case.setting.op.is_forward()) {
        let name = &case.subject;
        let is_compared = crate::catalog::describe(name).source.is_some();
        if is_compared
            && [crate::results::case::LIBRARY, plan.backend.name()].contains(&&*case.backend)
        {
            subjects.entry(name.clone()).or_insert(case);
        }
    }
    let observed = |(name, case)| Some((name, crate::subjects::instructions::observe(case)?));
    subjects.into_iter().filter_map(observed).collect()
}

#[cfg(not(all(target_os = "linux", target_arch = "x86_64")))]
fn instructions(_: &Plan) -> BTreeMap<String, String> {
    BTreeMap::new()
}
