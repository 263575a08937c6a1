//! What a repair makes of the files that it finds at a target.

use super::*;

#[test]
fn a_sound_share_at_the_target_is_read_and_left_whatever_else_was_given() {
    let desk = Desk::with_split(100, "a b c -k 2");
    desk.copy("b/*", "d");
    desk.copy("b/*", "d/spare.sake");
    for given in ["a/in.1.sake b/in.2.sake", "a/in.1.sake d/spare.sake"] {
        desk.run(&format!("repair {given} --to 2=d")).exits(0).says("Nothing needs repair");
    }
    assert!(!desk.run("repair a b c --name in --to a").exits(0).text().contains("resplit"));
}

#[cfg(unix)]
#[test]
fn a_second_share_is_seen_behind_more_copies_than_are_read_through() {
    let desk = Desk::with_split(100, "a b c -k 2");
    desk.shell("for copy in $(seq 10 30); do cp b/* d/$copy.sake; done; cp c/* d/last.sake")
        .exits(0);
    desk.run("repair a b --name in --to 2=d").exits(2).says("d/last.sake is share 3");
}

#[cfg(unix)]
#[test]
fn an_unreadable_file_of_any_name_stops_a_repair() {
    let desk = Desk::with_split(100, "a b c -k 2");
    desk.shell("mkfifo d/other.1.sake e/in.1.sake").exits(0);
    for sites in ["a b --to 3=d", "a b e --to 3=e"] {
        desk.run(&format!("repair --name in {sites}")).exits(1).says("It may be another share");
    }
}

#[test]
fn a_copy_goes_to_a_searched_site_only_if_no_share_is_unaccounted_for() {
    let desk = Desk::with_split(100, "a b c -k 2");
    desk.run("repair a b d --name in --to 2=d")
        .exits(2)
        .says("share 2 is at b/in.2.sake, and no site shows share 3");
    desk.run("repair a b --name in --to 2=e").exits(0);
    desk.run("repair a b c d --name in --to 2=d").exits(0);
    assert_eq!(desk.files("d e"), ["in.2.sake"; 2]);
}

#[cfg(unix)]
#[test]
fn a_padded_share_is_mended_without_the_key_even_behind_a_link_to_any_name() {
    let desk = Desk::with_split(100, "a b c -k 2");
    let sound = desk.read("c/in.3.sake");
    desk.write("d/blob", [&sound, &[0; 20_000][..]].concat());
    desk.shell("ln -sf ../d/blob c/in.3.sake").exits(0);
    desk.run("repair a b c --name in --to c").exits(0);
    assert!(desk.read("d/blob") == sound);
}
