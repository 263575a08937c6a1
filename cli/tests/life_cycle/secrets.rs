//! Secrets stay out of messages, and public keys out of passphrases.

use super::*;

#[test]
fn a_key_in_the_place_of_a_path_a_site_or_a_name_is_not_repeated() {
    let desk = Desk::with_split(100, "a b");
    new_recipient(&desk, "identity");
    for file in ["key", "identity"] {
        let text = String::from_utf8(desk.read(file)).unwrap();
        let secret = text.lines().last().unwrap();
        for words in [
            "split in c d --key @",
            "split in c d --passphrase-file @",
            "split in c d --recipients-file @",
            "split @ c d --key key",
            "split in c @ --key key",
            "split in c d --key key --name @",
            "split in c d --key key -k @",
            "verify a b @ --all --json",
            "list --vault @",
            "list --vault v --config @",
            "@",
        ] {
            for typed in [secret.to_owned(), secret.to_lowercase()] {
                let ran = desk.run(&words.replace('@', &typed));
                assert!(
                    ran.exit != Some(0) && !ran.text().contains(&typed[20..50]),
                    "{}",
                    ran.text()
                );
            }
        }
    }
    assert_eq!(desk.files("c d"), [""; 0]);
    desk.run("join a b --name in --key sake-key-of-the-family-photos-2020 -o -")
        .says("photos-2020");
}

#[test]
fn a_password_in_the_wrong_place_is_not_repeated() {
    let desk = Desk::new();
    for words in [
        "key a b --passphrase-file hush-hush",
        "key a b --passphrase hush-hush",
        "key a b --passphrase=hush-hush",
        "key a b --passphrase hush hush-more",
        "- a b --key key --name db --from-command 'PASSWORD=hush-hush cat key'",
        "- a b --key key --name db --from-command '\"dump -phush-hush\"'",
    ] {
        let ran = desk.shell(&format!("sake split {words}"));
        assert!(ran.exit != Some(0) && !ran.text().contains("hush"), "{}", ran.text());
    }
}

#[test]
fn a_public_key_is_not_taken_quietly_as_a_passphrase() {
    let desk = Desk::new();
    let recipient = new_recipient(&desk, "identity");
    let ssh = format!("ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI{} me", "AEB".repeat(14));
    for (number, public) in
        [&ssh, &recipient, &format!("# public key: {recipient}")].iter().enumerate()
    {
        desk.write("public", public);
        desk.run(&format!("split key a b -q --name {number} --passphrase-file public"))
            .exits(0)
            .says("the passphrase is a public key");
        assert!(!desk.run("split key c d --key public").exits(2).text().contains("passphrase"));
    }
    desk.write(
        "public",
        "-----BEGIN PUBLIC KEY-----\nMCowBQYDK2VwAyEA\n-----END PUBLIC KEY-----\n",
    );
    desk.run("split key c d --passphrase-file public").exits(2).says("no secret");
}

#[test]
fn recipients_are_read_however_they_were_saved() {
    let desk = Desk::new();
    let [one, two, three] = ["one", "two", "three"].map(|file| new_recipient(&desk, file));
    let list = format!("\u{FEFF}# the family\r\n{one}\r\n\r\n {two}");
    desk.write("list", Vec::from_iter(list.encode_utf16().flat_map(u16::to_le_bytes)));
    desk.run(&format!("split key a b --recipients-file list --recipient \u{FEFF}{three}")).exits(0);
    for identity in ["one", "two", "three"] {
        assert_restores(&desk, &format!("a b --name key --key {identity}"), "key");
    }
    desk.run("split key c d --recipients-file one").exits(2).says("secret identity");
    desk.run("split key c d --key key --recipients-file /dev/null").exits(2).says("no recipient");
}
