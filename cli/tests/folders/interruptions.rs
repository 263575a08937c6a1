use std::fs::{self, File};
use std::io::Write;
use std::os::unix::{fs::FileExt, process::ExitStatusExt};
use std::process::{Child, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use super::*;

/// A split that has written several stripes, and waits for more input.
fn split_in_progress(desk: &Desk, sites: &str) -> Child {
    let mut split = desk
        .command(&format!("split - {sites} --name in --key key"))
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    split.stdin.as_mut().unwrap().write_all(&desk.read("in")).unwrap();
    split
}

#[test]
fn a_signal_leaves_nothing_and_a_rerun_works() {
    let desk = Desk::new();
    desk.write("in", random_bytes(8 * SEGMENT));
    // A test runner in the background hands down an ignored SIGINT, so that is tried at a terminal.
    for signal in [Signal::TERM, Signal::KILL] {
        let mut split = split_in_progress(&desk, "a b");
        assert!(!desk.files("a b").iter().any(|name| name.ends_with(".sake")));
        let _still_open = split.stdin.take();
        kill_process(Pid::from_child(&split), signal).unwrap();
        assert_eq!(split.wait().unwrap().signal(), Some(signal.as_raw()));
        let may_leave_a_partial = signal == Signal::KILL && !cfg!(target_os = "linux");
        assert!(
            desk.files("a b").iter().all(|name| may_leave_a_partial && name.ends_with(".partial"))
        );
    }
    desk.run("split in a b --key key").exits(0);
}

#[test]
fn a_share_that_appears_meanwhile_is_kept_and_the_way_out_works() {
    let desk = Desk::new();
    desk.write("in", random_bytes(8 * SEGMENT));
    let split = split_in_progress(&desk, "a b c -k 2");
    desk.write("c/in.3.sake", "somebody else's");
    let ran = Ran::from(split.wait_with_output().unwrap())
        .exits(1)
        .says("Only these shares were completed");
    assert_eq!(desk.read("c/in.3.sake"), b"somebody else's");
    desk.shell(ran.stderr.lines().last().unwrap()).exits(0);
    desk.restores("a c --name in");
}

#[cfg(target_os = "linux")]
#[test]
fn an_input_that_changes_while_it_is_read_commits_nothing() {
    const LEN: u64 = 256 << 20;
    let changes: [fn(&File); 3] = [
        |file| file.set_len(LEN / 2).unwrap(),
        |file| file.set_len(LEN + 1).unwrap(),
        |file| {
            let modified = file.metadata().unwrap().modified().unwrap();
            file.write_all_at(b"new", 0).and_then(|()| file.set_modified(modified)).unwrap();
        },
    ];
    let desk = Desk::new();
    for change in changes {
        let file = File::create(desk.path("in")).unwrap();
        file.set_len(LEN).unwrap();
        while_stopped_in_file(&desk, || change(&file)).exits(1).says("changed while it was read");
        assert_eq!(desk.files("a b"), [""; 0]);
    }
}

#[test]
fn killing_split_leaves_only_whole_shares() {
    let desk = Desk::with_split(5 * SEGMENT, "a b c -k 2");
    let reset = || drop(desk.shell("rm -f a/* b/* c/*"));
    kill_at_random(&desk, "split in a b c -k 2 --key key", 70, reset, || {
        let shares: Vec<_> = ["a/in.1.sake", "b/in.2.sake", "c/in.3.sake"]
            .into_iter()
            .filter(|share| desk.path(share).exists())
            .collect();
        let rerun = desk.run("split in a b c -k 2 --key key");
        if let Some(share) = shares.first() {
            rerun.exits(1).says(share);
            desk.run(&format!("verify {} --key key", shares.join(" "))).exits(0);
        } else {
            rerun.exits(0);
        }
        assert!(desk.read("in") == random_bytes(5 * SEGMENT));
    });
}

#[test]
fn killing_join_leaves_the_old_output_or_the_new() {
    let desk = Desk::with_split(5 * SEGMENT, "a b");
    kill_at_random(
        &desk,
        "join a b --name in --key key -o c/out --force",
        60,
        || desk.write("c/out", "old"),
        || {
            assert!([b"old".to_vec(), desk.read("in")].contains(&desk.read("c/out")));
            desk.restores("a b --name in");
        },
    );
}

#[test]
fn killing_repair_leaves_the_file_restorable() {
    let desk = Desk::with_split(5 * SEGMENT, "a b c -k 2");
    // Each of the three is needed for some stripe.
    let shares = ["a/in.1.sake", "b/in.2.sake", "c/in.3.sake"].map(|name| (name, desk.read(name)));
    let damaged = |stripe: usize| {
        let mut share = shares[stripe].1.clone();
        share[record(3, stripe) + 500] ^= 1;
        share
    };
    let reset =
        || (0..3).for_each(|index| fs::write(desk.path(shares[index].0), damaged(index)).unwrap());
    kill_at_random(&desk, "repair a b c --name in --to 1=a 2=b 3=c", 70, reset, || {
        for (index, (name, sound)) in shares.iter().enumerate() {
            assert!([sound, &damaged(index)].contains(&&desk.read(name)));
        }
        desk.restores("a b c --name in");
    });
}
