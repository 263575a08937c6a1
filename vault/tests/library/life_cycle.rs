use super::*;

pub fn live_through(desk: &Desk) {
    let Desk { vault, keys, .. } = desk;
    let bytes = random_bytes(2 * STRIPE + 1234);
    let mut writer = vault.create("x", keys).unwrap();
    bytes.chunks(70_000).for_each(|chunk| writer.write_all(chunk).unwrap());
    assert!(vault.list().unwrap().sets.is_empty());
    let fingerprint = writer.fingerprint();
    let stored = writer.finish().unwrap();
    assert_eq!((stored.fingerprint, stored.bytes), (fingerprint, bytes.len() as u64));
    assert_eq!(vault.list().unwrap().sets[0].health, Health::Complete);
    assert_eq!(vault.inspect("x").unwrap().shares.len(), 3);
    assert!(read_all(vault, "x", keys) == bytes);

    // A scratch is mended where it lies, without the key.
    let sound = fs::read(desk.share("x", 1)).unwrap();
    desk.scratch("x", 1, 1);
    let found = vault.verify("x", keys).unwrap();
    assert!(found.authenticated && found.status == Status::Repairable);
    assert_eq!((found.needs[0].number, found.needs[0].site.as_deref()), (1, Some(desk.site(1))));
    assert_eq!(vault.repair("x", &[], &RepairOptions::new()).unwrap().rebuilt[0].number, 1);
    assert!(fs::read(desk.share("x", 1)).unwrap() == sound);

    // A lost share goes only where it is sent.
    fs::remove_file(desk.share("x", 2)).unwrap();
    let unasked = vault.repair("x", &[], &RepairOptions::new()).unwrap();
    assert_eq!((unasked.rebuilt.len(), unasked.missing), (0, vec![2]));
    let asked = vault.repair("x", &[], &RepairOptions::new().to(desk.site(2))).unwrap();
    assert_eq!((asked.rebuilt.len(), asked.missing), (1, vec![]));
    assert_eq!(vault.verify("x", keys).unwrap().status, Status::Done);

    let new_keys = new_key();
    let options = ResplitOptions::to(desk.sites(&[4, 5, 6])).credentials(&new_keys).name("y");
    let new = vault.resplit("x", keys, &options).unwrap();
    assert!(new.authenticated && !new.done_earlier && new.old_fingerprint == fingerprint);
    assert!(vault.resplit("x", keys, &options).unwrap().done_earlier);
    assert!(vault.remove(RemoveOptions::named(["x"]).fingerprint(fingerprint)).unwrap().removed);
    assert_eq!(desk.files(), ["y.1.sake", "y.2.sake", "y.3.sake"]);

    let moved = desk.open(&[4, 5, 6]);
    assert_eq!(kind_of(moved.read("y", keys)), ErrorKind::WrongKey);
    let mut restored = Vec::new();
    moved
        .restore(Query::named("y").fingerprint(new.fingerprint), &new_keys, &mut restored)
        .unwrap();
    assert!(restored == bytes);
    moved.remove("y").unwrap();
    desk.assert_nothing_is_left();
}

#[test]
fn on_folders() {
    live_through(&Desk::folders());
}

#[test]
fn on_s3() {
    live_through(&Desk::stores());
}

#[test]
fn all_sets_are_scrubbed_mended_and_moved_in_the_order_of_their_names() {
    let desk = Desk::folders();
    for name in ["z", "x", "y"] {
        desk.store(name, 1000);
    }
    desk.scratch("x", 3, 0);
    (1..=2).for_each(|number| fs::remove_file(desk.share("z", number)).unwrap());
    fn states<T>(report: BatchReport<T>) -> (Vec<State>, Status) {
        (report.sets.iter().map(|set| set.state).collect(), report.status)
    }

    let mut names = Vec::new();
    let scrub = desk.vault.verify_all(&desk.keys, |set| {
        names.push(set.name.clone());
        Ok(())
    });
    assert_eq!(names, ["x", "y", "z"]);
    let expected = vec![State::Damaged, State::Sound, State::NotRestorable];
    assert_eq!(states(scrub.unwrap()), (expected, Status::TooFew));
    desk.vault.remove("z").unwrap();
    let repair = desk.vault.repair_all(&[], &RepairOptions::new(), |_| Ok(())).unwrap();
    assert_eq!(states(repair), (vec![State::Repaired, State::Sound], Status::Done));
    let options = ResplitOptions::to(desk.sites(&[4, 5]));
    let resplit = desk.vault.resplit_all(&desk.keys, &options, |_| Ok(())).unwrap();
    assert_eq!(states(resplit), (vec![State::Resplit; 2], Status::Done));
    assert!(read_all(&desk.open(&[4, 5]), "y", &desk.keys) == random_bytes(1000));

    let stopped = desk.vault.verify_all(&[], |_| Err(Error::new(ErrorKind::Io, "enough")));
    assert_eq!(stopped.unwrap_err().to_string(), "enough");
}

#[test]
fn a_planned_removal_deletes_nothing_until_it_is_carried_out() {
    let desk = Desk::folders();
    desk.store("x", 10);
    let plan = desk.vault.plan_removal(RemoveOptions::named(["x", "other"])).unwrap().report();
    assert_eq!((plan.sets[0].files.len(), plan.removed), (3, false));
    assert_eq!(plan.not_found, ["other"]);
    assert_eq!(desk.files().len(), 3);
}

#[test]
fn a_named_vault_brings_its_sites_k_and_credentials() {
    let desk = Desk::folders();
    let identity = Credential::generate_identity().unwrap();
    let recipient = identity.recipients().remove(0);
    fs::write(desk.path("key"), desk.keys[0].to_key_file().unwrap()).unwrap();
    let common = format!("sites = ['1', '2', '3']\nk = 2\nrecipients = ['{recipient}']");
    let config = format!("[vaults.nightly]\n{common}\nkeys = ['key']\n[vaults.blind]\n{common}");
    fs::write(desk.path("sites.toml"), config).unwrap();
    let named = |name| Vault::named(name, Options::new().config_file(desk.path("sites.toml")));

    let vault = named("nightly").unwrap();
    let credentials = vault.credentials().unwrap();
    assert_eq!(vault.store("x", &credentials, &b"text"[..]).unwrap().k, 2);
    for keys in [&credentials[..], &desk.keys, &[identity]] {
        assert_eq!(read_all(&vault, "x", keys), b"text");
    }
    // A recipient cannot open, so a check goes ahead without a key.
    let blind = named("blind").unwrap();
    assert!(!blind.verify("x", &blind.credentials().unwrap()).unwrap().authenticated);
    assert_eq!(kind_of(named("other")), ErrorKind::InvalidInput);
}

#[test]
fn share_files_stand_in_for_their_sites() {
    let desk = Desk::folders();
    let bytes = desk.store("x", 100);
    fs::rename(desk.share("x", 3), desk.path("renamed")).unwrap();
    let vault = Vault::open([desk.path("renamed"), desk.share("x", 1)], Options::new()).unwrap();
    assert_eq!(read_all(&vault, Query::unnamed(), &desk.keys), bytes);
}

#[test]
fn keys_of_your_own_are_asked_only_what_the_set_needs() {
    struct Prompt;
    impl Keys for Prompt {
        fn unlock(&self, lock: &mut Lock<'_>) -> Result<()> {
            if !lock.takes_passphrase()? {
                return Err(Error::new(ErrorKind::WrongKey, "not asked"));
            }
            assert_eq!(kind_of(lock.open_with(&new_key())), ErrorKind::WrongKey);
            lock.open_with(&[Credential::from_passphrase("some right words")?])
        }
    }
    let desk = Desk::folders();
    desk.store("keyed", 10);
    let passphrase = Credential::from_passphrase("some right words").unwrap();
    desk.vault.store("worded", &[passphrase], &b"text"[..]).unwrap();
    assert_eq!(desk.vault.read("worded", Prompt).unwrap().len(), 4);
    assert_eq!(desk.vault.read("keyed", Prompt).unwrap_err().to_string(), "not asked");
}

#[test]
fn the_sets_that_the_releases_wrote_open() {
    let data = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../engine/tests/data/v1");
    let file = |name: &str| fs::read(data.join(name)).unwrap();
    let keys = [
        Credential::from_key_file(&file("key.txt")).unwrap(),
        Credential::from_key_file(&file("identity.txt")).unwrap(),
        Credential::from_passphrase_file(&file("passphrase.txt")).unwrap(),
    ];
    let vault = Vault::open([&data], Options::new()).unwrap();
    let sets = vault.list().unwrap().sets;
    assert_eq!(sets.len(), 10);
    let text = Vec::from_iter((0..500).map(|place| (place % 251) as u8));
    for set in sets {
        assert_eq!(read_all(&vault, &set.name, &keys), text, "{:?}", set.name);
    }
}
