//! Rebuilds shares at just the sites that the caller names.

use std::collections::BTreeSet;

use super::Destination;
use super::job::Job;
use crate::advice::Advice;
use crate::archive::{Home, KnownSets, needs};
use crate::report::RepairReport;
use crate::text::numbers;
use crate::{Error, Result};

pub(super) fn repair(mut job: Job<'_>, destinations: &[Destination]) -> Result<RepairReport> {
    let sites = destinations.iter().map(|destination| destination.site.clone());
    job.aim_at(sites, &KnownSets::default())?;
    let verdict = job.read_through()?;
    job.warn_of_damage();
    let indices = match destinations.iter().map(|destination| destination.number).collect() {
        Some(numbers) => given_indices(&job, numbers)?,
        None => only_bad_index(&job, destinations.len())?,
    };
    let shares = job.write(&indices, &verdict)?;
    let mut leftovers = job.leftovers(&verdict, &shares);
    leftovers.retain(|&position| job.is_at_a_target(position));
    job.clear(leftovers)?;

    let mut lost = needs(&job.candidates, &job.set);
    lost.retain(|need| !indices.contains(&need.index) && !matches!(need.home, Home::NotGiven));
    Ok(RepairReport {
        has_unused_site: indices.is_empty() && !job.targets_hold_a_share(),
        ..job.report(&verdict, &shares, &lost)
    })
}

fn given_indices(job: &Job<'_>, numbers: Vec<usize>) -> Result<Vec<usize>> {
    let n = job.set.info().n;
    let mut seen = BTreeSet::new();
    match numbers.iter().all(|number| (1..=n).contains(number) && seen.insert(number)) {
        true => Ok(numbers.iter().map(|number| number - 1).collect()),
        false => Err(Error::usage(format!(
            "this set has shares 1 to {n}; {}",
            job.session.advise(Advice::ValidNumbers)
        ))),
    }
}

/// For so many `sites`, of which some have no number. Empty if no share is bad.
fn only_bad_index(job: &Job<'_>, sites: usize) -> Result<Vec<usize>> {
    let has_copy = |index, sound| {
        let copies = job.candidates.copies_of(&job.set, index);
        copies.iter().any(|(_, report)| report.faults.is_empty() == sound)
    };
    let all = 0..job.set.info().n;
    let mut bad: Vec<usize> = all.clone().filter(|&index| !has_copy(index, true)).collect();
    if bad.is_empty() {
        bad.extend(all.filter(|&index| has_copy(index, false)));
    }
    match bad[..] {
        [first, _, ..] => Err(Error::usage(format!(
            "shares {} are bad or were not given; {}",
            numbers(&bad),
            job.session.advise(Advice::SayWhichGoesWhere { number: first + 1 })
        ))),
        _ if sites > 1 => Err(Error::usage(format!(
            "there are more sites than bad shares; {}",
            job.session.advise(Advice::FewerTargets)
        ))),
        _ => Ok(bad),
    }
}
