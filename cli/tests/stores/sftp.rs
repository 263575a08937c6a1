use std::os::unix::ffi::OsStrExt;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::sshd::Sshd;
use super::*;

const SITE: &str = "sftp://nas/~/e";

#[test]
fn shares_are_private_mended_in_place_and_not_left_half_written() {
    let desk = Desk::new();
    let Some(_sshd) = Sshd::start(&desk) else { return };
    every_kind::damage_is_mended_in_place(&desk, SITE);
    desk.shell("ls -l e/in.1.sake").says("-rw-------");
    every_kind::a_signal_leaves_nothing(&desk, SITE);

    desk.write(std::ffi::OsStr::from_bytes(b"e/not UTF-8: \xFF"), "");
    desk.shell("mkfifo e/in.2.sake").exits(0);
    desk.restores(&format!("sftp://other-alias{} b --name in", desk.path("e").display()))
        .says("not a regular file");
    desk.run(&format!("split in {SITE} sftp://other-alias/~/a/../e --key key"))
        .exits(2)
        .says("the same site");
}

#[test]
fn proftpd_has_shares_mended_and_says_why_it_resumes_none() {
    for settings in ["", "HiddenStores on"] {
        let desk = Desk::new();
        let Some(sshd) = Sshd::proftpd(&desk, settings) else { return };
        every_kind::damage_is_mended_in_place(&desk, SITE);
        every_kind::a_signal_leaves_nothing(&desk, SITE);
        desk.write("in", random_bytes(32 * MIB));
        for (after, exit) in [(2, 0), (14, 1)] {
            *sshd.outage.lock().unwrap() =
                Some((sshd.bytes.load(Relaxed) + after * MIB, Duration::ZERO));
            let split =
                desk.run(&format!("split in {SITE} c -k 2 --key key --name {after}")).exits(exit);
            assert!(exit == 0 || split.text().contains("resume"), "{}", split.text());
        }
        desk.restores("e c --name 2");
        assert_eq!(desk.files("e"), ["2.1.sake", "in.1.sake", "in.1.sake.damaged"]);
    }
}

#[test]
fn a_broken_connection_resumes_both_ways() {
    let desk = Desk::new();
    let Some(sshd) = Sshd::start(&desk) else { return };
    desk.write("in", random_bytes(40 * MIB));
    for command in [format!("split in {SITE} a"), format!("join {SITE} a --name in -o out")] {
        sshd.bytes.store(0, Relaxed);
        *sshd.outage.lock().unwrap() = Some((15 * MIB, Duration::from_secs(2)));
        desk.run(&format!("{command} --key key")).exits(0).says(&format!("waiting for {SITE}"));
        assert!(sshd.bytes.load(Relaxed) < 23 * MIB, "{command}");
    }
    assert!(desk.read("out") == desk.read("in"));
    assert_eq!(desk.files("e"), ["in.1.sake"]);
}

#[test]
fn a_server_that_stays_away_is_dropped_or_named_as_unreachable() {
    let desk = Desk::new();
    let Some(sshd) = Sshd::start(&desk) else { return };
    desk.write("in", random_bytes(8 * MIB));
    desk.run(&format!("split in {SITE} a b -k 2 --key key")).exits(0);
    *sshd.outage.lock().unwrap() = Some((sshd.bytes.load(Relaxed) + MIB, Duration::from_secs(600)));
    assert!(!desk.restores(&format!("{SITE} a b --name in")).text().contains("waiting"));
    let json =
        desk.run(&format!("verify {SITE} a b --name in --json --retry-for 1")).exits(3).json();
    assert_eq!(json["unreachable"], serde_json::json!([SITE]));
}

#[test]
fn an_unknown_host_key_a_refused_login_and_a_missing_folder_fail_at_once() {
    let desk = Desk::new();
    let Some(_sshd) = Sshd::start(&desk) else { return };
    // Without a terminal of its own, ssh has nobody to ask.
    let alone = if can(&desk, "setsid -w true") { "setsid -w" } else { return };
    let split =
        |site: &str| desk.shell(&format!("{alone} sake split key {site} a --key key")).exits(1);
    split("sftp://nas/~/absent").says("create it first");
    split("sftp://nas/~/key").says("not a folder");
    split("sftp://nobody-at-all@nas/~/e").says("Permission denied");
    desk.write(".ssh/known", "");
    split(SITE).says("Host key verification failed");
    assert!(desk.read(".ssh/known").is_empty() && desk.files("a e").is_empty());

    let mut at_a_terminal = desk.program(SAKE);
    at_a_terminal.args(["list", SITE]);
    let mut session = rexpect::session::spawn_command(at_a_terminal, Some(120_000)).unwrap();
    session.exp_string("continue connecting").unwrap();
    session.send_line("yes").unwrap();
    session.exp_string("No shares were found.").unwrap();
}

#[test]
fn a_missing_or_noisy_program_and_a_bad_address_are_named() {
    let desk = Desk::new();
    for (site, program) in [("sftp://nas/x", "ssh"), ("rclone://drive/x", "rclone")] {
        let mut list = desk.command(&format!("list {site}"));
        Ran::from(list.env("PATH", desk.path("a")).output().unwrap())
            .exits(1)
            .says(&format!("{program} is not installed"));
    }
    desk.install("ssh", "echo Welcome to the NAS; touch started; cat >/dev/null");
    for site in ["sftp://-oProxyCommand=x/y", "sftp://me:hush@nas/x", "rclone://:local/x"] {
        assert!(!desk.run(&format!("list {site}")).exits(2).text().contains("hush"));
    }
    assert!(!desk.path("started").exists());
    desk.run("list sftp://nas/x").exits(1).says("login script");
}
