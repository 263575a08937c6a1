//! File systems and devices that lack what a local disk has. strace stands in for them.

use super::*;

#[test]
fn everything_works_without_links_exclusive_renames_or_syncs_and_a_taken_name_is_kept() {
    for lacks in [
        "-e inject=linkat:error=EPERM",
        "-e inject=linkat:error=EPERM -e inject=renameat2:error=EINVAL",
        "-e inject=linkat:error=ENOSYS -e inject=renameat2:error=ENOSYS -e inject=fsync:error=EOPNOTSUPP",
    ] {
        let desk = Desk::new();
        let sake = format!("strace -f -o /dev/null {lacks} sake");
        if !can(&desk, &format!("{sake} --version")) {
            return;
        }
        let run = |words: &str| desk.shell(&format!("{sake} {words}"));
        desk.write("in", random_bytes(3 * SEGMENT));
        run("keygen -o e/key").exits(0);
        run("split in a b c -k 2 --key e/key").exits(0);
        desk.edit("a/in.1.sake", |share| share[5000] ^= 1);
        run("repair a b c --name in --to a").exits(0);
        run("join a b --name in --key e/key -o d/out").exits(0);
        run("join a b --name in --key e/key -o d/out --force").exits(0);
        assert!(desk.read("d/out") == desk.read("in"));
        assert_eq!(desk.files("a b c d e"), ["in.1.sake", "in.2.sake", "in.3.sake", "key", "out"]);

        // More than a pipe holds, so the name is taken only after the split has checked it.
        let racing = format!(
            "(cat in; echo theirs > b/late.2.sake) | {sake} split - a b --name late --key key"
        );
        desk.shell(&racing).exits(1).says("late.2.sake");
        assert_eq!((desk.read("b/late.2.sake"), desk.files("b").len()), (b"theirs\n".to_vec(), 2));
    }
}

#[test]
fn a_sync_that_fails_stores_nothing() {
    let desk = Desk::new();
    let sake = "strace -f -o /dev/null -e inject=fsync:error=EIO sake";
    if can(&desk, &format!("{sake} --version")) {
        desk.shell(&format!("{sake} split key a b --key key")).exits(1);
        assert_eq!(desk.files("a b"), [""; 0]);
    }
}

#[test]
fn a_block_device_that_is_too_small_is_not_touched() {
    const ROOM: usize = 1 << 20;
    for (len, flags, exit) in [(ROOM + 1, "", 1), (ROOM + 1, "--range 1:2m", 0), (ROOM, "", 0)] {
        let desk = Desk::with_split(len, "a b c");
        desk.write("disk", vec![7; ROOM]);
        if !can(&desk, "losetup -d $(losetup -f --show disk)") {
            return;
        }
        let join = format!("sake join a b c --name in --key key {flags} --force");
        for output in ["-o $device", "-o - >$device"] {
            let script = format!(
                "device=$(losetup -f --show disk); {join} {output}; status=$?; losetup -d $device; exit $status"
            );
            desk.shell(&script).exits(exit);
            assert!(
                desk.read("disk")
                    == if exit == 0 {
                        desk.read("in")[len - ROOM..].to_vec()
                    } else {
                        vec![7; ROOM]
                    }
            );
        }
    }
}

#[test]
fn repair_follows_a_link_to_a_share_and_to_nothing_else() {
    let desk = Desk::with_split(100, "a b c -k 2");
    let sound = desk.read("a/in.1.sake");
    desk.shell("ln -s ../a/in.1.sake ../b/in.2.sake ../c/in.3.sake d").exits(0);
    for harm in [|share: &mut Vec<u8>| share[4400] ^= 1, |share: &mut Vec<u8>| share.fill(0)] {
        desk.edit("a/in.1.sake", harm);
        desk.run("repair d --name in --to d").exits(0);
        assert!(desk.path("d/in.1.sake").is_symlink() && desk.read("a/in.1.sake") == sound);
    }

    let key = desk.read("key");
    desk.shell("rm a/*; ln -s ../key a/in.1.sake; sake repair a b c --name in --to a").exits(0);
    assert!(desk.read("key") == key && desk.read("a/in.1.sake") == sound);
}

#[test]
fn a_folder_that_cannot_be_synced_is_no_failure_and_one_that_fails_says_so() {
    for (error, exit) in [("ENOENT", 0), ("EIO", 1)] {
        let desk = Desk::new();
        let sake =
            format!("strace -f -o /dev/null -P \"$PWD/a\" -e inject=fsync:error={error} sake");
        if can(&desk, &format!("{sake} --version")) {
            let split = desk.shell(&format!("{sake} split key a b --key key")).exits(exit);
            assert!(exit == 0 || split.text().contains("a/key.1.sake: the file got its name"));
            assert_eq!(desk.files("a b").len(), if exit == 0 { 2 } else { 0 });
        }
    }
}
