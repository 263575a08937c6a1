use super::*;

#[test]
fn every_command_works_on_a_mix_of_stores_and_folders() {
    let clouds = Clouds::new(3, 3 * SEGMENT + 7);
    let sites = "s1:x/y a s2: s3:z/ --name in";
    let split = clouds.run(&format!("split in {sites} -k 3 --key key --json")).exits(0).json();
    assert_eq!(split["shares"][0]["path"], "s1:x/y/in.1.sake");
    assert_eq!(clouds.restores(sites).stderr, "");
    clouds.restores("s3:z/in.4.sake s2:in.3.sake s1:x/y/in.1.sake");
    clouds.run("inspect s2:in.3.sake").exits(0).says("3 of 4");
    clouds.run(&format!("verify {sites} --key key")).exits(0).says("was authenticated");
    clouds.run("join s1:x/y --key key -o -").exits(2).says("It holds shares named in.");

    let lost = clouds.read(clouds.stores[1].object("in.3.sake"));
    fs::remove_file(clouds.stores[1].object("in.3.sake")).unwrap();
    clouds.run(&format!("verify {sites}")).exits(3).says("s2:: holds no share named in");
    clouds.run(&format!("repair {sites} --to s1:x/y")).exits(2).says("must not hold two");
    clouds.run(&format!("repair {sites} --to s2:")).exits(0);
    assert!(clouds.read(clouds.stores[1].object("in.3.sake")) == lost);
}

#[test]
fn an_empty_file_comes_back() {
    Clouds::two_of_three(0).restores("s2: s3: --name in");
}

#[test]
fn repair_replaces_a_share_in_the_store_that_it_reads() {
    let clouds = Clouds::two_of_three(6 * SEGMENT);
    let share = clouds.stores[0].object("in.1.sake");
    let sound = clouds.read(&share);
    let mut flipped = sound.clone();
    flipped[SEGMENT + 9000] ^= 1;
    for wreck in [flipped, Vec::new(), b"unrecognisable".to_vec()] {
        clouds.write(&share, wreck);
        clouds.restores("s1: s2: s3: --name in").says("s1:in.1.sake");
        clouds.run("verify s1: s2: s3: --name in").exits(3);
        clouds.run("repair s1: s2: s3: --name in --to s1:").exits(0);
        assert!(clouds.read(&share) == sound);
    }
    assert_eq!(clouds.read(clouds.stores[0].object("in.1.sake.damaged")), b"unrecognisable");
}

#[test]
fn list_counts_each_set_over_paged_listings() {
    let clouds = Clouds::two_of_three(100);
    clouds.run("split in s1: a b --name other --key key").exits(0);
    fs::copy(clouds.stores[0].object("in.1.sake"), clouds.path("a/copy.sake")).unwrap();
    clouds.write("a/junk.sake", "junk");
    // The store itself pages only after 1,000 objects, and on a busy machine takes so long over those
    // that it is given up. Its token is the last key of a page.
    let first_page = "<ListBucketResult><IsTruncated>true</IsTruncated>\
        <NextContinuationToken>in.1.sake</NextContinuationToken>\
        <Contents><Key>in.1.sake</Key></Contents></ListBucketResult>";
    clouds.proxy(1).inject(move |seen| {
        let is_first = seen.is_listing() && !seen.query.contains("continuation-token=in.1.sake");
        is_first.then_some(Fault::Reply(200, &[], first_page))
    });
    clouds
        .run("list s1: s2: a")
        .exits(0)
        .says("2 of 3, needs 2  incomplete  s1:, s2:, a")
        .says("2 of 3, needs 3  too few")
        .says("a/junk.sake");
    clouds.restores("s1: s2: --name in");

    let partial = clouds.run("list s3: nowhere --json").exits(1).says("nowhere").json();
    assert_eq!(partial["sets"][0]["found"], 1);
    assert_eq!(partial["sets"][0]["shares"][0]["path"], "s3:in.3.sake");
    clouds.run("list s2:empty").exits(0).says("No shares were found");
}

#[cfg(unix)]
#[test]
fn keys_are_stored_as_typed() {
    let clouds = Clouds::new(2, 100);
    let (prefix, name) = ("a b/50%25~[x]", "ü+#?&=*{1}");
    let sites = format!("'s1:{prefix}' s2: --name '{name}' --key key");
    clouds.shell(&format!("sake split in {sites} && sake join {sites} -o out")).exits(0);
    assert!(clouds.stores[0].object(&format!("{prefix}/{name}.1.sake")).is_file());
    assert_eq!(clouds.read("out"), clouds.read("in"));
    clouds.run("split in s1:a/../b s2: --key key").exits(2).says("a prefix cannot hold");
    clouds.shell("sake split in s1: s2: --name 'a\tb' --key key").exits(2).says("control");
}

#[cfg(target_os = "linux")]
#[test]
fn only_stores_start_the_async_runtime() {
    use std::io::Write;

    let clouds = Clouds::new(1, MIB);
    let has_runtime = |sites: &str| {
        let mut split = clouds.command(&format!("split - {sites} --name in --key key"));
        let mut split = split.stdin(std::process::Stdio::piped()).spawn().unwrap();
        split.stdin.as_mut().unwrap().write_all(&clouds.read("in")).unwrap();
        let threads = fs::read_dir(format!("/proc/{}/task", split.id())).unwrap();
        let mut names = threads.flat_map(|thread| fs::read_to_string(thread?.path().join("comm")));
        let found = names.any(|name| name.trim() == "sake-stores");
        Ran::from(split.wait_with_output().unwrap()).exits(0);
        found
    };
    assert!(!has_runtime("a b"));
    assert!(has_runtime("c s1:"));
}

#[cfg(unix)]
#[test]
fn a_list_and_a_scrub_of_many_sets_list_each_site_once() {
    let clouds = Clouds::two_of_three(100);
    clouds
        .shell("for name in x y z; do sake split in s1: s2: s3: --key key --name $name; done")
        .exits(0);
    for command in ["list", "verify --all"] {
        clouds.proxy(1).inject(|_| None);
        clouds.run(&format!("{command} s1: s2: s3:")).exits(0).says("z");
        assert_eq!(clouds.proxy(1).seen(Seen::is_listing).len(), 1);
    }
}
