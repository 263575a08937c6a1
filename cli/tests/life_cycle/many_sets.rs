use serde_json::json;

use super::*;

#[test]
fn a_scrub_gives_each_set_a_line_and_exits_with_the_worst() {
    let desk = three_sets();
    let scrub = |flags: &str| desk.run(&format!("verify a b c --all {flags}"));
    scrub("--key key").exits(0).says("x: sound\ny: sound\nz: sound\n3 sets: 3 sound.");
    assert_eq!(scrub("-q").exits(0).text(), "");
    desk.run("verify a c --all").exits(0).says("x: sound: share 2 is not at these sites");
    desk.run("verify a --all").exits(4).says("3 not restorable");
    desk.run("verify d e --all").exits(4).says("no set was found");
    desk.run("verify a b c nowhere --all").exits(1).says("nowhere").says("3 sound");
    desk.run("verify a b nowhere --all").exits(3).says("3 not all reached");

    scratch(&desk, "b/y.2.sake");
    scrub("-q").exits(3).says("y: damaged: b/y.2.sake");
    desk.run("keygen -o other").exits(0);
    desk.run("split key a b c -k 2 --name w --key other").exits(0);
    scrub("--key key").exits(5).says("w: not opened");
    scrub("--key key --key other").exits(3);
    desk.remove("a/x.1.sake c/x.3.sake");
    let json = scrub("--key key --json").exits(4).json();
    let field = |name: &str| {
        json!(Vec::from_iter(json["sets"].as_array().unwrap().iter().map(|set| &set[name])))
    };
    assert_eq!((field("name"), field("exit")), (json!(["w", "x", "y", "z"]), json!([5, 4, 3, 0])));
    assert_eq!(field("restorable"), json!([true, false, true, true]));
}

#[cfg(unix)]
#[test]
fn a_scrub_overlooks_no_wreck_renamed_share_or_second_set_of_one_name() {
    let desk = three_sets();
    desk.rename("a/x.1.sake", "a/X.1.SAKE");
    desk.rename("b/x.2.sake", "b/renamed.sake");
    desk.run("split key d e --name y --key key").exits(0);
    desk.run("verify a b c d e --all")
        .exits(0)
        .says("4 sets: 4 sound")
        .says("several sets are named y");
    desk.shell("for share in */z.*; do echo junk > $share; done").exits(0);
    desk.run("verify a b c --all").exits(4).says("z: failed").says("2 sound");
}

#[cfg(unix)]
#[test]
fn the_scrubs_advice_mends_shares_where_they_lie() {
    let desk = three_sets();
    let sound = snapshot(&desk, "a b c");
    scratch(&desk, "a/x.1.sake");
    desk.edit("b/y.2.sake", |share| share.truncate(SEGMENT));
    desk.shell(&advised(&desk.run("verify a b c --all").exits(3), "repair"))
        .exits(0)
        .says("2 repaired, 1 sound");
    desk.write("c/z.3.sake", "a wreck");
    desk.run("repair a b c --all").exits(3).says("share 3 is missing");
    desk.run("repair a b c --all --to c").exits(0).says("z.3.sake.damaged");
    desk.remove("c/z.3.sake.damaged");
    assert!(snapshot(&desk, "a b c") == sound && desk.files("d").is_empty());
}

#[cfg(unix)]
#[test]
fn a_new_drive_gets_each_sets_missing_share_and_a_bad_set_stops_no_other() {
    let desk = three_sets();
    desk.run("split key c a b -k 2 --key key --name w").exits(0);
    desk.rename("c", "lost");
    desk.make_folder("c");
    scratch(&desk, "a/x.1.sake");
    // An empty folder may be a drive that is not mounted, so it is not filled unasked.
    desk.run("repair a b c --all").exits(4).says("w: still damaged: share 1 is missing");
    assert!(desk.files("c").is_empty());
    let json = desk.run("repair a b --all --to c --json").exits(4).says("x: failed").json();
    assert_eq!(json["sets"][0]["rebuilt"], json!([{ "path": "c/w.1.sake", "index": 1 }]));
    desk.shell("rm lost/x.* && diff -r lost c").exits(0);
    desk.run("repair a b --all --to c").exits(4).says("3 sound, 1 failed");
}

#[test]
fn repairing_all_never_gives_a_site_a_second_share_or_guesses_between_two() {
    let desk = Desk::with_split(1000, "a b c d -k 2");
    desk.remove("d/*");
    desk.run("repair a b c --all --to a").exits(2).says("must not hold two");
    // c hides its share, and would like the other.
    desk.rename("c/*", "hidden");
    desk.run("repair a b c --all --to c").exits(3).says("shares 3 and 4 are missing");
    desk.write("c/in.4.sake", "a wreck");
    desk.run("repair a b c --all").exits(3);
    assert_eq!(desk.read("c/in.4.sake"), b"a wreck");
    desk.run("repair a b --all --to e f").exits(2).says("INDEX=SITE");
    desk.run("repair a b --all --to 3=e 4=f").exits(0);
    desk.restores("e f --name in");
}

#[test]
fn a_damaged_spare_copy_is_not_called_sound() {
    let desk = Desk::with_split(1000, "a b");
    desk.copy("a/*", "c");
    scratch(&desk, "c/in.1.sake");
    desk.run("repair a b c --all").exits(3).says("c/in.1.sake");
}

#[cfg(unix)]
#[test]
fn the_list_has_each_sets_size_date_sites_and_health() {
    let desk = three_sets();
    desk.run("split z a b c -k 2 --key key --name w").exits(0);
    desk.shell("rm c/x.* b/z.* c/z.*; TZ=UTC touch -t 200102030405 a/x.1.sake").exits(0);
    desk.edit("b/y.2.sake", |share| share.truncate(SEGMENT));
    desk.run("list a b c")
        .exits(0)
        .says("NAME")
        .says("1000 B")
        .says("2001-02-03 04:05  2 of 3, needs 2  incomplete  a, b ");
    let json = desk.run("list a b c --json").exits(0).json();
    let sets = json["sets"]
        .as_array()
        .unwrap()
        .iter()
        .map(|set| json!([set["name"], set["bytes"], set["health"], set["sites"]]));
    let expected = json!([
        ["w", 2001, "complete", ["a", "b", "c"]],
        ["x", 1000, "incomplete", ["a", "b"]],
        ["y", 3 * SEGMENT, "damaged", ["a", "b", "c"]],
        ["z", 2001, "too few", ["a"]],
    ]);
    assert_eq!(
        (json!(Vec::from_iter(sets)), &json["sets"][1]["date"]),
        (expected, &json!("2001-02-03T04:05:00Z"))
    );
}
