use super::*;

#[test]
fn lose_a_site_repair_onto_a_new_one_lose_two_more_and_join() {
    let desk = Desk::with_split(7 * SEGMENT, "a b c d e -k 3");
    let lost = desk.read("b/in.2.sake");
    desk.remove("b");
    desk.run("repair a b c d e --name in --to f").exits(0).says("f/in.2.sake").says("still counts");
    assert!(desk.read("f/in.2.sake") == lost);
    desk.remove("a");
    desk.remove("c");
    desk.restores("d e f --name in");
}

#[test]
fn each_kind_of_damage_is_mended_in_place_without_the_key() {
    let desk = Desk::with_split(5 * SEGMENT, "a b c -k 2");
    let sound = desk.read("a/in.1.sake");
    for harm in damage::HARMS.map(|(_, harm)| harm).into_iter().chain([Vec::clear as fn(&mut _)]) {
        desk.edit("a/in.1.sake", harm);
        desk.run("repair a/in.1.sake b/in.2.sake c/in.3.sake --to a").exits(0);
        assert!(desk.read("a/in.1.sake") == sound);
        assert_eq!(desk.files("a"), ["in.1.sake"]);
    }
    for target in ["a", "1=a"] {
        desk.run(&format!("repair a b c --name in --to {target}"))
            .exits(0)
            .says("Nothing needs repair");
    }
}

#[cfg(unix)]
#[test]
fn nothing_is_destroyed_that_was_not_bettered() {
    let desk = Desk::with_split(5 * SEGMENT, "a b c -k 2");
    desk.edit("a/in.1.sake", |share| share[record(3, 2) + 500] ^= 1);
    desk.edit("b/in.2.sake", |share| share[record(3, 2) + 500] ^= 1);
    let damaged = desk.read("a/in.1.sake");
    desk.run("repair a b c --name in --to 1=a").exits(4).says("have 1, need 2");
    desk.edit("b/in.2.sake", |share| share[record(3, 2) + 500] ^= 1);
    desk.shell("ulimit -f 600; sake repair a b c --name in --to a").exits(1).says("make room");
    assert!(desk.read("a/in.1.sake") == damaged && desk.files("a") == ["in.1.sake"]);

    desk.run("split key d e --key key --name in").exits(0);
    let foreign = desk.read("d/in.1.sake");
    desk.run("repair b c --name in --to d").exits(1).says("another set");
    assert_eq!(desk.read("d/in.1.sake"), foreign);

    for (wreck, kept) in [("first", "f/in.1.sake.damaged"), ("second", "f/in.1.sake.damaged-2")] {
        desk.write("f/in.1.sake", wreck);
        desk.run("repair b c f --name in --to f").exits(0).says(kept);
        assert_eq!(desk.read(kept), wreck.as_bytes());
    }
    desk.restores("f c --name in");
}

#[cfg(unix)]
#[test]
fn unclear_or_unsafe_targets_are_refused() {
    let desk = Desk::with_split(100, "a b c d -k 2");
    desk.shell("rm a/* b/*; ln -s c link; cp d/* e/other.sake; cp c/* x; cp d/* f/y").exits(0);
    for (arguments, words) in [
        ("c d --name in --to a", "shares 1 and 2 are bad"),
        ("c d --name in --to 1=a b", "shares 1 and 2 are bad"),
        ("c d --name in --to 1=link", "must not hold two"),
        ("c d --name in --to 1=e", "must not hold two"),
        ("x f/y --name in --to 1=f", "must not hold two"),
        ("c d --name in --to 1=a 2=a", "same site"),
        ("c d --name in --to 1=a 1=b", "only once"),
        ("c d --name in --to 0=a", "1 to 4"),
        ("c d --name in --to 5=a", "1 to 4"),
        ("x f/y --to 1=a", "--name"),
    ] {
        desk.run(&format!("repair {arguments}")).exits(2).says(words);
    }
    assert_eq!(desk.files("a b"), [""; 0]);
    let rebuilt = desk.run("repair x f/y --name new --to 2=b --to 1=a --json").exits(0).json();
    assert_eq!(rebuilt["rebuilt"][0]["path"], "b/new.2.sake");
    desk.restores("a b --name new");
}

#[test]
fn without_the_key_it_takes_k_identical_manifests() {
    let desk = Desk::with_split(100, "a b");
    let sound = desk.read("a/in.1.sake");
    desk.edit("a/in.1.sake", |share| share[record(2, 0) + 9] ^= 1);
    desk.run("repair a b --name in --to a").exits(4).says("give the key");
    desk.run("repair a b --name in --to a --key key").exits(0);
    assert_eq!(desk.read("a/in.1.sake"), sound);
}
