//! Every order in which two writers of one path can reach the sites, with a crash after every step.
//!
//! A writer lists each site, publishes at each, lists each again, and deletes. The model only picks who
//! does what next. Which generation is taken and what is deleted, the real code decides from the listings
//! that the writer has collected. In every state the real reader then has to give a file that is no older
//! than the last finished write, under every fault that `n - k` allows.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::Ordering::Relaxed;

use super::*;

/// The old content, and then each writer's. Its place here is a set's id, and its bit in a `Sets`.
const TEXTS: [&str; 3] = ["old", "first writer", "second writer"];
const OLD_GENERATION: u64 = 7;
/// Two more bits, for generations that only a dishonest site shows.
const PLANTED: [u64; 2] = [OLD_GENERATION + 90, name::MAX_GENERATION];

type Sets = u8;
/// What each site has listed, and the generations of those sets.
type View = (Vec<Sets>, [u64; 3]);

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Debug)]
struct Place {
    is_dishonest: bool,
    holds: Sets,
    /// For each writer, once this site has had its turn in the present phase: what it listed.
    done: [Option<Sets>; 2],
    to_delete: [Sets; 2],
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
enum Phase {
    Looking,
    Publishing,
    LookingAgain,
    Deleting,
    Finished,
    Failed,
}

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
struct State {
    /// Sorted, since honest sites are alike.
    places: Vec<Place>,
    phases: [Phase; 2],
    generations: [u64; 3],
    /// The other writer had finished before this one began.
    came_after: [bool; 2],
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Debug)]
enum Share {
    Absent,
    Sound,
    /// In its data, so that it shows only in a read.
    Damaged,
    /// Two shares that restore other content, made with the leaked key.
    Forged,
}

/// A site as a reader finds it, from the lowest version up. `None` is down.
type Sight = Option<[Share; 3]>;

struct Model {
    k: usize,
    n: usize,
    shares: [Vec<Vec<u8>>; 3],
    forgery: Vec<Vec<u8>>,
    generations: HashMap<View, u64>,
    deletions: HashMap<(View, usize), Option<Vec<Sets>>>,
    /// The rank of the version that was read.
    reads: HashMap<Vec<Sight>, usize>,
}

fn version(generations: [u64; 3], set: usize) -> Version {
    Version { generation: [&generations[..], &PLANTED].concat()[set], id: set as u64 }
}

fn members(sets: Sets) -> impl Iterator<Item = usize> {
    (0..5).filter(move |set| sets >> set & 1 == 1)
}

/// Long enough that the middle of a share is data.
fn content(rank: usize) -> String {
    rank.to_string().repeat(8000)
}

impl Model {
    fn new(k: usize, n: usize) -> Self {
        Self {
            k,
            n,
            shares: [0, 1, 2].map(|rank| shares(k, n, &content(rank))),
            forgery: shares(2, 2, "9"),
            generations: HashMap::new(),
            deletions: HashMap::new(),
            reads: HashMap::new(),
        }
    }

    fn showing(k: usize, listings: &[Sets], generations: [u64; 3]) -> (Paths, Vec<Memory>) {
        let (paths, sites) = vault(k, listings.len());
        for (index, (site, &sets)) in sites.iter().zip(listings).enumerate() {
            let file = |set| share_file("x", version(generations, set), index);
            members(sets).for_each(|set| put(site, file(set), b""));
        }
        (paths, sites)
    }

    fn generation(&mut self, listings: Vec<Sets>, generations: [u64; 3]) -> u64 {
        *self.generations.entry((listings.clone(), generations)).or_insert_with(|| {
            let (paths, _) = Self::showing(self.k, &listings, generations);
            paths.create("x", &*KEYS).unwrap().version.generation
        })
    }

    fn deletions(&mut self, listings: Vec<Sets>, all: [u64; 3], own: usize) -> Option<Vec<Sets>> {
        let sweep = || {
            let (paths, sites) = Self::showing(self.k, &listings, all);
            paths.sweep("x", version(all, own)).ok()?;
            let deleted = |(index, site): (usize, &Memory)| {
                let file = |set| share_file("x", version(all, set), index);
                let gone = members(listings[index])
                    .filter(|&set| !lock(&site.files).contains_key(&file(set)));
                gone.map(|set| 1 << set).sum()
            };
            Some(sites.iter().enumerate().map(deleted).collect())
        };
        self.deletions.entry(((listings.clone(), all), own)).or_insert_with(sweep).clone()
    }

    /// All that `writer` can do next at the site at `position`.
    fn steps(&mut self, state: &State, writer: usize, position: usize) -> Vec<State> {
        let place = state.places[position];
        let after = |change: &dyn Fn(&mut Place)| {
            let mut next = state.clone();
            change(&mut next.places[position]);
            next
        };
        let named = members(0b111).filter(|&set| state.generations[set] > 0);
        let named: Sets = named.map(|set| 1 << set).sum();
        let answers = match place.is_dishonest {
            true => Vec::from_iter((0..8).filter(|sets| sets & !named == 0).chain([8, 16])),
            false => vec![place.holds],
        };
        let steps = match state.phases[writer] {
            Phase::Deleting => Vec::from_iter(members(place.to_delete[writer]).map(|set| {
                after(&|place| {
                    place.holds &= !(1 << set);
                    place.to_delete[writer] &= !(1 << set);
                })
            })),
            Phase::Finished | Phase::Failed => Vec::new(),
            _ if place.done[writer].is_some() => Vec::new(),
            Phase::Publishing => vec![after(&|place| {
                place.holds |= if place.is_dishonest { 0 } else { 2 << writer };
                place.done[writer] = Some(0);
            })],
            Phase::Looking | Phase::LookingAgain => answers
                .iter()
                .map(|&sets| after(&|place| place.done[writer] = Some(sets)))
                .collect(),
        };
        steps.into_iter().map(|next| self.end_phase(next, writer)).collect()
    }

    fn end_phase(&mut self, mut state: State, writer: usize) -> State {
        let own = writer + 1;
        let listings =
            Option::<Vec<Sets>>::from_iter(state.places.iter().map(|it| it.done[writer]));
        if let Some(listings) = listings {
            state.places.iter_mut().for_each(|place| place.done[writer] = None);
            state.phases[writer] = match state.phases[writer] {
                Phase::Looking => {
                    state.generations[own] = self.generation(listings, state.generations);
                    Phase::Publishing
                }
                Phase::Publishing => Phase::LookingAgain,
                _ => match self.deletions(listings, state.generations, own) {
                    Some(deletions) => {
                        for (place, sets) in state.places.iter_mut().zip(deletions) {
                            place.to_delete[writer] = if place.is_dishonest { 0 } else { sets };
                        }
                        Phase::Deleting
                    }
                    None => Phase::Failed,
                },
            };
        }
        let has_deleted = state.places.iter().all(|place| place.to_delete[writer] == 0);
        if state.phases[writer] == Phase::Deleting && has_deleted {
            state.phases[writer] = Phase::Finished;
            let other = 1 - writer;
            state.came_after[other] = state.phases[other] == Phase::Looking
                && state.places.iter().all(|place| place.done[other].is_none());
        }
        state.places.sort_unstable();
        state
    }

    fn read(&mut self, mut sights: Vec<Sight>) -> usize {
        sights.sort_unstable();
        if let Some(&rank) = self.reads.get(&sights) {
            return rank;
        }
        let (paths, sites) = vault(self.k, self.n);
        for (index, (site, sight)) in sites.iter().zip(&sights).enumerate() {
            site.is_down.store(sight.is_none(), Relaxed);
            for (rank, share) in sight.iter().flatten().enumerate() {
                let file = |index| share_file("x", version([1, 2, 3], rank), index);
                let mut bytes = self.shares[rank][index].clone();
                let middle = bytes.len() / 2;
                bytes[middle] ^= u8::from(*share == Share::Damaged);
                match share {
                    Share::Absent => {}
                    Share::Sound | Share::Damaged => put(site, file(index), &bytes),
                    Share::Forged => (0..2).for_each(|it| put(site, file(it), &self.forgery[it])),
                }
            }
        }
        let text = read(&paths, "x").unwrap_or_else(|kind| panic!("{kind:?} with {sights:?}"));
        let rank = (0..3).find(|&rank| text == content(rank));
        *self.reads.entry(sights.clone()).or_insert(rank.unwrap_or_else(|| panic!("{sights:?}")))
    }

    /// The lowest rank that a reader gets from these honest sites, whatever the faults.
    fn worst_read(&mut self, honest: &[[Share; 3]]) -> usize {
        use Share::*;
        let sound = Vec::from_iter(honest.iter().copied().map(Some));
        let mut worlds = vec![sound.clone()];
        if honest.len() > self.k {
            for (position, rank) in
                (0..honest.len()).flat_map(|it| (0..3).map(move |rank| (it, rank)))
            {
                let mut world = sound.clone();
                if let Some(shares) = world[position].as_mut().filter(|it| it[rank] == Sound) {
                    shares[rank] = Damaged;
                    worlds.push(world);
                }
            }
        }
        if honest.len() < self.n {
            let any = |number: usize| [Absent, Sound, Damaged, Forged][number % 4];
            let lies =
                || (0..64).map(|it| Some([any(it), any(it / 4), any(it / 16)])).chain([None]);
            let with_lies = |world: &Vec<Sight>| {
                Vec::from_iter(lies().map(|lie| [&world[..], &[lie]].concat()))
            };
            worlds = worlds.iter().flat_map(with_lies).collect();
        }
        worlds.into_iter().map(|world| self.read(world)).min().unwrap()
    }

    /// Returns the number of states.
    fn explore(&mut self, has_dishonest_site: bool) -> usize {
        let honest = Place { is_dishonest: false, holds: 1, done: [None; 2], to_delete: [0; 2] };
        let mut places = vec![honest; self.n];
        if has_dishonest_site {
            places[self.n - 1] = Place { is_dishonest: true, holds: 0, ..honest };
        }
        let generations = [OLD_GENERATION, 0, 0];
        let start =
            State { places, phases: [Phase::Looking; 2], generations, came_after: [false; 2] };
        let mut seen = HashSet::from([start.clone()]);
        let mut worst_reads = HashMap::new();
        let mut pending = vec![start];
        while let Some(state) = pending.pop() {
            // A writer that has no generation yet has no shares either.
            let mut by_rank = [0, 1, 2];
            by_rank
                .sort_by_key(|&set| (state.generations[set] == 0, version(state.generations, set)));
            assert_eq!(by_rank[0], 0, "{state:?}");
            let share = |holds: Sets, set| {
                [Share::Absent, Share::Sound][usize::from(holds >> set & 1 == 1)]
            };
            let honest = state.places.iter().filter(|place| !place.is_dishonest);
            let honest =
                Vec::from_iter(honest.map(|place| by_rank.map(|set| share(place.holds, set))));
            let worst =
                *worst_reads.entry(honest.clone()).or_insert_with(|| self.worst_read(&honest));
            for writer in 0..2 {
                let rank = by_rank.iter().position(|&set| set == writer + 1).unwrap();
                let who = TEXTS[writer + 1];
                match state.phases[writer] {
                    Phase::Finished => assert!(worst >= rank, "{who} is undone in {state:?}"),
                    Phase::Failed => assert!(has_dishonest_site, "{who} failed in {state:?}"),
                    _ => {}
                }
                assert!(!state.came_after[writer] || rank == 2, "{who} is too low in {state:?}");
                for position in 0..self.n {
                    let steps = self.steps(&state, writer, position);
                    pending.extend(steps.into_iter().filter(|next| seen.insert(next.clone())));
                }
            }
            if state.phases == [Phase::Finished; 2] && !has_dishonest_site {
                assert!(honest.iter().all(|it| it[..2] == [Share::Absent; 2]), "{state:?}");
            }
        }
        seen.len()
    }
}

#[expect(clippy::print_stdout, reason = "the size of the search")]
fn check(k: usize, n: usize) {
    let mut model = Model::new(k, n);
    let states = model.explore(false) + if k < n { model.explore(true) } else { 0 };
    println!("{k} of {n}: {states} states, {} different reads", model.reads.len());
    assert_eq!(HashSet::<&usize>::from_iter(model.reads.values()).len(), 3);
}

#[test]
fn no_order_of_two_writers_loses_a_file_on_up_to_three_sites() {
    [(2, 2), (2, 3), (3, 3)].into_iter().for_each(|(k, n)| check(k, n));
}

/// Only from four sites on can a damaged share and a dishonest site be survived together.
#[test]
#[ignore = "takes minutes"]
fn no_order_of_two_writers_loses_a_file_on_four_sites() {
    (2..=4).for_each(|k| check(k, 4));
}
