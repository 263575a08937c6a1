//! What the gate measures.

use anyhow::{Result, ensure};
use sake_engine::{Backend, Scheme};

use crate::catalog::{CONTENDERS, Subject};
use crate::results::case::{Case, IN_CACHE, Op, Setting, USUAL_SHARES};
use crate::size::{KIB, MIB};

/// With its output, twice the last-level cache of most cores, yet quick enough for many samples.
pub const BEYOND_CACHE: usize = 32 * MIB;

/// The cases of the named subjects, or all if there is none. A scheme brings its other calls along.
pub fn chosen(names: &[Subject], backend: Backend) -> Result<Vec<Case>> {
    let mut cases: Vec<_> =
        Scheme::ALL.iter().flat_map(|&scheme| of_scheme(scheme, backend)).collect();
    let selects = |name: Subject, subject: Subject| {
        name == subject || Some(name) == subject.descriptor().scheme.map(Subject::Scheme)
    };
    for &name in names {
        ensure!(
            cases.iter().any(|&(subject, _)| selects(name, subject)),
            "the gate has no case of {name} on {backend}; name a scheme, such as ssake"
        );
    }
    cases.retain(|&(subject, _)| {
        names.is_empty() || names.iter().any(|&name| selects(name, subject))
    });
    Ok(cases.into_iter().map(|(subject, setting)| Case::new(subject, setting, backend)).collect())
}

/// Both ways, in cache and beyond. The contenders and the command's default stand in for the rest
/// in short calls, calls in place, parity, threads and the engine's other calls.
fn of_scheme(scheme: Scheme, backend: Backend) -> Vec<(Subject, Setting)> {
    let both_ways = |bytes| [Op::Share, Op::Reconstruct].map(|op| Setting::new(op, bytes));
    let with_parity =
        |bytes| [Op::Share, Op::ReconstructDegraded].map(|op| Setting::new(op, bytes).shares(3, 5));
    // Every share of pss is as long as the plaintext, so it leaves the cache sooner.
    let far = if scheme == Scheme::Pss { BEYOND_CACHE / USUAL_SHARES } else { BEYOND_CACHE };
    let is_contender = CONTENDERS.contains(&scheme);
    let own = Subject::Scheme(scheme);

    let mut cases = Vec::new();
    let mut add =
        |subject, settings: [Setting; 2]| cases.extend(settings.map(|setting| (subject, setting)));
    add(own, both_ways(IN_CACHE));
    add(own, both_ways(far));
    if is_contender || scheme == Scheme::RossakeAes {
        add(own, both_ways(KIB));
        add(own, [Op::ShareInPlace, Op::ReconstructInPlace].map(|op| Setting::new(op, IN_CACHE)));
    }
    if is_contender {
        add(own, with_parity(IN_CACHE));
        if num_cpus::get() > 1 {
            add(own, both_ways(far).map(|setting| setting.threads(2)));
        }
        add(Subject::Allocating(scheme), both_ways(IN_CACHE));
    }
    if scheme == Scheme::RossakeAegis {
        add(Subject::Record, both_ways(4 * KIB));
        add(Subject::Record, with_parity(4 * KIB));
    }
    // Share files cannot be given another back end.
    if matches!(scheme, Scheme::Ssake | Scheme::RossakeAes) && backend == Backend::best() {
        add(Subject::ShareFiles(scheme), both_ways(KIB));
        add(Subject::ShareFiles(scheme), both_ways(MIB));
        if scheme == Scheme::RossakeAes {
            add(Subject::ShareStreams(scheme), both_ways(MIB));
        }
    }
    cases
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::slices::distinct;
    use crate::subjects;

    fn subjects_of(name: &str) -> Result<Vec<String>> {
        let cases = chosen(&[name.parse()?], Backend::best())?;
        Ok(distinct(cases.into_iter().map(|case| case.subject)))
    }

    #[test]
    fn a_scheme_brings_its_calls_and_a_call_comes_alone() {
        assert_eq!(
            subjects_of("rossake-aegis").unwrap(),
            ["rossake-aegis", "alloc:rossake-aegis", "record"]
        );
        assert_eq!(subjects_of("record").unwrap(), ["record"]);
        assert!(subjects_of("peer:memcpy").unwrap_err().to_string().contains("no case"));
    }

    #[test]
    fn this_build_can_run_every_case() {
        for case in chosen(&[], Backend::best()).unwrap() {
            assert!(subjects::workload(&case).is_ok(), "{case}");
        }
    }
}
