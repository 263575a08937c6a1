use std::fs::File;
use std::io::Read;
#[cfg(unix)]
use std::os::unix::fs::FileExt;

use super::*;

#[test]
fn empty_files_one_byte_and_every_stripe_edge() {
    let lens = [1, SEGMENT, 2 * SEGMENT, 4 * SEGMENT]
        .into_iter()
        .flat_map(|edge| [edge - 1, edge, edge + 1]);
    for (len, scheme) in
        lens.zip(["rossake-aes", "ssake", "rossake", "rossake-turbo"].iter().cycle())
    {
        let desk = Desk::with_split(len, &format!("a b c -k 2 --scheme {scheme}"));
        assert_eq!(desk.restores("a b c --name in").stderr, "");
        desk.restores("c/in.3.sake b/in.2.sake --threads 1");
        desk.run("inspect a/in.1.sake").exits(0).says(scheme);
        assert!(desk.read("a/in.1.sake").len() < len / 2 + 5500);
    }
}

#[test]
fn shares_are_known_by_content_in_any_order_under_any_name() {
    let desk = Desk::with_split(1000, "a b c d -k 3");
    desk.copy("a/*", "x");
    desk.copy("d/*", "y.1.sake");
    desk.copy("c/*", "z");
    desk.restores("z x y.1.sake x");
    desk.run("join z x a/in.1.sake --key key -o out").exits(4).says("have 2, need 3");
    desk.run("join a b c --key key -o out").exits(2).says("--name").says("named in");
}

#[cfg(unix)]
#[test]
fn pipes_and_fifos_work_at_both_ends() {
    let desk = Desk::new();
    desk.write("in", random_bytes(3 * SEGMENT + 5));
    desk.feed(desk.read("in"), "split - a b --key key").exits(2).says("--name");
    desk.feed(desk.read("in"), "split - a b --key key --name piped --expect-size 786437").exits(0);
    desk.restores("a b --name piped");
    desk.shell("mkfifo fifo; cat in > fifo & sake split fifo a b --key key").exits(0);
    desk.shell(
        "cat fifo > got & sake join a b --name fifo --key - -o fifo < key && wait && test -p fifo",
    )
    .exits(0);
    assert!(desk.read("got") == desk.read("in"));
    desk.run("join fifo a/piped.1.sake b/piped.2.sake --key key -o /dev/null")
        .exits(0)
        .says("fifo: cannot be read");
}

#[test]
fn a_range_needs_only_its_own_stripes() {
    let desk = Desk::with_split(7 * SEGMENT, "a b --scheme ssake");
    desk.edit("a/in.1.sake", |share| share[record(2, 0)..record(2, 1)].fill(0));
    desk.edit("b/in.2.sake", |share| share[record(2, 2)..record(2, 3)].fill(0));
    let range =
        |range: &str| desk.run(&format!("join a b --name in --key key -o - --range {range}"));
    let ran = range("512k:1KiB").exits(0);
    assert!(ran.stdout == desk.read("in")[2 * SEGMENT..][..1024] && ran.stderr.is_empty());
    assert!(
        range("1791k:1m").exits(0).says("only 1024 bytes").stdout == desk.read("in")[1791 << 10..]
    );
    range("1g:1").exits(2).says("1835008 bytes");
    range("5").exits(2).says("START:LENGTH");
    range("0:1").exits(4);
}

#[cfg(unix)]
#[test]
fn over_4_gib_in_bounded_memory() {
    const LEN: u64 = (4 << 30) + 1_000_003;
    let desk = Desk::new();
    let input = File::create(desk.path("in")).unwrap();
    for at in [0, (1 << 31) - 4, (1 << 32) - 4, LEN - 8] {
        input.write_all_at(&(!at).to_le_bytes(), at).unwrap();
    }
    assert_eq!(desk.run("split in a b --key key --json").exits(0).json()["bytes"], LEN);
    let tail =
        desk.run(&format!("join a b --name in --key key -o - --range {}:8", LEN - 8)).exits(0);
    assert_eq!(tail.stdout, (!(LEN - 8)).to_le_bytes());

    let mut join = desk.command("join a b --name in --key key -o -").spawn().unwrap();
    let (mut expected, mut found) = (vec![0; 1 << 20], vec![0; 1 << 20]);
    let original = File::open(desk.path("in")).unwrap();
    for at in (0..LEN).step_by(1 << 20) {
        let len = (LEN - at).min(1 << 20) as usize;
        #[cfg(target_os = "linux")]
        if len < 1 << 20 {
            let status = std::fs::read_to_string(format!("/proc/{}/status", join.id())).unwrap();
            let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
            assert!(
                peak.trim_end_matches("kB").trim().parse::<u32>().unwrap() < 64 << 10,
                "{peak}"
            );
        }
        original.read_exact_at(&mut expected[..len], at).unwrap();
        join.stdout.as_mut().unwrap().read_exact(&mut found[..len]).unwrap();
        assert!(found == expected, "at {at}");
    }
    assert!(Ran::from(join.wait_with_output().unwrap()).exits(0).stdout.is_empty());
}

#[test]
fn json_says_the_same_as_the_text_and_quiet_says_nothing() {
    let desk = Desk::new();
    desk.write("in", "text");
    let split = desk.run("split in a b c -k 2 --key key --json").exits(0).json();
    let fingerprint = split["fingerprint"].as_str().unwrap();
    let path = std::path::Path::new("c").join("in.3.sake");
    assert_eq!(split["shares"][2], serde_json::json!({ "index": 3, "path": path }));
    desk.run("inspect b/in.2.sake").exits(0).says(fingerprint).says("2 of 3; 2 restore");
    let share = &desk.run("inspect b --name in --json").exits(0).json()["shares"][0];
    assert_eq!(
        (&share["fingerprint"], &share["index"], &share["keys"]),
        (&fingerprint.into(), &2.into(), &1.into())
    );
    let verified = desk.run("verify a c --name in --key key --json").exits(0).json();
    assert_eq!(
        (&verified["missing"], &verified["authenticated"], &verified["bytes"]),
        (&[2].into(), &true.into(), &4.into())
    );
    assert_eq!(desk.run("join a c --name in --key key -o out --json").exits(0).json()["bytes"], 4);
    assert_eq!(desk.run("join a --name in --key key -o out2 --json").exits(4).json()["exit"], 4);
    desk.run("join a c --name in --key key -o - --json").exits(2);
    let split = desk.run("split in d e --key key --quiet").exits(0).text();
    assert!(split.lines().all(|line| line.starts_with("warning: ")), "{split}");
    for command in ["verify d e --name in", "keygen -o another"] {
        assert_eq!(desk.run(&format!("{command} --quiet")).exits(0).text(), "");
    }
}

#[cfg(unix)]
#[test]
fn help_alone_restores_a_file() {
    let desk = Desk::new();
    desk.write("NAME", "text\n");
    desk.rename("key", "KEYFILE");
    desk.run("split NAME a b c -k 2 --key KEYFILE").exits(0);
    let help = desk.run("--help").exits(0).text();
    desk.shell(help.lines().find(|line| line.trim_start().starts_with("sake join")).unwrap())
        .exits(0);
    assert_eq!(desk.read("OUTPUT"), b"text\n");
    desk.run("man").exits(0).says(".TH sake 1").says("SAKE REPAIR").says("expect\\-size");
    for shell in ["bash", "zsh", "fish", "powershell"] {
        desk.run(&format!("completions {shell}")).exits(0).says("passphrase-file");
    }
}

#[cfg(unix)]
#[test]
fn the_readmes_example_runs_as_printed() {
    let readme = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/", env!("CARGO_PKG_README")));
    let (_, example) = readme.split_once("<!-- example:command -->\n```sh\n").unwrap();
    let (script, _) = example.split_once("```").unwrap();
    let desk = Desk::new();
    desk.write("photos.tar", random_bytes(3 * SEGMENT));
    desk.shell(&format!("set -e\n{script}"))
        .exits(0)
        .says("Rebuilt share 2")
        .says("authenticated with the key");
    assert!(desk.read("restored.tar") == desk.read("photos.tar"));
}
