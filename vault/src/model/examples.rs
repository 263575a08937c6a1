//! Each rule at its edges, and what is said there.

use std::io::Cursor;
use std::sync::atomic::Ordering::Relaxed;

use sake_engine::stream::{ShareSet, Splitter};

use super::forge::{bare_claim, scratch, with_later_epoch, with_other_content};
use super::mischief::{file_name, planted};
use super::world::{IN_THE_SAFE, PUBLISHED, World, address, header};
use crate::report::{ResplitReport, State};
use crate::{Credential, ErrorKind, RemoveOptions, RepairOptions, ResplitOptions};
use crate::{Query, Result, Scheme, Status};

const OLD: [usize; 3] = [0, 1, 2];
const NEW: [usize; 3] = [3, 4, 5];

/// Six sites, with `x` at the first three, `k` of which restore it.
fn with_set(k: usize, keys: &[usize]) -> World {
    let mut world = World::new();
    world.new_sites(6);
    world.vault(&OLD, Some(k), false).store("x", &world.pick(keys), &[7; 100][..]).unwrap();
    world.check_deliveries();
    world
}

fn edit(world: &World, site: usize, index: usize, change: impl Fn(&mut [u8])) {
    let mut share = world.take(site, &file_name("x", index));
    change(&mut share);
    world.put(site, &file_name("x", index), &share);
}

fn show(world: &World, site: usize, name: &str, shares: &[Vec<u8>]) {
    shares
        .iter()
        .enumerate()
        .for_each(|(index, share)| world.put(site, &file_name(name, index), share));
}

fn to_new() -> ResplitOptions {
    ResplitOptions::to(NEW.map(address))
}

fn resplit(
    world: &World,
    from: &[usize],
    given: &[usize],
    asked: &[Credential],
) -> Result<ResplitReport> {
    world.vault(from, None, false).resplit("x", &world.pick(given), &to_new().credentials(asked))
}

/// Whether it was `checked` and `replaces_old`, and then whether a warning has the `words`.
fn outcome(world: &World, report: Result<ResplitReport>, words: &str) -> [bool; 3] {
    let report = report.unwrap();
    [report.checked, report.replaces_old, world.warnings.take().contains(words)]
}

#[track_caller]
fn assert_fails<T>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.err().expect("it succeeded");
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
}

#[test]
fn an_earlier_set_is_done_only_under_exactly_the_keys_asked_for() {
    for (first, then) in [
        (&[0, 1][..], &[0][..]),
        (&[0], &[0, 1]),
        (&[0, 1], &[0, 0]),
        (&[0, 0], &[0, 1]),
        (&[0], &[1]),
    ] {
        let world = with_set(2, &[0]);
        resplit(&world, &OLD, &[0], &world.pick(first)).unwrap();
        assert_fails(
            resplit(&world, &OLD, &[0], &world.pick(then)),
            ErrorKind::AlreadyExists,
            "other keys",
        );
        assert!(resplit(&world, &OLD, &[0], &world.pick(first)).unwrap().done_earlier);
    }
}

#[test]
fn an_unfinished_set_that_a_dropped_key_opens_is_not_left_beside_a_new_one() {
    let world = with_set(2, &[0]);
    resplit(&world, &OLD, &[0], &[]).unwrap();
    world.take(5, "x.3.sake");
    assert_fails(
        resplit(&world, &OLD, &[0], &world.pick(&[1])),
        ErrorKind::AlreadyExists,
        "other keys",
    );
}

#[test]
fn a_recipient_beside_its_own_identity_counts_once() {
    let world = with_set(2, &[0]);
    let twice = [world.recipient(PUBLISHED), world.keys[PUBLISHED].clone()];
    assert!((0..2).all(|_| resplit(&world, &OLD, &[0], &twice).unwrap().checked));
}

#[test]
fn a_set_that_has_gathered_at_one_of_its_sites_is_not_sound() {
    let world = with_set(2, &[0]);
    show(&world, 0, "x", &world.sets[0].shares);
    world.take(1, "x.2.sake");
    let status =
        |sites| world.vault(sites, None, false).verify_all(&[], |_| Ok(())).unwrap().status;
    assert_eq!([status(&OLD), status(&[0])], [Status::Repairable, Status::Done]);
}

#[test]
fn what_only_an_identity_could_check_is_said() {
    let world = with_set(2, &[0]);
    let alone = [world.recipient(PUBLISHED)];
    let run = |given: &[usize], words| outcome(&world, resplit(&world, &OLD, given, &alone), words);
    assert_eq!(run(&[0], "new set was never opened"), [false, false, true]);
    assert_eq!(run(&[0, IN_THE_SAFE], "nor compared"), [false, false, true]);
    assert_eq!(run(&[0, PUBLISHED], "x: "), [true, true, false]);

    let world = with_set(2, &[0]);
    let mixed = [world.keys[1].clone(), world.recipient(PUBLISHED)];
    let run = || outcome(&world, resplit(&world, &OLD, &[0], &mixed), "were counted");
    assert_eq!([run(), run()], [[true, true, false], [false, true, true]]);
    assert_fails(resplit(&world, &OLD, &[0], &mixed[1..]), ErrorKind::AlreadyExists, "other keys");
}

#[test]
fn a_copied_forgery_is_found_by_the_next_run() {
    let world = with_set(2, &[0]);
    show(&world, 0, "x", &with_other_content(&world.sets[0].shares, &world.keys[0])[..2]);
    assert_fails(resplit(&world, &[0, 5], &[0], &[]), ErrorKind::TooFewShares, "may be forged");
    let repair =
        world.vault(&[0, 5], None, false).repair("x", &[], &RepairOptions::new().to(address(4)));
    assert_fails(repair, ErrorKind::TooFewShares, "may be forged");
    assert_eq!(
        outcome(&world, resplit(&world, &[0], &[0], &[]), "fewer than k"),
        [false, true, true]
    );
    assert_fails(resplit(&world, &OLD, &[0], &[]), ErrorKind::Damaged, "Keep the new set");
    let error = resplit(&world, &[1, 2], &[0], &[]).unwrap_err().to_string();
    assert!(error.contains("not the old set's") && !error.contains("Keep"), "{error}");
}

#[test]
fn a_set_that_bears_the_mark_is_compared_to_its_last_byte() {
    let world = with_set(2, &[0]);
    let keys = world.pick(&[0]);
    let mut old = ShareSet::open(world.sets[0].shares.iter().map(Cursor::new), None).unwrap();
    old.unlock(&keys).unwrap();
    let splitter =
        Splitter::new(Scheme::RossakeAes, 2, 3).unwrap().succeeding(&old, &keys).unwrap();
    for content in [&[7; 99][..], &[7; 101], &[6; 100], &[15; 100]] {
        let mut shares = vec![Vec::new(); 3];
        splitter.split(&keys, content, &mut shares).unwrap();
        (0..3).for_each(|index| world.put(NEW[index], &file_name("x", index), &shares[index]));
        assert_fails(
            resplit(&world, &OLD, &[0], &[]),
            ErrorKind::AlreadyExists,
            "not the old set's",
        );
    }
}

#[test]
fn a_bare_claim_earns_no_share_and_two_lost_shares_need_their_numbers() {
    let mut world = World::new();
    let sites = world.new_sites(7);
    world.vault(&sites[..4], Some(2), false).store("x", &world.keys, &[7; 100][..]).unwrap();
    world.put(2, "x.3.sake", &bare_claim(&world.take(2, "x.3.sake")));
    let repair = |options: RepairOptions| {
        let mut report =
            world.vault(&OLD, None, false).repair_all(&[], &options, |_| Ok(())).unwrap();
        (report.status, report.sets.remove(0).result.unwrap().missing)
    };
    assert_eq!(repair(RepairOptions::new()), (Status::Repairable, vec![3, 4]));
    assert_eq!(repair(RepairOptions::new().to(address(4))), (Status::Repairable, vec![3, 4]));
    let numbered = RepairOptions::new().share_to(3, address(4)).share_to(4, address(5));
    assert_eq!(repair(numbered.clone()), (Status::Done, vec![]));
    let twice =
        world
            .vault(&OLD, None, false)
            .repair_all(&[], &numbered.share_to(3, address(6)), |_| Ok(()));
    assert_fails(twice, ErrorKind::InvalidInput, "different share number");
}

#[test]
fn a_site_that_could_not_confirm_the_content_keeps_its_share() {
    let world = with_set(2, &[0]);
    edit(&world, 1, 1, |share| share[4110] ^= 1);
    assert_eq!(
        outcome(&world, resplit(&world, &[0, 1], &[0], &[]), "fewer than k"),
        [false, false, true]
    );
    assert_eq!(
        outcome(&world, resplit(&world, &OLD, &[0], &[]), "fewer than k"),
        [true, true, false]
    );
}

#[test]
fn a_damaged_new_set_is_not_done_and_an_unfinished_one_is_kept() {
    let world = with_set(2, &[0]);
    resplit(&world, &OLD, &[0], &[]).unwrap();
    edit(&world, 5, 2, scratch);
    assert_fails(resplit(&world, &OLD, &[0], &[]), ErrorKind::Damaged, "Keep both");
    world.put(5, "x.3.sake", b"junk");
    assert_fails(resplit(&world, &OLD, &[0], &[]), ErrorKind::AlreadyExists, "not an earlier try");
    world.put(5, "x.3.sake", b"");
    assert!(!resplit(&world, &OLD, &[0], &[]).unwrap().done_earlier);
    assert_eq!(world.files(3)[1].0, "x.1.sake.unfinished");
    assert_fails(resplit(&world, &NEW, &[0], &[]), ErrorKind::AlreadyExists, "not an earlier try");
}

#[test]
fn keys_that_are_not_carried_over_are_warned_of() {
    for (locked_to, given, is_warned) in [
        (&[0, 1][..], &[0][..], true),
        (&[0, 1], &[0, 0], true),
        (&[0, 2], &[0, 1], true),
        (&[0, 1, 2], &[2, 1, 0], false),
    ] {
        let world = with_set(2, locked_to);
        assert_eq!(
            outcome(&world, resplit(&world, &OLD, given, &[]), "not given"),
            [true, true, is_warned]
        );
    }
}

#[test]
fn passphrases_count_among_the_keys_and_the_new_set_is_as_it_was_asked_for() {
    let mut world = World::new();
    world.new_sites(6);
    let keys =
        [world.keys[0].clone(), Credential::from_passphrase("several random words").unwrap()];
    let vault = world.vault(&OLD, Some(2), false);
    vault.store("x", &keys, &vec![7; 300_000][..]).unwrap();
    assert_eq!(outcome(&world, resplit(&world, &OLD, &[0], &[]), "not given"), [true; 3]);
    let options = to_new().name("y").scheme(Scheme::Ssake).credentials(&keys[1..]);
    let new = vault.resplit("x", &keys[..1], &options).unwrap();
    assert_eq!(
        (new.scheme, new.shares[0].number, &*new.shares[0].path),
        (Scheme::Ssake, 1, "memory:3/y.1.sake")
    );
}

#[test]
fn one_site_cannot_choose_among_the_given_keys() {
    let world = with_set(2, &[0, 1]);
    world.put(0, "x.1.sake", &with_later_epoch(&world.sets[0].shares, &world.keys[0]));
    assert_fails(resplit(&world, &OLD, &[0, 1], &[]), ErrorKind::Refused, "memory:0/x.1.sake");
    resplit(&world, &OLD, &[0], &[]).unwrap();
}

#[test]
fn a_site_that_fails_halfway_is_not_advised_for_its_share() {
    struct Unplug<'a>(&'a World);
    impl crate::Keys for Unplug<'_> {
        fn unlock(&self, lock: &mut crate::Lock<'_>) -> Result {
            self.0.sites[2].is_down.store(true, Relaxed);
            lock.open_with(&self.0.keys)
        }
    }
    let world = with_set(2, &[0]);
    let needs = world.vault(&OLD, None, false).verify("x", Unplug(&world)).unwrap().needs;
    assert_eq!((needs[0].number, &needs[0].site), (3, &None));
}

#[test]
fn a_vaults_recipient_is_kept_once_or_nothing_is_written() {
    let mut world = with_set(2, &[0, IN_THE_SAFE]);
    let vault = world.vault(&OLD, None, true);
    let without = to_new().credentials(&world.pick(&[1, PUBLISHED]));
    assert_fails(vault.resplit("x", &world.keys, &without), ErrorKind::InvalidInput, "leave out");
    let new = vault.resplit("x", &world.pick(&[0]), &to_new()).unwrap();
    assert!(vault.resplit("x", &world.keys, &to_new()).unwrap().checked);
    world.check_deliveries();
    assert_eq!(world.openers(new.fingerprint), [0, IN_THE_SAFE].into());
}

#[test]
fn a_k_that_was_not_chosen_for_the_new_set_is_warned_of() {
    for (old_k, vaults_k, own_k, k, words) in [
        (3, Some(2), None, 2, "by the vault's k"),
        (2, Some(3), None, 3, "all 3 new shares"),
        (3, Some(3), Some(2), 2, ""),
        (2, None, None, 2, ""),
    ] {
        let world = with_set(old_k, &[0]);
        let options = own_k.into_iter().fold(to_new(), ResplitOptions::k);
        assert_eq!(
            world.vault(&OLD, vaults_k, false).resplit("x", &world.keys, &options).unwrap().k,
            k
        );
        let warnings = world.warnings.take();
        assert!(warnings.contains(words) && warnings.is_empty() == words.is_empty(), "{warnings}");
    }
}

#[test]
fn work_on_all_sets_takes_k_sites_that_agree_on_the_name() {
    let moves = |world: &World, from: &[usize], vaults_k, options: ResplitOptions| {
        let report =
            world.vault(from, vaults_k, false).resplit_all(&world.keys, &options, |_| Ok(()));
        Vec::from_iter(report.unwrap().sets.iter().map(|set| set.state))
    };
    let world = with_set(2, &[0]);
    show(&world, 1, "w", &planted(&world.keys[0], 3)[..2]);
    let repair = RepairOptions::new().to(address(3));
    let repaired = world.vault(&[1], None, false).repair_all(&[], &repair, |_| Ok(())).unwrap();
    assert_fails(repaired.sets[0].result.clone(), ErrorKind::TooFewShares, "left alone");
    assert!(!world.warnings.take().contains("without a key"));
    assert_eq!(moves(&world, &OLD, None, to_new()), [State::Failed, State::Resplit]);

    let world = with_set(2, &[0]);
    world.put(2, "y.3.sake", &world.take(2, "x.3.sake"));
    assert_eq!(moves(&world, &[1, 2], None, to_new()), [State::Failed]);
    assert_eq!(moves(&world, &OLD, Some(3), to_new()), [State::Failed]);
    assert_eq!(moves(&world, &OLD, None, to_new().k(3)), [State::Failed]);
    assert_eq!(moves(&world, &[0, 1], None, to_new().k(3)), [State::Resplit]);
}

#[test]
fn a_set_that_is_planted_under_a_true_sets_name_gets_no_second_site() {
    let world = with_set(2, &[0]);
    let shares = planted(&world.keys[0], 3);
    show(&world, 0, "x", &shares[..2]);
    let vault = world.vault(&OLD, None, false);
    let fingerprint = header(&shares[0]).unwrap().0;
    let sets = vault.verify_all(&[], |_| Ok(())).unwrap().sets;
    let mut needs = sets.into_iter().map(|set| (set.fingerprint, set.result.unwrap().needs));
    assert!(needs.all(|(set, needs)| needs.is_empty() == (set == Some(fingerprint))));
    let repair = vault.repair(
        Query::named("x").fingerprint(fingerprint),
        &[],
        &RepairOptions::new().to(address(3)),
    );
    assert_fails(repair, ErrorKind::TooFewShares, "may be forged");
}

#[test]
fn a_share_goes_where_a_part_of_it_lies_or_where_the_user_says() {
    let world = with_set(2, &[0]);
    let repair = |sites: &[usize], keys: &[usize], options: RepairOptions| {
        let report =
            world.vault(sites, None, false).repair_all(&world.pick(keys), &options, |_| Ok(()));
        let set = report.unwrap().sets.remove(0);
        let paths = set.result.unwrap().rebuilt.into_iter().map(|share| share.path);
        (set.state, set.status, String::from_iter(paths))
    };
    let unasked = RepairOptions::new;
    let left = (State::StillDamaged, Status::Repairable, String::new());
    assert_eq!(repair(&[0, 1], &[], unasked()), (State::Sound, Status::Done, String::new()));
    assert_eq!(repair(&[0, 1], &[], unasked().share_to(1, address(3))), left);
    edit(&world, 0, 0, scratch);
    let mended = (State::Repaired, Status::WrongKey, "memory:0/x.1.sake".into());
    assert_eq!(repair(&OLD, &[1], unasked().to(address(3))), mended);
    world.put(2, "x.3.sake", b"junk");
    assert_eq!(repair(&OLD, &[], unasked()), left);
    let needs = world.vault(&OLD, None, false).verify("x", &[]).unwrap().needs;
    assert_eq!((needs[0].number, &needs[0].site), (3, &None));
    assert_eq!(repair(&OLD, &[], unasked().share_to(3, address(3))).2, "memory:3/x.3.sake");
    assert_eq!(repair(&[0, 1, 2, 3], &[], unasked()), left);
    world.sites[2].is_down.store(true, Relaxed);
    assert_eq!(repair(&OLD, &[], unasked().to(address(4))).2, "memory:4/x.3.sake");
    for options in [unasked().to(address(4)).to(address(5)), unasked().share_to(0, address(4))] {
        let refused = world.vault(&OLD, None, false).repair_all(&[], &options, |_| Ok(()));
        assert_fails(refused, ErrorKind::InvalidInput, "different share number");
    }
}

#[test]
fn a_removal_reaches_no_other_set() {
    let left = |world: &World| {
        Vec::from_iter(OLD.iter().flat_map(|&site| world.files(site)).map(|file| file.0))
    };
    let world = with_set(2, &[0]);
    world.put(1, "X.2.sake", &world.take(1, "x.2.sake"));
    assert!(world.vault(&OLD, None, false).remove("X").unwrap().removed);
    assert_eq!(left(&world), ["x.1.sake", "x.3.sake"]);

    world.put(2, "X.3.sake", &world.take(2, "x.3.sake"));
    world.put(1, "x.2.sake", b"its wreck");
    world.put(1, "X.2.sake", b"another's wreck");
    world.vault(&OLD, None, false).remove("x").unwrap();
    assert_eq!(left(&world), ["X.2.sake"]);

    let world = with_set(2, &[0]);
    let vault = world.vault(&OLD, None, false);
    show(&world, 1, "x", &planted(&world.keys[0], 2)[..1]);
    world.put(2, "x.3.sake", b"whose wreck?");
    assert_fails(vault.remove("x"), ErrorKind::Ambiguous, "2 different sets");
    vault.remove(RemoveOptions::named(["x"]).fingerprint(world.sets[0].fingerprint)).unwrap();
    assert_eq!(left(&world), ["x.1.sake", "x.3.sake"]);
    assert!(world.warnings.take().contains("memory:2/x.3.sake"));
}

#[test]
fn a_key_is_cut_out_of_messages_and_names_no_set() {
    let world = with_set(2, &[0]);
    let vault = world.vault(&OLD, None, false);
    let [key, identity] = [0, PUBLISHED]
        .map(|key| world.keys[key].to_key_file().unwrap().lines().last().unwrap().to_owned());
    let typed = format!("{identity} sake-key-2020 {} end", key.to_lowercase());
    assert_fails(
        vault.verify(&typed, &[]),
        ErrorKind::NotFound,
        "named AGE-SECRET-KEY-(a secret, not shown) sake-key-2020 sake-key-(a secret, not shown) end",
    );
    assert_fails(vault.store(&key, &world.keys, &[][..]), ErrorKind::InvalidInput, "holds a key");
}
