//! One site does anything at all. The user then does as the command advises, and tries the obvious.

use std::fs;

use rand::prelude::*;

use super::forge::{EPOCH, SLOT, Set, home, site};
use super::*;

/// Up to three moves, each on whatever the ones before have left.
fn attack(desk: &Desk, set: &Set, bad: usize, rng: &mut StdRng) {
    let n = set.shares.len();
    for _ in 0..rng.random_range(1..=3) {
        let (index, count) = (rng.random_range(0..n), rng.random_range(1..=n));
        let place = |index: usize| format!("{}/in.{}.sake", site(bad), index + 1);
        let plant = |shares: Vec<Vec<u8>>| {
            (0..count).for_each(|step| {
                let index = (index + step) % n;
                desk.write(place(index), &shares[index]);
            })
        };
        let mut own = set.shares[bad].clone();
        match rng.random_range(0..11) {
            0 => _ = fs::remove_file(desk.path(home(bad))),
            1 => desk.write(place(index), random_bytes(rng.random_range(0..9000))),
            2 => {
                let at = rng.random_range(0..own.len());
                own[at] ^= 1;
                desk.write(home(bad), own);
            }
            3 => desk.write(home(bad), &own[..rng.random_range(0..own.len())]),
            4 => plant(set.made_up(rng.random(), |_| ())),
            5 => plant(set.with_other_data()),
            6 => {
                if rng.random() {
                    _ = fs::remove_file(desk.path(home(bad)));
                }
                desk.write(place(index), set.claiming(index));
            }
            7 => {
                let (epoch, drops_the_key) = (rng.random_range(0..2), rng.random::<bool>());
                let edit = |header: &mut [u8]| {
                    header[EPOCH] = epoch;
                    header[SLOT + 20] ^= u8::from(drops_the_key);
                };
                plant((0..n).map(|index| set.with_envelope(index, edit)).collect());
            }
            8 => {
                let at = rng.random_range(0..150);
                forge_header(&mut own, |header| header[at] ^= 2);
                desk.write(home(bad), own);
            }
            9 => _ = fs::rename(desk.path(home(bad)), desk.path(place(index))),
            _ => {
                desk.remove("e/* f/*");
                desk.feed("planted\n", "split - e f --name in --key key").exits(0);
                (0..2).for_each(|index| {
                    desk.write(
                        place(index),
                        desk.read(format!("{}/in.{}.sake", site(4 + index), index + 1)),
                    )
                });
            }
        }
    }
}

struct User<'a> {
    desk: &'a Desk,
    set: &'a Set,
    has_key: bool,
    /// Each site with the index of a share that was written there.
    sent: Vec<(char, u64)>,
}

impl User<'_> {
    /// Adds the fingerprint or the key when told to.
    fn run(&mut self, command: &str) -> Ran {
        let mut command = command.replacen("sake ", "", 1);
        loop {
            let ran = self.desk.run(&command);
            if ran.exit != Some(0) && ran.text().contains("--set") && !command.contains("--set") {
                command += &format!(" --set {}", self.set.fingerprint());
            } else if ran.exit != Some(0)
                && ran.text().contains("give the key")
                && self.has_key
                && !command.contains("--key")
            {
                command += " --key key";
            } else {
                return ran;
            }
        }
    }

    fn repair(&mut self, command: &str) {
        let json = self.run(&format!("{command} --json")).json();
        for share in json["rebuilt"].as_array().into_iter().flatten() {
            self.sent.push((
                share["path"].as_str().unwrap().chars().next().unwrap(),
                share["index"].as_u64().unwrap() - 1,
            ));
        }
    }
}

fn play(seed: u64) -> usize {
    let rng = &mut StdRng::seed_from_u64(seed);
    let (k, n) = *[(2, 2), (2, 3), (2, 3), (3, 3), (2, 4), (3, 4)].choose(rng).unwrap();
    let sites = (0..n).map(|index| site(index).to_string()).collect::<Vec<_>>();
    let desk = Desk::with_split(700, &format!("{} -k {k}", sites.join(" ")));
    let (bad, set) = (
        rng.random_range(0..n),
        if rng.random() { Set::opened(&desk, n) } else { Set::read(&desk, n) },
    );
    attack(&desk, &set, bad, rng);
    // Now and then an honest site is out of reach as well.
    let offline = Some((bad + 1) % n).filter(|_| n > 2 && rng.random_ratio(1, 4));
    let reached = (0..n).filter(|&index| Some(index) != offline).map(|index| &*sites[index]);
    let given = reached.collect::<Vec<_>>().join(" ") + " --name in";
    let mut user = User { desk: &desk, set: &set, has_key: rng.random(), sent: Vec::new() };
    let key = if user.has_key && rng.random() { "--key key" } else { "" };

    let advice = user.run(&format!("verify {given} {key} --json")).json();
    if let Some(command) = advice["repair_command"].as_str() {
        // Each placeholder becomes an empty folder, and all their names start with N.
        let fresh = command.split(['=', ' ']).filter(|word| word.starts_with("NEW-SITE"));
        fresh.for_each(|folder| fs::create_dir(desk.path(folder)).unwrap());
        user.repair(command);
    }
    for index in (0..n).filter(|&index| Some(index) != offline) {
        user.repair(&format!("repair {given} {key} --to {}={}", index + 1, site(index)));
        if offline.is_none() {
            user.repair(&format!("repair {given} {key} --to {}={}", index + 1, site(bad)));
            user.repair(&format!("repair {given} {key} --to {}", site(index)));
        }
    }

    let joined = user.run(&format!("join {given} --key key -o -"));
    assert!(desk.read("in").starts_with(&joined.stdout), "seed {seed}: a wrong byte came out");
    assert!(joined.exit != Some(0) || joined.stdout == desk.read("in"), "seed {seed}: cut short");
    for index in (0..n).filter(|&index| index != bad) {
        assert!(desk.read(home(index)) == set.shares[index], "seed {seed}: share {index} changed");
        assert_eq!(desk.files(&sites[index]).len(), 1, "seed {seed}");
    }
    for &(to, index) in user.sent.iter().filter(|(to, _)| *to != 'N') {
        assert_eq!(to, site(index as usize), "seed {seed}: a site was sent a second share");
    }
    user.sent.len()
}

#[test]
fn the_honest_shares_stay_good_no_wrong_byte_comes_out_and_no_site_gets_two() {
    let seeds = std::env::var("SAKE_TEST_SEEDS").map_or(120, |count| count.parse().unwrap());
    let repaired = (0..seeds).filter(|&seed| play(seed) > 0).count();
    // Refusing everything would keep these promises too.
    assert!(repaired as u64 > seeds / 6, "only {repaired} games had a repair");
}
