//! Which cases a command measures, and carrying that out.

mod budget;
mod session;
mod sweep;

use std::collections::BTreeSet;

use anyhow::{Result, bail, ensure};
use sake_engine::{Backend, Scheme};

use crate::args::RunArgs;
use crate::catalog::{Form, PAPER_FIGURE, Subject};
use crate::measure::{self, Input};
use crate::results::case::{Case, IN_CACHE, Op, Setting};
use crate::size::MIB;
use crate::subjects;
pub use session::execute;
pub use sweep::sweep;

/// The paper names no size, so its experiment runs in cache and beyond it.
const PAPER_SIZES: [usize; 2] = [IN_CACHE, 64 * MIB];
const PAPER_SAMPLES: usize = 30;

pub struct Plan {
    pub backend: Backend,
    pub cases: Vec<Case>,
    /// The cases that get as many samples as there is time for. The control is among their subjects.
    pub headline: BTreeSet<Case>,
    /// The cases that may be left out to keep to a time budget.
    pub optional: BTreeSet<Case>,
    /// Exactly so many samples of each case, if the user says so.
    pub samples: Option<usize>,
    min_samples: usize,
    pub notes: Vec<String>,
}

impl Plan {
    pub fn new(backend: Backend) -> Self {
        Plan {
            backend,
            cases: Vec::new(),
            headline: BTreeSet::new(),
            optional: BTreeSet::new(),
            samples: None,
            min_samples: 0,
            notes: Vec::new(),
        }
    }

    /// Adds a headline case once, or says why its subject cannot do it.
    fn add(&mut self, case: Case) -> Result<()> {
        if !self.cases.contains(&case) {
            subjects::workload(&case)?;
            self.headline.insert(case.clone());
            self.cases.push(case);
        }
        Ok(())
    }

    fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}

/// Every combination that its subject can do. A named subject that can do none is an error.
pub fn product(args: &RunArgs, backend: Backend, input: Option<&Input>) -> Result<Plan> {
    let sizes = or_default(&args.sizes, [input.map_or(IN_CACHE, |input| input.len)]);
    let threads = or_default(&args.threads, [1, num_cpus::get()]);
    let mut settings = Vec::new();
    for &bytes in &sizes {
        measure::ensure_fits(bytes, bytes)?;
        for &n in &args.shares {
            let k = args.threshold.unwrap_or(n);
            ensure!(
                k <= n,
                "--threshold {k} is more than the {n} shares; lower it or raise --shares"
            );
            for &threads in &threads {
                settings.extend(args.ops.iter().map(|&op| Setting { op, bytes, k, n, threads }));
            }
        }
    }

    let mut plan = Plan::new(backend);
    let schemes = Subject::all_where(|subject| subject.form == Form::Scheme);
    for subject in or_default(&args.subjects, schemes) {
        let refusals: Vec<_> = settings
            .iter()
            .filter_map(|&setting| plan.add(Case::new(subject, setting, backend)).err())
            .collect();
        let refused_all = refusals.len() == settings.len();
        if refused_all && !args.subjects.is_empty() {
            bail!("cannot measure {subject}: {}", refusals[0]);
        }
        let extent = if refused_all { "Left out" } else { "Left out some cases of" };
        for refusal in refusals {
            plan.note(format!("{extent} {subject}: {refusal}."));
        }
    }
    ensure!(!plan.cases.is_empty(), "nothing to measure. {}", plan.notes[0]);
    Ok(plan)
}

fn or_default<T: Copy>(given: &[T], default: impl IntoIterator<Item = T>) -> Vec<T> {
    if given.is_empty() { default.into_iter().collect() } else { given.to_vec() }
}

/// The paper's figure and the Keccak mode that it really measured, plain and tuned, on one thread.
pub fn paper(backend: Backend) -> Result<Plan> {
    let mut plan = Plan { min_samples: PAPER_SAMPLES, ..Plan::new(backend) };
    for bytes in PAPER_SIZES {
        for variant in [Subject::Plain, Subject::Scheme] {
            for scheme in PAPER_FIGURE.into_iter().chain([Scheme::RossakeKeyak]) {
                plan.add(Case::new(variant(scheme), Setting::new(Op::Share, bytes), backend))?;
            }
        }
    }
    Ok(plan)
}
