//! Examples that need links, or shares that are named one by one.

use crate::report::VerifyReport;
use crate::{Credential, Options, Status, Vault};

const ALL: [&str; 3] = ["a", "b", "c"];

/// Verifies what is `given` of a 2-of-3 set at `a`, `b` and `c`, after a shell has run the `script`.
/// `d` is empty, and `e` has a share of another set.
fn verify(script: &str, given: &[&str]) -> VerifyReport {
    let folder = tempfile::tempdir().unwrap();
    let vault = |sites: &[&str]| {
        Vault::open(sites.iter().map(|site| folder.path().join(site)), Options::new().k(2)).unwrap()
    };
    ["a", "b", "c", "d", "e", "f"]
        .iter()
        .for_each(|site| std::fs::create_dir(folder.path().join(site)).unwrap());
    let keys = [Credential::generate_key().unwrap()];
    let set = vault(&ALL).store("x", &keys, &[7; 100][..]).unwrap().fingerprint;
    vault(&["e", "f"]).store("x", &keys, &[][..]).unwrap();
    let status =
        std::process::Command::new("sh").args(["-ec", script]).current_dir(&folder).status();
    assert!(status.unwrap().success());
    vault(given).verify(crate::Query::named("x").fingerprint(set), &[]).unwrap()
}

#[test]
fn a_copy_or_a_link_is_blamed_and_not_the_share_that_it_stands_in_for() {
    for (script, given, blamed) in [
        ("cp c/* b/x.2.sake", &ALL[..], "b"),
        ("ln -sf ../c/x.3.sake b/x.2.sake", &ALL, "b"),
        ("mv b/* a; ln -s ../a/x.2.sake b", &ALL, "b"),
        ("mv b/* b/blob; ln -s blob b/x.2.sake; mv c/* d; ln -s ../d/x.3.sake c", &ALL, ""),
        ("mkdir a/s; mv b/* a/s; ln -s ../a/s/x.2.sake b", &ALL, "b"),
        ("cp c/* d", &["a", "b", "c", "d"], ""),
        ("cp c/* b/x.2.sake", &["a/x.1.sake", "b/x.2.sake", "c/x.3.sake"], "b"),
        ("cp c/* b/x.2.sake", &["b/x.2.sake", "c/x.3.sake"], ""),
    ] {
        let report = verify(script, given);
        let faulty = report.shares.iter().filter(|share| !share.faults.is_empty());
        let sites = faulty.map(|share| share.path.rsplit('/').nth(1).unwrap());
        assert_eq!(String::from_iter(sites), blamed, "{script}");
        assert_eq!(report.status == Status::Done, blamed.is_empty(), "{script}");
    }
}

/// Each need is its number, and its site or a question mark.
#[test]
fn a_share_is_lost_only_if_something_suggests_it_and_stays_only_where_it_is_alone() {
    for (script, given, needs) in [
        ("", &["a", "b"][..], "1a"),
        ("echo junk > b/x.9.sake", &["a", "b"], "1a"),
        ("", &["a", "b", "e/x.1.sake"], "1a"),
        ("echo junk > d/x.3.sake", &["a", "b", "d/x.3.sake"], "1a3?"),
        ("", &["a", "b", "d"], "1a3?"),
        ("mv b/* c/stash; ln -s ../c/stash b/x.2.sake", &ALL, "1a2?"),
        ("mv c/* a", &["a", "b"], "1?"),
        ("ln -s ../c/x.3.sake a", &ALL, "1a"),
    ] {
        let report = verify(&format!("echo more >> a/x.1.sake\n{script}"), given);
        let found = report.needs.iter().map(|need| {
            let site = need.site.as_deref().unwrap_or("?");
            format!("{}{}", need.number, site.rsplit('/').next().unwrap())
        });
        assert_eq!(String::from_iter(found), needs, "{script} {given:?}");
    }
}
