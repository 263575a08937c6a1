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
fn leaving_out_k_is_warned_of() {
    let desk = Desk::folders();
    let vault = Vault::open(desk.sites(&[1, 2, 3]), Options::new()).unwrap();
    let stored = vault.with_observer(desk.log.clone()).store("x", &desk.keys, &b""[..]).unwrap();
    assert_eq!(stored.k, 3);
    assert!(desk.log.take_warnings().contains("losing any one site loses the data"));
}
