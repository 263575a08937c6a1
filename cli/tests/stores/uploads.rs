use std::io::Write;
#[cfg(unix)]
use std::os::unix::process::ExitStatusExt;

#[cfg(unix)]
use rustix::process::{Pid, Signal, kill_process};

use super::*;

#[cfg(unix)]
#[test]
fn parts_are_equal_but_for_the_last_and_a_failed_one_is_sent_again() {
    let clouds = Clouds::new(1, 37 * MIB);
    for (prefix, flag, part_len) in [("p", "", 8 * MIB), ("q", "--part-size 9MiB", 9 * MIB)] {
        let mut faults = vec![Fault::Refuse(503, "SlowDown"), Fault::LoseAnswer];
        clouds
            .proxy(1)
            .inject(move |seen| seen.query.contains("partNumber=1").then(|| faults.pop())?);
        clouds
            .shell(&format!("cat in | sake split - s1:{prefix} a --name {prefix} --key key {flag}"))
            .exits(0);
        let parts =
            clouds.proxy(1).seen(|seen| seen.is_part() && !seen.query.contains("partNumber=3"));
        assert_eq!(Vec::from_iter(parts.iter().map(|part| part.len)), [part_len; 4]);
    }
    clouds.restores("s1:p a --name p");
    clouds.run("split in s1: a --key key --part-size 1MiB").exits(2).says("8MiB to 5GiB");
}

#[cfg(target_os = "linux")]
#[cfg(unix)]
#[test]
fn an_upload_takes_under_64_mib_a_site() {
    let clouds = Clouds::new(2, 4 * MIB);
    let slow = Fault::Distant(std::time::Duration::ZERO, 8 << 20);
    clouds.stores.iter().for_each(|store| store.proxy.inject(move |_| Some(slow)));
    let peak = |sites| {
        let mut split = split_in_progress(&clouds, sites);
        let (mut pipe, more) = (split.stdin.take().unwrap(), clouds.read("in"));
        (0..36).for_each(|_| pipe.write_all(&more).unwrap());
        let status = fs::read_to_string(format!("/proc/{}/status", split.id())).unwrap();
        kill_process(Pid::from_child(&split), Signal::TERM).unwrap();
        split.wait().unwrap();
        let line = status.lines().find(|line| line.starts_with("VmHWM:")).unwrap();
        line.split_whitespace().nth(1).unwrap().parse::<usize>().unwrap() << 10
    };
    // The second store's cost, without the code and threads that come with the first.
    let (one, two) = (peak("s1: a"), peak("s1: s2:"));
    assert!(two < one + 64 * MIB, "{one} and {two}");
    assert!(two < peak("a b") + 2 * 64 * MIB + 16 * MIB, "{two}");
}

#[test]
fn a_site_that_fails_completes_nothing_and_aborts_every_upload() {
    let clouds = Clouds::new(3, 21 * MIB);
    clouds.proxy(3).inject(|seen| seen.is_part().then_some(Fault::Refuse(500, "InternalError")));
    clouds
        .run("split in s1: a s2: s3: --key key --retry-for 1")
        .exits(1)
        .says("s3:in.4.sake: the store is failing");
    assert!(clouds.proxy(1).seen(Seen::publishes).is_empty());
    assert!(clouds.files("a").is_empty());
    clouds.assert_nothing_is_left();
}

#[cfg(unix)]
#[test]
fn a_signal_aborts_the_open_uploads() {
    let clouds = Clouds::new(2, 24 * MIB);
    clouds.proxy(2).inject(|seen| seen.is_part().then_some(Fault::Silent));
    let mut split = split_in_progress(&clouds, "s1: s2:");
    assert!(clouds.stores.iter().all(|store| store.open_uploads() == 1));
    let _still_open = split.stdin.take();
    kill_process(Pid::from_child(&split), Signal::TERM).unwrap();
    assert_eq!(split.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
    clouds.assert_nothing_is_left();
}

#[test]
#[cfg(target_os = "linux")]
fn ctrl_c_aborts_the_open_uploads() {
    let clouds = Clouds::new(2, 11 * MIB);
    let (sender, parts) = std::sync::mpsc::channel();
    clouds.proxy(2).inject(move |seen| {
        seen.is_part().then(|| sender.send(()).map(|()| Fault::Silent).ok())?
    });
    // GNU env can undo the ignored SIGINT that a test runner in the background hands down.
    let mut split = clouds.program("env");
    split.args("--default-signal=INT sake split in s1: s2: --key key".split(' '));
    let mut split = split.spawn().unwrap();
    parts.recv_timeout(std::time::Duration::from_secs(60)).unwrap();
    kill_process(Pid::from_child(&split), Signal::INT).unwrap();
    assert_eq!(split.wait().unwrap().signal(), Some(Signal::INT.as_raw()));
    clouds.assert_nothing_is_left();
}

#[cfg(unix)]
#[test]
fn a_failed_completion_says_what_exists_and_the_way_out_works() {
    let clouds = Clouds::new(3, 16 * MIB);
    fs::rename(clouds.path(CONFIG), clouds.path("my sites")).unwrap();
    let denied = Fault::Refuse(403, "AccessDenied");
    clouds
        .proxy(2)
        .inject(move |seen| (seen.is_completion() || seen.method == "DELETE").then_some(denied));
    let split = |flags| {
        clouds.shell(&format!(
            "sake split in \"s1:it's\" 's2:a b' s3: --key key --config 'my sites' {flags}"
        ))
    };
    split("--name all").exits(1).says("access denied");
    assert!(!clouds.stores[0].object("it's/all.1.sake").exists(), "too few shares are taken back");
    let ran = split("-k 2")
        .exits(1)
        .says("upload of s2:a b/in.2.sake could not be aborted")
        .says("Only these shares were completed:\n  s1:it's/in.1.sake\n  s3:in.3.sake\n");
    clouds.proxy(2).inject(|_| None);
    clouds.shell(ran.stderr.lines().last().unwrap()).exits(0);
    clouds.shell("sake verify 's2:a b' s3: --name in --key key --config 'my sites'").exits(0);
}

#[test]
fn a_write_whose_answer_is_lost_counts() {
    for len in [1000, 11 * MIB] {
        let clouds = Clouds::new(2, len);
        let mut lost = Some(Fault::LoseAnswer);
        clouds.proxy(1).inject(move |seen| lost.take_if(|_| seen.publishes()));
        assert!(!clouds.run("split in s1: s2: -k 2 --key key").exits(0).stderr.contains("warning"));
        clouds.restores("s1: s2: --name in");
    }
}

#[test]
fn a_small_share_takes_one_request_and_waits_for_all_sites() {
    let clouds = Clouds::new(2, MIB);
    let mut listings = 0;
    clouds.proxy(2).inject(move |_| {
        listings += 1;
        (listings > 1).then_some(Fault::Refuse(403, "AccessDenied"))
    });
    clouds.run("split in s1: s2: --key key").exits(1);
    assert!(clouds.proxy(1).seen(|seen| !seen.is_listing()).is_empty());
    clouds.run("split in s1: a --key key").exits(0);
    assert_eq!(clouds.proxy(1).seen(|seen| !seen.is_listing()).len(), 1);
    clouds.restores("s1: a --name in");
}

#[test]
fn connections_sets_how_many_parts_and_ranges_are_under_way() {
    let (clouds, delay) = (Clouds::new(1, 42 * MIB), std::time::Duration::from_secs(600));
    clouds.run("split in s1:done a --key key").exits(0);
    let (split, join) = ("split in s1: b --key key", "join s1:done a --name in --key key -o out");
    for (command, flag, expected) in
        [(split, "", 5), (split, "--connections 2", 2), (join, "", 7), (join, "--connections 3", 2)]
    {
        // The first range arrives, and the others never do.
        let is_held =
            |seen: &Seen| seen.is_part() || seen.is_download() && seen.range.unwrap().0 > SEGMENT;
        clouds.proxy(1).inject(move |seen| is_held(seen).then_some(Fault::Delay(delay)));
        let mut child = clouds.command(&format!("{command} {flag}")).spawn().unwrap();
        while clouds.proxy(1).seen(is_held).len() < expected {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        std::thread::sleep(std::time::Duration::from_millis(500));
        child.kill().and_then(|()| child.wait()).unwrap();
        // A download asks for one more once its first range has been read.
        assert!(
            clouds.proxy(1).seen(is_held).len() <= expected + usize::from(command == join),
            "{command} {flag}"
        );
    }
}

#[test]
fn split_never_replaces_a_share() {
    let clouds = Clouds::new(2, MIB);
    let taken = clouds.stores[1].object("in.2.sake");
    let assert_kept = |ran: Ran, words| {
        ran.exits(1).says("s2:in.2.sake").says(words);
        assert_eq!(clouds.read(&taken), b"theirs");
        fs::remove_file(&taken).unwrap();
        clouds.assert_nothing_is_left();
    };
    clouds.write(&taken, "theirs");
    assert_kept(clouds.run("split in s1: s2: --key key"), "exist already");

    let split = split_in_progress(&clouds, "s1: s2:");
    clouds.write(&taken, "theirs");
    assert_kept(split.wait_with_output().unwrap().into(), "appeared meanwhile");

    let at_the_last_moment = taken.clone();
    clouds.proxy(2).inject(move |seen| {
        if seen.publishes() {
            fs::write(&at_the_last_moment, "theirs").unwrap();
        }
        None
    });
    assert_kept(clouds.run("split in a s2: --key key"), "appeared meanwhile");
}

#[test]
fn another_refusal_does_not_switch_the_guard_against_overwriting_off() {
    let clouds = Clouds::new(1, 1000);
    clouds.proxy(1).inject(|seen| seen.is_conditional.then_some(Fault::Refuse(400, "InvalidPart")));
    clouds.run("split in s1: a --key key").exits(1).says("InvalidPart");
    assert!(clouds.proxy(1).seen(Seen::publishes).iter().all(|seen| seen.is_conditional));
}

#[test]
fn a_store_without_conditional_writes_still_takes_shares() {
    let clouds = Clouds::new(1, 1000);
    clouds
        .proxy(1)
        .inject(|seen| seen.is_conditional.then_some(Fault::Refuse(501, "NotImplemented")));
    clouds.run("split in s1: a --key key").exits(0);
    assert_eq!(clouds.proxy(1).seen(Seen::publishes).len(), 2);
    clouds.restores("s1: a --name in");
}
