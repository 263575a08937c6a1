//! Whatever could be restored before a kill still can, and a rerun finishes the work.

use super::*;

const TIMES: usize = 20;

fn shell(desk: &Desk, script: &str) {
    desk.shell(script).exits(0);
}

#[test]
fn killing_a_resplit() {
    let desk = three_sets();
    let (old, resplit) = (snapshot(&desk, "a b c"), "resplit a b c --all --key key --to d e f");
    kill_at_random(
        &desk,
        resplit,
        TIMES,
        || shell(&desk, "rm -f d/* e/* f/*"),
        || {
            assert!(snapshot(&desk, "a b c") == old);
            desk.run(resplit).exits(0);
            assert_restores(&desk, "d f --name y --key key", "y");
        },
    );
}

#[test]
fn killing_a_repair_of_all() {
    let desk = three_sets();
    let (sound, repair) = (snapshot(&desk, "a b c"), "repair a b c --all --to c");
    let reset = || {
        shell(&desk, "rm c/x.* c/y.*");
        scratch(&desk, "a/z.1.sake");
    };
    kill_at_random(&desk, repair, TIMES, reset, || {
        desk.run(repair).exits(0);
        shell(&desk, "rm -f */.sake-*.partial");
        assert!(snapshot(&desk, "a b c") == sound);
    });
}

#[test]
fn killing_a_remove() {
    let desk = three_sets();
    shell(&desk, "cp -r a b c d");
    let remove = "remove a b c --name x z --yes";
    kill_at_random(
        &desk,
        remove,
        TIMES,
        || shell(&desk, "cp -r d/* ."),
        || {
            assert_restores(&desk, "a c --name y --key key", "y");
            desk.run(remove);
            assert_eq!(desk.files("a b c"), ["y.1.sake", "y.2.sake", "y.3.sake"]);
        },
    );
}

fn with_tree() -> Desk {
    let desk = Desk::new();
    (0..40).for_each(|number| desk.write(format!("f/{number}"), random_bytes(1000 * number)));
    desk
}

#[test]
fn killing_the_split_of_a_folder_or_a_command() {
    let desk = with_tree();
    shell(&desk, "printf '#!/bin/sh\\ncat f/*' > dump; chmod +x dump");
    for input in ["f", "- --from-command ./dump"] {
        let split = format!("split {input} a b --name in --key key");
        shell(
            &desk,
            &format!(
                "rm -f a/* b/*; sake {split} && sake join a b --name in --key key -o in --force"
            ),
        );
        kill_at_random(
            &desk,
            &split,
            TIMES / 2,
            || shell(&desk, "rm -f a/* b/*"),
            || {
                if desk.path("b/in.2.sake").exists() {
                    desk.restores("a b --name in");
                }
            },
        );
    }
}

#[test]
fn killing_an_extraction_or_a_salvage_leaves_all_or_nothing() {
    let desk = with_tree();
    shell(&desk, "sake split f a b --key key && sake join a b --name f.tar --key key -o f.tar");
    for (output, is_whole) in
        [("--extract c/out", "diff -r f c/out/f"), ("--salvage -o c/out", "cmp f.tar c/out")]
    {
        let join = format!("join a b --name f.tar --key key {output}");
        kill_at_random(
            &desk,
            &join,
            TIMES / 2,
            || shell(&desk, "rm -r c; mkdir c"),
            || {
                shell(&desk, &format!("! test -e c/out || {is_whole}"));
            },
        );
    }
}

#[test]
fn a_signal_takes_a_half_unpacked_folder_with_it() {
    use rustix::process::{Pid, Signal, kill_process};

    let desk = Desk::new();
    shell(
        &desk,
        "mkdir tree; cd tree; seq 3000 | xargs touch; cd ..; sake split tree a b --key key",
    );
    let mut join =
        desk.command("join a b --name tree.tar --key key --extract c/out").spawn().unwrap();
    while desk.files("c").is_empty() {
        std::thread::yield_now();
    }
    kill_process(Pid::from_child(&join), Signal::TERM).unwrap();
    join.wait().unwrap();
    assert!(desk.files("c").is_empty() || desk.files("c/out/tree").len() == 3000);
}
