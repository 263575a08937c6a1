use super::*;

fn with_home() -> Desk {
    let desk = Desk::new();
    sh(
        &desk,
        "mkdir -p home/docs/old home/docs-2 home/z; cd home; echo one > docs/a; echo two > docs/old/b; echo three > docs-2/c",
    );
    sh(
        &desk,
        "cd home; ln docs/a z/first; ln docs/a z/second; ln -s ../docs z/way; chmod 700 docs; find . -exec touch -hd @86400 {} +",
    );
    store(&desk, "home").exits(0);
    desk
}

#[test]
fn only_the_named_files_and_folders_come_back() {
    let desk = with_home();
    extract(&desk, "c/out --only home/docs/old/ --only ./home/docs-2/c").exits(0);
    assert_eq!(
        paths(&desk, "c/out/home"),
        ["docs", "docs/old", "docs/old/b", "docs-2", "docs-2/c"]
    );
    assert_eq!(sh(&desk, "stat -c '%a %Y' c/out/home/docs"), "700 86400\n");

    // Their contents lie with a name that is not wanted.
    extract(&desk, "c/links --only home/z").exits(0);
    assert_eq!(paths(&desk, "c/links/home"), ["z", "z/first", "z/second", "z/way"]);
    assert_eq!(sh(&desk, "cd c/links/home/z; cat second; stat -c %h first"), "one\n2\n");

    extract(&desk, "d/out --only home/docs --only home/doc")
        .exits(2)
        .says("has no home/doc;")
        .says("sake contents");
    assert!(desk.files("d").is_empty());
    desk.run("join a b --name in --key key -o x --only home").exits(2);
}

#[test]
fn the_contents_are_listed_with_the_paths_that_only_takes() {
    let desk = with_home();
    let listed = sh(&desk, "sake contents a b --name in --key key --only home/z | cut -c 1,8-");
    let lines = [
        "d           0 1970-01-02 00:00:00 home/z/",
        "h           0 1970-01-02 00:00:00 home/z/first link to home/docs/a",
        "h           0 1970-01-02 00:00:00 home/z/second link to home/docs/a",
        "l           0 1970-01-02 00:00:00 home/z/way -> ../docs",
    ];
    assert_eq!(Vec::from_iter(listed.lines()), lines);
    sh(&desk, "chmod 640 home/docs/a; touch -d @-5 home/docs/a; touch 'home/\x1b[2J'");
    store(&desk, "home").exits(0);
    let result =
        desk.run("contents a b --name in --key key --json --only home/docs/a").exits(0).json();
    let file = json!({"path": "home/docs/a", "kind": "file", "bytes": 4, "mode": 0o640, "modified": -5, "link": null});
    assert_eq!(result["entries"], json!([file]));
    desk.run("contents a b --name in --key key")
        .exits(0)
        .says("1969-12-31 23:59:55")
        .says("home/\\u{1b}[2J");
    desk.run("contents a b --name in --key key --only docs").exits(2);
    store(&desk, "key").exits(0);
    desk.run("contents a b --name in --key key").exits(1).says("not a whole tar archive");
}

#[test]
fn one_small_file_among_large_ones_fetches_a_small_part_of_the_set() {
    let desk = Desk::new();
    sh(&desk, "mkdir tree; cd tree; truncate -s 30M a b y z; echo wanted > m");
    store(&desk, "tree").exits(0);
    for words in
        [format!("{EXTRACT} out --only tree/m"), "contents a b --name in --key key -q".into()]
    {
        // A process inherits the counts of the children that it has waited for.
        let counts = sh(&desk, &format!("sake {words}; cat /proc/$$/io"));
        let read: u64 = counts.split_whitespace().nth(1).unwrap().parse().unwrap();
        assert!((1 << 20..8 << 20).contains(&read), "{words} read {read} bytes");
    }
    assert_eq!(desk.read("out/tree/m"), b"wanted\n");
}

#[test]
fn an_odd_name_can_be_picked_as_it_is_listed() {
    let desk = Desk::new();
    desk.make_folder("tree");
    desk.write("tree/Icon\r", "odd");
    desk.write("tree/other", "plain");
    store(&desk, "tree").exits(0);
    desk.run("contents a b --name in --key key").exits(0).says("tree/Icon\\r");
    sh(&desk, "sake join a b --name in --key key --extract out --only 'tree/Icon\\r'");
    assert_eq!(paths(&desk, "out"), ["tree", "tree/Icon\r"]);
}

#[test]
fn a_picked_link_means_the_last_entry_of_that_name_before_it() {
    let desk = Desk::new();
    sh(&desk, "for v in 1 2 3; do rm -f x; echo $v > x; ln x y$v; tar rf t.tar x y$v; done");
    store(&desk, "t.tar").exits(0);
    extract(&desk, "one --only y2").exits(0);
    extract(&desk, "all --only y1 --only y2 --only y3").exits(0);
    assert_eq!(sh(&desk, "cat one/* all/*"), "2\n1\n2\n3\n");
}
