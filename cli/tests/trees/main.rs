//! The `sake` binary on folders in use, and on the archives of other programs.
#![cfg(target_os = "linux")]

mod absent_sites;
#[path = "../common/mod.rs"]
mod common;
mod config;
mod differential;
mod excludes;
mod guard;
mod keeping;
mod picking;
mod restoring;
mod salvage;
mod storing;

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use common::*;
use serde_json::{Value, json};

fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

/// What goes before a command so that it has no more rights than any user.
fn as_user() -> &'static str {
    match is_root() {
        true => "setpriv --bounding-set -dac_override,-dac_read_search,-chown,-fowner",
        false => "",
    }
}

#[track_caller]
fn sh(desk: &Desk, script: &str) -> String {
    String::from_utf8_lossy(&desk.shell(&format!("set -e; {script}")).exits(0).stdout).into()
}

/// Splits `input` over `a` and `b` as the set `in`, in place of any other.
#[track_caller]
fn store(desk: &Desk, input: &str) -> Ran {
    desk.remove("a/* b/*");
    desk.run(&format!("split {input} a b -k 2 --name in --key key"))
}

/// What follows is the new folder, and any flags.
const EXTRACT: &str = "join a b --name in --key key --extract";

fn extract(desk: &Desk, words: &str) -> Ran {
    desk.run(&format!("{EXTRACT} {words}"))
}

/// All that an archive can say of each thing in a folder, by its path.
fn describe(folder: &Path) -> BTreeMap<PathBuf, String> {
    let mut found = BTreeMap::new();
    let mut folders = vec![folder.to_owned()];
    while let Some(here) = folders.pop() {
        for path in fs::read_dir(here).unwrap().map(|entry| entry.unwrap().path()) {
            let facts = path.symlink_metadata().unwrap();
            let contents = facts.is_file().then(|| blake3::hash(&fs::read(&path).unwrap()));
            let stamp = (facts.uid(), facts.gid(), facts.mtime(), facts.mtime_nsec());
            let links = (facts.nlink(), path.read_link().ok().map(PathBuf::into_os_string));
            let text = format!("{:o} {stamp:?} {links:?} {contents:?}", facts.mode());
            found.insert(path.strip_prefix(folder).unwrap().into(), text);
            folders.extend(facts.is_dir().then_some(path));
        }
    }
    found
}

fn paths(desk: &Desk, folder: &str) -> Vec<String> {
    describe(&desk.path(folder)).keys().map(|path| path.to_string_lossy().into()).collect()
}

/// The path and the kind of each of a result's `problems`.
fn problems(result: &Value) -> Vec<(&str, &str)> {
    let problems = result["problems"].as_array().unwrap().iter();
    problems.map(|one| (one["path"].as_str().unwrap(), one["problem"].as_str().unwrap())).collect()
}

/// Runs `sake` with system calls that fail as strace's `inject=` says.
fn with_faults(desk: &Desk, faults: &str, words: &str) -> Ran {
    desk.shell(&format!("strace -f -o /dev/null -e inject={faults} sake {words}"))
}

fn can_trace(desk: &Desk) -> bool {
    can(desk, "command -v strace") && can(desk, "strace -o /dev/null true")
}
