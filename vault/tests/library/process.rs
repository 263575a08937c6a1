//! What takes a process of its own: the sites that are found through the environment, and that the
//! library leaves the process as it was.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use super::*;

const SFTP_SERVER: &str = "/usr/lib/openssh/sftp-server";

/// Runs the `test` of this file, with a low limit on open files and an `ssh` that serves this machine's
/// files. Returns all that it printed.
fn run_alone(test: &str) -> String {
    let home = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let ssh = format!("#!/bin/sh\n[ \"$1\" = -G ] || exec {SFTP_SERVER}\n");
    fs::write(home.path().join("ssh"), ssh).unwrap();
    fs::set_permissions(home.path().join("ssh"), PermissionsExt::from_mode(0o700)).unwrap();
    let output = Command::new("sh")
        .args(["-c", "ulimit -S -n 200; exec \"$@\"", "sh"])
        .arg(std::env::current_exe().unwrap())
        .args(["--ignored", "--nocapture", "--quiet", "--exact", &format!("process::{test}")])
        .env_clear()
        .env("PATH", format!("{}:{}", home.path().display(), std::env::var("PATH").unwrap()))
        .env("HOME", home.path())
        .env("RCLONE_CONFIG_HERE_TYPE", "local")
        .output()
        .unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(printed.contains("ok. 1 passed"), "{printed}");
    printed
}

/// Says so past the test runner's capture if it is not.
fn is_installed(program: &str) -> bool {
    let found = Command::new("sh").args(["-c", &format!("command -v {program}")]).output();
    let is_installed = found.unwrap().status.success();
    if !is_installed {
        assert!(std::env::var_os("SAKE_TEST_EVERY_SERVER").is_none(), "{program} is missing");
        writeln!(std::io::stderr().lock(), "NOT RUN: a test needs {program}").unwrap();
    }
    is_installed
}

#[test]
fn the_process_is_left_as_it_was_and_nothing_is_printed() {
    let printed = run_alone("use_folders_and_stores");
    let is_the_runners =
        |line: &str| ["", ".", "running 1 test"].contains(&line) || line.starts_with("test ");
    assert!(printed.lines().all(is_the_runners), "{printed}");
}

#[test]
#[ignore = "another test runs it"]
fn use_folders_and_stores() {
    let settings = || {
        let status = fs::read_to_string("/proc/self/status").unwrap();
        let signals =
            status.lines().filter(|line| line.starts_with("SigCgt") || line.starts_with("SigIgn"));
        (String::from_iter(signals), fs::read_to_string("/proc/self/limits").unwrap())
    };
    // The C library takes some signals when the first thread starts.
    std::thread::spawn(|| ()).join().unwrap();
    let before = settings();
    let [folders, stores] = Desk::of_each_kind();
    life_cycle::live_through(&folders);
    // An upload that cannot be aborted is a warning.
    let mut writer = stores.vault.create("x", &stores.keys).unwrap();
    writer.write_all(&vec![7; writing::LARGE]).and_then(|()| writer.flush()).unwrap();
    stores.proxy(1).inject(|_| Some(Fault::Refuse(403, "AccessDenied")));
    drop(writer);
    assert!(stores.log.take_warnings().contains("could not be aborted"));
    assert_eq!(settings(), before);
    assert!(rustls::crypto::CryptoProvider::get_default().is_none());
}

#[test]
fn relative_sites_stay_where_they_were_when_the_working_folder_changes() {
    run_alone("change_the_working_folder");
}

#[test]
#[ignore = "another test runs it"]
fn change_the_working_folder() {
    let (first, second) = (Desk::folders(), Desk::folders());
    std::env::set_current_dir(first.path("")).unwrap();
    let vault = Vault::open(["1", "2"], Options::new().k(2)).unwrap();
    let writer = vault.create("x", &first.keys).unwrap();
    std::env::set_current_dir(second.path("")).unwrap();
    writer.finish().unwrap();
    assert_eq!(first.files(), ["x.1.sake", "x.2.sake"]);
    second.assert_nothing_is_left();
    assert!(vault.read("x", &first.keys).is_ok());
}

#[test]
fn on_sftp() {
    if is_installed(SFTP_SERVER) {
        run_alone("use_sftp");
    }
}

#[test]
#[ignore = "another test runs it"]
fn use_sftp() {
    let desk = Desk::folders_behind("sftp://here");
    life_cycle::live_through(&desk);
    cancelling::cancel_a_writer(&desk, 3 * STRIPE);
    // More than the server may have files open.
    for _ in 0..210 {
        writing::drop_a_writer(&desk, 0);
    }
    hosts::work_in_threads(&desk, 4);
}

#[test]
fn on_rclone() {
    if is_installed("rclone") {
        run_alone("use_rclone");
    }
}

#[test]
#[ignore = "another test runs it"]
fn use_rclone() {
    let desk = Desk::folders_behind("rclone://here/");
    let mut kept = desk.vault.create("kept", &desk.keys).unwrap();
    let dropped = desk.vault.create("dropped", &desk.keys).unwrap();
    // Too much for rclone to start again, if the other writer's end took this one's connection along.
    let bytes = random_bytes(writing::LARGE);
    kept.write_all(&bytes).and_then(|()| kept.flush()).unwrap();
    drop(dropped);
    kept.finish().unwrap();
    assert_eq!(desk.files(), ["kept.1.sake", "kept.2.sake", "kept.3.sake"]);
    assert!(read_all(&desk.vault, "kept", &desk.keys) == bytes);
}
