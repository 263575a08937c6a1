//! One suite that every kind of site has to pass. It sees a site only through the command.

use super::sshd::Sshd;
use super::*;

#[test]
fn a_folder() {
    suite(&Desk::new(), "e", "f");
}

#[test]
fn s3s_fs() {
    suite(&Clouds::new(1, 0), "s1:e", "s1:f");
}

#[test]
fn moto() {
    let desk = Desk::new();
    programs::moto(&desk).inspect(|_| suite(&desk, "moto:e", "moto:f"));
}

#[test]
fn openssh() {
    let desk = Desk::new();
    Sshd::start(&desk).inspect(|_| suite(&desk, "sftp://nas/~/e", "sftp://nas/~/f/"));
}

#[test]
fn proftpd() {
    for settings in ["", "HiddenStores on"] {
        let desk = Desk::new();
        Sshd::proftpd(&desk, settings)
            .inspect(|_| suite(&desk, "sftp://nas/~/e", "sftp://nas/~/f/"));
    }
}

#[test]
fn a_current_rclone_over_a_local_remote() {
    let desk = Desk::new();
    programs::current_rclone(&desk)
        .inspect(|_| suite(&desk, "rclone://here/e", "rclone://here/f/"));
}

#[test]
fn a_current_rclone_over_webdav() {
    let desk = Desk::new();
    programs::current_rclone(&desk).inspect(|_| suite(&desk, "rclone://dav/e", "rclone://dav/f/"));
}

#[test]
fn rclone_over_a_local_remote() {
    let desk = Desk::new();
    programs::rclone(&desk).inspect(|_| suite(&desk, "rclone://here/e", "rclone://here/f/"));
}

#[test]
fn rclone_over_webdav() {
    let desk = Desk::new();
    programs::rclone(&desk).inspect(|_| suite(&desk, "rclone://dav/e", "rclone://dav/f/"));
}

/// `site` and `other` are two empty sites of one kind.
fn suite(desk: &Desk, site: &str, other: &str) {
    let run = |words: &str| desk.run(&words.replace("SITE", site).replace("OTHER", other));
    let names = |site: &str| -> Vec<serde_json::Value> {
        let json = desk.run(&format!("list {site} --json")).exits(0).json();
        assert_eq!(json["problems"], serde_json::json!([]));
        json["sets"].as_array().unwrap().iter().map(|set| set["name"].clone()).collect()
    };

    // A share of several parts, whole and in a range, by name and as a file.
    desk.write("in", random_bytes(11 * MIB + 1));
    run("split in SITE a b -k 2 --key key").exits(0);
    desk.restores(&format!("{site} b --name in"));
    let part = run("join SITE/in.1.sake a/in.2.sake --key key -o - --range 7000000:9").exits(0);
    assert_eq!(part.stdout, desk.read("in")[7_000_000..][..9]);
    let listed = run("list SITE --json").json();
    assert!(listed["sets"][0]["bytes"] == 11 * MIB + 1 && listed["sets"][0]["date"].is_string());
    run("join SITE --key key -o -").exits(2).says("named in");
    run("inspect SITE/absent.1.sake").exits(4);

    // Nothing is replaced, not even by a split that began first, and a failed one leaves nothing.
    desk.write("in", random_bytes(3 * SEGMENT));
    run("split in SITE c --key key").exits(1).says("exist already");
    run("split in SITE SITE/ --key key --name twice").exits(2).says("the same site");
    let early = split_in_progress(desk, &format!("{other} c"));
    assert!(names(other).is_empty());
    run("split in OTHER d --key key").exits(0);
    Ran::from(early.wait_with_output().unwrap()).exits(1);
    desk.restores(&format!("{other} d --name in"));
    run("remove OTHER SITE a b d --name in --yes").exits(2).says("2 different sets");
    run("remove OTHER d --name in --yes").exits(0);
    run("split - OTHER c --name failed --key key --from-command false").exits(1);
    assert!(names(other).is_empty() && desk.files("c").is_empty());

    // Names stay as they are.
    let odd = "-oX=$(y) ü+%20&;*";
    desk.shell(&format!("sake split in {site} a b -k 2 --key key --name='{odd}'")).exits(0);
    assert_eq!(names(site), [odd, "in"]);

    // A missing share is written, and no site gets two.
    run("repair a b --name in --to 2=SITE").exits(2).says("must not hold two");
    run("remove SITE --name in --yes").exits(0);
    run("verify SITE a b --all").exits(3).says("1 sound, 1 damaged");
    run("repair a b --all --to SITE").exits(0).says("1 sound, 1 repaired");
    run("verify SITE a b --all --key key").exits(0);

    // A resplit, which has to set an unfinished one aside.
    let resplit =
        format!("sake resplit {site} a --name='{odd}' --key key --to {other} c --new-name new");
    desk.shell(&format!("{resplit} && rm c/* && {resplit}")).exits(0).says("new.1.sake.unfinished");
    desk.restores(&format!("{other} c --name new"));
    assert!(!desk.files("e f").iter().any(|name| name.ends_with(".partial")));
}

/// For a site whose files lie in the desk's folder `e`.
pub fn damage_is_mended_in_place(desk: &Desk, site: &str) {
    desk.write("in", random_bytes(3 * SEGMENT));
    desk.run(&format!("split in {site} a b -k 2 --key key")).exits(0);
    let sound = desk.read("e/in.1.sake");
    for wreck in [&sound[..SEGMENT], b"unrecognisable"] {
        desk.write("e/in.1.sake", wreck);
        desk.run(&format!("repair {site} a b --all --to {site}")).exits(0);
        assert!(desk.read("e/in.1.sake") == sound);
    }
    assert_eq!(desk.files("e"), ["in.1.sake", "in.1.sake.damaged"]);
}

/// Likewise.
pub fn a_signal_leaves_nothing(desk: &Desk, site: &str) {
    use rustix::process::{Pid, Signal, kill_process_group};
    use std::os::unix::process::CommandExt;

    let mut split = desk.command(&format!("split - {site} c --name cut --key key"));
    let mut split = split.stdin(std::process::Stdio::piped()).process_group(0).spawn().unwrap();
    let mut input = split.stdin.take().unwrap();
    std::io::Write::write_all(&mut input, &random_bytes(20 * MIB)).unwrap();
    // WebDAV takes no upload of unknown length, so rclone holds that one back.
    assert!(site.contains("dav") || desk.files("e").iter().any(|name| name.contains(".partial")));
    // To the whole group, as a terminal sends it.
    kill_process_group(Pid::from_child(&split), Signal::TERM).unwrap();
    let said = Ran::from(split.wait_with_output().unwrap()).text();
    assert!(
        !desk.files("e").iter().any(|name| name.contains(".partial") || name.starts_with("cut")),
        "{said}"
    );
}
