use serde_json::json;

use super::*;

const SALVAGE: &str = "join a b --name in --key key --salvage --force -o out";

#[test]
fn a_salvage_zeroes_and_lists_what_is_lost() {
    let desk = Desk::with_split(9 * SEGMENT, "a b");
    assert_eq!(desk.run(&format!("{SALVAGE} --json")).exits(0).json()["lost"], json!([]));
    let mut expected = desk.read("in");
    assert!(desk.read("out") == expected);

    for stripe in [1, 2, 4] {
        desk.edit("b/in.2.sake", |share| share[record(2, stripe) + 500] ^= 1);
        expected.chunks_mut(2 * SEGMENT).nth(stripe).unwrap().fill(0);
    }
    desk.run(&format!("{SALVAGE} -q")).exits(4).says("bytes 524288 to 1572863 are lost");
    assert!(desk.read("out") == expected);
    let lost = json!([{ "start": 2 * SEGMENT, "length": 4 * SEGMENT }, { "start": 8 * SEGMENT, "length": SEGMENT }]);
    assert_eq!(desk.run(&format!("{SALVAGE} --json")).exits(4).json()["lost"], lost);
}

#[test]
fn shares_that_were_all_cut_short_do_not_pass_for_a_shorter_file() {
    let desk = Desk::with_split(9 * SEGMENT, "a b");
    ["a/in.1.sake", "b/in.2.sake"]
        .iter()
        .for_each(|share| desk.edit(share, |share| share.truncate(record(2, 2))));
    let json = desk.run(&format!("{SALVAGE} --json")).exits(4).says("length is unknown").json();
    assert_eq!(json["lost"], json!([{ "start": 4 * SEGMENT, "length": null }]));
    assert!(desk.read("out") == desk.read("in")[..4 * SEGMENT]);
}

#[test]
fn without_enough_shares_or_the_key_a_salvage_writes_nothing() {
    let desk = Desk::with_split(100, "a b");
    desk.run("join a --name in --key key --salvage -o out").exits(4);
    desk.run("keygen -o other").exits(0);
    desk.run("join a b --name in --key other --salvage -o out").exits(5);
    assert!(!desk.path("out").exists());
}
