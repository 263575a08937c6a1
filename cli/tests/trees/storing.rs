use super::*;

/// Runs `change` while a split of `tree` is stopped within `tree/big`.
fn split_during(desk: &Desk, change: &str, flags: &str) -> Ran {
    sh(desk, "mkdir -p tree/later && truncate -s 64M tree/big && touch tree/a tree/later/x tree/z");
    while_stopped_in_tree(desk, &format!("--json {flags}"), &format!("cd tree; {change}"))
}

#[test]
fn a_folder_in_use_is_stored_with_keep_going_and_each_file_is_named() {
    for (change, expected) in [
        ("echo more >> big", vec![("tree/big", "changed")]),
        ("truncate -s 5 big", vec![("tree/big", "changed")]),
        ("rm -r later z", vec![("tree/later", "vanished"), ("tree/z", "vanished")]),
        ("mv z b", vec![("tree/z", "vanished"), ("tree/b", "appeared")]),
        ("rm z; mkfifo z", vec![("tree/z", "unreadable")]),
        ("rm -r later; ln -s ../c later", vec![("tree/later", "unreadable")]),
    ] {
        let desk = Desk::new();
        assert_eq!(
            problems(&split_during(&desk, change, "--keep-going").exits(6).json()),
            expected
        );
        let listed = sh(&desk, "sake join a b --name in --key key -o - | tar t");
        assert!(listed.starts_with("tree/\ntree/a\ntree/big\n"), "{change}: {listed}");
        let was_left_out = |&(path, kind): &(&str, &str)| {
            kind == "changed" || !listed.lines().any(|line| line == path)
        };
        assert!(expected.iter().all(was_left_out), "{change}: {listed}");

        let desk = Desk::new();
        split_during(&desk, change, "").exits(1).says("--keep-going");
        assert!(desk.files("a b").is_empty());
    }
}

#[test]
fn what_is_excluded_may_come_and_go() {
    split_during(&Desk::new(), "touch new.tmp; rm a", "--exclude *.tmp --exclude /a").exits(0);
}

#[test]
fn storing_leaves_the_access_times_of_ones_own_files() {
    let desk = Desk::new();
    sh(&desk, "mkdir tree; echo text > tree/f; touch -a -d @1000 tree/f");
    store(&desk, "tree").exits(0);
    assert_eq!(desk.path("tree/f").metadata().unwrap().atime(), 1000);
    // The system refuses that for another's file, which is stored all the same.
    if is_root() {
        sh(&desk, "chown 4242 tree/f; rm a/* b/*");
        sh(&desk, &format!("{} sake split tree a b -k 2 --key key", as_user()));
    }
}

#[test]
fn unreadable_files_and_folders_cost_only_themselves() {
    let desk = Desk::new();
    sh(
        &desk,
        "mkdir -p home/closed home/dim; cd home; echo text | tee closed/x dim/x left letter; ln left link; chmod 0 closed left; chmod 400 dim",
    );
    let split = |flags| {
        desk.shell(&format!(
            "{} sake split home a b -k 2 --name in --key key --json {flags}",
            as_user()
        ))
    };
    split("").exits(1).says("cannot read home/closed").says("--keep-going");
    let result = split("--keep-going").exits(6).says("home/left cannot be read").json();
    let unreadable = ["home/closed", "home/dim/x", "home/left", "home/link"];
    assert_eq!(problems(&result), unreadable.map(|path| (path, "unreadable")));
    extract(&desk, "out").exits(0);
    assert_eq!(paths(&desk, "out"), ["home", "home/dim", "home/letter"]);
    sh(&desk, "chmod -R u+rwx home out; cmp home/letter out/home/letter");
}

#[test]
fn a_file_that_fails_halfway_or_lies_about_its_length_leaves_the_archive_well_formed() {
    let desk = Desk::new();
    store(&desk, "/sys/devices/system/cpu/cpu0/topology --keep-going")
        .exits(6)
        .says("not as long as it claims");
    extract(&desk, "made-up").exits(0);
    if can_trace(&desk) {
        sh(&desk, "rm a/* b/*; mkdir tree; yes | head -c 3000000 > tree/big; echo last > tree/z");
        let fault = "read:error=EIO:when=3+ -P \"$PWD/tree/big\"";
        let ran = with_faults(
            &desk,
            fault,
            "split tree a b -k 2 --name in --key key --keep-going --json --threads 1",
        );
        assert_eq!(problems(&ran.exits(6).says("zeros").json()), [("tree/big", "unreadable")]);
        extract(&desk, "out").exits(0);
        assert_eq!(
            (desk.read("out/tree/big").len(), desk.read("out/tree/z")),
            (3_000_000, b"last\n".into())
        );
    }
}

#[test]
fn a_path_of_any_length_comes_back_with_few_handles() {
    let desk = Desk::new();
    let level = |name: &str, count| {
        format!(
            "(cd tree; for i in $(seq {count}); do mkdir -p {name}; cd -P {name}; done; echo deep > f; ln f g)"
        )
    };
    sh(
        &desk,
        &format!("mkdir tree; {}; {}", level(&"n".repeat(200), 25), level(&"x/".repeat(300), 8)),
    );
    sh(
        &desk,
        &format!("ulimit -n 24; sake split tree a b -k 2 --name in --key key; sake {EXTRACT} out"),
    );
    let listing = |folder| {
        sh(&desk, &format!("cd {folder}; find tree -printf '%p %y %n %Ts\\n' | sort | cksum"))
    };
    assert_eq!(listing("out"), listing("."));
    extract(&desk, "c/failed --only tree --only absent").exits(2);
    assert!(desk.files("c").is_empty());
    sh(&desk, "rm -r tree out");
}

#[test]
fn a_second_folder_does_not_quietly_become_a_site() {
    let desk = Desk::new();
    sh(&desk, "mkdir Letters Photos a/lost+found; touch Letters/l Photos/p b/other b/old.2.sake");
    let warnings = desk.run("split Letters Photos a b -k 2 --key key -q").exits(0).stderr;
    let named =
        Vec::from_iter(warnings.lines().filter(|line| line.contains("is not stored itself")));
    assert!(matches!(named[..], [only] if only.starts_with("warning: Photos ")), "{warnings}");
}

#[test]
fn another_file_system_is_an_empty_folder() {
    let desk = Desk::new();
    let in_private =
        |script| format!("unshare -rm sh -c 'mount -t tmpfs none tree/mounted && {script}'");
    sh(&desk, "mkdir -p tree/mounted; touch tree/own");
    if can(&desk, &in_private("true")) {
        sh(
            &desk,
            &in_private(
                "touch tree/mounted/x && sake split tree a b tree/mounted -k 2 --name in --key key --one-file-system",
            ),
        );
        extract(&desk, "out").exits(0);
        assert_eq!(paths(&desk, "out"), ["tree", "tree/mounted", "tree/own"]);
    }
}
