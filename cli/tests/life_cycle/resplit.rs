use super::*;

#[cfg(unix)]
#[test]
fn a_new_set_fits_neither_the_old_shares_nor_the_old_key() {
    let desk = Desk::with_split(5 * SEGMENT, "a b c -k 2 --scheme ssake");
    desk.rename("c", "stolen");
    desk.make_folder("c");
    desk.run("keygen -o new").exits(0);
    let old = snapshot(&desk, "a/in.* b/in.*");
    let ran = desk
        .run("resplit a b --name in --key key --to a b c d --new-name=-in --new-key new")
        .exits(0);
    assert!(snapshot(&desk, "a/in.* b/in.*") == old);
    desk.run("inspect d/-in.4.sake").says("4 of 4; 2 restore").says("ssake");
    desk.run("join c d --name=-in --key key -o -").exits(5);
    desk.run("join stolen/in.3.sake d/-in.4.sake --key key --key new -o -").exits(2);
    desk.shell(&(advised(&ran, "remove") + " --yes")).exits(0);
    assert_eq!(desk.files("a b"), ["-in.1.sake", "-in.2.sake"]);
    assert_restores(&desk, "a d --name=-in --key new", "in");
}

#[test]
fn without_new_keys_a_set_keeps_just_those_that_opened_it() {
    let desk = Desk::with_split(100, "a b");
    desk.run("keygen -o other").exits(0);
    desk.run("split in a b --name second --key other").exits(0);
    desk.run("resplit a b --all --key key --key other --to c d e").exits(0);
    desk.restores("c e --name in");
    desk.run("join c e --name in --key other -o -").exits(5);
    assert_restores(&desk, "c e --name second --key other", "in");
}

#[test]
fn nothing_is_stored_unless_the_old_set_authenticates_to_its_end() {
    let desk = Desk::with_split(8 * SEGMENT, "a b");
    let resplit = || desk.run("resplit a b --name in --key key --to c d");
    let sound = [desk.read("a/in.1.sake"), desk.read("b/in.2.sake")];
    desk.edit("a/in.1.sake", |share| share[record(2, 3) + 500] ^= 1);
    assert!(!resplit().exits(4).says("a/in.1.sake").text().contains("sake remove"));
    // Only the last stripe is gone, which holds no data.
    desk.write("a/in.1.sake", &sound[0][..record(2, 4)]);
    desk.write("b/in.2.sake", &sound[1][..record(2, 4)]);
    resplit().exits(4);
    assert_eq!(desk.files("c d"), [""; 0]);
}

#[test]
fn wrong_usage_and_a_taken_name_change_nothing() {
    let desk = Desk::with_split(100, "a b c -k 3");
    desk.run("keygen -o other").exits(0);
    desk.run("split in d e f --key key").exits(0);
    let before = snapshot(&desk, "a b c d e f");
    for (arguments, exit, words) in [
        ("--name in --key key --to a b c", 1, "--new-name"),
        ("--all --key key --to d e f", 1, "not an earlier try"),
        ("--name in --key other --to d e f --new-name n", 5, "wrong key"),
        ("--name in --key key --to d e --new-name n", 2, "cannot split 3 of 2"),
        ("--name in --key key --to d e d --new-name n", 2, "the same site"),
        ("--name in --key - --to d e f --new-name n --new-key -", 2, "one stream"),
        ("--name in --key key --to d e f --new-name ../n", 2, "plain file name"),
        ("--all --key key --to d e f --new-name n", 2, "cannot be used with"),
        ("--key key --to d e f", 2, "--name NAME or --all"),
        ("--name in --to d e f", 2, "no key was given"),
    ] {
        desk.run(&format!("resplit a b c {arguments}")).exits(exit).says(words);
    }
    assert!(snapshot(&desk, "a b c d e f") == before);
}

#[cfg(unix)]
#[test]
fn a_rerun_finishes_what_an_earlier_run_left_even_with_only_a_recipient() {
    let desk = three_sets();
    let recipient = |file: &str| {
        desk.run(&format!("keygen --identity -o {file} --json")).json()["recipient"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    let resplit = format!(
        "resplit a b c --all --key key --to d e f --json --new-recipient {}",
        recipient("identity")
    );
    desk.run(&resplit).exits(0);
    let finished = snapshot(&desk, "d/x.* e/x.* f/x.*");
    desk.shell("rm [ef]/y.* [def]/z.*; touch e/y.2.sake").exits(0);
    let json = desk.run(&resplit).exits(0).says("d/y.1.sake.unfinished").json();
    assert_eq!(
        [0, 1, 2].map(|set| json["sets"][set]["state"].clone()),
        ["done earlier", "resplit", "resplit"]
    );
    assert!(snapshot(&desk, "d/x.* e/x.* f/x.*") == finished);
    for name in ["x", "y", "z"] {
        assert_restores(&desk, &format!("d e f --name {name} --key identity"), name);
    }
    let other =
        format!("resplit a b c --all --key key --to d e f --new-recipient {}", recipient("other"));
    assert!(!desk.run(&other).exits(1).text().contains("  sake remove"));
}

#[test]
fn a_set_counts_as_done_only_if_it_reads_back_with_the_new_key() {
    let desk = three_sets();
    desk.run("keygen -o new").exits(0);
    desk.run("resplit a b c --name x --key key --to d e f").exits(0);
    let resplit = || desk.run("resplit a b c --all --key key --to d e f --new-key new");
    let remove = advised(&resplit().exits(1).says("under other keys"), "remove");
    assert!(remove.starts_with("sake remove a b c --name y --name z --set "), "{remove}");
    scratch(&desk, "f/y.3.sake");
    let remove = advised(&resplit().exits(1).says("did not read back sound"), "remove");
    assert!(remove.starts_with("sake remove a b c --name z --set "), "{remove}");
}
