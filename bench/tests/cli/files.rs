//! How a run on files fails, with shell scripts in the place of `sake`.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::folder::Folder;

const RUN: &str = "files --size 1m --folder scratch --sake sake --out out";

/// Runs with a `sake` that does `on_join`, where `$output` is the file to write.
fn fails_and_leaves_nothing(on_join: &str, reason: &str) {
    let folder = Folder::new();
    fs::create_dir(folder.0.path().join("scratch")).unwrap();
    let script = format!("#!/bin/sh\n[ $1 = join ] || exit 0\nfor output; do :; done\n{on_join}\n");
    folder.write("sake", &script);
    fs::set_permissions(folder.0.path().join("sake"), PermissionsExt::from_mode(0o755)).unwrap();
    folder.fail(RUN, reason);
    assert!(folder.list(".").iter().all(|name| !name.starts_with("sake-bench-")));
    assert!(folder.list("scratch").is_empty() && folder.list("out").is_empty());
}

#[test]
fn a_wrong_answer_a_failure_or_a_signal_ends_the_run_and_leaves_nothing() {
    fails_and_leaves_nothing("head -c 1048576 /dev/zero >$output", "gave wrong bytes");
    fails_and_leaves_nothing("", "wrote nothing");
    fails_and_leaves_nothing("echo no luck >&2; exit 4", "no luck");
    for signal in ["INT", "TERM", "HUP"] {
        let script = format!("kill -{signal} $PPID; cp input-* $output");
        fails_and_leaves_nothing(&script, "interrupted");
    }
}

#[test]
fn bad_arguments_name_the_next_step() {
    let folder = Folder::new();
    folder.fail(RUN, "--sake");
    folder.write("sake", "");
    folder.fail(RUN, "--folder");
    folder.fail("files --size 1m --folder . --sake /usr/bin/true --disk missing", "--disk");
    folder.fail("files --size 1k", "at least 1 MiB");
    folder.fail("files --size 900TiB --folder . --sake sake", "smaller --size");
}

#[test]
fn missing_tools_are_named_with_their_packages() {
    let folder = Folder::new();
    folder.write("sake", "");
    let stderr = folder.command(RUN).env("PATH", folder.0.path()).output().unwrap().stderr;
    let stderr = String::from_utf8(stderr).unwrap();
    for remedy in ["install age", "install libgfshare-bin", "install zfec", "install time"] {
        assert!(stderr.contains(remedy), "{stderr}");
    }
}
