use std::fs;
#[cfg(unix)]
use std::os::unix::fs::PermissionsExt;

use super::*;

#[cfg(unix)]
fn mode(desk: &Desk, name: &str) -> u32 {
    fs::metadata(desk.path(name)).unwrap().permissions().mode() & 0o777
}

#[cfg(unix)]
#[test]
fn an_existing_output_is_replaced_only_by_force_and_only_by_the_right_bytes() {
    let desk = Desk::with_split(5 * SEGMENT, "a b");
    desk.write("c/out", "precious");
    desk.run("keygen -o wrong").exits(0);
    desk.run("join a b --name in --key key -o c/out").exits(1).says("--force");
    desk.run("join a b --name in --key wrong -o c/out --force").exits(5).says("wrong key");
    desk.edit("b/in.2.sake", |share| share[record(2, 2) + 500] ^= 1);
    desk.run("join a b --name in --key key -o c/out --force")
        .exits(4)
        .says("stripe 2: have 1, need 2");
    assert_eq!(
        (desk.read("c/out"), desk.files("c")),
        (b"precious".to_vec(), vec!["out".to_owned()])
    );
    desk.edit("b/in.2.sake", |share| share[record(2, 2) + 500] ^= 1);
    desk.shell("ln -s c/out link; umask 0; sake join a b --name in --key key -o link --force && test -L link").exits(0);
    assert!(desk.read("c/out") == desk.read("in"));
    assert_eq!((mode(&desk, "c/out"), desk.files("c").len()), (0o600, 1));
}

#[cfg(unix)]
#[test]
fn an_output_that_is_an_input_is_refused_through_any_link() {
    let desk = Desk::with_split(100, "a b");
    let before = (desk.read("a/in.1.sake"), desk.read("key"));
    desk.shell("ln -s a/in.1.sake soft; ln a/in.1.sake hard").exits(0);
    for output in ["a/in.1.sake", "b/../a/in.1.sake", "soft", "hard", "key", "- >> hard"] {
        desk.shell(&format!("sake join a b --name in --key key --force -o {output}"))
            .exits(1)
            .says("one of the inputs");
    }
    assert_eq!((desk.read("a/in.1.sake"), desk.read("key")), before);
}

#[cfg(unix)]
#[test]
fn devices_are_written_to_and_folders_refused() {
    let desk = Desk::with_split(100, "a b");
    let join = |output| desk.run(&format!("join a b --name in --key key -o {output}"));
    desk.shell("ln -s /dev/null null").exits(0);
    join("null").exits(0);
    desk.shell("test -L null && test -c null").exits(0);
    #[cfg(target_os = "linux")]
    join("/dev/full").exits(1).says("make room");
    join("c").exits(2).says("is a folder");
    join("absent/out").exits(1).says("check the path");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let desk = Desk::with_split(8 * SEGMENT, "a b");
    for words in
        ["join a b --name in --key key -o -", "inspect a b --name in", "completions zsh", "--help"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(
            Ran::from(desk.command(words).stdout(writer).output().unwrap()).exits(0).stderr,
            ""
        );
    }
}

#[cfg(unix)]
#[test]
fn keygen_is_private_and_never_overwrites() {
    let desk = Desk::new();
    let key = desk.read("key");
    desk.run("keygen -o key").exits(1).says("exists already");
    desk.shell("ln -s elsewhere dangling; sake keygen -o dangling").exits(1);
    let ran = desk.shell("umask 0; sake keygen -o second").exits(0);
    assert!(!ran.text().contains("SAKE-KEY"));
    assert_eq!((mode(&desk, "second"), desk.read("key")), (0o600, key.clone()));
    assert_ne!(desk.read("second"), key);
    desk.shell("sake keygen -o - > piped && sake split key a b --key piped").exits(0);
}
