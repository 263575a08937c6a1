//! The `sake` binary over the years: folders, dumps, recipients, many sets, new keys and deleting.
#![cfg_attr(
    not(target_os = "linux"),
    allow(dead_code, unused_imports, reason = "tests that are left out here use them")
)]

mod archives;
#[path = "../common/mod.rs"]
mod common;
mod guide;
#[cfg(unix)]
mod kills;
mod many_sets;
mod nightly;
mod remove;
mod resplit;
#[cfg(unix)]
mod rules;
mod salvage;
#[cfg(unix)]
mod secrets;

use common::*;

/// With the files `x`, `y` and `z`, each split 2 of 3 over `a`, `b` and `c`.
fn three_sets() -> Desk {
    let desk = Desk::new();
    for (name, len) in [("x", 1000), ("y", 3 * SEGMENT), ("z", 2001)] {
        desk.write(name, random_bytes(len));
        desk.run(&format!("split {name} a b c -k 2 --key key")).exits(0);
    }
    desk
}

#[track_caller]
fn assert_restores(desk: &Desk, arguments: &str, original: &str) {
    assert!(
        desk.run(&format!("join {arguments} -o -")).exits(0).stdout == desk.read(original),
        "{arguments}"
    );
}

fn scratch(desk: &Desk, share: &str) {
    desk.edit(share, |share| share[4400] ^= 1);
}

fn new_recipient(desk: &Desk, file: &str) -> String {
    let printed = desk.run(&format!("keygen --identity -o {file}")).exits(0).stdout;
    String::from_utf8(printed).unwrap().trim().into()
}

/// The names and contents of some files, and of all files in some folders.
fn snapshot(desk: &Desk, names: &str) -> Vec<(std::path::PathBuf, blake3::Hash)> {
    let pattern = |name: &str| if name.contains('/') { name.into() } else { format!("{name}/*") };
    let files = names.split(' ').flat_map(|name| desk.matching(&pattern(name)));
    files.map(|file| (file.clone(), blake3::hash(&desk.read(file)))).collect()
}

/// The command that a report advises.
fn advised(ran: &Ran, verb: &str) -> String {
    let text = ran.text();
    text.lines()
        .map(str::trim)
        .find(|line| line.starts_with(&format!("sake {verb}")))
        .expect(&text)
        .into()
}
