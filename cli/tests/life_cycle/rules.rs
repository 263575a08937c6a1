//! The rules of `docs/behaviour.md` as the command keeps them, in their order. `secrets` has the last.

use super::*;

/// A vault `v` over `a`, `b` and `c` in the usual config file, which holds the set `in`.
fn with_vault(desk: &Desk, fields: &str) {
    desk.shell("mkdir -p .config/sake").exits(0);
    desk.write(
        ".config/sake/sites.toml",
        format!("[vaults.v]\nsites = ['~/a', '~/b', '~/c']\n{fields}"),
    );
    desk.write("in", random_bytes(1000));
    desk.run("split in --vault v").exits(0);
}

#[track_caller]
fn assert_advises_no_removal(ran: &Ran) {
    assert!(!ran.text().contains("sake remove"), "{}", ran.text());
}

#[test]
fn a_rerun_with_fewer_keys_does_not_take_the_earlier_set_for_done() {
    let desk = Desk::with_split(100, "a b");
    desk.run("keygen -o leaked").exits(0);
    let resplit =
        |keys: &str| desk.run(&format!("resplit a b --name in --key key --to c d {keys}"));
    resplit("--new-key key --new-key leaked").exits(0);
    for keys in ["", "--new-key key", "--new-key key --new-key key"] {
        assert_advises_no_removal(&resplit(keys).exits(1).says("under other keys"));
    }
    assert_eq!(resplit("--new-key leaked --new-key key --json").exits(0).json()["checked"], true);
}

#[test]
fn a_set_for_recipients_alone_is_not_called_checked_until_an_identity_opens_it() {
    let desk = Desk::with_split(100, "a b");
    desk.write("public", format!("\u{FEFF}{}\r\n", new_recipient(&desk, "identity")));
    let resplit = |flags: &str| {
        desk.run(&format!(
            "resplit a b --name in --key key --to c d --new-recipients-file public {flags}"
        ))
        .exits(0)
    };
    resplit("").says("never opened").says("only then delete");
    let again = resplit("--json").says("nor compared").json();
    assert!(again["checked"] == false && again["remove_command"].is_null());
    let opened = resplit("--key identity --json").json();
    assert!(opened["checked"] == true && opened["remove_command"].is_string());
}

#[test]
fn a_rerun_never_advises_deleting_the_only_copy() {
    for damaged in ["a/in.1.sake b/in.2.sake f/in.3.sake", "a/in.1.sake b/in.2.sake"] {
        let desk = Desk::with_split(1000, "a b c -k 2");
        let resplit = || desk.run("resplit a b c --name in --key key --to d e f");
        resplit().exits(0);
        damaged.split(' ').for_each(|share| scratch(&desk, share));
        let ran = resplit().says("Keep");
        assert!(ran.exit != Some(0) && !ran.text().to_lowercase().contains("delete"));
        assert_advises_no_removal(&ran);
    }
}

#[test]
fn one_site_cannot_turn_a_removal_against_another_set() {
    let desk = Desk::with_split(100, "a b c -k 2");
    desk.run("split in a b c -k 2 --key key --name other").exits(0);
    desk.run("keygen -o stranger").exits(0);
    desk.run("split in a b c -k 2 --key stranger --name OTHER").exits(0);
    let remove = advised(&desk.run("resplit a b c --all --key key --to d e f").exits(5), "remove");
    desk.rename("b/OTHER.2.sake", "b/other.2.sake");
    desk.write("c/in.3.sake", "whose wreck?");
    desk.shell(&format!("{remove} --yes")).exits(0).says("c/in.3.sake");
    desk.run("remove a b c --name other --yes").exits(0);
    assert_eq!(desk.files("a b c"), ["OTHER.1.sake", "OTHER.3.sake", "in.3.sake"]);
}

#[test]
fn a_resplit_keeps_the_vaults_recipient_and_takes_its_k() {
    let desk = Desk::new();
    let recipient = new_recipient(&desk, "safe");
    with_vault(&desk, &format!("k = 2\nkeys = ['~/key']\nrecipients = ['{recipient}']"));
    desk.run("split in --vault v -k 3 --name all").exits(0);
    let resplit = "resplit --vault v --all --to d e f";
    desk.run(&format!("{resplit} --new-key key"))
        .exits(2)
        .says(&format!("--new-recipient {recipient}"));
    assert_eq!(desk.files("d e f"), [""; 0]);
    desk.run(resplit).exits(0).says("by the vault's k");
    for words in ["--name in --key safe", "--name in --key key", "--name all --key safe"] {
        assert_restores(&desk, &format!("d f {words}"), "in");
    }
}

#[test]
fn only_the_identities_that_open_the_old_set_open_the_new() {
    let desk = Desk::new();
    let [mine, _] = ["mine", "retired"].map(|file| new_recipient(&desk, file));
    desk.write("both", [desk.read("retired"), desk.read("mine")].concat());
    desk.run(&format!("split key a b --recipient {mine}")).exits(0);
    desk.run("resplit a b --name key --key both --to c d").exits(0);
    desk.run("join c d --name key --key retired -o -").exits(5);
    assert_restores(&desk, "c d --name key --key mine", "key");
}

#[test]
fn a_set_that_one_site_shows_is_neither_moved_nor_completed() {
    let desk = Desk::with_split(100, "a b c -k 2");
    desk.run("split key d e f -k 2 --key key --name planted").exits(0);
    desk.shell("mv d/* e/* b; rm f/*").exits(0);
    desk.run("repair a b c --all --to d").exits(4).says("planted: failed: it was left alone");
    desk.run("resplit a b c --name planted --key key --to d e f").exits(4).says("may be forged");
    let ran = desk.run("resplit a b c --all --key key --to d e f").exits(4).says("left alone");
    assert!(!advised(&ran, "remove").contains("planted"));
    assert_eq!(desk.files("d e f"), ["in.1.sake", "in.2.sake", "in.3.sake"]);
    // Whoever gives that one folder alone means it.
    let alone = desk.run("resplit b --name planted --key key --to d e f --json").exits(0);
    assert_eq!(alone.says("fewer than k different sites").json()["checked"], false);
}

#[test]
fn the_users_k_counts_and_not_a_planted_sets_own() {
    let desk = Desk::with_split(100, "a b c");
    desk.run("split key a b -k 2 --key key --name planted").exits(0);
    desk.run("resplit a b c --all -k 3 --key key --to d e f").exits(4).says("it takes 3 different");
    assert_eq!(desk.files("d"), ["in.1.sake"]);
}

#[test]
fn neither_junk_nor_an_empty_place_attracts_a_share() {
    let desk = Desk::with_split(100, "a b c -k 2");
    // Site b has had share 2, and is now after share 3.
    desk.shell("mv b/* d; rm -r c").exits(0);
    for junk in ["true", "echo junk > b/in.3.sake"] {
        desk.shell(junk).exits(0);
        desk.run("verify a b d --name in").exits(3).says("--to 3=NEW-SITE");
        desk.run("repair a b d --all").exits(3);
    }
    desk.run("repair a b d --all --to e").exits(0).says("wrote e/in.3.sake");
    assert_eq!(desk.read("b/in.3.sake"), b"junk\n");
}

#[test]
fn a_copy_of_another_sites_share_or_a_link_to_it_is_a_lost_share() {
    for stand_in in [
        "ln -sf ../a/in.1.sake b/in.2.sake",
        "ln -f a/in.1.sake b/in.2.sake",
        "rm b/*; cp c/* b",
        "mv b/* a; ln -s ../a/in.2.sake b",
    ] {
        let desk = Desk::with_split(100, "a b c -k 2");
        desk.shell(stand_in).exits(0);
        for words in [
            "verify a b c --all",
            "verify a b c --name in",
            "verify */*.sake",
            "repair a b c --all",
        ] {
            desk.shell(&format!("sake {words}")).exits(3);
        }
        desk.run("verify a b c --name in").says("only a copy of another site's share");
    }
    let desk = Desk::with_split(100, "a b c -k 2");
    desk.copy("a/*", "d");
    desk.run("verify a b c d --all").exits(0);
    desk.run("verify a/in.1.sake d/in.1.sake").exits(0);
}

#[test]
fn a_vault_is_scrubbed_and_repaired_without_its_key_and_read_with_any_one() {
    let desk = Desk::new();
    desk.run("keygen -o stick").exits(0);
    with_vault(&desk, "k = 2\nkeys = ['~/stick', '~/key']");
    desk.remove("stick");
    desk.restores("--vault v --name in");
    assert!(desk.run("join --vault v --name in -o -").exits(0).stdout == desk.read("in"));
    desk.run("resplit --vault v --all --to d e f").exits(1).says("stick");
    desk.remove("key c/*");
    desk.write("stick", "");
    desk.run("verify --vault v --all")
        .exits(3)
        .says("Nothing was authenticated")
        .says("sake repair --vault v --all");
    desk.run("repair --vault v --all --to c").exits(0).says("1 repaired");
    desk.run("verify --vault v --name in").exits(0).says("key of the vault cannot be read");
    desk.run("verify --vault v --all --key key").exits(1);

    desk.run("keygen -o key").exits(0);
    scratch(&desk, "a/in.1.sake");
    desk.run("repair --vault v --all").exits(5).says("in: repaired");
}

#[test]
fn a_vault_works_with_no_home_folder_set() {
    let desk = Desk::with_split(100, "a b");
    desk.write("config", "[vaults.v]\nsites = ['a', 'b']\n[vaults.home]\nsites = ['~/not-a-site']");
    desk.shell("env -u HOME sake verify --all --vault v --config config").exits(0);
    let home = desk.shell("unset HOME; eval echo ~$(id -un)").exits(0).text();
    if home.starts_with('/') {
        let site = std::path::Path::new(home.trim()).join("not-a-site");
        desk.shell("env -u HOME sake list --vault home --config config")
            .says(site.to_str().unwrap());
    }
}
