use super::*;

fn read_at(reader: &mut Reader, start: usize, len: usize) -> std::io::Result<Vec<u8>> {
    let mut bytes = vec![0; len];
    reader.seek(SeekFrom::Start(start as u64))?;
    reader.read_exact(&mut bytes).map(|()| bytes)
}

#[test]
fn any_range_is_as_in_the_file() {
    for desk in Desk::of_each_kind() {
        let bytes = desk.store("x", 3 * STRIPE + 777);
        let mut reader = desk.vault.read("x", &desk.keys).unwrap();
        assert_eq!(reader.len(), bytes.len() as u64);
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..30 {
            let start = random.usize(..bytes.len());
            let len = random.usize(..=STRIPE.min(bytes.len() - start));
            assert!(read_at(&mut reader, start, len).unwrap() == bytes[start..][..len]);
        }
        assert_eq!(reader.seek(SeekFrom::End(5)).unwrap(), reader.len() + 5);
        assert_eq!(reader.read(&mut [0; 9]).unwrap(), 0);
        assert_eq!(kind_within(reader.seek(SeekFrom::Current(i64::MIN))), ErrorKind::InvalidInput);
        assert_eq!(desk.log.take_warnings(), "");
    }
}

#[test]
fn a_small_read_fetches_one_stripe_and_reading_on_fetches_nothing() {
    let desk = Desk::stores();
    let bytes = desk.store("x", 8 * STRIPE);
    let sent = || {
        let sent: usize = (1..=3).map(|site| desk.proxy(site).bytes_sent()).sum();
        (1..=3).for_each(|site| desk.proxy(site).inject(|_| None));
        sent
    };
    sent();
    let mut reader = desk.vault.read("x", &desk.keys).unwrap();
    assert!(sent() < 40_000);
    let start = 5 * STRIPE + 999;
    assert!(read_at(&mut reader, start, 4096).unwrap() == bytes[start..][..4096]);
    assert!((STRIPE..STRIPE + 2000).contains(&sent()));
    assert!(
        read_at(&mut reader, start + 4096, 100_000).unwrap() == bytes[start + 4096..][..100_000]
    );
    assert_eq!(sent(), 0);
}

#[test]
fn a_lost_site_or_a_damaged_share_is_a_warning() {
    let desk = Desk::folders();
    let bytes = desk.store("x", 3 * STRIPE);
    desk.scratch("x", 1, 2);
    let mut reader = desk.vault.read("x", &desk.keys).unwrap();
    read_at(&mut reader, 0, 10).unwrap();
    assert_eq!(desk.log.take_warnings(), "");
    assert_eq!(read_at(&mut reader, 2 * STRIPE, 10).unwrap(), bytes[2 * STRIPE..][..10]);
    assert!(desk.log.take_warnings().contains("x.1.sake: share 1, stripe 2 is damaged"));
    drop(reader);

    fs::remove_dir_all(desk.folder(1)).unwrap();
    assert!(read_all(&desk.vault, "x", &desk.keys) == bytes);
    assert!(desk.log.take_warnings().starts_with(&format!("{}: cannot be read", desk.site(1))));
}

#[test]
fn a_lost_stripe_costs_only_its_own_bytes() {
    let desk = Desk::folders();
    let mut bytes = desk.store("x", 3 * STRIPE);
    (1..=2).for_each(|number| desk.scratch("x", number, 1));
    let mut reader = desk.vault.read("x", &desk.keys).unwrap();
    assert_eq!(kind_within(read_at(&mut reader, STRIPE + 5, 10)), ErrorKind::Damaged);
    assert_eq!(reader.stream_position().unwrap(), STRIPE as u64 + 5);
    assert_eq!(read_at(&mut reader, 2 * STRIPE, 10).unwrap(), bytes[2 * STRIPE..][..10]);

    let mut salvaged = Vec::new();
    let lost = desk.vault.salvage("x", &desk.keys, &mut salvaged).unwrap().lost.unwrap();
    assert_eq!(
        (lost.len(), lost[0].start, lost[0].length),
        (1, STRIPE as u64, Some(STRIPE as u64))
    );
    bytes[STRIPE..2 * STRIPE].fill(0);
    assert!(salvaged == bytes);
}

#[test]
fn a_site_that_was_dropped_is_asked_again_when_it_is_needed() {
    let desk = Desk::stores();
    let bytes = desk.store("x", 2 * STRIPE);
    desk.scratch("x", 1, 1);
    desk.proxy(3).inject(|_| Some(Fault::Reset));
    let mut reader = desk.vault.read("x", &desk.keys).unwrap();
    read_at(&mut reader, 0, 10).unwrap();
    desk.proxy(3).inject(|_| None);
    assert_eq!(read_at(&mut reader, STRIPE, 10).unwrap(), bytes[STRIPE..][..10]);
}

#[test]
fn a_reader_outlasts_an_outage_but_never_changes_sets() {
    let desk = Desk::stores();
    let bytes = desk.store("x", 3 * STRIPE);
    let mut reader = desk.vault.read("x", &desk.keys).unwrap();
    (1..=2).for_each(|site| desk.proxy(site).inject(|_| Some(Fault::Reset)));
    assert_eq!(kind_within(read_at(&mut reader, STRIPE, 10)), ErrorKind::Unreachable);
    (1..=2).for_each(|site| desk.proxy(site).inject(|_| None));
    assert_eq!(read_at(&mut reader, STRIPE, 10).unwrap(), bytes[STRIPE..][..10]);

    desk.vault.remove("x").unwrap();
    desk.store("x", 3 * STRIPE + 1);
    assert!(read_at(&mut reader, 0, 10).is_err());
    assert_eq!(kind_within(read_at(&mut reader, 0, 10)), ErrorKind::NotFound);
}
