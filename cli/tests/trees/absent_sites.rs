use super::*;

fn with_input() -> Desk {
    let desk = Desk::new();
    desk.write("in", random_bytes(5 * SEGMENT));
    desk
}

#[test]
fn a_split_does_without_absent_sites_and_the_advised_repair_completes_it() {
    for (sites, absent) in [("x a b", vec![("x", 1)]), ("a x b y", vec![("x", 2), ("y", 4)])] {
        let desk = with_input();
        let split = |flags| desk.run(&format!("split in {sites} -k 2 --key key --json {flags}"));
        split("").exits(1).says("site x").says("--min-sites 2");
        split("--min-sites 3").exits(1).says("fewer than 3");
        split("--min-sites 1").exits(2);
        split("--min-sites 5").exits(2);
        desk.run(&format!("split in {sites} --key key --min-sites 2")).exits(2).says("a lower k");
        assert!(desk.files("a b").is_empty());

        let result = split("--min-sites 2").exits(3).says("was not written to x").json();
        let missing = result["missing"].as_array().unwrap().iter();
        let missing = missing
            .map(|share| (share["site"].as_str().unwrap(), share["index"].as_u64().unwrap()));
        assert_eq!(Vec::from_iter(missing), absent);
        assert_eq!(result["shares"].as_array().unwrap().len(), 2);
        assert!(!desk.path("x").exists());
        desk.restores("a b --name in");

        let advice = result["warnings"].as_array().unwrap().last().unwrap().as_str().unwrap();
        sh(&desk, &format!("mkdir x y; {}", advice.lines().last().unwrap()));
        desk.run(&format!("verify {sites} --all --key key")).exits(0);
        desk.restores("x b --name in");
    }
}

#[test]
fn a_site_may_fail_at_any_step() {
    let desk = with_input();
    if !can_trace(&desk) {
        return;
    }
    // The first few writes are a warning's. The last fault keeps the first share from getting its name.
    for fault in [
        "write:error=ENOSPC:when=6",
        "write:error=ENOSPC:when=11",
        "linkat,renameat2,rename,openat:error=EIO -P a/in.1.sake",
    ] {
        let split = |flags| {
            with_faults(&desk, fault, &format!("split in a b c -k 2 --key key --threads 1 {flags}"))
        };
        split("").exits(1).says("--min-sites 2");
        assert!(desk.files("a b c").is_empty(), "{fault}");
        split("--min-sites 2").exits(3).says("2 of 3 shares");
        assert_eq!(desk.files("a b c").len(), 2, "{fault}");
        desk.restores("a b c --name in");
        desk.remove("a/* b/* c/*");
    }
}

#[test]
fn a_share_whose_folder_cannot_be_synced_is_undone_or_reported() {
    let desk = with_input();
    if can_trace(&desk) {
        let split = |site| {
            with_faults(
                &desk,
                &format!("fsync:error=EIO -P \"$PWD/{site}\""),
                "split in a b c -k 2 --key key",
            )
        };
        split("a").exits(1);
        assert!(desk.files("a b c").is_empty());
        split("c").exits(1).says("All shares were completed");
        desk.restores("b c --name in");
    }
}

#[test]
fn a_taken_name_or_one_site_given_twice_is_never_passed_over() {
    let desk = with_input();
    desk.write("c/in.1.sake", "");
    desk.run("split in a b c -k 2 --key key --min-sites 2").exits(1).says("exist already");
    desk.run("split in a b ./a -k 2 --key key --min-sites 2").exits(2).says("same site");
    assert!(desk.files("a b").is_empty());
    desk.run("split in a b d -k 2 --key key --min-sites 2").exits(0);
}
