//! Times cases in turns, on the same buffers, after checking their answers.

mod arena;
mod input;
mod pool;
mod probe;

use std::collections::btree_map::{BTreeMap, Entry};
use std::time::Duration;

use anyhow::{Context, Result};

use crate::case::Case;
use crate::results::Measurement;
use crate::size::MIB;
use crate::subjects::{self, Buffers, Workload};
use arena::Arena;
pub use arena::ensure_fits;
pub use input::Input;
use pool::Pool;
pub use probe::Probe;

/// Long against the clock's resolution, and short enough that most samples miss the scheduler's tick.
const SAMPLE_TIME: Duration = Duration::from_millis(1);

/// Up to this size a case may find its data in cache, so it must not inherit another's state.
const WARMED_UP_TO: usize = 16 * MIB;

/// Samples of each case, where the user names no number.
pub fn usual_rounds(bytes: usize) -> usize {
    match bytes.div_ceil(MIB) {
        ..=1 => 21,
        2..=16 => 15,
        _ => 7,
    }
}

/// Each round starts elsewhere and every other one runs backwards, so that no turn keeps its place
/// or its predecessor.
pub fn turn_order(turns: usize, round: usize, rounds: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..turns).collect();
    order.rotate_left(round * turns / rounds);
    if round % 2 == 1 {
        order.reverse();
    }
    order
}

/// Buffers and thread pools for a set of cases.
pub struct Bench {
    arena: Arena,
    pools: BTreeMap<usize, Pool>,
}

impl Bench {
    pub fn new(cases: &[Case], input: Option<&Input>) -> Result<Self> {
        let (mut bytes, mut stored_len) = (1, 1);
        for case in cases {
            bytes = bytes.max(case.setting.bytes);
            stored_len = stored_len.max(subjects::workload(case)?.stored_len());
        }
        let mut bench =
            Bench { arena: Arena::new(bytes, stored_len, input)?, pools: BTreeMap::new() };
        cases.iter().try_for_each(|case| bench.add_pool(case.setting.threads))?;
        bench.pools.values().for_each(|pool| pool.pin(0));
        Ok(bench)
    }

    fn add_pool(&mut self, threads: usize) -> Result<()> {
        if let Entry::Vacant(slot) = self.pools.entry(threads) {
            slot.insert(Pool::new(threads)?);
        }
        Ok(())
    }

    /// Takes one sample of every case in each round, and returns them in the order of `cases`,
    /// which must be among those given to `new`. `on_round` follows the checks and each round.
    pub fn measure(
        &mut self,
        cases: &[Case],
        rounds: usize,
        mut on_round: impl FnMut(),
    ) -> Result<Vec<Measurement>> {
        let mut turns = Turn::pair_up(cases)?;
        for turn in &mut turns {
            self.enter(turn, Turn::check)?;
            self.enter(turn, Turn::calibrate)?;
        }
        on_round();
        for round in 0..rounds {
            for index in turn_order(turns.len(), round, rounds) {
                self.enter(&mut turns[index], Turn::sample)?;
            }
            on_round();
        }
        let mut measurements: Vec<_> =
            turns.into_iter().flat_map(|turn| turn.measurements).collect();
        measurements.sort_by_cached_key(|m| cases.iter().position(|case| *case == m.case));
        Ok(measurements)
    }

    /// Roughly how long `measure` would take on large cases, judging by one try at a fraction of their size.
    pub fn estimate(&mut self, cases: &[Case], rounds: usize) -> Result<Duration> {
        const FRACTION: usize = 8;
        let mut total = Duration::ZERO;
        for case in cases {
            let mut setting = case.setting;
            let calls_a_round = if setting.bytes <= WARMED_UP_TO { 2 } else { 1 };
            setting.bytes = setting.bytes.div_ceil(FRACTION);
            let mut turn = Turn::new(&case.with(setting))?;
            let call = self.enter(&mut turn, |turn, buffers| {
                turn.workload.load(buffers);
                let forward = turn.workload.forward(buffers, 1)?;
                if setting.op.is_forward() {
                    Ok(forward)
                } else {
                    turn.workload.backward(buffers, 1)
                }
            })?;
            // Checking the answer costs about two more rounds.
            total += call.mul_f64((FRACTION * calls_a_round * (rounds + 2)) as f64);
        }
        Ok(total)
    }

    /// Runs `step` inside the turn's pool, as a program that already works on that pool would.
    fn enter<T: Send>(
        &mut self,
        turn: &mut Turn,
        step: impl FnOnce(&mut Turn, &mut Buffers) -> Result<T> + Send,
    ) -> Result<T> {
        let setting = turn.case().setting;
        let mut buffers = self.arena.buffers(setting.bytes, turn.workload.stored_len());
        self.pools[&setting.threads]
            .run(|| step(turn, &mut buffers))
            .with_context(|| format!("{} failed", turn.case()))
    }
}

/// One workload's time on the buffers: a direction, or both, the first making the second's input.
struct Turn {
    workload: Box<dyn Workload>,
    /// The forward direction comes first.
    measurements: Vec<Measurement>,
}

impl Turn {
    fn new(case: &Case) -> Result<Self> {
        Ok(Turn { workload: subjects::workload(case)?, measurements: vec![unmeasured(case)] })
    }

    fn pair_up(cases: &[Case]) -> Result<Vec<Turn>> {
        let mut turns = Vec::new();
        for case in cases {
            let inverse = case.setting.op.inverse().map(|op| case.with(case.setting.op(op)));
            match inverse.filter(|inverse| cases.contains(inverse)) {
                Some(_) if !case.setting.op.is_forward() => {}
                inverse => {
                    let mut turn = Turn::new(case)?;
                    turn.measurements.extend(inverse.as_ref().map(unmeasured));
                    turns.push(turn);
                }
            }
        }
        Ok(turns)
    }

    fn case(&self) -> &Case {
        &self.measurements[0].case
    }

    fn check(&mut self, buffers: &mut Buffers) -> Result<()> {
        // Or else a call that wrote nothing would pass on its predecessor's answer.
        buffers.stored.fill(0);
        buffers.output.fill(!buffers.plaintext[0]);
        self.workload.load(buffers);
        self.workload.forward(buffers, 1)?;
        self.workload.verify(buffers)
    }

    /// Finds how many calls fill a sample. Beyond the cache one call always does.
    fn calibrate(&mut self, buffers: &mut Buffers) -> Result<()> {
        if buffers.plaintext.len() >= WARMED_UP_TO {
            return Ok(());
        }
        self.each_direction(buffers, |measurement, run| {
            // Twice, because the first calls are cold and so too slow a guide.
            for _ in 0..2 {
                let call = run(measurement.calls)? / measurement.calls;
                measurement.calls = SAMPLE_TIME.as_nanos().div_ceil(call.as_nanos().max(1)) as u32;
            }
            Ok(())
        })
    }

    fn sample(&mut self, buffers: &mut Buffers) -> Result<()> {
        self.each_direction(buffers, |measurement, run| {
            if measurement.case.setting.bytes <= WARMED_UP_TO {
                run(measurement.calls.div_ceil(4))?;
            }
            measurement.nanos.push((run(measurement.calls)?.as_nanos() as u64).max(1));
            Ok(())
        })
    }

    /// Hands `step` each measurement with a function that times so many of its calls.
    fn each_direction(
        &mut self,
        buffers: &mut Buffers,
        step: impl Fn(&mut Measurement, &mut dyn FnMut(u32) -> Result<Duration>) -> Result<()>,
    ) -> Result<()> {
        self.workload.load(buffers);
        if !self.case().setting.op.is_forward() {
            self.workload.forward(buffers, 1)?;
        }
        for measurement in &mut self.measurements {
            let op = measurement.case.setting.op;
            step(measurement, &mut |calls| {
                if op.is_forward() {
                    self.workload.forward(buffers, calls)
                } else {
                    self.workload.backward(buffers, calls)
                }
            })?;
        }
        Ok(())
    }
}

fn unmeasured(case: &Case) -> Measurement {
    Measurement { case: case.clone(), calls: 1, nanos: Vec::new() }
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;
    use sake_engine::Backend;

    use super::*;
    use crate::case::{Op, Setting};
    use crate::subjects::Subject;

    #[test]
    fn every_subject_gives_the_right_answer_in_every_op_it_has() {
        for subject in Subject::all() {
            let mut cases = Vec::new();
            for &op in Op::value_variants() {
                for (bytes, k, n, threads) in [
                    (1, 2, 2, 1),
                    (4096, 4, 4, 1),
                    (9001, 3, 3, 1),
                    (5003, 3, 5, 1),
                    (700, 2, 7, 1),
                    (270_001, 4, 4, 3),
                ] {
                    cases.push(Case::new(
                        subject,
                        Setting { op, bytes, k, n, threads },
                        Backend::best(),
                    ));
                }
            }
            cases.retain(|case| subjects::workload(case).is_ok());
            let needs_c_library =
                ["peer:openssl", "peer:ipsec-mb", "peer:isa-l"].contains(&&*subject.to_string());
            assert!(
                !cases.is_empty()
                    || (needs_c_library && !cfg!(all(feature = "peers", target_arch = "x86_64"))),
                "{subject}"
            );
            let mut bench = Bench::new(&cases, None).unwrap();
            for turn in &mut Turn::pair_up(&cases).unwrap() {
                bench.enter(turn, Turn::check).unwrap();
            }
        }
    }

    #[test]
    fn every_case_gets_a_sample_a_round_and_keeps_its_place() {
        let case = |subject, op| crate::results::tests::case(subject, Setting::new(op, 100));
        let cases = [
            case("ssake", Op::Reconstruct),
            case("bastion", Op::ReconstructInPlace),
            case("ssake", Op::Share),
        ];
        let measurements = Bench::new(&cases, None).unwrap().measure(&cases, 6, || {}).unwrap();
        assert!(measurements.iter().map(|m| &m.case).eq(&cases));
        assert!(measurements.iter().all(|m| m.nanos.len() == 6));
    }

    /// Does nothing going forward, and relies on what is already in the buffers.
    struct Idle(Box<dyn Workload>);

    impl Workload for Idle {
        fn stored_len(&self) -> usize {
            self.0.stored_len()
        }
        fn forward(&mut self, _: &mut Buffers, _: u32) -> Result<Duration> {
            Ok(Duration::ZERO)
        }
        fn backward(&mut self, buffers: &mut Buffers, calls: u32) -> Result<Duration> {
            self.0.backward(buffers, calls)
        }
        fn verify(&mut self, buffers: &mut Buffers) -> Result<()> {
            self.0.verify(buffers)
        }
    }

    #[test]
    fn a_subject_cannot_pass_on_its_predecessors_answer() {
        let cases = [crate::results::tests::case("ssake", Setting::new(Op::Share, 100))];
        let mut bench = Bench::new(&cases, None).unwrap();
        let mut turn = Turn::new(&cases[0]).unwrap();
        bench.enter(&mut turn, Turn::check).unwrap();
        turn.workload = Box::new(Idle(turn.workload));
        let error = bench.enter(&mut turn, Turn::check).unwrap_err();
        assert!(format!("{error:#}").contains("round trip"), "{error:#}");
    }
}
