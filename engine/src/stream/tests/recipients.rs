use x25519_dalek::{X25519_BASEPOINT_BYTES, x25519};

use super::*;
use crate::stream::format::slots::{Binding, Lock, Slot};

/// Made by age-keygen 1.1.1.
const IDENTITY_FILE: &str = include_str!("../../../tests/data/v1/identity.txt");

fn recipient_of(identity: &Credential) -> Credential {
    Credential::from_recipient(&identity.recipients()[0]).unwrap()
}

fn split(splitter: &Splitter, credentials: &[Credential]) -> Result<Vec<Vec<u8>>, Error> {
    let mut shares = vec![Vec::new(); splitter.threshold.n];
    splitter.split(credentials, &b"text"[..], &mut shares).map(|_| shares)
}

fn opens(shares: &[Vec<u8>], credential: Credential) -> bool {
    let mut set = open(shares, None).unwrap();
    let mut output = Vec::new();
    match set.unlock(&[credential]) {
        Ok(()) => set.join(&mut output).is_ok() && output == b"text",
        Err(Error::WrongKey) => false,
        Err(other) => panic!("{other}"),
    }
}

fn bech32(kind: &str, bytes: &[u8]) -> String {
    let mut text = String::new();
    bech32::encode_to_fmt::<bech32::Bech32, _>(&mut text, bech32::Hrp::parse(kind).unwrap(), bytes)
        .unwrap();
    text
}

#[test]
fn an_identity_from_age_keygen_has_the_recipient_that_age_printed() {
    let printed =
        IDENTITY_FILE.lines().find_map(|line| line.strip_prefix("# public key: ")).unwrap();
    let line = IDENTITY_FILE.lines().last().unwrap();
    for file in super::credentials::as_saved(IDENTITY_FILE) {
        let identity = Credential::from_key_file(&file).unwrap();
        assert_eq!(identity.recipients(), [printed]);
        assert!(identity.to_key_file().unwrap().ends_with(&format!("{printed}\n{line}\n")));
    }
}

#[test]
fn a_recipient_locks_and_only_its_identity_opens() {
    let [mine, other, stranger] = [(); 3].map(|()| Credential::generate_identity().unwrap());
    let key = Credential::generate_key().unwrap();
    let copy = |files: &[&Credential]| {
        let text: String =
            files.iter().map(|file| file.to_key_file().unwrap().to_string()).collect();
        Credential::from_key_file(text.as_bytes()).unwrap()
    };
    let locks = [recipient_of(&mine), copy(&[&key]), copy(&[&other])];
    let shares = split(&splitter(Scheme::RossakeAes, 2, 2), &locks).unwrap();
    let info = inspect(Cursor::new(&shares[0])).unwrap();
    assert_eq!((info.keys, info.recipients), (1, 2));
    assert!(opens(&shares, copy(&[&stranger, &mine])));
    assert!(!opens(&shares, recipient_of(&mine)) && !opens(&shares, stranger));
    assert!([mine, other, key].into_iter().all(|credential| opens(&shares, credential)));
}

#[test]
fn a_recipients_slots_are_what_the_format_says() {
    let identity = Credential::generate_identity().unwrap();
    let shares = split(&splitter(Scheme::Ssake, 2, 2), &[recipient_of(&identity)]).unwrap();
    let header = &shares[0];
    let secret = *identity.secret.first_chunk().unwrap();
    let [first, second] = [0, 1].map(|slot| &header[SLOT + 61 * slot..][..61]);
    assert_eq!((header[SLOT - 1], first[0], second[0]), (2, 3, 4));
    assert!(first[33..] == [0; 28] && second[33..] == [0; 28]);

    let derive = |purpose: &str, parts: &[&[u8]]| {
        blake3::derive_key(&format!("sake share file v1 {purpose}"), &parts.concat())
    };
    let xor = |a: &[u8], b: &[u8]| Vec::from_iter(a.iter().zip(b).map(|(a, b)| a ^ b));
    let piece = |share: usize| &shares[share][shares[share].len() - 48..][..16];
    let iv = xor(piece(0), piece(1));
    let e = *first[1..].first_chunk().unwrap();
    let recipient = x25519(secret, X25519_BASEPOINT_BYTES);
    let pad = derive("recipient pad", &[&x25519(secret, e), &e, &recipient, &header[17..33], &iv]);
    let mac_key = derive("mac key", &[&xor(&pad, &second[1..]), &iv]);
    let signed = [b"sake share file v1 core mac\0", &header[..35]].concat();
    assert_eq!(blake3::keyed_hash(&mac_key, &signed).as_bytes(), &header[35..ENVELOPE]);
}

#[test]
fn a_shared_secret_of_zeros_is_refused_both_ways() {
    let zero = [0; 32];
    let mut one = [0; 32];
    one[0] = 1;
    for point in [zero, one, [0x99; 32]] {
        let refusal = Credential::from_recipient(&bech32("age", &point)).unwrap_err();
        assert!(refusal.to_string().contains("weak or impossible"));
    }
    let identity = Credential::generate_identity().unwrap();
    let iv = Default::default();
    let slots = [3, 4].map(|kind| Slot { kind, body: [0; 60] });
    let lock = Lock::all(&slots).next().unwrap();
    assert!(lock.file_keys(&identity, Binding { set_id: &[0; 16], iv: &iv }).unwrap().is_empty());
}

#[test]
fn a_recipient_counts_as_two_of_the_sixteen() {
    let identity = Credential::generate_identity().unwrap();
    let mut credentials: Vec<_> = (0..8).map(|_| recipient_of(&identity)).collect();
    let splitter = splitter(Scheme::Ssake, 2, 2);
    assert!(opens(&split(&splitter, &credentials).unwrap(), identity));
    credentials.push(Credential::generate_key().unwrap());
    assert!(matches!(split(&splitter, &credentials), Err(Error::CredentialCount { found: 17 })));
}

#[test]
fn what_is_no_identity_or_recipient_is_named_without_being_repeated() {
    let line = IDENTITY_FILE.lines().last().unwrap();
    let recipient = bech32("age", &[9; 32]);
    let typo = |text: &str| format!("{}{}", &text[..30], &text[31..]);
    for (file, words) in [
        (&*typo(line), "mistyped"),
        (&recipient, "is a recipient"),
        ("age-encryption.org/v1\n-> scrypt", "encrypted"),
        ("AGE-PLUGIN-YUBIKEY-1QQQQQ", "plugins"),
        (&format!("{line}\nsomething else"), "no plain X25519 identity"),
    ] {
        let refusal = Credential::from_key_file(file.as_bytes()).unwrap_err().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
    for (text, words) in [
        (line, "secret identity"),
        (&typo(&recipient), "no X25519 recipient"),
        (&bech32("age", &[9; 33]), "no X25519 recipient"),
        (&bech32("bc", &[9; 32]), "no X25519 recipient"),
        ("ssh-ed25519 AAAA", "no X25519 recipient"),
    ] {
        assert!(Credential::from_recipient(text).unwrap_err().to_string().contains(words));
    }
}

#[test]
fn a_successor_is_known_only_with_the_same_old_set_shape_and_recipients() {
    let [old, other] = [(); 2].map(|()| Sample::new(Scheme::Ssake, 2, 2, 10));
    let [mine, theirs] =
        [(); 2].map(|()| [recipient_of(&Credential::generate_identity().unwrap())]);
    let after = |old: &Sample, k, credentials: &[Credential]| {
        let set = old.unlocked(&old.shares).unwrap();
        splitter(Scheme::Ssake, k, 3).succeeding(&set, credentials).unwrap()
    };
    let share =
        |splitter: &Splitter| inspect(Cursor::new(&split(splitter, &mine).unwrap()[0])).unwrap();
    let plain = splitter(Scheme::Ssake, 2, 3);
    let made = share(&after(&old, 2, &mine));
    assert!(after(&old, 2, &mine).made(&made) && !after(&old, 2, &mine).made(&share(&plain)));
    for unlike in
        [after(&other, 2, &mine), after(&old, 3, &mine), after(&old, 2, &theirs), plain.clone()]
    {
        assert!(!unlike.made(&made));
    }
    assert_ne!(share(&after(&old, 2, &mine)).set_id, made.set_id);
    assert!(matches!(
        plain.succeeding(&open(&old.shares, None).unwrap(), &mine),
        Err(Error::Locked)
    ));
}
