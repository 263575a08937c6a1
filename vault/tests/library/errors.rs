use std::io;

use super::*;

#[test]
fn not_found_takes_an_answer_from_every_site() {
    for desk in Desk::of_each_kind() {
        let Desk { vault, keys, .. } = &desk;
        assert_eq!(kind_of(vault.verify_all(keys, |_| Ok(()))), ErrorKind::NotFound);
        let other = vault.store("other", keys, io::empty()).unwrap().fingerprint;
        assert_eq!(kind_of(vault.read("x", keys)), ErrorKind::NotFound);
        assert_eq!(kind_of(vault.inspect("x")), ErrorKind::NotFound);
        assert_eq!(kind_of(vault.remove("x")), ErrorKind::NotFound);
        desk.store("x", 10);
        assert_eq!(
            kind_of(vault.read(Query::named("x").fingerprint(other), keys)),
            ErrorKind::NotFound
        );
    }
}

#[test]
fn a_site_that_may_hold_the_set_is_unreachable() {
    let folders = Desk::folders();
    let stores = Desk::stores();
    for desk in [&folders, &stores] {
        desk.store("x", 10);
        fs::remove_file(desk.share("x", 2)).unwrap();
    }
    fs::remove_dir_all(folders.folder(1)).unwrap();
    stores.proxy(1).inject(|_| Some(Fault::Reset));
    for desk in [&folders, &stores] {
        let Desk { vault, keys, log, .. } = desk;
        for name in ["x", "absent"] {
            assert_eq!(kind_of(vault.read(name, keys)), ErrorKind::Unreachable);
            assert_eq!(std::mem::take(&mut *log.unreachable.lock().unwrap()), [desk.site(1)]);
        }
        assert_eq!(kind_of(vault.inspect("absent")), ErrorKind::Unreachable);
        assert_eq!(kind_of(vault.create("new", keys)), ErrorKind::Unreachable);
        assert_eq!(kind_of(vault.remove("x")), ErrorKind::Unreachable);
        assert_eq!(vault.list().unwrap().unlisted, [desk.site(1)]);
    }
    // The next call gives it a new chance.
    stores.proxy(1).inject(|_| None);
    assert_eq!(read_all(&stores.vault, "x", &stores.keys).len(), 10);
}

#[test]
fn a_share_that_cannot_be_read_may_be_of_the_set_that_is_wanted() {
    let desk = Desk::stores();
    let fingerprint = desk.vault.store("x", &desk.keys, io::empty()).unwrap().fingerprint;
    for site in 1..=3 {
        desk.proxy(site).inject(|seen| seen.range.map(|_| Fault::Refuse(403, "AccessDenied")));
    }
    let query = Query::named("x").fingerprint(fingerprint);
    assert_eq!(kind_of(desk.vault.read(query.clone(), &desk.keys)), ErrorKind::Unreachable);
    assert_eq!(kind_of(desk.vault.inspect(query)), ErrorKind::Unreachable);
    let which = RemoveOptions::named(["x"]).fingerprint(fingerprint);
    assert_eq!(kind_of(desk.vault.remove(which)), ErrorKind::Unreachable);
}

#[test]
fn too_few_shares_and_a_wrong_key() {
    let desk = Desk::folders();
    desk.store("x", 10);
    for keys in [&new_key()[..], &[]] {
        let error = desk.vault.read("x", keys).unwrap_err();
        assert_eq!((error.kind(), error.status()), (ErrorKind::WrongKey, Status::WrongKey));
    }
    assert_eq!(kind_of(desk.vault.verify("x", &new_key())), ErrorKind::WrongKey);
    (1..=2).for_each(|number| fs::remove_file(desk.share("x", number)).unwrap());
    assert_eq!(kind_of(desk.vault.read("x", &desk.keys)), ErrorKind::TooFewShares);
    assert_eq!(
        kind_of(desk.vault.repair("x", &[], &RepairOptions::new())),
        ErrorKind::TooFewShares
    );
}

#[test]
fn damage_beyond_repair_is_not_called_absence() {
    let desk = Desk::folders();
    let Desk { vault, keys, .. } = &desk;
    let bytes = desk.store("x", 3 * STRIPE);
    (1..=2).for_each(|number| desk.scratch("x", number, 1));
    let mut start = Vec::new();
    let error = vault.restore("x", keys, &mut start).unwrap_err();
    assert!(error.kind() == ErrorKind::Damaged && error.to_string().contains("Vault::salvage"));
    assert!(start == bytes[..STRIPE]);
    assert!(matches!(vault.verify("x", keys).unwrap().verdict, Verdict::NotRestorable(_)));
    let options = ResplitOptions::to(desk.sites(&[4, 5]));
    assert_eq!(kind_of(vault.resplit("x", keys, &options)), ErrorKind::Damaged);
    assert_eq!(desk.files().len(), 3);

    (1..=3).for_each(|number| fs::write(desk.share("x", number), "a wreck").unwrap());
    assert_eq!(kind_of(vault.read("x", keys)), ErrorKind::Damaged);
    assert_eq!(kind_of(vault.inspect("x")), ErrorKind::Damaged);
}

#[test]
fn a_name_is_never_taken_twice() {
    for desk in Desk::of_each_kind() {
        let late = desk.vault.create("x", &desk.keys).unwrap();
        let bytes = desk.store("x", 10);
        assert_eq!(kind_of(desk.vault.create("x", &desk.keys)), ErrorKind::AlreadyExists);
        assert_eq!(kind_of(late.finish()), ErrorKind::AlreadyExists);
        assert_eq!(read_all(&desk.vault, "x", &desk.keys), bytes);
    }
}

#[test]
fn archived_shares_are_told_from_lost_ones() {
    let desk = Desk::stores();
    desk.store("x", 10);
    for site in 1..=2 {
        desk.proxy(site)
            .inject(|seen| seen.range.map(|_| Fault::Refuse(403, "InvalidObjectState")));
    }
    assert_eq!(kind_of(desk.vault.read("x", &desk.keys)), ErrorKind::Archived);
    assert_eq!(desk.vault.list().unwrap().sets[0].health, Health::Archived);
}

#[test]
fn two_sets_of_one_name_take_a_fingerprint() {
    let desk = Desk::folders();
    desk.store("x", 10);
    let second = desk.open(&[4, 5]).store("x", &desk.keys, &b"second"[..]).unwrap().fingerprint;
    let all = desk.open(&[1, 2, 3, 4, 5]);
    assert_eq!(kind_of(all.read("x", &desk.keys)), ErrorKind::Ambiguous);
    assert_eq!(kind_of(all.remove("x")), ErrorKind::Ambiguous);
    assert_eq!(read_all(&all, Query::named("x").fingerprint(second), &desk.keys), b"second");
}

#[test]
fn no_site_gets_a_second_share_unless_that_is_forced() {
    let desk = Desk::folders();
    desk.store("x", 10);
    fs::remove_file(desk.share("x", 3)).unwrap();
    let options = RepairOptions::new().share_to(3, desk.site(1));
    assert_eq!(kind_of(desk.vault.repair("x", &[], &options)), ErrorKind::Refused);
    assert_eq!(desk.vault.repair("x", &[], &options.force(true)).unwrap().rebuilt.len(), 1);
}

#[test]
fn wrong_arguments_write_nothing_and_name_no_flag() {
    let desk = Desk::folders();
    let Desk { vault, keys, .. } = &desk;
    let open = |options: Options| Vault::open(desk.sites(&[1, 2]), options);
    let create = |options: Options| open(options)?.create("x", keys).map(drop);
    let renamed = ResplitOptions::to(desk.sites(&[4, 5])).name("y");
    let results = [
        Vault::open([""; 0], desk.options()).map(drop),
        Vault::open(["ftp://host/x"], desk.options()).map(drop),
        Vault::open(["unknown:x"], desk.options()).map(drop),
        open(desk.options().threads(0)).map(drop),
        open(desk.options().connections(0)).map(drop),
        open(desk.options().part_size(1)).map(drop),
        create(desk.options().k(1)),
        create(desk.options().k(3)),
        create(desk.options().scheme(Scheme::Bastion)),
        desk.open(&[1, 1]).create("x", keys).map(drop),
        vault.create("a/b", keys).map(drop),
        vault.create("", keys).map(drop),
        vault.create("x".repeat(300), keys).map(drop),
        vault.create("x", &[]).map(drop),
        vault.read(Query::unnamed(), keys).map(drop),
        vault.repair_all(keys, &RepairOptions::new().force(true), |_| Ok(())).map(drop),
        vault
            .repair_all(keys, &RepairOptions::new().share_to(0, desk.site(4)), |_| Ok(()))
            .map(drop),
        vault.resplit("x", keys, &ResplitOptions::to([desk.site(4)])).map(drop),
        vault.resplit_all(keys, &renamed, |_| Ok(())).map(drop),
    ];
    for result in results {
        let error = result.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput, "{error}");
        assert!(!error.to_string().contains(" -"), "{error}");
    }
    desk.assert_nothing_is_left();
}

#[test]
fn your_own_inputs_and_outputs_errors_come_back() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::ErrorKind::ConnectionReset.into())
        }
    }
    let cause = |error: Error| {
        assert_eq!(error.kind(), ErrorKind::Io);
        std::error::Error::source(&error).unwrap().downcast_ref::<io::Error>().unwrap().kind()
    };
    let desk = Desk::folders();
    let torn = io::repeat(7).take(2 * STRIPE as u64).chain(Broken);
    assert_eq!(
        cause(desk.vault.store("x", &desk.keys, torn).unwrap_err()),
        io::ErrorKind::ConnectionReset
    );
    desk.assert_nothing_is_left();
    desk.store("x", 100);
    let error = desk.vault.restore("x", &desk.keys, &mut [0; 10][..]).unwrap_err();
    assert_eq!(cause(error), io::ErrorKind::WriteZero);
}

#[test]
fn wrecks_under_the_name_are_damage_and_never_a_missing_file() {
    let desk = Desk::folders();
    let Desk { vault, keys, .. } = &desk;
    let fingerprint = vault.store("x", keys, &[7; 5000][..]).unwrap().fingerprint;
    let query = Query::named("x").fingerprint(fingerprint);
    (1..=2).for_each(|number| fs::write(desk.share("x", number), [0; 9000]).unwrap());
    assert_eq!(kind_of(vault.read("x", keys)), ErrorKind::Damaged);
    desk.store("other", 10);
    fs::rename(desk.share("other", 3), desk.share("x", 3)).unwrap();
    assert_eq!(kind_of(vault.restore(query.clone(), keys, io::sink())), ErrorKind::Damaged);
    assert_eq!(kind_of(vault.inspect(query)), ErrorKind::Damaged);
}

#[test]
fn shares_that_are_cut_short_under_a_reader_are_damaged() {
    let desk = Desk::folders();
    desk.store("x", 4 * STRIPE);
    let mut reader = desk.vault.read("x", &desk.keys).unwrap();
    for number in 1..=3 {
        fs::File::options().write(true).open(desk.share("x", number)).unwrap().set_len(9).unwrap();
    }
    assert_eq!(kind_within(reader.read_to_end(&mut Vec::new())), ErrorKind::Damaged);
}

#[test]
fn a_name_is_never_answered_with_a_file_of_another_case() {
    let desk = Desk::folders();
    let bytes = desk.store("Report", 10);
    assert_eq!(kind_of(desk.vault.read("report", &desk.keys)), ErrorKind::NotFound);
    fs::remove_file(desk.share("Report", 1)).unwrap();
    fs::rename(desk.share("Report", 2), desk.share("REPORT", 2)).unwrap();
    assert_eq!(read_all(&desk.vault, "Report", &desk.keys), bytes);
}

#[test]
fn a_key_that_is_not_found_is_no_missing_file() {
    struct KeptIn(Vault);
    impl Keys for KeptIn {
        fn unlock(&self, _: &mut Lock<'_>) -> Result<()> {
            self.0.restore("the key", &new_key(), io::sink()).map(drop)
        }
    }
    let desk = Desk::folders();
    desk.store("x", 10);
    let keys: &dyn Keys = &KeptIn(desk.open(&[4, 5]));
    assert_eq!(kind_of(desk.vault.read("x", keys)), ErrorKind::Io);
}

#[test]
fn an_empty_site_and_a_name_with_a_zero_are_refused_at_once() {
    let desk = Desk::folders();
    assert_eq!(kind_of(Vault::open([desk.site(1), ""], Options::new())), ErrorKind::InvalidInput);
    assert_eq!(kind_of(desk.vault.create("a\0b", &desk.keys)), ErrorKind::InvalidInput);
}

#[test]
fn an_observers_panic_reaches_the_caller_and_leaves_nothing() {
    struct Broken;
    impl Observer for Broken {
        fn notify(&self, event: Event<'_>) {
            assert!(!matches!(event, Event::Advanced { .. } | Event::Finished { .. }));
        }
    }
    let desk = Desk::folders();
    let vault = desk.vault.with_observer(Arc::new(Broken));
    let store = std::panic::AssertUnwindSafe(|| vault.store("x", &desk.keys, &[7; 5000][..]));
    assert!(std::panic::catch_unwind(store).is_err());
    desk.assert_nothing_is_left();
}
