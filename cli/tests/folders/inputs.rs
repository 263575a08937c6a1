use super::*;

#[cfg(unix)]
#[test]
fn the_data_and_a_secret_never_come_from_one_stream() {
    let desk = Desk::new();
    desk.shell("mkfifo pipe; ln -s pipe link; echo some long words > phrase").exits(0);
    for script in [
        "cat phrase | sake split - a b --name x --passphrase-file /dev/stdin",
        "cat key | sake split /dev/stdin a b --name x --key -",
        "cat key | sake split /dev/fd/0 a b --name x --key /dev/stdin",
        "cat key | sake split /dev/fd/3 a b --name x --key /dev/fd/4 3<&0 4<&0 </dev/null",
        "sake split - a b --name x --key /dev/stdin <key",
        "sake split pipe a b --key link",
        "sake split key a b --key pipe --passphrase-file pipe",
        "cat key | sake split key a b --key - --passphrase-file /dev/stdin",
    ] {
        desk.shell(script).exits(2).says("one stream");
    }
    assert_eq!(desk.files("a b"), [""; 0]);
    desk.shell("cat key | sake split phrase a b --key /dev/stdin").exits(0);
}

#[cfg(unix)]
#[test]
fn risks_get_warnings_that_quiet_keeps_and_json_lists() {
    let desk = Desk::new();
    desk.shell("echo pw > short; printf 'correct\\302\\240horse' > pasted; mkdir a/inner").exits(0);
    for (number, (script, words)) in [
        ("true | sake split - a b -k 2 --key key", "standard input was empty"),
        ("sake split key a b c --key key", "without -k all 3"),
        ("sake split key a b -k 2 --key key", "sites a and b share a file system"),
        ("sake split key a a/inner -k 2 --key key", "one inside another"),
        ("sake split key a b -k 2 --passphrase-file short", "very short"),
        ("sake split key a b -k 2 --passphrase-file pasted", "no-break space"),
    ]
    .into_iter()
    .enumerate()
    {
        let ran = desk.shell(&format!("{script} --name {number} --quiet --json")).exits(0);
        assert_eq!(ran.stderr.matches(words).count(), 1, "{}", ran.stderr);
        assert!(ran.json()["warnings"].to_string().contains(words));
    }
    let meant = desk
        .shell("true | sake split - a b --name x -k 2 --key key --expect-size 0 --quiet")
        .exits(0);
    assert!(
        !meant.stderr.contains("empty;")
            && !meant.stderr.contains("was empty")
            && !meant.stderr.contains("-k")
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_whose_stated_size_is_untrue_is_split_as_it_reads() {
    let desk = Desk::new();
    for (name, path) in [("proc", "/proc/version"), ("sys", "/sys/devices/system/cpu/possible")] {
        if can(&desk, &format!("test -r {path}")) {
            desk.run(&format!("split {path} a b --key key --name {name}")).exits(0);
            desk.write("in", std::fs::read(path).unwrap());
            desk.restores(&format!("a b --name {name}"));
        }
    }
}

#[cfg(unix)]
#[test]
fn a_new_mode_link_name_or_time_is_no_change_of_the_input() {
    let desk = Desk::new();
    std::fs::File::create_new(desk.path("in")).unwrap().set_len(64 << 20).unwrap();
    let change = "chmod 400 in; ln in twin; mv twin other; touch -t 200001010000 in";
    while_stopped_in_file(&desk, || drop(desk.shell(change).exits(0))).exits(0);
    desk.restores("a b --name in");
}

#[test]
fn pasted_letters_in_the_config_are_named() {
    let desk = Desk::new();
    for (text, words) in [
        ("version\u{A0}= 1", "line 1 has a no-break space"),
        ("[sites.x]\nbucket = \u{201C}b\u{201D}", "line 2 has a typographic quote"),
        ("[sites.x\u{200B}]", "invisible"),
    ] {
        desk.write("sites.toml", text);
        desk.run("list xy: --config sites.toml").exits(2).says(words);
    }
}
