use super::*;

/// Enough for each share to be sent in parts.
pub const LARGE: usize = 18 << 20;

pub fn drop_a_writer(desk: &Desk, len: usize) -> usize {
    let mut writer = desk.vault.create("x", &desk.keys).unwrap();
    writer.write_all(&vec![7; len]).unwrap();
    writer.flush().unwrap();
    let open_uploads = desk.open_uploads();
    drop(writer);
    desk.assert_nothing_is_left();
    open_uploads
}

#[test]
fn a_dropped_writer_leaves_nothing() {
    let [folders, stores] = Desk::of_each_kind();
    for len in [0, 3 * STRIPE] {
        drop_a_writer(&folders, len);
        drop_a_writer(&stores, len);
    }
    assert_eq!(drop_a_writer(&stores, LARGE), 3);
}

#[test]
fn a_writer_that_has_failed_says_so_again_and_stores_nothing() {
    let desk = Desk::stores();
    desk.proxy(2).inject(|seen| {
        seen.query.contains("uploads").then_some(Fault::Refuse(403, "AccessDenied"))
    });
    let mut writer = desk.vault.create("x", &desk.keys).unwrap();
    let error = writer.write_all(&vec![7; LARGE]).and_then(|()| writer.flush()).unwrap_err();
    assert!(error.to_string().starts_with("cannot write s2:x.2.sake: access denied"), "{error}");
    desk.assert_nothing_is_left();
    assert_eq!(writer.write(b"more").unwrap_err().to_string(), error.to_string());
    assert_eq!(writer.finish().unwrap_err().to_string(), error.to_string());
    desk.assert_nothing_is_left();
}

#[test]
fn files_of_every_shape_come_back() {
    let desk = Desk::folders();
    for len in [0, 1, STRIPE - 1, STRIPE, STRIPE + 1, 9 * STRIPE] {
        let bytes = random_bytes(len);
        let name = len.to_string();
        let mut writer = desk.vault.create(&name, &desk.keys).unwrap();
        writer.write_all(&bytes).unwrap();
        assert_eq!(writer.finish().unwrap().bytes, len as u64);
        assert!(read_all(&desk.vault, &name, &desk.keys) == bytes);
    }
}

#[test]
fn a_public_key_as_a_passphrase_is_warned_of() {
    let desk = Desk::folders();
    let recipient = Credential::generate_identity().unwrap().recipients().remove(0);
    desk.vault
        .store("x", &[Credential::from_passphrase(&recipient).unwrap()], &b"text"[..])
        .unwrap();
    assert!(desk.log.take_warnings().contains("public"));
}

#[test]
fn leaving_out_k_is_warned_of() {
    let desk = Desk::folders();
    let vault = Vault::open(desk.sites(&[1, 2, 3]), Options::new()).unwrap();
    let stored = vault.with_observer(desk.log.clone()).store("x", &desk.keys, &b""[..]).unwrap();
    assert_eq!(stored.k, 3);
    assert!(desk.log.take_warnings().contains("losing any one site loses the data"));
}

#[test]
fn of_two_writers_of_one_name_the_later_withdraws_in_any_order_of_the_sites() {
    for order in [[1, 2, 3], [2, 3, 1], [3, 2, 1]] {
        let desk = Desk::folders();
        let mut first = desk.vault.create("x", &desk.keys).unwrap();
        let mut second = desk.open(&order).create("x", &desk.keys).unwrap();
        first.write_all(b"first").unwrap();
        second.write_all(b"second").unwrap();
        first.finish().unwrap();
        let error = second.finish().unwrap_err();
        assert_eq!((error.kind(), error.is_stored()), (ErrorKind::AlreadyExists, false));
        assert_eq!(desk.files().len(), 3, "{order:?}");
        assert_eq!(read_all(&desk.vault, "x", &desk.keys), b"first");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_failure_at_the_very_end_tells_whether_the_file_is_stored() {
    for (gone, is_stored) in [(&[3][..], true), (&[2, 3], false)] {
        let desk = Desk::folders();
        let mut writer = desk.vault.create("x", &desk.keys).unwrap();
        writer.write_all(b"text").unwrap();
        gone.iter().for_each(|&site| fs::remove_dir(desk.folder(site)).unwrap());
        assert_eq!(writer.finish().unwrap_err().is_stored(), is_stored);
        assert_eq!(desk.share("x", 1).exists(), is_stored);
        assert_eq!(desk.vault.read("x", &desk.keys).is_ok(), is_stored);
    }
}
