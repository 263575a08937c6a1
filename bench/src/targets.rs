//! The speeds that the project holds itself to. The sweep measures them and the report judges them.

use sake_engine::Scheme;

use crate::case::{Case, IN_CACHE, Op, Setting};
use crate::results::Results;
use crate::size::{GIB, KIB, MIB};

/// Data and total shares of the threshold cases.
pub const THRESHOLDS: [(usize, usize); 2] = [(3, 5), (10, 16)];

const PARITY_FRAGMENT: usize = 64 * KIB;

/// In each pair, the first case must be `at_least` times as fast as the second.
pub struct Target {
    pub subject: String,
    pub against: String,
    pub at_least: f64,
    pub pairs: Vec<(Case, Case)>,
}

pub fn parity_setting((k, n): (usize, usize)) -> Setting {
    Setting::new(Op::Parity, k * PARITY_FRAGMENT).shares(k, n)
}

/// The targets that name one case each.
pub fn single(backend: &str) -> Vec<Target> {
    let case = |subject: &str, setting| Case::new(subject, setting, backend);
    let rivals = |subject, setting, at_least, rival| {
        one(case(subject, setting), at_least, case(rival, setting))
    };
    let itself = |subject, setting, at_least, other| {
        one(case(subject, setting), at_least, case(subject, other))
    };
    let small = Setting::new(Op::Share, IN_CACHE);
    let medium = Setting::new(Op::Share, 16 * MIB);
    let large = Setting::new(Op::Share, GIB).threads(2);
    let mebibyte = Setting::new(Op::Share, MIB);
    let [narrow, wide] = THRESHOLDS;
    vec![
        rivals("ctr", small, 3.0, "peer:rustcrypto"),
        rivals("ssake", small, 0.95, "ctr"),
        rivals("ssake", small.op(Op::Reconstruct), 0.95, "ctr"),
        rivals("bastion", small, 0.65, "ctr"),
        rivals("rossake-aes", small, 0.66, "ctr"),
        rivals("rossake", small, 5.0, "peer:keccak"),
        rivals("rossake-turbo", small, 1.6, "rossake"),
        itself("rossake", medium.threads(2), 1.8, medium),
        rivals("ssake", small, 0.95, "peer:ipsec-mb"),
        rivals("ssake", small, 2.1, "peer:openssl"),
        rivals("ssake", large, 1.5, "peer:ipsec-mb"),
        rivals("ssake", large, 0.85, "peer:memcpy"),
        itself("ssake", large.op(Op::Reconstruct), 0.75, large),
        rivals("ssake", large.op(Op::ShareInPlace), 1.4, "peer:ipsec-mb"),
        rivals("ssake", large.op(Op::ReconstructInPlace), 1.4, "peer:ipsec-mb"),
        Target {
            subject: format!("ssake on avx2: {small}"),
            ..one(Case::new("ssake", small, "avx2"), 0.9, case("peer:openssl", small))
        },
        itself("ssake", mebibyte.shares(32, 32), 0.95, mebibyte.shares(2, 2)),
        rivals("kernel:parity", parity_setting(narrow), 1.2, "peer:isa-l"),
        rivals("kernel:parity", parity_setting(wide), 1.2, "peer:isa-l"),
        itself("ssake", small.shares(3, 5), 0.55, small.shares(5, 5)),
        itself(
            "ssake",
            small.op(Op::ReconstructDegraded).shares(3, 5),
            0.5,
            small.op(Op::Reconstruct).shares(5, 5),
        ),
        rivals("ssake", medium.shares(10, 16), 3.0, "aont-rs"),
    ]
}

fn one(case: Case, at_least: f64, other: Case) -> Target {
    let against = if case.subject == other.subject {
        let phrases = other.setting.phrases().into_iter().zip(case.setting.phrases());
        let differences: Vec<String> =
            phrases.filter(|(theirs, ours)| theirs != ours).map(|(theirs, _)| theirs).collect();
        format!("itself: {}", differences.join(", "))
    } else {
        other.subject.clone()
    };
    Target {
        subject: format!("{}: {}", case.subject, case.setting),
        against,
        at_least,
        pairs: vec![(case, other)],
    }
}

/// The targets that span whichever sizes were measured.
pub fn spanning(results: &Results) -> [Target; 2] {
    let usual = || {
        let cases = results.under_test().map(|m| &m.case);
        cases.filter(|case| {
            let Setting { op, bytes, threads, .. } = case.setting;
            case.setting == Setting::new(op, bytes).threads(threads) && bytes >= KIB
        })
    };
    let baseline = usual().filter(|case| case.subject == "ctr");
    let on_two_threads =
        usual().filter(|case| case.setting.threads == 2 && case.subject.parse::<Scheme>().is_ok());
    [
        Target {
            subject: "ctr: every size".into(),
            against: "ssake".into(),
            at_least: 0.97,
            pairs: baseline
                .map(|case| (case.clone(), Case::new("ssake", case.setting, &case.backend)))
                .collect(),
        },
        Target {
            subject: "every scheme and size: 2 threads".into(),
            against: "itself: 1 thread".into(),
            at_least: 0.95,
            pairs: on_two_threads
                .map(|case| (case.clone(), case.with(case.setting.threads(1))))
                .collect(),
        },
    ]
}
