//! The names as a stored format.

use std::path::Path;

use super::*;

#[test]
fn a_name_has_the_escaped_path_and_the_version() {
    let version = Version { generation: 12, id: 0xab };
    for (path, escaped) in [
        ("a", "a"),
        ("events/year=2026/Part 1.parquet", "events%2Fyear=2026%2FPart 1.parquet"),
        ("a%2Fb", "a%252Fb"),
        ("%v1", "%25v1"),
        ("\\<>:\"|?*\n\0\x7f", "%5C%3C%3E%3A%22%7C%3F%2A%0A%00%7F"),
        ("é/e\u{301}/📦", "é%2Fe\u{301}%2F📦"),
    ] {
        let name = name::of(path, version);
        assert_eq!(name, format!("{escaped}%v0000000012-00000000000000ab"));
        assert_eq!(name::parse(&name), Some((path.into(), version)));
        assert!(name.starts_with(&name::start_of_file(path)));
        assert!(name.starts_with(&name::start_of_tree(path.split('/').next().unwrap())));
    }
}

#[test]
fn any_other_name_is_generation_0_of_itself() {
    for name in [
        "photos.tar",
        "50%.txt",
        "a%2Fb",
        "a%2fb%v0000000001-0000000000000000",
        "%61%v0000000001-0000000000000000",
        "%FF%v0000000001-0000000000000000",
        "..%2Fa%v0000000001-0000000000000000",
        "%2Fa%v0000000001-0000000000000000",
        "a%v0000000000-0000000000000001",
        "a%v+000000001-0000000000000000",
        "a%v10000000000-0000000000000000",
        "a%v0000000001-00000000000000AB",
        "a%v1-0",
    ] {
        assert_eq!(name::parse(name), Some((name.into(), Version::PLAIN)));
        assert!(name.starts_with(&name::start_of_file(name)));
    }
    assert_eq!(name::parse(".."), None);
}

/// These files are never regenerated.
#[test]
fn the_stored_vault_of_version_1_opens() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/paths-v1");
    let keys = [Credential::from_key_file(&std::fs::read(folder.join("key")).unwrap()).unwrap()];
    let sites = ["a", "b", "c"].map(|site| folder.join(site));
    let paths = Paths(crate::Vault::open(sites, Options::new().k(2)).unwrap());
    let contents = paths.list("", None, &keys).unwrap().into_iter().map(|(path, _)| {
        let text = std::io::read_to_string(paths.read(&path, &keys).unwrap()).unwrap();
        format!("{path}: {text}")
    });
    assert_eq!(
        Vec::from_iter(contents),
        [
            "50%.txt: plain",
            "events/100%/a:b?.csv: escaped",
            "overwritten: generation 1",
            "raced: higher id",
            "unfinished: generation 1",
        ]
    );
}
