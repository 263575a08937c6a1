use super::*;

#[test]
fn times_of_0_and_before_1970_and_hard_links_to_links_come_back() {
    let desk = Desk::new();
    sh(
        &desk,
        "mkdir -p tree/monday; cd tree; touch monday/file; ln -s gone monday/link; cp -al monday tuesday",
    );
    sh(&desk, "cd tree; touch -hd @0 monday/* tuesday; touch -d @-1 monday .");
    store(&desk, "tree").exits(0);
    assert_eq!(extract(&desk, "out").exits(0).stderr, "");
    assert_eq!(describe(&desk.path("out/tree")), describe(&desk.path("tree")));
}

#[test]
fn a_user_fills_read_only_and_closed_folders_and_hears_of_owners() {
    let desk = Desk::new();
    sh(&desk, "mkdir -p tree/inner; echo text > tree/inner/file; ln tree/inner/file tree/link");
    for mode in ["555", "0"] {
        sh(&desk, &format!("tar cf in --mode {mode} --owner 4242 --group 4242 -C tree ."));
        store(&desk, "in").exits(0);
        desk.shell(&format!("{} sake {EXTRACT} out", as_user()))
            .exits(0)
            .says("owner")
            .says("inner/file");
        let modes = sh(
            &desk,
            "for path in out out/inner out/inner/file; do stat -c %a $path; chmod 700 $path; done; cat out/link; rm -r out",
        );
        assert_eq!(modes, format!("{mode}\n{mode}\n{mode}\ntext\n"));
    }
}

#[test]
fn root_gets_the_owners_back() {
    let desk = Desk::new();
    if can(
        &desk,
        "mkdir tree; cd tree; touch file; ln -s file link; mkfifo fifo; touch -hd @9 * .; chown -hR 4242:3000000000 .",
    ) {
        store(&desk, "tree").exits(0);
        assert_eq!(extract(&desk, "out").exits(0).stderr, "");
        assert_eq!(describe(&desk.path("out/tree")), describe(&desk.path("tree")));
    }
}

#[test]
fn acls_come_back_or_nobody_gains_by_their_loss() {
    let desk = Desk::new();
    sh(&desk, "mkdir tree; cd tree; touch pay plain; mkfifo fifo; chmod 600 pay");
    if !can(&desk, "command -v setfacl && command -v bsdtar")
        || !can(
            &desk,
            "setfacl -m u:4242:rw,g:root:r tree/pay tree/fifo && setfacl -d -m u:4242:rx tree",
        )
    {
        return;
    }
    let acls = |folder: &str| sh(&desk, &format!("cd {folder}; getfacl -n tree tree/*"));
    sh(
        &desk,
        "tar cf gnu --acls tree; tar cf raw --xattrs --xattrs-include '*' tree; bsdtar cf bsd tree",
    );
    for input in ["gnu", "raw", "bsd", "tree"] {
        store(&desk, input).exits(0);
        assert_eq!(extract(&desk, &format!("c/{input}")).exits(0).stderr, "");
        assert_eq!(acls(&format!("c/{input}")), acls("."), "{input}");
    }
    sh(&desk, "sake join a b --name in --key key -o - | tar xp --acls -C d");
    assert_eq!(acls("d"), acls("."));
    if can_trace(&desk) {
        with_faults(&desk, "fsetxattr:error=EOPNOTSUPP", &format!("{EXTRACT} out"))
            .exits(6)
            .says("ACL")
            .says("tree/pay");
        assert_eq!(sh(&desk, "stat -c %a out/tree/pay"), "600\n");
    }
}

#[test]
fn labels_and_global_headers_are_no_files() {
    let desk = Desk::new();
    sh(&desk, "mkdir tree; echo text > tree/file; touch -d @7 tree/file");
    for (flags, time) in [
        ("-V monday", 7),
        ("-H pax -V monday", 7),
        ("-H pax --pax-option comment=x,mtime=99", 99),
        ("-g snapshot", 7),
    ] {
        sh(&desk, &format!("rm -rf out; tar cf in {flags} tree"));
        store(&desk, "in").exits(0);
        assert_eq!(extract(&desk, "out").exits(0).stderr, "");
        assert_eq!(paths(&desk, "out"), ["tree", "tree/file"], "{flags}");
        assert_eq!(desk.path("out/tree/file").metadata().unwrap().mtime(), time, "{flags}");
    }
}

#[test]
fn an_archive_that_was_cut_anywhere_is_reported() {
    let desk = Desk::new();
    desk.make_folder("tree");
    ["one", &"long".repeat(30), "z"]
        .iter()
        .for_each(|name| desk.write(format!("tree/{name}"), [1; 600]));
    sh(&desk, "tar cf whole --sort name tree");
    let entry_ends = [512, 3072, 4608, 6144];
    for len in (256..=6144).step_by(256) {
        desk.write("in", &desk.read("whole")[..len]);
        store(&desk, "in").exits(0);
        let ran = extract(&desk, &format!("c/{len}"));
        match entry_ends.iter().position(|&end| end == len) {
            Some(files) => assert_eq!(paths(&desk, &format!("c/{len}/tree")).len(), files),
            None => assert!(!desk.path(format!("c/{len}")).exists()),
        }
        if entry_ends.contains(&len) {
            ran.exits(6).says("no end mark")
        } else {
            ran.exits(1).says("--salvage")
        };
    }
    desk.write("in", &desk.read("whole")[..5200]);
    store(&desk, "in").exits(0);
    assert_eq!(
        problems(&extract(&desk, "out --salvage --json").exits(6).json()),
        [("tree/z", "holes")]
    );
    assert_eq!(desk.read("out/tree/one"), [1; 600]);
}

#[test]
fn what_the_target_cannot_hold_costs_that_entry_alone() {
    let desk = Desk::new();
    sh(
        &desk,
        "mkdir -m 777 tree; cd tree; echo thesis > text; ln text twin; ln -s text way; truncate -s 1M big; cd ..",
    );
    store(&desk, "tree").exits(0);
    let limited = desk.shell(&format!("ulimit -f 100; sake {EXTRACT} small --json")).exits(6);
    assert_eq!(problems(&limited.json()), [("tree/big", "not_restored")]);
    assert_eq!(desk.files("small/tree"), ["text", "twin", "way"]);
    if !can_trace(&desk) {
        return;
    }
    for (calls, words) in [
        ("symlinkat", "tree/way was not restored"),
        ("fchmod", "modes"),
        ("utimensat", "times"),
        ("linkat", "copies"),
    ] {
        with_faults(&desk, &format!("{calls}:error=EPERM"), &format!("{EXTRACT} {calls}"))
            .exits(6)
            .says(words);
        sh(&desk, &format!("cmp tree/text {calls}/tree/text; cmp tree/text {calls}/tree/twin"));
    }
    with_faults(&desk, "symlinkat:error=ENOSPC", &format!("{EXTRACT} c/full"))
        .exits(1)
        .says("make room");
    assert!(desk.files("c").is_empty());
}

#[test]
fn an_endless_name_costs_its_entry_and_a_short_message() {
    let desk = Desk::new();
    for name in ["x".repeat(300), "x".repeat(2_000_000), "x/".repeat(20_000) + "y"] {
        let mut archive = tar::Builder::new(Vec::new());
        for name in [&name, "plain"] {
            let mut header = tar::Header::new_gnu();
            header.set_size(0);
            archive.append_data(&mut header, name, &[][..]).unwrap();
        }
        desk.write("in", archive.into_inner().unwrap());
        store(&desk, "in").exits(0);
        assert!(extract(&desk, "out").exits(6).says("was not restored").stderr.len() < 1000);
        assert_eq!(desk.files("out"), ["plain"]);
        desk.remove("out");
    }
}
