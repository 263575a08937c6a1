//! The order in which cases take their samples.
//!
//! A machine's speed drifts from moment to moment, and a case inherits the caches and the sleeping
//! or waking cores that the one before it left. Both would pass for a difference between two cases.
//! So the order is drawn afresh for every round, and cases that will be compared stay together.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::results::case::Setting;

/// What the order needs to know of a turn.
#[derive(Clone, Copy)]
pub struct Slot {
    /// Turns of one setting are compared with each other.
    pub setting: Setting,
    /// It takes part in every round, and not only in the full ones.
    pub is_headline: bool,
}

/// For each of `all` rounds, whether it is one of the `full` ones, which are spread evenly.
pub fn full_rounds(full: usize, all: usize) -> impl Iterator<Item = bool> {
    (0..all).map(move |round| round * full % all < full)
}

/// One round, as positions in `slots`: one setting after another, each with its headline turns back
/// to back in the middle of its others.
pub fn draw_round(slots: &[Slot], is_full: bool, random: &mut Rng) -> Vec<usize> {
    let mut by_setting = BTreeMap::<Setting, Vec<usize>>::new();
    for (position, slot) in slots.iter().enumerate() {
        if is_full || slot.is_headline {
            by_setting.entry(slot.setting).or_default().push(position);
        }
    }
    let mut groups: Vec<Vec<usize>> = by_setting.into_values().collect();
    random.shuffle(&mut groups);
    let mut order = Vec::new();
    for mut group in groups {
        random.shuffle(&mut group);
        let (headline, others): (Vec<_>, Vec<_>) =
            group.into_iter().partition(|&position| slots[position].is_headline);
        let (before, after) = others.split_at(others.len() / 2);
        order.extend([before, &headline, after].concat());
    }
    order
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::results::case::Op;

    /// Eight turns on one thread and eight on two. The first three of each are the headline.
    fn slots() -> Vec<Slot> {
        let slot = |position: usize| Slot {
            setting: Setting::new(Op::Share, 100).threads(1 + position / 8),
            is_headline: position % 8 < 3,
        };
        (0..16).map(slot).collect()
    }

    #[test]
    fn compared_turns_stay_together_and_meet_every_predecessor() {
        let slots = slots();
        let mut random = Rng::with_seed(1);
        let mut predecessors = BTreeSet::new();
        for _ in 0..200 {
            let order = draw_round(&slots, true, &mut random);
            assert_eq!(order.iter().collect::<BTreeSet<_>>().len(), 16);
            assert_eq!(order.chunk_by(|a, b| a / 8 == b / 8).count(), 2);
            let place = |contestant| order.iter().position(|&other| other == contestant).unwrap();
            assert!(place(0).abs_diff(place(1)) <= 2 && place(0).abs_diff(place(2)) <= 2);
            predecessors.insert(order[place(0) - 1]);
        }
        assert_eq!(predecessors, (1..8).collect());
    }

    #[test]
    fn a_seed_repeats_its_order_and_short_rounds_hold_only_the_headline() {
        let draw = |seed, is_full| draw_round(&slots(), is_full, &mut Rng::with_seed(seed));
        assert_eq!(draw(1, true), draw(1, true));
        assert_ne!(draw(1, true), draw(2, true));
        assert_eq!(BTreeSet::from_iter(draw(1, false)), BTreeSet::from([0, 1, 2, 8, 9, 10]));
    }

    #[test]
    fn full_rounds_are_spread_over_the_run() {
        let places = |full, all| -> Vec<usize> {
            full_rounds(full, all)
                .enumerate()
                .filter(|round| round.1)
                .map(|round| round.0)
                .collect()
        };
        assert_eq!(places(3, 10), [0, 4, 7]);
        assert_eq!(places(3, 3), [0, 1, 2]);
        assert_eq!(places(21, 301).len(), 21);
    }
}
