//! The default sweep: slices through the space of cases, since all of it would take hours.

use std::collections::BTreeSet;

use anyhow::Result;
use sake_engine::{Backend, Scheme};

use super::Plan;
use crate::catalog::{CONTENDERS, Form, Job, PAPER_FIGURE, Rank, Source, Subject};
use crate::measure;
use crate::results::case::{Case, IN_CACHE, ONE_BLOCK, Op, Setting, THRESHOLDS, parity_setting};
use crate::results::machine;
use crate::results::slices::distinct;
use crate::size::{self, GIB, KIB, MIB};
use crate::subjects;

const SIZES: [usize; 10] =
    [KIB, 4 * KIB, 16 * KIB, 64 * KIB, 256 * KIB, MIB, 4 * MIB, 16 * MIB, 128 * MIB, GIB];
const SHARES: [usize; 5] = [2, 4, 8, 16, 32];

/// Room beyond the largest plaintext for padding, and for the parity and copies of the small sizes.
const STORED_SLACK: usize = 16 * MIB;

/// Where the engine's other calls are measured.
const CALL_SIZES: [usize; 4] = [KIB, IN_CACHE, MIB, 128 * MIB];

/// Where the streams are set beside `split` and `join`.
const STREAM_SIZES: [usize; 2] = [MIB, 16 * MIB];

/// Beyond this a call's fixed cost is nothing, and the bare kernel has no edge over the scheme `ctr`.
const KERNEL_UP_TO: usize = 16 * MIB;

const BOTH_WAYS: [Op; 2] = [Op::Share, Op::Reconstruct];
const IN_PLACE: [Op; 2] = [Op::ShareInPlace, Op::ReconstructInPlace];

pub fn sweep(backend: Backend, max_size: Option<usize>) -> Result<Plan> {
    let usable = machine::usable_memory();
    let largest = max_size.unwrap_or_else(|| largest_that_fits(usable));
    measure::ensure_fits(largest, largest.saturating_add(STORED_SLACK))?;
    let mut plan = slices(backend, largest, num_cpus::get());
    if max_size.is_none() && largest < GIB {
        let largest = size::display(largest);
        let usable = size::approximate(usable);
        plan.notes.insert(
            0,
            format!("The sweep ends at {largest}, because only {usable} of memory is available."),
        );
    }
    Ok(plan)
}

fn largest_that_fits(usable: u64) -> usize {
    let mut largest = GIB;
    // Three buffers, and the shares of the four cases that allocate their own.
    let needed = |largest: usize| 3 * largest + 4 * largest.min(128 * MIB) + STORED_SLACK;
    while largest > KIB && needed(largest) as u64 > usable {
        largest /= 2;
    }
    largest
}

fn slices(backend: Backend, largest: usize, all_threads: usize) -> Plan {
    let mut sweep = Sweep { plan: Plan::new(backend), largest };
    let at = |bytes: usize| Setting::new(Op::Share, bytes.min(largest));
    let schemes = Subject::all_where(|subject| subject.form == Form::Scheme);
    let figure = PAPER_FIGURE.map(Subject::Scheme);
    let peers = Subject::all_where(|subject| subject.form == Form::Peer);
    let contenders = CONTENDERS.map(Subject::Scheme);
    let baseline = Subject::Scheme(Scheme::Ctr);
    let thread_counts = BTreeSet::from([1, all_threads.min(2), all_threads]);

    for bytes in SIZES.into_iter().filter(|&bytes| bytes < largest).chain([largest]) {
        for &threads in &thread_counts {
            let setting = at(bytes).threads(threads);
            sweep.add(&schemes, &BOTH_WAYS, setting);
            sweep.add(&peers, &[Op::Share], setting);
            let mut headline = Subject::all_where(|subject| subject.rank == Rank::Headline);
            headline.retain(|subject| {
                subject.descriptor().form != Form::Kernel || bytes <= KERNEL_UP_TO
            });
            sweep.add_headline(&headline, &BOTH_WAYS, setting);
        }
    }
    for setting in [at(IN_CACHE), at(largest).threads(all_threads)] {
        sweep.add(&[baseline], &IN_PLACE, setting);
        sweep.add(&contenders, &IN_PLACE, setting);
        sweep.add(&peers, &[Op::ShareInPlace], setting);
    }
    sweep.add(&schemes, &IN_PLACE, at(IN_CACHE));
    sweep.add(&schemes, &BOTH_WAYS, at(ONE_BLOCK));
    sweep.add(&[Subject::Record], &BOTH_WAYS, at(ONE_BLOCK));
    sweep.add(&peers, &[Op::Share], at(ONE_BLOCK));
    sweep.add(&[Subject::KernelCtr], &[Op::Share], at(ONE_BLOCK));
    for n in SHARES {
        for threads in [1, all_threads] {
            sweep.add(&figure, &BOTH_WAYS, at(MIB).shares(n, n).threads(threads));
        }
    }
    for threads in (0..all_threads.ilog2() + 1).map(|power| 1 << power) {
        sweep.add(&figure, &BOTH_WAYS, at(16 * MIB).threads(threads));
    }
    for (k, n) in THRESHOLDS {
        let parity = parity_setting((k, n));
        if parity.bytes <= largest {
            let encoders = Subject::all_where(|subject| subject.job == Job::Parity);
            sweep.add_headline(&encoders, &[Op::Parity], parity);
        }
        sweep.add(
            &schemes,
            &[Op::Share, Op::Reconstruct, Op::ReconstructDegraded],
            at(IN_CACHE).shares(k, n),
        );
    }
    let (k, n) = THRESHOLDS[0];
    sweep.add_headline(&contenders, &BOTH_WAYS, at(IN_CACHE).shares(k, n));
    for &other in Backend::ALL {
        for subject in [Scheme::Ctr, Scheme::Ssake, Scheme::Rossake, Scheme::RossakeAegis] {
            sweep.add_case(&Case::new(subject, at(IN_CACHE), other));
        }
    }

    let mut required = Vec::new();
    for bytes in CALL_SIZES {
        for scheme in [Scheme::Ssake, Scheme::RossakeAes] {
            let forms = [Subject::Scheme, Subject::Allocating, Subject::ShareFiles];
            let cases = sweep.add(&forms.map(|form| form(scheme)), &BOTH_WAYS, at(bytes));
            required.extend(cases.into_iter().filter(|_| scheme == Scheme::Ssake || bytes <= MIB));
        }
        if bytes <= MIB {
            let calls = [Subject::Allocating(Scheme::RossakeAegis), Subject::Record];
            required.extend(sweep.add(&calls, &BOTH_WAYS, at(bytes)));
        }
    }
    let both_forms =
        [Subject::ShareFiles, Subject::ShareStreams].map(|form| form(Scheme::RossakeAes));
    for bytes in STREAM_SIZES {
        for threads in [1, all_threads.min(2)] {
            required.extend(sweep.add(&both_forms, &BOTH_WAYS, at(bytes).threads(threads)));
        }
    }

    let mut plan = sweep.plan;
    let is_optional = |case: &&Case| !plan.headline.contains(case) && !required.contains(case);
    plan.optional = plan.cases.iter().filter(is_optional).cloned().collect();
    if !cfg!(feature = "peers") {
        let libraries =
            distinct(Subject::all().filter_map(|subject| match subject.descriptor().source {
                Some(Source::System(name)) => Some(name),
                _ => None,
            }));
        plan.note(format!(
            "Not in this build: {}. `just bench-peers` measures them.",
            libraries.join(", ")
        ));
    }
    plan
}

struct Sweep {
    plan: Plan,
    largest: usize,
}

impl Sweep {
    /// Returns those of the cases that are in the plan.
    fn add(&mut self, subjects: &[Subject], ops: &[Op], setting: Setting) -> Vec<Case> {
        let backend = self.plan.backend;
        let cases = subjects.iter().flat_map(|subject| {
            ops.iter().map(move |&op| Case::new(subject, setting.op(op), backend))
        });
        cases.filter(|case| self.add_case(case)).collect()
    }

    fn add_headline(&mut self, subjects: &[Subject], ops: &[Op], setting: Setting) {
        let cases = self.add(subjects, ops, setting);
        self.plan.headline.extend(cases);
    }

    /// Adds the case unless its subject cannot do it, so that callers need not know which can.
    fn add_case(&mut self, case: &Case) -> bool {
        let Ok(workload) = subjects::workload(case) else { return false };
        let fits = workload.stored_len() <= self.largest + STORED_SLACK;
        if !fits {
            let subject = &case.subject;
            let bytes = size::display(case.setting.bytes);
            self.plan.note(format!(
                "Left out at {bytes}, for storing more than the sweep's buffers hold: {subject}."
            ));
        } else if !self.plan.cases.contains(case) {
            self.plan.cases.push(case.clone());
        }
        fits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_budget_drops_what_the_headline_compares() {
        let plan = slices(Backend::best(), GIB, 2);
        for bytes in [16 * KIB, 256 * KIB, 4 * MIB, 128 * MIB, GIB] {
            for subject in
                ["ctr", "ssms", "ssake", "rossake-aegis", "peer:rustcrypto", "peer:ring-gcm"]
            {
                for (op, threads) in [(Op::Share, 1), (Op::Reconstruct, 2)] {
                    let setting = Setting::new(op, bytes).threads(threads);
                    let case = Case::new(subject, setting, Backend::best());
                    assert!(plan.cases.contains(&case) && plan.headline.contains(&case), "{case}");
                    assert!(!plan.optional.contains(&case), "{case}");
                }
            }
        }
    }

    #[test]
    fn a_scheme_that_stores_copies_is_capped_and_named() {
        let plan = slices(Backend::Portable, GIB, 2);
        let largest_of = |name| {
            plan.cases
                .iter()
                .filter(|case| case.subject == name)
                .map(|case| case.setting.bytes)
                .max()
        };
        assert_eq!((largest_of("pss"), largest_of("bastion")), (Some(128 * MIB), Some(GIB)));
        assert!(plan.notes.iter().any(|note| note.contains("1 GiB") && note.contains("pss")));
    }

    #[test]
    fn short_memory_and_one_core_shrink_the_sweep() {
        assert_eq!(largest_that_fits(u64::MAX), GIB);
        assert_eq!(largest_that_fits(2 * GIB as u64), 256 * MIB);
        let plan = slices(Backend::Portable, 256 * MIB, 1);
        assert!(
            plan.cases
                .iter()
                .all(|case| case.setting.threads == 1 && case.setting.bytes <= 256 * MIB)
        );
    }
}
