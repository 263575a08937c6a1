use super::*;

#[cfg(unix)]
#[test]
fn a_commands_output_is_stored_only_if_it_succeeds() {
    let desk = Desk::new();
    desk.write("in", random_bytes(5 * SEGMENT));
    let split = |command: &str, flags: &str| -> Ran {
        let mut split = desk.command(&format!("split - a b -k 2 --name in --key key {flags}"));
        split.args(["--from-command", command]).output().unwrap().into()
    };
    split("sh -c 'cat in; echo broke >&2; exit 3'", "")
        .exits(1)
        .says("broke")
        .says("sh failed (exit status: 3)");
    split("sh -c 'cat in; kill -9 $$'", "").exits(1).says("signal: 9");
    split("sh -c 'cat in; exec >&-; sleep 0.2; false'", "").exits(1).says("nothing was stored");
    split("cat in | gzip", "").exits(1).says("no shell");
    split("yes", "--expect-size 5").exits(1).says("more than 5 bytes");
    assert!(
        !split("no-such-program hush", "")
            .exits(1)
            .says("cannot run no-such-program")
            .text()
            .contains("hush")
    );
    for line in ["", "cat 'in"] {
        split(line, "").exits(2).says("--from-command");
    }
    desk.run("split in a b --key key --from-command true").exits(2).says("write -");
    assert_eq!(desk.files("a b"), [""; 0]);

    split(r#"printf %s\| 'a  b' "$HOME" * ; `x`"#, "").exits(0);
    assert_eq!(desk.run("join a b --name in --key key -o -").stdout, b"a  b|$HOME|*|;|`x`|");
    desk.shell("sake split - c d --name in --key - --from-command 'cat in -' < key").exits(0);
    desk.restores("c d --name in");
    desk.run("split - e f --name in --key key --from-command true -q").exits(0).says("was empty");
}

#[cfg(unix)]
#[test]
fn a_recipient_locks_a_set_that_only_an_identity_or_another_slot_opens() {
    let desk = Desk::new();
    desk.write("in", random_bytes(1000));
    desk.write("phrase", "correct horse battery");
    let [one, two, _] = ["one", "two", "stranger"].map(|file| new_recipient(&desk, file));
    desk.run(&format!(
        "split in a b --recipient {one} --recipient {two} --key key --passphrase-file phrase"
    ))
    .exits(0);
    for key in ["--key one", "--key two", "--key key", "--passphrase-file phrase"] {
        assert_restores(&desk, &format!("a b --name in {key}"), "in");
    }
    desk.run("join a b --name in --key stranger -o -").exits(5).says("wrong key");
    assert_eq!(desk.run("inspect a/in.1.sake --json").json()["shares"][0]["recipients"], 2);

    desk.write("public", &one);
    desk.run("join a b --name in --key public -o -").exits(5).says("is a recipient");
    desk.run(&format!("split in c d --recipient {}", &one[..61])).exits(2).says("recipient 1");
    let secret = String::from_utf8(desk.read("one")).unwrap().lines().last().unwrap().to_owned();
    assert!(
        !desk
            .run(&format!("split in c d --recipient {secret}"))
            .exits(2)
            .text()
            .contains(&secret[16..])
    );
    let json = desk.run("keygen --identity -o three --json").exits(0).json();
    desk.shell(&format!("grep -q {} three && ls -l three", json["recipient"]))
        .exits(0)
        .says("-rw-------");
}

#[cfg(unix)]
#[test]
fn keys_pass_between_age_and_sake() {
    let desk = Desk::new();
    if !can(&desk, "command -v age && age-keygen -o theirs") {
        return;
    }
    desk.write("in", random_bytes(1000));
    desk.shell("sake split in a b --recipient $(age-keygen -y theirs)").exits(0);
    assert_restores(&desk, "a b --name in --key theirs", "in");
    let ours = new_recipient(&desk, "ours");
    desk.shell(&format!("age -r {ours} in | age -d -i ours | cmp - in")).exits(0);
}

#[cfg(unix)]
#[test]
fn a_vault_means_the_same_from_any_folder_and_for_every_command() {
    let desk = Desk::new();
    desk.write("in", random_bytes(1000));
    let recipient = new_recipient(&desk, "identity");
    desk.write("d/sites.toml", format!("[vaults.v]\nsites = ['../a', '~/b', '{}']\nk = 2\nkeys = '../key'\nrecipients = ['{recipient}']", desk.path("c").display()));
    let run = |words: &str| {
        desk.shell(&format!(
            "mkdir -p e/deep; cd e/deep; sake {words} --vault v --config ../../d/sites.toml"
        ))
    };
    assert_eq!(run("split ../../in --json").exits(0).json()["k"], 2);
    assert_eq!(run("split ../../in --name all -k 3 --json").exits(0).json()["k"], 3);
    assert!(run("join --name in -o -").exits(0).stdout == desk.read("in"));
    run("inspect --name in").exits(0).says("1 key file(s), 0 passphrase(s), 1 recipient(s)");
    run("list").exits(0).says("3 of 3, needs 2");
    run("resplit --all --to ../../e ../../f ../../d").exits(0).says("2 resplit");
    scratch(&desk, "b/in.2.sake");
    run("verify --all").exits(3).says("authenticated with the key");
    run("repair --all").exits(0);
    desk.remove("key");
    assert!(run("join --name in -o - --key ../../identity").exits(0).stdout == desk.read("in"));
    run("list ../../a").exits(2).says("cannot be used with");
    run("remove --name in all --yes").exits(0);
    assert_eq!(desk.files("a b c"), [""; 0]);
}

#[test]
fn a_mistake_in_a_vault_is_named() {
    let desk = Desk::new();
    let key = String::from_utf8(desk.read("key")).unwrap().lines().last().unwrap().to_owned();
    for (fields, words) in [
        (&b"k = 2"[..], "no sites"),
        (b"site = ['a']", "unknown field `site`"),
        (b"sites = ['a', 2]", "list of texts"),
        (b"sites = ['a', 'b']\nk = '2'", "without quotes"),
        (b"sites = ['a', 'b']\nk = -2", "a whole number from 2"),
        (b"sites = ['a', 'b']\nrecipients = ['']", "`recipients` has an empty entry"),
        (b"sites = ['a', 'b']\nexclude = ''", "`exclude` has an empty entry"),
        (b"sites = ['a', 'b']\nk = 3", "from 2 to"),
        (b"sites = ['caf\xE9', 'b']", "save the file as UTF-8"),
        (format!("sites = ['a', 'b']\nkeys = ['{key}']").as_bytes(), "holds a key itself"),
    ] {
        desk.write("config", [b"[vaults.v]\n", fields].concat());
        assert!(
            !desk
                .run("list --vault v --config config")
                .exits(2)
                .says("vault v")
                .says(words)
                .text()
                .contains(&key)
        );
    }
    desk.write("config", "[vaults.v]\nsites = ['a', 'b']");
    desk.run("list --vault w --config config").exits(2).says("which names v");
    desk.run("split key --vault v --config config").exits(2).says("no key was given");
}
