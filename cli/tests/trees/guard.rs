use rand::prelude::*;
use tar::{Builder, EntryType, Header};

use super::*;

/// Unchecked. Some names and targets go into pax records, where they replace harmless ones.
fn archive(entries: &[(&str, EntryType, &str, bool)]) -> Vec<u8> {
    let mut builder = Builder::new(Vec::new());
    for &(name, kind, target, in_pax) in entries {
        let mut header = Header::new_gnu();
        let (own_name, own_target) = if in_pax { ("harmless", "harmless") } else { (name, target) };
        if in_pax {
            builder
                .append_pax_extensions([("path", name.as_bytes()), ("linkpath", target.as_bytes())])
                .unwrap();
        }
        let data = if kind.is_file() { "planted" } else { "" };
        header.as_old_mut().name[..own_name.len()].copy_from_slice(own_name.as_bytes());
        header.set_link_name_literal(own_target).unwrap();
        header.set_entry_type(kind);
        header.set_size(data.len() as u64);
        header.set_mode(0o777);
        header.set_uid(4242);
        header.set_cksum();
        builder.append(&header, data.as_bytes()).unwrap();
    }
    builder.into_inner().unwrap()
}

#[test]
fn no_odd_archive_touches_anything_outside_its_folder() {
    use EntryType::{Directory, Fifo, Link, Regular, Symlink};
    let desk = Desk::new();
    sh(&desk, "mkdir -p e/outside/inner; echo mine > e/outside/victim");
    let outside = desk.path("e/outside").canonicalize().unwrap().to_str().unwrap().to_owned();
    let victim = format!("{outside}/victim");
    let names = [
        "x",
        "x",
        "y",
        "x/",
        "x/y",
        "x/victim",
        "x/inner/",
        "y/x/new",
        "y/outside/victim",
        "x/../y",
        "../outside/new",
        ".",
        "./x",
        "//x",
        &victim,
    ];
    let targets = [
        "..",
        "../..",
        "../outside",
        "../outside/victim",
        ".",
        "x",
        "y",
        "x/..",
        "x/victim",
        "y/outside/victim",
        "x/y",
        &outside,
        &victim,
    ];
    let before = describe(&desk.path("e"));
    let mut rng = StdRng::seed_from_u64(2);
    let mut statuses = BTreeMap::<i32, usize>::new();
    for _ in 0..400 {
        let count = rng.random_range(2..=4);
        let entries = Vec::from_iter((0..count).map(|place| {
            let kinds = [Symlink, Symlink, Link, Regular, Directory, Fifo];
            // Most start with a link, since the danger lies in what comes after one.
            let (names, kinds) =
                if place == 0 { (&names[..5], &kinds[..3]) } else { (&names[..], &kinds[..]) };
            let (name, target) =
                (*names.choose(&mut rng).unwrap(), *targets.choose(&mut rng).unwrap());
            (
                name,
                *kinds.choose(&mut rng).unwrap(),
                target,
                rng.random_bool(0.3) || name.len().max(target.len()) > 99,
            )
        }));
        desk.write("in", archive(&entries));
        store(&desk, "in").exits(0);
        let flags = ["", "--salvage", "--salvage --only x", "--only x"].choose(&mut rng).unwrap();
        let status = extract(&desk, &format!("e/out {flags}")).exit.unwrap();
        *statuses.entry(status).or_default() += 1;
        assert_eq!(desk.path("e/out").exists(), matches!(status, 0 | 6), "{entries:?} {flags}");
        // A hard link to the victim would show only while it lasts.
        assert_eq!(
            desk.path("e/outside/victim").metadata().unwrap().nlink(),
            1,
            "{entries:?} {flags}"
        );
        let _ = fs::remove_dir_all(desk.path("e/out"));
        assert_eq!(describe(&desk.path("e")), before, "{entries:?} {flags}");
    }
    assert!([0, 1, 6].iter().all(|status| statuses[status] > 10), "{statuses:?}");
}

#[test]
fn a_link_that_stays_inside_may_be_passed_through() {
    use EntryType::{Directory, Regular, Symlink};
    let desk = Desk::new();
    let entries = [
        ("usr/lib/", Directory, "", false),
        ("opt/lib", Symlink, "../usr/lib", false),
        ("opt/lib/file", Regular, "", false),
    ];
    desk.write("in", archive(&entries));
    store(&desk, "in").exits(0);
    extract(&desk, "out").exits(0);
    assert_eq!(desk.read("out/usr/lib/file"), b"planted");
}

#[test]
fn scrambled_headers_end_in_a_status_and_never_in_a_panic() {
    let desk = Desk::new();
    sh(
        &desk,
        "mkdir tree; cd tree; for i in 1 2 3 4 5 6; do echo x | dd of=sparse bs=64k seek=$i status=none; done; ln sparse link; cd ..",
    );
    let mut rng = StdRng::seed_from_u64(3);
    for flags in ["-H gnu", "-H pax --sparse-version 0.0", "-H pax --sparse-version 0.1", "-H pax"]
    {
        sh(&desk, &format!("tar cSf whole {flags} tree"));
        for _ in 0..30 {
            let mut bytes = desk.read("whole");
            let is_number = |place: &usize| bytes[*place].is_ascii_digit();
            let place = (0..4096).filter(is_number).choose(&mut rng).unwrap();
            bytes[place] = *b"0179\xFF\x80\n,-".choose(&mut rng).unwrap();
            let block = &mut bytes[place / 512 * 512..][..512];
            if block[257..].starts_with(b"ustar") {
                let mut header = Header::from_byte_slice(block).clone();
                header.set_cksum();
                block.copy_from_slice(header.as_bytes());
            }
            desk.write("in", bytes);
            store(&desk, "in").exits(0);
            assert!(matches!(extract(&desk, "c/out").exit, Some(0 | 1 | 6)));
            sh(&desk, "chmod -R u+rwx c; rm -rf c/out; rmdir c; mkdir c");
        }
    }
}
