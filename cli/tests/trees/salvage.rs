use std::collections::BTreeSet;

use rand::prelude::*;

use super::*;

const STRIPE: usize = 2 * SEGMENT;

fn lose(desk: &Desk, stripe: usize) {
    desk.edit("a/in.1.sake", |share| share[record(2, stripe) + 200] ^= 1);
}

/// Checks that each restored file is either right or named, and returns how many are right.
#[track_caller]
fn count_whole(desk: &Desk, result: &Value) -> usize {
    let named = problems(result);
    let is_whole = |path: &String| {
        let original =
            fs::read(desk.path(path)).unwrap_or_else(|_| panic!("{path} was never stored"));
        let is_whole = desk.read(format!("out/{path}")) == original;
        assert!(is_whole || named.contains(&(path, "holes")), "{path} is wrong, and is not named");
        is_whole
    };
    let files = paths(desk, "out").into_iter().filter(|path| desk.path("out").join(path).is_file());
    let count = files.filter(is_whole).count();
    desk.remove("out");
    count
}

#[test]
fn every_file_outside_the_lost_stripes_comes_back() {
    // With its headers each file takes a 32nd of a stripe, and those of the folder shift them all.
    for (name_len, lost, whole) in
        [(3, &[1][..], 167), (3, &[0, 2, 3], 103), (120, &[1, 4], 134), (3, &[6], 191)]
    {
        let desk = Desk::new();
        desk.make_folder("tree");
        let len = STRIPE / 32 - if name_len < 100 { 512 } else { 1536 };
        (0..200).for_each(|number| {
            desk.write(format!("tree/{number:0name_len$}"), random_bytes(len - number))
        });
        store(&desk, "tree").exits(0);
        lost.iter().for_each(|&stripe| lose(&desk, stripe));
        extract(&desk, "out").exits(4).says("--salvage");
        let result = extract(&desk, "out --salvage --json")
            .exits(4)
            .says("are lost, with their names")
            .json();
        assert_eq!(count_whole(&desk, &result), whole, "{lost:?}");
        desk.run("contents a b --name in --key key --salvage").exits(4).says("190\n");
    }
}

#[test]
fn an_archive_inside_a_lost_file_is_not_taken_for_the_folders() {
    for (top, last) in [("tree", "z"), ("other", "z"), ("other", "b")] {
        let desk = Desk::new();
        sh(
            &desk,
            &format!(
                "mkdir tree c/{top}; cd c; for i in $(seq 100 199); do yes $i | head -c 9000 > {top}/$i; done; tar cf ../tree/m.tar {top}"
            ),
        );
        desk.write("tree/a", random_bytes(STRIPE + 5000));
        desk.write(format!("tree/{last}"), "last");
        store(&desk, "tree").exits(0);
        lose(&desk, 1);
        let result = extract(&desk, "out --salvage --json").exits(4).json();
        assert_eq!(problems(&result), [("tree/a", "holes")]);
        assert_eq!(count_whole(&desk, &result), usize::from(last == "z"));
    }
}

#[test]
fn a_name_whose_start_is_lost_is_not_restored_under_a_part_of_it() {
    let desk = Desk::new();
    desk.make_folder("tree");
    // The long name's blocks end the first stripe, and its header starts the second.
    desk.write("tree/a", random_bytes(STRIPE - 4 * 512));
    desk.write(format!("tree/{}", "n".repeat(150)), "long");
    desk.write("tree/z", "last");
    store(&desk, "tree").exits(0);
    lose(&desk, 0);
    extract(&desk, "out --salvage").exits(4).says("the rest of its name");
    assert_eq!(paths(&desk, "out"), ["tree", "tree/z"]);
    extract(&desk, "some --salvage --only tree/a --only tree/z").exits(4).says("has no tree/a");
    assert_eq!(desk.read("some/tree/z"), b"last");
}

#[test]
fn a_sound_set_needs_no_salvage_and_a_salvaged_archive_comes_with_advice() {
    let desk = Desk::new();
    sh(
        &desk,
        "mkdir tree; yes | head -c 9000000 > tree/big; ln tree/big tree/link; sake split tree a b -k 2 --key key",
    );
    let join = "join a b --name tree.tar --key key --salvage";
    assert_eq!(desk.run(&format!("{join} --extract sound")).exits(0).stderr, "");
    sh(&desk, "cmp tree/big sound/tree/big");
    desk.edit("a/tree.tar.1.sake", |share| share[record(2, 1) + 200] ^= 1);
    let result = desk.run(&format!("{join} --extract out --json")).exits(4).json();
    assert_eq!(problems(&result), [("tree/big", "holes"), ("tree/link", "holes")]);
    assert_eq!(result["lost"], json!([{ "start": STRIPE, "length": STRIPE }]));
    desk.run(&format!("{join} -o rescued.tar")).exits(4).says("--ignore-zeros");
}

#[test]
fn a_cut_archive_inside_a_lost_file_hides_nothing_behind_it() {
    let desk = Desk::new();
    sh(
        &desk,
        "mkdir tree other; yes | head -c 700000 > other/1; yes | head -c 5000000 > other/2
         tar cf whole.tar other/1 other/2; head -c 900000 whole.tar > tree/a.part; echo 1 > tree/y; echo 2 > tree/z",
    );
    store(&desk, "tree").exits(0);
    lose(&desk, 0);
    extract(&desk, "out --salvage").exits(4);
    assert_eq!(paths(&desk, "out"), ["tree", "tree/y", "tree/z"]);
}

#[test]
fn entries_between_two_gaps_are_called_doubtful() {
    let desk = Desk::new();
    desk.make_folder("tree");
    (0..20).for_each(|number| desk.write(format!("tree/{number:02}"), random_bytes(STRIPE / 4)));
    store(&desk, "tree").exits(0);
    [1, 3].into_iter().for_each(|stripe| lose(&desk, stripe));
    extract(&desk, "out --salvage").exits(4).says("from tree/08 on lie between two gaps");
}

#[test]
fn no_salvage_is_advised_for_a_compressed_archive() {
    let desk = Desk::new();
    desk.write("c/noise", random_bytes(2000));
    sh(&desk, "tar czf t.tgz c");
    store(&desk, "t.tgz").exits(0);
    assert!(!extract(&desk, "out").exits(1).says("compressed").stderr.contains("--salvage"));
}

#[test]
fn garbage_behind_an_archive_costs_a_salvage_nothing() {
    let desk = Desk::new();
    sh(&desk, "mkdir tree; echo x > tree/f; tar cf t.tar tree; yes | head -c 2000 >> t.tar");
    store(&desk, "t.tar").exits(0);
    extract(&desk, "out").exits(1).says("--salvage");
    extract(&desk, "out --salvage").says("between tree/f and the archive's end");
    assert_eq!(desk.read("out/tree/f"), b"x\n");
}

/// Stores a `tree` with an old tar file of itself, and loses that file's header and a stripe within it.
/// `before` and `after` change the folder before and after the old file is made.
fn with_an_old_copy_between_gaps(before: &str, after: &str) -> Desk {
    let desk = Desk::new();
    sh(
        &desk,
        &format!(
            "mkdir -p tree/y; cd tree; truncate -s {STRIPE} b pad; truncate -s {} z-pad; {before}; cd ..
             tar cf old.tar --sort=name tree; mv old.tar tree/m.tar; cd tree; rm pad z-pad; {after}",
            3 * STRIPE
        ),
    );
    store(&desk, "tree").exits(0);
    // The old file starts in stripe 1, what follows `pad` in it lies in stripe 3, and it ends in stripe 6.
    [1, 6].into_iter().for_each(|stripe| lose(&desk, stripe));
    desk
}

/// Where each entry went that was set aside.
fn set_aside(result: &Value) -> Vec<(&str, &str)> {
    let problems = result["problems"].as_array().unwrap().iter();
    problems.filter_map(|one| Some((one["path"].as_str()?, one["restored_as"].as_str()?))).collect()
}

#[test]
fn an_old_copy_of_the_folder_takes_no_true_name_and_is_set_aside() {
    let desk = with_an_old_copy_between_gaps(
        "echo old > y/file; ln y/file y/link; echo old > y/now-a-folder; mkdir y/now-a-link
         echo old > y/now-a-link/file; ln -s /nowhere y/was-a-link; chmod 755 y",
        &format!(
            "rm -r y; mkdir -m 700 y y/now-a-folder y/was-a-link; truncate -s {STRIPE} n; cd y
             echo new | tee file now-a-folder/file was-a-link/file; ln file link; ln -s /nowhere now-a-link"
        ),
    );
    let ran = extract(&desk, "out --salvage --json").exits(4);
    let result = ran.says("tree/y/file was restored as aside-1/tree/y/file").json();
    assert_eq!(describe(&desk.path("out/tree/y")).len(), 7);
    sh(&desk, "diff -r --no-dereference tree/y out/tree/y; test $(stat -c %a out/tree/y) = 700");
    for old in ["file", "link", "now-a-folder", "now-a-link/file"] {
        let (path, place) = (format!("tree/y/{old}"), format!("aside-1/tree/y/{old}"));
        assert_eq!(desk.read(format!("out/{place}")), b"old\n");
        assert!(set_aside(&result).contains(&(&path, &place)), "{result}");
        assert!(problems(&result).contains(&(&path, "set_aside")), "{result}");
    }
    assert!(problems(&result).iter().all(|(_, kind)| *kind != "not_restored"), "{result}");

    extract(&desk, "some --salvage --only tree/y/link").exits(4);
    assert_eq!(desk.read("some/tree/y/link"), b"new\n");
}

#[test]
fn a_true_link_to_a_file_between_two_gaps_comes_back() {
    let desk = Desk::new();
    desk.make_folder("tree");
    (0..20).for_each(|number| desk.write(format!("tree/{number:02}"), random_bytes(STRIPE / 4)));
    sh(&desk, "ln tree/09 tree/link");
    store(&desk, "tree").exits(0);
    [1, 3].into_iter().for_each(|stripe| lose(&desk, stripe));
    let result = extract(&desk, "out --salvage --json").exits(4).json();
    assert_eq!(set_aside(&result), []);
    sh(&desk, "test out/tree/09 -ef out/tree/link; cmp tree/09 out/tree/link");
}

#[test]
fn a_second_top_folder_between_two_gaps_is_not_lost() {
    let desk = Desk::new();
    sh(
        &desk,
        &format!(
            "mkdir one two; truncate -s {STRIPE} one/a one/b two/y two/z; echo x > two/x; ln two/x two/zz; tar cf t.tar --sort=name one two"
        ),
    );
    store(&desk, "t.tar").exits(0);
    [1, 3].into_iter().for_each(|stripe| lose(&desk, stripe));
    extract(&desk, "out --salvage").exits(4).says("two/x was restored as aside-1/two/x");
    assert_eq!(sh(&desk, "cat out/aside-1/two/x out/two/zz"), "x\nx\n");
}

#[test]
fn a_salvage_keeps_every_version_of_a_name() {
    let desk = Desk::new();
    sh(
        &desk,
        "echo mine > aside-1; tar cf t.tar aside-1
         for version in 1 2 3; do rm -f x y; echo $version > x; ln x y; tar rf t.tar x y; done",
    );
    store(&desk, "t.tar").exits(0);
    extract(&desk, "out").exits(1).says("twice").says("--salvage");
    extract(&desk, "out --salvage").exits(6);
    let all = sh(&desk, "cd out; cat aside-1 x y aside-2/x aside-2/y aside-3/x aside-3/y");
    assert_eq!(all, "mine\n1\n1\n2\n2\n3\n3\n");
}

#[test]
fn an_old_copy_that_is_the_last_entry_is_not_sure() {
    // One of these lengths makes the archive a whole number of tar's records.
    let mut kinds = BTreeSet::new();
    for blocks in 10..30 {
        let desk = Desk::new();
        sh(
            &desk,
            &format!(
                "mkdir tree; truncate -s {} tree/a; echo old > tree/c; tar cf z.tar --sort=name tree
                 mv z.tar tree; truncate -s {} tree/a; echo new > tree/c",
                STRIPE + 5000,
                STRIPE + blocks * 512
            ),
        );
        store(&desk, "tree").exits(0);
        lose(&desk, 1);
        let result = extract(&desk, "out --salvage --json").exits(4).says("tree/c").json();
        let (_, kind) = problems(&result).into_iter().find(|(path, _)| *path == "tree/c").unwrap();
        assert_eq!(desk.path("out/tree/c").exists(), kind == "doubtful");
        kinds.insert(kind.to_owned());
    }
    assert_eq!(Vec::from_iter(kinds), ["doubtful", "set_aside"]);
}

#[test]
fn a_link_across_a_gap_means_the_last_version_and_is_named() {
    let desk = Desk::new();
    sh(
        &desk,
        &format!(
            "echo 1 > x; tar cf t.tar x; rm x; echo 2 > x; ln x y; truncate -s {STRIPE} p q; tar rf t.tar x p q y
             head -c $(($(tar tRf t.tar | tail -1 | tr -dc 0-9) * 512 + 1024)) t.tar > bare.tar"
        ),
    );
    store(&desk, "bare.tar").exits(0);
    lose(&desk, 1);
    for (out, flags) in [("all", ""), ("one", "--only y")] {
        let result = extract(&desk, &format!("{out} --salvage --json {flags}")).exits(4).json();
        assert!(problems(&result).contains(&("y", "doubtful")), "{result}");
        assert_eq!(desk.read(format!("{out}/y")), b"2\n");
    }
    sh(&desk, "test all/y -ef all/aside-1/x");
}

#[test]
fn an_old_entry_does_not_pass_through_a_link_and_stays_private() {
    let desk = with_an_old_copy_between_gaps(
        "mkdir -m 700 y/cur; echo old > y/cur/conf",
        &format!("rm -r y/cur; mkdir y/v2; ln -s v2 y/cur; truncate -s {STRIPE} n"),
    );
    extract(&desk, "out --salvage").exits(4).says("restored as aside-1/tree/y/cur/conf");
    assert_eq!(paths(&desk, "out/tree/y"), ["cur", "v2"]);
    assert_eq!(sh(&desk, "cd out/aside-1; stat -c %a .; cat tree/y/cur/conf"), "700\nold\n");
}

#[test]
fn whatever_is_lost_a_file_under_a_plain_name_is_true_or_named() {
    let mut doubts = 0;
    for seed in 0..16 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let desk = Desk::new();
        let mut script = String::from("mkdir tree; cd tree");
        for age in 0..3 {
            script += "; rm -rf b k y; mkdir b k y; ";
            script += ["mkdir y/cur", "ln -s ../k y/cur"].choose(rng).unwrap();
            for folder in ["b", "k", "y", "y/cur"] {
                let [name, link] = [0..3, 3..6].map(|names| rng.random_range(names));
                let len = rng.random_range(10..STRIPE * 2 / 3);
                let file = format!("{folder}/{name}");
                script += &format!("; rm -f {file}; echo {age} {file} > {file}");
                script += &format!("; truncate -s {len} {file}; ln -f {file} y/{link}");
            }
            if age < 2 {
                let name = ["a", "m", "z"].choose(rng).unwrap();
                script += &format!("; tar cf ../old -C .. --sort=name tree; mv ../old {name}.tar");
            }
        }
        sh(&desk, &format!("{script}; tar cf ../t.tar -C .. --sort=name tree"));
        store(&desk, ["tree", "t.tar"].choose(rng).unwrap()).exits(0);
        let stripes = desk.read("a/in.1.sake").len() / SEGMENT;
        let lost = BTreeSet::from_iter((0..=seed % 3).map(|_| rng.random_range(0..stripes)));
        lost.into_iter().for_each(|stripe| lose(&desk, stripe));
        let result = extract(&desk, "out --salvage --json").exits(4).json();
        let named = problems(&result);
        for path in paths(&desk, "out").iter().filter(|path| path.starts_with("tree/")) {
            let copy = desk.path("out").join(path);
            if copy.symlink_metadata().unwrap().is_file()
                && fs::read(copy).ok() != fs::read(desk.path(path)).ok()
            {
                let is_doubtful = named.contains(&(path, "doubtful"));
                assert!(is_doubtful || named.contains(&(path, "holes")), "{seed}: {path} {result}");
                doubts += usize::from(is_doubtful);
            }
        }
    }
    assert!(doubts > 0, "no seed brought an old file back");
}
