//! Share files of format version 1 open for ever. Never regenerate these fixtures.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use sake_engine::Scheme;
use sake_engine::stream::{Credential, ShareSet};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/v1").join(name)
}

#[test]
fn every_scheme_opens_by_key_file_and_by_passphrase() {
    let read = |name: &str| fs::read(fixture(name)).unwrap();
    let key = [Credential::from_key_file(&read("key.txt")).unwrap()];
    let passphrase = [Credential::from_passphrase_file(&read("passphrase.txt")).unwrap()];
    let fingerprints = fs::read_to_string(fixture("fingerprints.txt")).unwrap();
    let plaintext: Vec<u8> = (0..500).map(|i| (i % 251) as u8).collect();
    for scheme in [Scheme::RossakeAes, Scheme::Ssake, Scheme::Rossake, Scheme::RossakeTurbo] {
        for (kind, credentials, k, n) in [("key", &key, 3, 4), ("passphrase", &passphrase, 2, 2)] {
            let name = |index: usize| format!("{scheme}-{kind}.{}.sake", index + 1);
            let last_k = (n - k..n).map(|index| File::open(fixture(&name(index))).unwrap());
            let mut set = ShareSet::open(last_k, None).unwrap();
            assert_eq!((set.info().scheme, set.info().version), (scheme, 1));
            assert!(fingerprints.contains(&format!("{scheme}-{kind} {}", set.info().fingerprint)));

            let (mut first_share, mut restored) = (Vec::new(), Vec::new());
            set.rebuild(&mut [(0, &mut first_share)]).unwrap();
            assert!(first_share == read(&name(0)), "{scheme} by {kind}");
            set.unlock(credentials).unwrap();
            set.join(&mut restored).unwrap();
            assert!(restored == plaintext, "{scheme} by {kind}");
            assert!(set.reports().all(|report| report.faults.is_empty()));

            restored.clear();
            set.into_reader().unwrap().read_to_end(&mut restored).unwrap();
            assert!(restored == plaintext, "{scheme} by {kind}, through a reader");
        }
    }
}

#[test]
fn sets_locked_to_a_recipient_open_by_its_identity_and_by_their_other_slots() {
    let plaintext: Vec<u8> = (0..500).map(|i| (i % 251) as u8).collect();
    for (name, key) in
        [("recipient", "identity.txt"), ("mixed", "identity.txt"), ("mixed", "key.txt")]
    {
        let shares =
            [2, 3].map(|number| File::open(fixture(&format!("{name}.{number}.sake"))).unwrap());
        let (mut set, mut first_share, mut restored) =
            (ShareSet::open(shares, None).unwrap(), Vec::new(), Vec::new());
        set.rebuild(&mut [(0, &mut first_share)]).unwrap();
        assert!(first_share == fs::read(fixture(&format!("{name}.1.sake"))).unwrap());
        set.unlock(&[Credential::from_key_file(&fs::read(fixture(key)).unwrap()).unwrap()])
            .unwrap();
        set.join(&mut restored).unwrap();
        assert!(restored == plaintext, "{name} by {key}");
    }
}
