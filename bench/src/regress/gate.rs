//! Times this build against another one, sample by sample in turns.

use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use sake_engine::Backend;

use super::cases::{self, BEYOND_CACHE};
use super::protocol::Request;
use super::summary::{Row, Summary};
use super::verdict::{Evidence, MIN_PASSES, Pair, Verdict};
use super::worker_process::WorkerProcess;
use crate::args::GateArgs;
use crate::results::case::Case;
use crate::results::machine::Machine;
use crate::results::stats::{Estimate, MIN_SAMPLES};
use crate::size::{KIB, MIB};

/// The size of each buffer, with some to spare for padding and secrets.
const ROOM: usize = BEYOND_CACHE + MIB;
const PAGES_A_TURN: usize = 128 * KIB;

/// How long a case is sampled in a pass, if its fewest samples take no longer. The fewer cases are
/// still open, the longer each gets.
const MIN_PASS_TIME: Duration = Duration::from_millis(60);
const MAX_PASS_TIME: Duration = Duration::from_millis(600);

/// More passes than this are unlikely to settle a case.
const MAX_PASSES: usize = 24;

/// The passes that the remaining time is divided among. A slowdown needs this many to be confirmed.
const PASSES_AHEAD: u32 = 4;

struct Trial {
    case: Case,
    evidence: Evidence,
    is_new: bool,
}

pub fn gate(args: &GateArgs) -> Result<ExitCode> {
    let limit = args.judging.limit();
    let own = std::env::current_exe().context("cannot find this executable")?;
    let mut trials: Vec<Trial> =
        cases::chosen(&args.subjects, args.backend.unwrap_or_else(Backend::best))?
            .into_iter()
            .map(|case| Trial { case, evidence: Evidence::default(), is_new: false })
            .collect();
    let mut warnings = Vec::new();
    let start = Instant::now();
    // Some of the time is kept for the pass that is under way, and for following up suspects.
    let patience = Duration::from_secs(args.seconds as u64).mul_f64(0.9);
    for pass in 0..MAX_PASSES {
        let time_left = || patience.saturating_sub(start.elapsed());
        let open: Vec<_> = trials
            .iter_mut()
            .filter(|trial| trial.is_open(limit, !time_left().is_zero()))
            .collect();
        if open.is_empty() {
            break;
        }
        let mut workers = Rivals::start(&args.old, &own, pass)?;
        if pass == 0 && workers.builds.iter().any(|build| build.is_debug_build) {
            warnings.push("A debug build's speeds mean nothing; build with --release.".into());
        }
        eprintln!("pass {}: measuring {} of the cases", pass + 1, open.len());
        // The first passes only sort the cases, and most need no more.
        let fair_part = time_left() / PASSES_AHEAD / open.len() as u32;
        let time = if pass < MIN_PASSES {
            MIN_PASS_TIME
        } else {
            fair_part.clamp(MIN_PASS_TIME, MAX_PASS_TIME)
        };
        for trial in open {
            if trial.is_open(limit, !time_left().is_zero()) {
                match workers.measure(&trial.case, args.backend, time)? {
                    Some(pairs) => trial.evidence.passes.push(pairs),
                    None => trial.is_new = true,
                }
            }
        }
    }
    ensure!(
        trials.iter().any(|trial| !trial.is_new),
        "{} has none of the cases, so there is nothing to compare; choose a later commit",
        args.old.display()
    );
    let method = format!(
        "The two builds took turns on {} for {} s, and open cases ran again in fresh processes.",
        Machine::detect().cpu,
        start.elapsed().as_secs()
    );
    let rows = trials.iter().map(|trial| trial.row(limit)).collect();
    Summary { rows, method, warnings }.publish(&args.judging)
}

impl Trial {
    /// A case that looks slower is followed up whatever the time; a merely noisy one is not.
    fn is_open(&self, limit: f64, has_time: bool) -> bool {
        !self.is_new
            && (self.evidence.passes.is_empty()
                || self.evidence.is_open(limit)
                    && (has_time || self.evidence.ratio().median > limit))
    }

    fn row(&self, limit: f64) -> Row {
        if self.is_new {
            return Row::unmatched(&self.case, Verdict::New);
        }
        let gbps = |nanos: fn(&Pair) -> f64| {
            self.case.setting.bytes as f64 / Estimate::of(self.evidence.pairs().map(nanos)).median
        };
        Row {
            case: self.case.clone(),
            old_gbps: Some(gbps(|pair| pair.old)),
            new_gbps: Some(gbps(|pair| pair.new)),
            ratio: Some(self.evidence.ratio()),
            verdict: self.evidence.verdict(limit),
        }
    }
}

/// The two workers of one pass.
struct Rivals {
    /// The old build, then the new.
    builds: [WorkerProcess; 2],
    /// Who goes first, in everything. It changes with each pass, so that it favours neither build.
    order: [usize; 2],
    core: usize,
}

impl Rivals {
    fn start(old: &Path, new: &Path, pass: usize) -> Result<Self> {
        let mut builds = [WorkerProcess::start(old)?, WorkerProcess::start(new)?];
        let order = [pass % 2, 1 - pass % 2];
        // Pages are not all equally fast, and whoever took theirs first would get the same kind in
        // every pass. So they are dealt out in small turns.
        for touched in (PAGES_A_TURN..=ROOM).step_by(PAGES_A_TURN) {
            order.iter().try_for_each(|&build| builds[build].reserve(ROOM, touched))?;
        }
        Ok(Rivals { builds, order, core: pass / 2 })
    }

    /// None if the old build lacks the case.
    fn measure(
        &mut self,
        case: &Case,
        backend: Option<Backend>,
        time: Duration,
    ) -> Result<Option<Vec<Pair>>> {
        let request = Request::Load {
            subject: case.subject.clone(),
            setting: case.setting,
            backend: backend.map(|backend| backend.to_string()),
            core: self.core,
        };
        let [old_calls, new_calls] = self.in_turn(|build| build.load(&request))?;
        let new_calls = new_calls.map_err(|reason| anyhow!("cannot measure {case}: {reason}"))?;
        let Ok(old_calls) = old_calls else { return Ok(None) };
        let calls = new_calls.min(old_calls);
        let start = Instant::now();
        let mut pairs = Vec::new();
        while pairs.len() < MIN_SAMPLES || start.elapsed() < time {
            let [old, new] = self.in_turn(|build| build.sample(calls))?;
            pairs.push(Pair { old, new });
        }
        Ok(Some(pairs))
    }

    /// Strict turns: a build that ran twice in a row would find its own data in the cache.
    fn in_turn<T>(&mut self, step: impl Fn(&mut WorkerProcess) -> Result<T>) -> Result<[T; 2]> {
        let [first, second] = self.order;
        let mut answers = [step(&mut self.builds[first])?, step(&mut self.builds[second])?];
        answers.swap(0, first);
        Ok(answers)
    }
}
