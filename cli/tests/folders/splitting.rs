use std::ffi::OsStr;
#[cfg(unix)]
use std::os::unix::ffi::OsStrExt;

use super::*;

#[cfg(unix)]
#[test]
fn a_share_is_never_replaced() {
    let desk = Desk::with_split(100, "a b");
    let before = desk.read("b/in.2.sake");
    for sites in ["c b", "b c"] {
        desk.run(&format!("split in {sites} --key key"))
            .exits(1)
            .says("b/in.2.sake")
            .says("--name");
    }
    desk.shell("ln -s nowhere d/in.1.sake; sake split in d c --key key")
        .exits(1)
        .says("d/in.1.sake");
    assert_eq!((desk.read("b/in.2.sake"), desk.files("c")), (before, vec![]));
}

#[cfg(unix)]
#[test]
fn bad_sites_and_thresholds_are_refused_before_any_work() {
    let desk = Desk::new();
    desk.shell("echo text > in; ln -s a link").exits(0);
    for (arguments, exit, words) in [
        ("in a b a", 2, "same site"),
        ("in a b link", 2, "same site"),
        ("in a ./b/../a/", 2, "same site"),
        ("in a absent", 1, "create or mount"),
        ("in a key", 1, "not a folder"),
        ("in a -", 2, "standard input"),
        ("in a", 2, "2 to 255 sites"),
        ("in a b -k 1", 2, "-k from 2"),
        ("in a b -k 3", 2, "-k from 2"),
        ("in a b --scheme ctr", 2, "rossake-aes"),
        ("in a b --threads 0", 2, "--threads"),
        ("in a b --name ../up", 2, "plain file name"),
        ("in a b --name=", 2, "plain file name"),
        ("- a b --name x --key -", 2, "both the key and the data"),
        ("absent a b", 1, "check the path"),
        (". a b", 2, "choose a site outside it"),
    ] {
        desk.run(&format!("split {arguments} --key key")).exits(exit).says(words);
    }
    desk.run("split in a b").exits(2).says("--key");
    assert_eq!(desk.files("a b"), [""; 0]);
}

#[test]
fn needing_every_share_is_pointed_out() {
    let desk = Desk::new();
    desk.run("split key a b --key key")
        .exits(0)
        .says("losing any one site loses the data")
        .says("Fingerprint: ");
    assert!(!desk.run("split key c d e -k 2 --key key").exits(0).stderr.contains("losing"));
}

#[cfg(unix)]
#[test]
fn a_pipe_that_misses_its_expected_size_commits_nothing() {
    let desk = Desk::new();
    desk.feed("12345", "split - a b --key key --name x --expect-size 6")
        .exits(1)
        .says("has 5 bytes, but 6");
    desk.shell("yes | sake split - a b --key key --name x --expect-size 1m")
        .exits(1)
        .says("more than 1048576");
    desk.run("split key a b --key key --expect-size 3").exits(1).says("but 3 were expected");
    assert_eq!(desk.files("a b"), [""; 0]);
}

#[cfg(unix)]
#[test]
fn a_full_disk_leaves_nothing_and_a_rerun_works() {
    let desk = Desk::new();
    desk.write("in", random_bytes(8 * SEGMENT));
    desk.shell("ulimit -f 600; sake split in a b --key key")
        .exits(1)
        .says("a/in.1.sake")
        .says("make room");
    assert_eq!(desk.files("a b"), [""; 0]);
    desk.run("split in a b --key key").exits(0);
    desk.shell("ulimit -f 600; sake join a b --name in --key key -o c/out")
        .exits(1)
        .says("make room");
    assert_eq!(desk.files("c"), [""; 0]);
}

#[cfg(unix)]
#[test]
fn odd_names_work_and_never_reach_the_terminal_raw() {
    let desk = Desk::new();
    let mut names =
        vec!["📦 ü.tar".as_bytes(), b"evil\x1b[2J\x07\nname\xc2\x9b", "\u{202E}gpj".as_bytes()];
    names.extend(cfg!(target_os = "linux").then_some(&b"latin\xe9\xff"[..]));
    for name in names.into_iter().map(OsStr::from_bytes) {
        desk.write(name, "text");
        let run = |words: &str| {
            let ran = Ran::from(desk.command(words).arg(name).output().unwrap());
            assert!(
                !ran.text().contains(['\x1b', '\x07', '\u{9b}', '\u{202E}', '\u{FFFD}']),
                "{:?}",
                ran.text()
            );
            ran
        };
        let split = || {
            Ran::from(desk.command("split --key key").arg(name).args(["a", "b"]).output().unwrap())
        };
        assert!(
            !split().exits(0).text().contains("\nname")
                && !split().exits(1).text().contains('\x1b')
        );
        assert_eq!(run("join a b --key key -o - --name").exits(0).stdout, b"text");
        run("verify a b c --name").exits(3);
        run("inspect a b --json --name").exits(0);
        run("join a b --name x --key key -o").exits(1);
    }
    assert!(!desk.run("verify a --set \x1b[2J\x07").exits(2).text().contains(['\x1b', '\x07']));
}

#[test]
fn a_name_too_long_for_its_suffix_is_refused_first() {
    let desk = Desk::new();
    // The key file does not exist, so any later step would fail differently.
    desk.run(&format!("split key a b --key absent --name {}", "n".repeat(249)))
        .exits(2)
        .says("too long");
    desk.run(&format!("split key a b --key key --name {}", "n".repeat(248))).exits(0);
}
