use super::*;

/// The ways in which editors save one text.
pub(super) fn as_saved(text: &str) -> Vec<Vec<u8>> {
    let mut files = Vec::new();
    for end in ["", "\n", "\r\n", "\r", "\n\n \n"] {
        for mark in ["", "\u{FEFF}"] {
            let text = format!(
                "{mark}{}{end}",
                text.replace('\n', if end.is_empty() { "\n" } else { end })
            );
            files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
            files.push(text.into_bytes());
        }
    }
    files
}

fn refusal(result: Result<Credential, Error>) -> String {
    result.unwrap_err().to_string()
}

#[test]
fn a_key_file_reads_however_it_was_saved() {
    let key = Credential::generate_key().unwrap();
    let text = key.to_key_file().unwrap();
    for text in
        [text.trim_end(), &text.to_lowercase(), &format!("\n\n  {}\t", text.replace('\n', " \n "))]
    {
        for file in as_saved(text) {
            assert!(Credential::from_key_file(&file).unwrap().secret == key.secret);
        }
    }
}

#[test]
fn every_mistyped_digit_fails_the_checksum() {
    let text = Credential::generate_key().unwrap().to_key_file().unwrap();
    let line = text.lines().last().unwrap();
    for at in line.len() - 72..line.len() {
        let mut typed = line.as_bytes().to_vec();
        typed[at] = if typed[at] == b'0' { b'1' } else { b'0' };
        assert!(refusal(Credential::from_key_file(&typed)).contains("checksum"));
    }
    let refusal = |text: String| refusal(Credential::from_key_file(text.as_bytes()));
    assert!(refusal(line[..line.len() - 2].into()).contains("72 hex digits"));
    assert!(refusal(format!("{}O", &line[..line.len() - 1])).contains("72 hex digits"));
    assert!(refusal(format!("{line}\n{line}")).contains("more than one"));
    assert!(refusal(line.replace("-1-", "-2-")).contains("upgrade"));
    assert!(
        ["", "hunter2", "ééééééééééé", "\0\0"]
            .into_iter()
            .all(|text| refusal(text.into()).contains("not a sake key"))
    );
}

#[test]
fn a_passphrase_file_reads_however_it_was_saved_and_composed() {
    for text in [" caf\u{E9} 📦 ", " cafe\u{301} 📦 "] {
        for file in as_saved(text) {
            match Credential::from_passphrase_file(&file) {
                Ok(read) => assert_eq!(*read.secret, "caf\u{E9} 📦".as_bytes()),
                Err(_) => {
                    assert!(file[..2].contains(&0), "only UTF-16 without a mark may be refused")
                }
            }
        }
    }
    let refusal = |file: &[u8]| refusal(Credential::from_passphrase_file(file));
    assert!(refusal(b"caf\xE9").contains("UTF-8") && refusal(b"\xFF\xFEa\0b").contains("UTF-8"));
    let unmarked: Vec<u8> = "пароль".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert!(refusal(&unmarked).contains("UTF-8"));
    assert!(refusal(b"\r\n").contains("empty") && refusal(b"a\nb").contains("more than one line"));
    assert!(
        refusal(Credential::generate_key().unwrap().to_key_file().unwrap().as_bytes())
            .contains("key file")
    );
}

#[test]
fn any_one_credential_opens_the_set_and_no_other_does() {
    let phrase = |text| Credential::from_passphrase(text).unwrap();
    let mut credentials = vec![phrase("one"), phrase("two")];
    credentials.extend((0..14).map(|_| Credential::generate_key().unwrap()));
    let mut shares = vec![Vec::new(); 2];
    splitter(Scheme::Ssake, 2, 2).split(&credentials, &b"text"[..], &mut shares).unwrap();
    let info = inspect(Cursor::new(&shares[1])).unwrap();
    assert_eq!(
        (info.index, info.keys, info.passphrases, info.size),
        (1, 14, 2, shares[1].len() as u64)
    );
    let strangers = || vec![phrase("One"), Credential::generate_key().unwrap()];
    assert!(matches!(open(&shares, None).unwrap().unlock(&strangers()), Err(Error::WrongKey)));
    for credential in credentials {
        let mut set = open(&shares, None).unwrap();
        let mut given = strangers();
        let mut output = Vec::new();
        given.push(credential);
        set.unlock(&given).unwrap();
        set.join(&mut output).unwrap();
        assert_eq!(output, b"text");
    }
}

#[test]
fn secrets_never_print() {
    let credential = Credential::from_passphrase("hunter2").unwrap();
    assert_eq!(format!("{credential:?}"), "Credential { is_passphrase: true, .. }");
    assert!(credential.to_key_file().is_none());
    assert_eq!(format!("{:?}", crate::Key::from_bytes(&[1; 16])), "Key { .. }");
}

#[test]
fn a_fingerprint_reads_back_only_in_full() {
    let fingerprint = Fingerprint([0x0A; 16]);
    assert_eq!(fingerprint.to_string().to_uppercase().parse::<Fingerprint>().unwrap(), fingerprint);
    assert!(
        ["0a".repeat(15), "0a".repeat(17), "zz".repeat(16)]
            .iter()
            .all(|text| text.parse::<Fingerprint>().is_err())
    );
}

#[test]
fn a_key_opens_whatever_its_comments_code_page_and_a_pasted_dash_is_named() {
    let key = Credential::generate_key().unwrap();
    let text = key.to_key_file().unwrap();
    for file in [
        [text.as_bytes(), b"# Schl\xFCssel\n"],
        [b"# \x93\x83\x81\r\n", text.as_bytes()],
        [text.as_bytes(), b"\x1A"],
    ] {
        assert!(Credential::from_key_file(&file.concat()).unwrap().secret == key.secret);
    }
    for pasted in [text.replace("KEY-", "KEY\u{2013}"), text.replace("-1-", "-1-\u{200B}")] {
        assert!(refusal(Credential::from_key_file(pasted.as_bytes())).contains("beyond ASCII"));
    }
}

#[test]
fn a_risky_passphrase_is_taken_as_it_is_but_pointed_out() {
    let concerns = |text| Credential::from_passphrase(text).unwrap().concerns().concat();
    assert_eq!(concerns("correct horse caf\u{E9}"), "");
    assert!(
        concerns("hunter2").contains("short") && concerns("correct caf\u{FFFD}").contains("lost")
    );
    for text in ["correct\u{A0}horse", "correct\thorse", "correct horse\u{200B}"] {
        assert!(concerns(text).contains("space"), "{text:?}");
    }
    assert!(Credential::generate_key().unwrap().concerns().is_empty());
}
