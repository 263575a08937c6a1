//! Commands on all sets work on several at once.

use std::time::Duration;

use super::*;

const SITES: &str = "s1: s2: s3:";

/// With sets `100` and up.
fn with_sets(count: usize) -> Clouds {
    let clouds = Clouds::new(3, 20_000);
    let options = sake_vault::Options::new().k(2);
    let folders = clouds.stores.iter().map(|store| store.object(""));
    let vault = sake_vault::Vault::open(folders, options).unwrap();
    let keys = [sake_vault::Credential::from_key_file(&clouds.read("key")).unwrap()];
    for name in 100..100 + count {
        vault.store(name.to_string(), &keys, &clouds.read("in")[..]).unwrap();
    }
    clouds
}

#[test]
fn a_slow_set_holds_up_no_other_and_keeps_its_place_in_the_output() {
    let clouds = with_sets(12);
    clouds.edit("s2/bucket/101.2.sake", |share| share[5000] ^= 1);
    let mut reads = 0;
    // Its second reading fails until the last set has had its own.
    let mut reads_of_last = 0;
    clouds.proxy(1).inject(move |seen| {
        reads += usize::from(seen.path.ends_with("100.1.sake"));
        reads_of_last += usize::from(seen.path.ends_with("111.1.sake"));
        let must_wait = seen.path.ends_with("100.1.sake") && reads > 1 && reads_of_last < 2;
        must_wait.then_some(Fault::Refuse(503, "SlowDown"))
    });
    let verify = format!("verify {SITES} --all --key key --retry-for 60s");
    let together = clouds.run(&verify).exits(3).says("11 sound, 1 damaged");
    clouds.proxy(1).inject(|_| None);
    assert_eq!(clouds.run(&format!("{verify} --connections 1")).stdout, together.stdout);
    // A listing, and one request for each share's header and one for all of it.
    assert_eq!(clouds.proxy(1).seen(|_| true).len(), 1 + 2 * 12);
}

#[test]
fn sets_are_mended_side_by_side_without_a_listing_for_each() {
    let clouds = with_sets(130);
    let third = |set: usize| format!("s3/bucket/{set}.3.sake");
    let sound = Vec::from_iter((100..230).map(|set| clouds.read(third(set))));
    for set in 100..124 {
        match set % 3 {
            0 => clouds.remove(&third(set)),
            1 => clouds.edit(&third(set), |share| share[5000] ^= 1),
            _ => clouds.write(third(set), "a wreck"),
        }
    }
    clouds.proxy(3).inject(|_| None);
    clouds.run(&format!("repair {SITES} --all --to s3:")).exits(0).says("24 repaired, 106 sound");
    assert!((100..230).map(|set| clouds.read(third(set))).eq(sound));
    let whole_listings =
        clouds.proxy(3).seen(|seen| seen.is_listing() && !seen.query.contains("prefix"));
    assert!(whole_listings.len() < 3 * 24, "{}", whole_listings.len());
}

#[test]
fn a_share_that_arrives_during_the_repair_of_a_large_site_still_counts_against_it() {
    let clouds = with_sets(110);
    clouds.remove("s3/bucket/209.3.sake");
    let (other, planted) =
        (clouds.path("s1/bucket/209.1.sake"), clouds.path("s3/bucket/209.1.sake"));
    let mut listings = 0;
    // After the repair has listed the site, and while it reads the headers there.
    clouds.proxy(3).inject(move |seen| {
        listings += usize::from(seen.is_listing());
        if listings == 2 && !seen.is_listing() && !planted.exists() {
            fs::copy(&other, &planted).unwrap();
        }
        seen.is_listing().then_some(Fault::Delay(Duration::from_millis(200)))
    });
    let repair = clouds.run(&format!("repair {SITES} --all --to s3:")).says("209.1.sake");
    assert!(repair.exit != Some(0) && !clouds.path("s3/bucket/209.3.sake").exists());
}

#[cfg(unix)]
#[test]
fn few_open_files_mean_fewer_sets_at_once_and_progress_counts_them() {
    let clouds = with_sets(40);
    clouds.shell(&format!("ulimit -n 48; sake verify {SITES} --all")).exits(0).says("40 sound");
    let mut verify = clouds.program(SAKE);
    verify.args(format!("verify {SITES} --all").split(' '));
    let mut session = rexpect::session::spawn_command(verify, Some(120_000)).unwrap();
    session.exp_regex(r"Sets \[.*\] \d+/40").unwrap();
    session.exp_string("40 sound").unwrap();
}

#[test]
fn a_share_that_was_left_aside_is_mended_there_and_a_removal_names_a_draft() {
    let clouds = with_sets(1);
    clouds.rename("s3/bucket/100.3.sake", "s3/bucket/100.255.sake");
    clouds.edit("s3/bucket/100.255.sake", |share| share[5000] ^= 1);
    clouds.run(&format!("repair {SITES} --all --to s3:")).exits(0);
    clouds.run(&format!("verify {SITES} --all")).exits(0);
    clouds.write("s3/bucket/.sake-x.partial", "");
    clouds.run(&format!("remove {SITES} --name 100 --yes")).exits(0).says(".sake-x.partial");
}

#[cfg(target_os = "linux")]
#[test]
fn a_command_that_stops_names_the_sets_that_it_has_written() {
    let clouds = with_sets(3);
    let resplit = format!("sake resplit {SITES} --all --key key --to a b c > /dev/full");
    clouds.shell(&resplit).exits(1).says("new shares too: 100, 101");
}
