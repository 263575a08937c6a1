use super::*;

const PRUNE: &str = "remove a b c --matching home-* --keep-last";

/// They are stored in this order, which is not that of their names.
fn with_sets(names: &str) -> Desk {
    let desk = Desk::new();
    desk.write("in", random_bytes(20_000));
    sh(
        &desk,
        &format!("for name in {names}; do sake split in a b c -k 2 --key key --name $name; done"),
    );
    desk
}

#[test]
fn the_last_names_stay_and_nothing_goes_unasked() {
    let desk = with_sets("home-3 home-1 other home-4 home-2");
    desk.run(&format!("{PRUNE} 2")).exits(2).says("--yes").says("c/home-2.3.sake");
    desk.run(&format!("{PRUNE} 2 --dry-run")).exits(0).says("Keeping home-3 and home-4");
    desk.run(&format!("{PRUNE} 0 --yes")).exits(2).says("from 1");
    desk.run("remove a b c --matching home-* --yes").exits(2).says("--keep-last");
    desk.run("remove a b c --name home-1 --keep-last 1 --yes").exits(2);
    desk.run("remove a b c --matching [ --keep-last 1 --yes").exits(2);
    desk.run("remove a b c --matching hmoe-* --keep-last 1 --yes").exits(4).says("sake list");
    desk.run("remove a b c absent --matching home-* --keep-last 1 --yes").exits(1);
    desk.run(&format!("{PRUNE} 9")).exits(0).says("Removed 0 sets");
    assert_eq!(desk.files("a b c").len(), 15);

    let result = desk.run(&format!("{PRUNE} 2 --yes --json")).exits(0).json();
    assert_eq!(result["kept"], json!(["home-3", "home-4"]));
    assert_eq!(desk.files("b"), ["home-3.2.sake", "home-4.2.sake", "other.2.sake"]);
    assert_eq!(desk.files("a b c").len(), 9);
}

#[test]
fn a_copy_under_an_early_name_does_not_take_the_newest_set_with_it() {
    let desk = with_sets("home-1 home-2 home-3");
    sh(&desk, "for share in */home-3*; do cp $share $(echo $share | sed s/-3/-0/); done");
    desk.run(&format!("{PRUNE} 2 --yes")).exits(0);
    assert_eq!(desk.files("a"), ["home-2.1.sake", "home-3.1.sake"]);
}

#[test]
fn a_set_that_too_few_sites_vouch_for_pushes_out_no_true_one() {
    let desk = with_sets("home-1 home-2 home-5 home-6 home-7 home-8");
    // All at one site, one share alone, shares cut short, copies of one share, and no share at all.
    sh(
        &desk,
        "mv b/home-5* c/home-5* a; rm b/home-6* c/home-6*; truncate -s 6000 a/home-7* b/home-7*",
    );
    sh(
        &desk,
        "cp a/home-8* b/home-8*; cp a/home-8* c/home-8*; echo junk | tee a/home-9.1.sake b/home-9.2.sake",
    );
    // One site also gives the true set's share an early name.
    sh(&desk, "mv c/home-2.3.sake c/home-0.3.sake");
    let before = desk.files("a b c").len();
    let result =
        desk.run(&format!("{PRUNE} 1 --yes --json")).exits(0).says("neither counted").json();
    assert_eq!(result["kept"], json!(["home-2"]));
    assert_eq!(
        result["uncounted"],
        json!(["home-0", "home-5", "home-6", "home-7", "home-8", "home-9"])
    );
    assert_eq!(desk.files("a b c").len(), before - 3);
    desk.restores("a b c --name home-2");
}
