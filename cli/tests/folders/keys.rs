use super::*;

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[cfg(unix)]
#[test]
fn a_key_file_works_as_people_save_it() {
    let desk = Desk::with_split(100, "a b");
    let key = String::from_utf8(desk.read("key")).unwrap();
    let windows = key.replace('\n', "\r\n");
    for saved in [
        format!("\u{FEFF}{windows}").into(),
        utf16(&windows),
        format!("\n\n{}\n", key.to_lowercase()).into(),
    ] {
        desk.write("key", saved);
        desk.restores("a b --name in");
    }
    let digit = key.len() - 20;
    desk.write(
        "key",
        [&key[..digit], if &key[digit..=digit] == "0" { "1" } else { "0" }, &key[digit + 1..]]
            .concat(),
    );
    let ran = desk.run("join a b --name in --key key -o out").exits(5).says("checksum");
    assert!(!ran.text().contains(&key[digit - 16..digit]));
    desk.run("split in c d --key key").exits(2).says("checksum");
    desk.run("join a b --name in --key /dev/zero -o out").exits(5).says("too long");
    desk.run("join a b --name in --key absent -o out").exits(1);
}

#[cfg(unix)]
#[test]
fn any_one_of_several_keys_and_passphrases_opens_the_set() {
    let desk = Desk::new();
    desk.write("in", "text\n");
    desk.run("keygen -o spare").exits(0);
    desk.write("wrong", "wrong\n");
    desk.write("phrase", "caf\u{E9} horse\n");
    desk.write("retyped", utf16("cafe\u{301} horse\r\n"));
    desk.run("split in a b --key key --key spare --passphrase-file phrase").exits(0);
    let join = |key: &str| desk.run(&format!("join a b --name in -o - {key}"));
    for key in ["--key key", "--key spare", "--passphrase-file retyped"] {
        assert_eq!(join(key).exits(0).stdout, b"text\n");
    }
    join("--passphrase-file wrong").exits(5).says("wrong passphrase");
    join("--passphrase-file key").exits(5).says("key file");
    desk.run("split in c d --passphrase-file /dev/null").exits(2).says("empty");
}

#[test]
fn a_wrong_key_is_told_apart_from_damage() {
    let desk = Desk::with_split(100, "a b c -k 2");
    desk.run("keygen -o wrong").exits(0);
    desk.edit("a/in.1.sake", |share| share.fill(0));
    for command in ["join -o out", "verify", "repair --to d --name in"] {
        desk.run(&format!("{command} --key wrong a/in.1.sake b/in.2.sake c/in.3.sake")).exits(5);
        desk.run(&format!("{command} --key wrong a/in.1.sake b/in.2.sake"))
            .exits(4)
            .says("have 1, need 2");
    }
}
