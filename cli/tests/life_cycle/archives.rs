#[cfg(target_os = "linux")]
use std::{ffi::OsStr, fs, os::unix::ffi::OsStrExt};

use tar::{Builder, EntryType, Header};

use super::*;

/// Every entry's name, kind, mode, time, number of links, target and contents.
#[cfg(target_os = "linux")]
fn describe(desk: &Desk, folder: &str) -> String {
    let find = "find . -printf '%p %y %m %Ts %l' ! -type d -printf ' %n' -type f -exec cksum {} \\; -o -printf '\\n'";
    let listing = desk.shell(&format!("cd {folder} && {find} | LC_ALL=C sort")).exits(0).stdout;
    listing.escape_ascii().to_string()
}

#[cfg(target_os = "linux")]
#[test]
fn a_folder_comes_back_whole_through_extract_and_through_gnu_tar() {
    let desk = Desk::new();
    let long = "long name ".repeat(20);
    fs::create_dir_all(desk.path(format!("tree/{long}/{long}/empty"))).unwrap();
    for (name, len) in [
        (&*format!("{long}/{long}/file"), 513),
        ("-rf", 0),
        ("new\nline\\", 512),
        ("📦", 3 * SEGMENT),
    ] {
        desk.write(format!("tree/{name}"), random_bytes(len));
    }
    // Names just around the length that fits a header, and one that is not UTF-8.
    (94..=97).for_each(|len| desk.write(format!("tree/{}", "n".repeat(len)), "edge"));
    desk.write(OsStr::from_bytes(&[b"tree/", &[0xFF; 150][..]].concat()), "odd");
    desk.shell(&format!(
        "cd tree && ln -s './/{long}/../x/' link && ln -s /nowhere dangling && ln -s .. up && ln -- -rf hard \
         && ln '{long}/{long}/file' hard2 && ln hard2 hard3 && mkfifo fifo && mkdir locked && echo x > locked/in \
         && chmod 400 locked/in && chmod 555 locked && chmod 755 📦 && chmod 1777 '{long}' \
         && touch -h -d 2001-02-03 locked link fifo hard && touch -d 1960-01-01 📦"
    ))
    .exits(0);

    assert_eq!(
        desk.run("split tree/ a b -k 2 --key key --json").exits(0).json()["name"],
        "tree.tar"
    );
    assert_eq!(desk.run("join a b --name tree.tar --key key --extract out").exits(0).stderr, "");
    desk.shell("sake join a b --name tree.tar --key key -o - | tar xp -C c").exits(0);
    let original = describe(&desk, "tree");
    assert_eq!(describe(&desk, "out/tree"), original);
    assert_eq!(describe(&desk, "c/tree"), original);
    desk.run("join a b --name tree.tar --key key --extract out/").exits(1).says("exists already");
    desk.shell("chmod -R u+w .").exits(0);
}

#[cfg(unix)]
#[test]
fn the_present_folder_goes_by_its_own_name_and_an_empty_one_gets_a_warning() {
    let desk = Desk::new();
    desk.shell("cd c && sake split . ../a ../b -k 2 --key ../key -q")
        .exits(0)
        .says("check that it is mounted");
    let _socket = std::os::unix::net::UnixListener::bind(desk.path("d/socket"));
    desk.run("split d a b --key key --name named").exits(0).says("d/socket");
    assert_eq!(desk.files("a"), ["c.tar.1.sake", "named.1.sake"]);
}

#[cfg(target_os = "linux")]
#[test]
fn an_unreadable_file_or_folder_fails_the_split_and_is_named() {
    let desk = Desk::new();
    // Root can read anything, unless it gives that right up.
    let as_user = match rustix::process::geteuid().is_root() {
        true => "setpriv --bounding-set -dac_override,-dac_read_search",
        false => "",
    };
    if !can(&desk, &format!("{as_user} true")) {
        return;
    }
    desk.shell("mkdir -p tree/inner && echo x > tree/inner/secret").exits(0);
    for path in ["tree/inner/secret", "tree/inner"] {
        desk.shell(&format!("chmod 0 {path}; {as_user} sake split tree a b --key key; status=$?; chmod 700 {path}; exit $status"))
            .exits(1)
            .says(&format!("cannot read {path},"));
        assert_eq!(desk.files("a b"), [""; 0]);
    }
    desk.run("split /proc/sys/kernel/random a b --key key")
        .exits(1)
        .says("not as long as it claims");
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_or_folder_that_changes_meanwhile_fails_the_split_and_a_mere_touch_does_not() {
    for (change, words) in [
        ("echo more >> tree/big", Some("tree/big changed")),
        ("truncate -s 5 tree/big", Some("tree/big changed")),
        ("printf x | dd of=tree/big conv=notrunc", Some("tree/big changed")),
        ("mv tree/big tree/moved", Some("tree")),
        ("touch tree/big tree/passing; rm tree/passing", None),
    ] {
        let desk = Desk::new();
        desk.shell("mkdir tree && truncate -s 64M tree/big").exits(0);
        let ran = while_stopped_in_tree(&desk, "", change);
        ran.exits(words.map_or(0, |_| 1)).says(words.unwrap_or("Fingerprint"));
        assert_eq!(desk.files("a b").is_empty(), words.is_some());
    }
}

/// An archive of these names, kinds and link targets, unchecked.
fn archive(entries: &[(&str, EntryType, &str)]) -> Vec<u8> {
    let mut builder = Builder::new(Vec::new());
    for &(name, kind, target) in entries {
        let (mut header, data) = (Header::new_gnu(), if kind.is_file() { "planted" } else { "" });
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_link_name_literal(target).unwrap();
        header.set_entry_type(kind);
        header.set_size(data.len() as u64);
        header.set_mode(0o4777);
        header.set_cksum();
        builder.append(&header, data.as_bytes()).unwrap();
    }
    builder.into_inner().unwrap()
}

#[cfg(unix)]
#[test]
fn no_archive_writes_outside_its_folder_and_a_bad_one_leaves_nothing() {
    use EntryType::{Directory, Fifo, Link, Regular, Symlink};
    let desk = Desk::new();
    desk.write("c/victim", "mine");
    let state = || desk.shell("ls -ldn c c/*; cat c/victim").stdout;
    let (before, good) = (state(), archive(&[("first", Regular, "")]));
    let bad = [
        archive(&[("first", Regular, ""), ("../../c/new", Regular, "")]),
        archive(&[("way", Symlink, "../../c"), ("way/new", Regular, "")]),
        archive(&[("way", Symlink, "../../c"), ("way/deep/er", Regular, "")]),
        archive(&[("way", Symlink, "../../c"), ("way/", Directory, "")]),
        archive(&[
            ("way", Symlink, "../../c"),
            ("way/pipe", if cfg!(target_os = "linux") { Fifo } else { Regular }, ""),
        ]),
        archive(&[("way", Symlink, "../../c/victim"), ("way", Regular, "")]),
        archive(&[("way/", Directory, ""), ("way", Symlink, "../../c")]),
        archive(&[("hard", Link, "../../c/victim")]),
        archive(&[("way", Symlink, "../../c"), ("hard", Link, "way/victim")]),
        good[..515].to_vec(),
        [&good, &random_bytes(3 * SEGMENT)[..]].concat(),
        random_bytes(100),
        Vec::new(),
    ];
    for (number, bytes) in bad.iter().enumerate() {
        desk.write("in", bytes);
        desk.run(&format!("split in a b --key key --name {number}")).exits(0);
        desk.run(&format!("join a b --name {number} --key key --extract d/out"))
            .exits(1)
            .says("with -o");
        assert!(desk.files("d").is_empty() && state() == before, "archive {number}");
    }

    desk.write("in", archive(&[("/absolute", Regular, ""), ("device", EntryType::Char, "")]));
    desk.run("split in a b --key key").exits(0);
    desk.run("join a b --name in --key key --extract d/out")
        .exits(0)
        .says("set-user-ID")
        .says("left out");
    assert_eq!(desk.files("d/out"), ["absolute"]);
    desk.shell("test -u d/out/absolute").exits(1);
}

#[test]
fn a_folder_appears_only_if_its_very_end_is_verified() {
    let desk = Desk::new();
    // The damage lies after the archive's end mark.
    desk.write(
        "in",
        [archive(&[("first", EntryType::Regular, "")]), vec![0; 4 * SEGMENT]].concat(),
    );
    desk.run("split in a b --key key").exits(0);
    desk.edit("a/in.1.sake", |share| share[record(2, 2) + 200] ^= 1);
    desk.run("join a b --name in --key key --extract d/out").exits(4);
    assert_eq!(desk.files("d"), [""; 0]);
}
