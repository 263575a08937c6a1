//! Key, identity and passphrase files, recipients and fingerprints.

#![no_main]

use libfuzzer_sys::fuzz_target;
use sake_engine::stream::{Credential, Fingerprint};

const PREFIX: &str = "SAKE-KEY-1-";

fn key_line(key: &[u8]) -> String {
    let checksum = blake3::derive_key("sake key file v1 checksum", key);
    format!("{PREFIX}{}{}", hex::encode_upper(key), hex::encode_upper(&checksum[..4]))
}

/// The key's line as the engine writes it, and whether the file would do as a passphrase.
fn read(file: &[u8]) -> (Option<String>, bool) {
    let line = Credential::from_key_file(file).ok().map(|key| {
        let written = key.to_key_file().unwrap();
        let again = Credential::from_key_file(written.as_bytes()).unwrap();
        assert!(again.to_key_file().unwrap() == written, "a key changes when it is saved");
        written.lines().last().unwrap().to_owned()
    });
    // An identity has only to survive being saved.
    let line = line.filter(|line| line.starts_with(PREFIX));
    (line, Credential::from_passphrase_file(file).is_ok())
}

/// What `docs/key-files.md` says that [`read`] gives.
fn expected(text: &str) -> (Option<String>, bool) {
    if has_controls(text) {
        return (None, false);
    }
    let lines = text.trim_start_matches('\u{feff}').split(['\r', '\n']).map(str::trim);
    let lines: Vec<&str> = lines.filter(|line| !line.is_empty()).collect();
    let keys: Vec<_> = lines.iter().filter(|line| !line.starts_with('#')).collect();
    let key = match keys[..] {
        [line] => key_in(line).map(|key| key_line(&key)).filter(|k| k.eq_ignore_ascii_case(line)),
        _ => None,
    };
    (key, lines.len() == 1)
}

fn has_controls(text: &str) -> bool {
    text.chars().any(|letter| letter.is_control() && !"\t\r\n".contains(letter))
}

fn key_in(line: &str) -> Option<Vec<u8>> {
    hex::decode(line.get(PREFIX.len()..PREFIX.len() + 64)?).ok()
}

/// The text with the right checksum after its first key.
fn sealed(text: &str) -> Option<String> {
    let (before, rest) = text.split_at(text.to_ascii_uppercase().find(PREFIX)?);
    let line = key_line(&key_in(rest)?);
    let (key, checksum) = (&rest[..line.len() - 8], &line[line.len() - 8..]);
    Some([before, key, checksum, rest.get(line.len()..)?].concat())
}

fn in_every_encoding(text: &str) {
    let wanted = expected(text);
    // With zero bytes it may be UTF-16 without a mark.
    if !text.contains('\0') {
        let found = read(text.as_bytes());
        // Control characters may be letters of a code page, which a key file's comments can be in.
        let is_code_page = has_controls(text)
            && !found.1
            && found.0.as_ref().is_none_or(|line| text.to_ascii_uppercase().contains(line));
        assert!(found == wanted || is_code_page, "in UTF-8: {found:?}, not {wanted:?}");
    }
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        let marked: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(order).collect();
        assert_eq!(read(&marked), wanted, "in UTF-16");
        let is_latin = text.chars().all(|letter| ('\u{1}'..='\u{ff}').contains(&letter));
        if is_latin {
            assert_eq!(read(&marked[2..]), wanted, "in UTF-16 without a mark");
        }
    }
}

fuzz_target!(|file: &[u8]| {
    read(file);
    let Ok(text) = str::from_utf8(file) else { return };
    in_every_encoding(text);
    sealed(text).as_deref().into_iter().for_each(in_every_encoding);
    assert_eq!(Credential::from_passphrase(text).is_ok(), !text.trim().is_empty());
    if let Ok(recipient) = Credential::from_recipient(text) {
        assert!(recipient.recipients()[0].eq_ignore_ascii_case(text.trim()));
    }
    if let Ok(fingerprint) = text.parse::<Fingerprint>() {
        assert!(fingerprint.to_string().eq_ignore_ascii_case(text.trim()));
    }
});
