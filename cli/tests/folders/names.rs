use super::*;

#[test]
fn names_that_came_back_in_another_case_or_unicode_form_are_found_and_mended() {
    for changed in ["cafe\u{301}.1.sake", "CAF\u{C9}.1.SAKE"] {
        let desk = Desk::with_split(100, "a b c -k 2 --name caf\u{E9}");
        let (sound, path) = (desk.read("a/caf\u{E9}.1.sake"), format!("a/{changed}"));
        std::fs::rename(desk.path("a/caf\u{E9}.1.sake"), desk.path(&path)).unwrap();
        desk.restores("a b --name caf\u{E9}");
        desk.restores("a b --name Caf\u{C9}");
        desk.run("list a b c").exits(0).says("3 of 3");
        desk.edit(&path, |share| share[4400] ^= 1);
        desk.run("repair a b c --name caf\u{E9} --to a").exits(0);
        assert!(desk.read(&path) == sound && desk.files("a").len() == 1);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn two_sets_whose_names_differ_only_in_case_stay_apart() {
    let desk = Desk::with_split(100, "a b c -k 2");
    desk.run("split key a b c -k 2 --key key --name IN").exits(0);
    desk.remove("a/in.1.sake");
    desk.restores("a b c --name in").says("a: holds no share named in");
    desk.run("repair a b c --name in --to a").exits(0);
    assert_eq!(desk.files("a"), ["IN.1.sake", "in.1.sake"]);
}

#[test]
fn a_name_that_is_not_there_gets_the_nearest_and_a_count() {
    let desk = Desk::with_split(100, "a b --name photos-2024");
    (0..14).for_each(|number| desk.write(format!("a/db-{number}.1.sake"), ""));
    for command in ["join --key key -o -", "verify", "inspect"] {
        desk.run(&format!("{command} a b --name fotos-2024"))
            .exits(4)
            .says("15 names is photos-2024");
    }
    desk.run("verify a").exits(2).says("and 5 more");
    desk.run("verify c d --name in").exits(4).says("no shares at all");
}

#[test]
fn changed_line_ends_are_named_as_the_cause() {
    let desk = Desk::with_split(50_000, "a b");
    for share in ["a/in.1.sake", "b/in.2.sake"] {
        desk.edit(share, |bytes| bytes.retain(|&byte| byte != b'\r'));
    }
    desk.run("join a b --name in --key key -o -").exits(4).says("line ends");
}
