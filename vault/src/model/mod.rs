//! Tests of the rules in `docs/behaviour.md`, on sites in memory.
//!
//! A `user` works at random and follows all advice, while `mischief` happens between the steps. The
//! `world` knows the truth, by the engine alone. `examples` and `folders` pin down what chance seldom comes by.

mod examples;
#[cfg(unix)]
mod folders;
mod forge;
mod mischief;
mod user;
mod world;

use std::panic::{AssertUnwindSafe, catch_unwind};

use self::user::User;

const STEPS: usize = 24;

/// `SAKE_TEST_SEEDS` is a count, or a range such as `70..71`. Keys and fingerprints are not seeded.
#[test]
#[expect(clippy::print_stdout, reason = "a long run says what it has covered")]
fn no_sequence_of_steps_loses_a_file_or_breaks_a_rule() {
    let seeds = std::env::var("SAKE_TEST_SEEDS").unwrap_or("100".into());
    let (first, end) = seeds.split_once("..").unwrap_or(("0", &seeds));
    let seeds: std::ops::Range<u64> = first.parse().unwrap()..end.parse().unwrap();
    let mut tally = std::collections::BTreeMap::<&str, u64>::new();
    for seed in seeds.clone() {
        let mut user = User::new(seed);
        let played = catch_unwind(AssertUnwindSafe(|| (0..STEPS).for_each(|_| user.step())));
        assert!(played.is_ok(), "with seed {seed}, after:\n{}", user.world.log.join("\n"));
        user.successes.iter().for_each(|success| *tally.entry(success).or_default() += 1);
    }
    println!("seeds {seeds:?}: {tally:?}");
    // Refusing everything would keep the rules too.
    for success in
        ["split", "sound", "repaired", "resplit", "done earlier", "old removed", "removed"]
    {
        let count = tally.get(success).copied().unwrap_or(0);
        assert!(count >= (seeds.end - seeds.start) / 10, "only {count} times: {success}");
    }
}
