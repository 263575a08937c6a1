//! Times cases in turns, on the same buffers, after checking their answers.

mod arena;
mod contestant;
mod input;
pub mod plan;
mod pool;
mod probe;
mod schedule;

use std::collections::BTreeSet;
use std::collections::btree_map::{BTreeMap, Entry};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use fastrand::Rng;

use crate::results::Measurement;
use crate::results::case::Case;
use crate::subjects::{self, Buffers};
use arena::Arena;
pub use arena::ensure_fits;
use contestant::Contestant;
pub use input::Input;
use pool::Pool;
pub use probe::Probe;
use schedule::Slot;

/// More samples than this hardly narrow an interval, and only swell the results.
const MAX_ROUNDS: usize = 301;

pub const DEBUG_BUILD: &str =
    "This is a debug build, so its speeds mean nothing; build with --release.";

/// The cases of one size, which are measured in the same rounds.
pub struct SizeGroup<'a> {
    pub cases: &'a [Case],
    /// Cases that are entered a second time. Any difference between the two entries is noise.
    pub control: &'a [Case],
    /// The main cases. They and the control are sampled in every round, and the others only in some.
    pub headline: &'a BTreeSet<Case>,
    /// Rounds in which every case takes a sample.
    pub full_rounds: usize,
    /// How long the headline may take, its checks included. It gets as many rounds as fit.
    pub headline_time: Duration,
}

/// Measurements in the order of a heat's lists.
pub struct Samples {
    pub cases: Vec<Measurement>,
    pub control: Vec<Measurement>,
}

/// Buffers and thread pools for a set of cases.
pub struct Bench {
    arena: Arena,
    pools: BTreeMap<usize, Pool>,
    /// For workloads that start threads of their own, which would inherit a pinned thread's one core.
    unpinned: Pool,
}

impl Bench {
    pub fn new(cases: &[Case], input: Option<&Input>) -> Result<Self> {
        let mut bytes = 1;
        let mut stored_len = 1;
        let mut heap_by_size = BTreeMap::<usize, usize>::new();
        for case in cases {
            let workload = subjects::workload(case)?;
            bytes = bytes.max(case.setting.bytes);
            stored_len = stored_len.max(workload.stored_len());
            let heap = heap_by_size.entry(case.setting.bytes).or_default();
            *heap = heap.saturating_add(workload.heap_len());
        }
        if let Some(heap) = heap_by_size.into_values().max().filter(|&heap| heap > 0) {
            ensure_fits(bytes, stored_len.saturating_add(heap))?;
        }
        let arena = Arena::new(bytes, stored_len, input)?;
        let mut bench = Bench { arena, pools: BTreeMap::new(), unpinned: Pool::new(1)? };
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

    /// The cases must be among those given to `new`. `on_progress` gets the part that is done.
    pub fn measure(
        &mut self,
        group: &SizeGroup,
        random: &mut Rng,
        mut on_progress: impl FnMut(f64),
    ) -> Result<Samples> {
        let mut contestants = Contestant::pair_up(group.cases)?;
        let first_control = contestants.len();
        contestants.extend(Contestant::pair_up(group.control)?);
        let mut slots = Vec::new();
        let mut headline_round = Duration::ZERO;
        let mut time_left = group.headline_time;
        for (position, contestant) in contestants.iter_mut().enumerate() {
            let start = Instant::now();
            self.enter(contestant, Contestant::check)?;
            self.enter(contestant, Contestant::calibrate)?;
            let is_headline =
                position >= first_control || group.headline.contains(contestant.case());
            if is_headline {
                headline_round += contestant.sample_time();
                time_left = time_left.saturating_sub(start.elapsed());
            }
            slots.push(Slot { setting: contestant.case().setting, is_headline });
        }
        let affordable = time_left.div_duration_f64(headline_round) as usize;
        let rounds = affordable.min(MAX_ROUNDS).max(group.full_rounds);

        for (round, is_full) in schedule::full_rounds(group.full_rounds, rounds).enumerate() {
            for position in schedule::draw_round(&slots, is_full, random) {
                self.enter(&mut contestants[position], Contestant::sample)?;
            }
            on_progress((round + 1) as f64 / rounds as f64);
        }
        let control = contestants.split_off(first_control);
        let collect = |contestants: Vec<Contestant>, cases: &[Case]| {
            let mut all: Vec<_> =
                contestants.into_iter().flat_map(|contestant| contestant.measurements).collect();
            all.sort_by_cached_key(|m| cases.iter().position(|case| *case == m.case));
            for m in all.iter_mut().filter(|m| m.nanos.len() == rounds) {
                full_rounds_first(&mut m.nanos, group.full_rounds);
            }
            all
        };
        Ok(Samples {
            cases: collect(contestants, group.cases),
            control: collect(control, group.control),
        })
    }

    /// Roughly how long `measure` would take on large cases, judging by one try at a fraction of their size.
    pub fn estimate(&mut self, cases: &[Case], rounds: usize) -> Result<Duration> {
        const FRACTION: usize = 8;
        let mut total = Duration::ZERO;
        for case in cases {
            let mut setting = case.setting;
            let calls_a_round = if contestant::is_warmed_up(setting.bytes) { 2 } else { 1 };
            setting.bytes = setting.bytes.div_ceil(FRACTION);
            let mut contestant = Contestant::new(&case.with(setting))?;
            let call = self.enter(&mut contestant, |contestant, buffers| {
                contestant.workload.load(buffers);
                let forward = contestant.workload.forward(buffers, 1)?;
                if setting.op.is_forward() {
                    Ok(forward)
                } else {
                    contestant.workload.backward(buffers, 1)
                }
            })?;
            // Checking the answer costs about two more calls.
            total += call.mul_f64((FRACTION * (calls_a_round * rounds + 2)) as f64);
        }
        Ok(total)
    }

    /// Runs `step` inside the turn's pool, as a program that already works on that pool would.
    fn enter<T: Send>(
        &mut self,
        contestant: &mut Contestant,
        step: impl FnOnce(&mut Contestant, &mut Buffers) -> Result<T> + Send,
    ) -> Result<T> {
        let setting = contestant.case().setting;
        let mut buffers = self.arena.buffers(setting.bytes, contestant.workload.stored_len());
        let pool = match contestant.workload.starts_threads() {
            true => &self.unpinned,
            false => &self.pools[&setting.threads],
        };
        pool.run(|| step(contestant, &mut buffers))
            .with_context(|| format!("{} failed", contestant.case()))
    }
}

/// Sorts a headline case's samples so that sample `i` of every case comes from the same round.
fn full_rounds_first(nanos: &mut Vec<u64>, full_rounds: usize) {
    let mut rounds: Vec<_> =
        schedule::full_rounds(full_rounds, nanos.len()).zip(nanos.drain(..)).collect();
    rounds.sort_by_key(|&(is_full, _)| !is_full);
    nanos.extend(rounds.into_iter().map(|(_, nanos)| nanos));
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;
    use sake_engine::Backend;

    use super::*;
    use crate::catalog::{Source, Subject};
    use crate::results::case::{Op, Setting};
    use crate::subjects::Workload;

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
                    (530_001, 4, 4, 3),
                ] {
                    cases.push(Case::new(
                        subject,
                        Setting { op, bytes, k, n, threads },
                        Backend::best(),
                    ));
                }
            }
            cases.retain(|case| subjects::workload(case).is_ok());
            let needs_c_library = matches!(subject.descriptor().source, Some(Source::System(_)));
            assert!(
                !cases.is_empty()
                    || (needs_c_library && !cfg!(all(feature = "peers", target_arch = "x86_64"))),
                "{subject}"
            );
            let mut bench = Bench::new(&cases, None).unwrap();
            for contestant in &mut Contestant::pair_up(&cases).unwrap() {
                bench.enter(contestant, Contestant::check).unwrap();
            }
        }
    }

    #[test]
    fn the_headline_and_the_control_get_further_rounds_and_cases_keep_their_places() {
        let case = |subject, op| crate::results::tests::case(subject, Setting::new(op, 100));
        let cases = [
            case("ssake", Op::Reconstruct),
            case("bastion", Op::ReconstructInPlace),
            case("ssake", Op::Share),
        ];
        let headline = BTreeSet::from([cases[0].clone(), cases[2].clone()]);
        for (seconds, rounds) in [(0, 6), (1000, MAX_ROUNDS)] {
            let group = SizeGroup {
                cases: &cases,
                control: &cases[2..],
                headline: &headline,
                full_rounds: 6,
                headline_time: Duration::from_secs(seconds),
            };
            let mut bench = Bench::new(&cases, None).unwrap();
            let samples = bench.measure(&group, &mut Rng::with_seed(1), drop).unwrap();
            assert!(samples.cases.iter().map(|m| &m.case).eq(&cases));
            let counts = samples.cases.iter().chain(&samples.control).map(|m| m.nanos.len());
            assert_eq!(counts.collect::<Vec<_>>(), [rounds, 6, rounds, rounds]);
        }
    }

    #[test]
    fn samples_of_one_position_come_from_one_round() {
        let mut rounds = (0..10).collect();
        full_rounds_first(&mut rounds, 3);
        assert_eq!(rounds, [0, 4, 7, 1, 2, 3, 5, 6, 8, 9]);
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
        let mut contestant = Contestant::new(&cases[0]).unwrap();
        bench.enter(&mut contestant, Contestant::check).unwrap();
        contestant.workload = Box::new(Idle(contestant.workload));
        let error = bench.enter(&mut contestant, Contestant::check).unwrap_err();
        assert!(format!("{error:#}").contains("round trip"), "{error:#}");
    }
}
