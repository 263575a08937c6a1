use super::*;

fn with_255_sites() -> Desk {
    let desk = Desk::new();
    desk.write("in", random_bytes(300_000));
    desk.shell("mkdir s; for i in $(seq 100 354); do mkdir s/$i; done; chmod -R a+rwX .").exits(0);
    desk
}

fn every_command_works(desk: &Desk, sake: &str) {
    let run = |words: &str| desk.shell(&format!("{sake} {words}")).exits(0);
    run("split in s/* -k 128 --key key");
    run("verify s/* --name in --key key");
    run("list s/*").says("255 of 255");
    desk.shell("rm s/100/*").exits(0);
    run("repair s/*/*.sake --to s/100");
    assert!(run("join s/* --name in --key key -o -").stdout == desk.read("in"));
    assert_eq!(desk.shell("find s -type f | wc -l").text().trim(), "255");
}

#[test]
fn few_file_handles_are_enough_for_255_shares() {
    every_command_works(&with_255_sites(), "ulimit -n 20; sake");
}

#[test]
fn with_hardly_any_handles_nothing_is_called_damaged() {
    let desk = Desk::with_split(100, "a b c -k 2");
    for limit in 4..14 {
        for command in
            ["verify a b c --name in", "join a b c --name in --key key -o /dev/null", "list a b c"]
        {
            let ran = desk.shell(&format!("ulimit -n {limit}; exec sake {command}"));
            assert!(
                ran.exit == Some(0) || ran.exits(1).text().to_lowercase().contains("too many"),
                "{limit}: {command}"
            );
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn one_thread_is_enough_for_255_shares() {
    let desk = with_255_sites();
    // The limit counts a user's threads and spares root, so the test needs a user of its own.
    let alone = "setpriv --reuid 54321 --regid 54321 --clear-groups prlimit --nproc=1 ./sake";
    desk.shell("cp $(command -v sake) .").exits(0);
    if can(&desk, &format!("{alone} --version")) {
        every_command_works(&desk, alone);
        desk.write("sites.toml", "[sites.x]\nendpoint = \"http://127.0.0.1:9\"\nbucket = \"b\"\naccess_key_id = \"a\"\nsecret_access_key = \"s\"");
        let ran = desk
            .shell(&format!("{alone} list x: --config sites.toml"))
            .says("cannot start threads");
        assert!(matches!(ran.exit, Some(1 | 2)));
    }
}
