use super::*;

type Harm = fn(&mut Vec<u8>);

pub const HARMS: [(&str, Harm); 8] = [
    ("stripe 1 is damaged", |share| share[record(3, 1) + 999] ^= 1),
    ("stripe 0 is damaged", |share| share[record(3, 0)] ^= 1),
    ("header at its front", |share| share[..4096].fill(0)),
    ("header at its end", |share| *share.last_mut().unwrap() ^= 1),
    ("cut short", |share| share.truncate(record(3, 1) + 7)),
    ("3 bytes too long", |share| share.extend(b"end")),
    ("from stripe 0", |share| {
        share[record(3, 0)..record(3, 2)].rotate_left(record(3, 1) - record(3, 0))
    }),
    ("both copies of its header", |share| {
        forge_header(share, |header| *header.last_mut().unwrap() ^= 1)
    }),
];

#[test]
fn each_kind_of_damage_is_named_and_worked_around() {
    let desk = Desk::with_split(5 * SEGMENT, "a b c -k 2");
    let sound = desk.read("a/in.1.sake");
    for (words, harm) in HARMS {
        desk.edit("a/in.1.sake", harm);
        assert!(
            !desk
                .restores("a b c --name in")
                .says("warning: a/in.1.sake")
                .text()
                .contains("in.2.sake")
        );
        desk.run("verify a b c --name in")
            .exits(3)
            .says(words)
            .says("can be restored")
            .says("Nothing was authenticated");
        desk.run("verify a b c --name in --key key")
            .exits(3)
            .says("was authenticated with the key");
        desk.run("verify a/in.1.sake").exits(4);
        desk.write("a/in.1.sake", &sound);
    }
}

#[test]
fn all_shares_may_lose_their_first_sector_and_a_stripe_each() {
    let desk = Desk::with_split(9 * SEGMENT, "a b c -k 2");
    for (stripe, share) in ["a/in.1.sake", "b/in.2.sake", "c/in.3.sake"].into_iter().enumerate() {
        desk.edit(share, |share| {
            share[..4096].fill(0);
            share[record(3, stripe) + 500] ^= 1;
        });
    }
    desk.restores("a b c --name in").says("in.1.sake").says("in.2.sake").says("in.3.sake");
    desk.run("repair a b c --name in --to 1=a 2=b 3=c").exits(0);
    desk.run("verify a b c --name in --key key").exits(0);
}

#[test]
fn what_comes_out_before_a_failure_is_right() {
    let desk = Desk::with_split(9 * SEGMENT, "a b");
    desk.edit("b/in.2.sake", |share| share[record(2, 3) + 500] ^= 1);
    let ran = desk
        .run("join a b --name in --key key -o -")
        .exits(4)
        .says("b/in.2.sake")
        .says("have 1, need 2");
    assert!(ran.stdout == desk.read("in")[..6 * SEGMENT]);
}

#[test]
fn verify_judges_what_it_is_given() {
    let desk = Desk::with_split(100, "a b c d -k 2");
    desk.run("verify a/in.1.sake --key key")
        .exits(0)
        .says("sound")
        .says("Nothing was authenticated");
    desk.run("verify a c --name in")
        .exits(0)
        .says("Shares 2 and 4 are missing")
        .says("can be restored");
    desk.run("verify a/in.1.sake --key key --quiet").exits(0).says("key was not used");
    assert!(desk.run("verify a/in.1.sake --json").exits(0).json()["restorable"].is_null());
    assert!(!desk.run("verify a b c d e --name in").exits(3).text().contains("sake repair"));
    desk.copy("a/*", "b");
    desk.run("verify b c d --name in").exits(0).says("b holds shares 1 and 2");
    desk.remove("b");
    desk.remove("d/in.4.sake");
    desk.run("verify a b c d --name in")
        .exits(3)
        .says("b: cannot be read")
        .says("d: holds no share");
    desk.run("verify a/in.1.sake d/in.4.sake").exits(4);
    desk.restores("a b c d --name in").says("warning: b").says("warning: d");
    desk.restores("a/in.1.sake b/in.2.sake c/in.3.sake key")
        .says("warning: b/in.2.sake")
        .says("key: not a share");
    desk.run("verify key").exits(4).says("not a share");
    desk.run("inspect key").exits(4).says("not a share");
}

#[test]
fn a_planted_set_stops_every_command_until_the_real_one_is_picked() {
    let desk = Desk::with_split(100, "a b c d e -k 3");
    let real = desk.run("inspect c --name in --json").json()["shares"][0]["fingerprint"]
        .as_str()
        .unwrap()
        .to_owned();
    desk.remove("a/* b/*");
    desk.feed("forged\n", "split - a b --name in --key key").exits(0);
    for command in ["join --key key -o out", "verify", "inspect", "repair --to 1=f"] {
        let command = format!("{command} --name in a b c d e");
        desk.run(&command)
            .exits(2)
            .says(&format!("{real}, 3 of 5"))
            .says("2 of 2: a/in.1.sake")
            .says("--set");
        // The two sites have lost their shares.
        let exit = if command.starts_with("verify") { 3 } else { 0 };
        desk.run(&format!("{command} --set {real}")).exits(exit);
    }
    assert_eq!(desk.read("out"), desk.read("in"));
    desk.run(&format!("join a b --name in --key key -o - --set {real}"))
        .exits(4)
        .says("no share belongs");
}

#[cfg(unix)]
#[test]
fn absurd_headers_are_refused_in_little_memory_and_newer_ones_say_to_upgrade() {
    let desk = Desk::with_split(100, "a b");
    let sound = [desk.read("a/in.1.sake"), desk.read("b/in.2.sake")];
    type Edit = fn(&mut [u8]);
    let cases: [(&str, Edit); 3] = [
        ("segment size", |header| header[13..17].copy_from_slice(&[0xC0, 0xFF, 0xFF, 0xFF])),
        ("passphrase cost", |header| {
            header[72..85].copy_from_slice(&[2, 0, 0, 0, 0x40, 1, 0, 0, 0, 1, 0, 0, 0])
        }),
        ("upgrade", |header| header[8] = 2),
    ];
    for (words, edit) in cases {
        for (name, mut share) in ["x", "y"].into_iter().zip(sound.clone()) {
            forge_header(&mut share, edit);
            desk.write(name, share);
        }
        desk.shell("ulimit -d 65536; echo phrase | sake join x y --passphrase-file - -o out")
            .exits(4)
            .says(words);
    }
}
