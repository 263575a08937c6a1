//! The passphrase prompt, on a pseudo-terminal.

use std::io::Write;

use rexpect::session::PtySession;

use super::terminal::{answer, terminal, with_signals};
use super::*;

fn type_bytes(session: &mut PtySession, prompt: &str, bytes: &[u8]) {
    session.exp_string(prompt).unwrap();
    let mut keyboard = session.process().get_file_handle().unwrap();
    keyboard.write_all(&[bytes, b"\n"].concat()).unwrap();
}

#[test]
fn the_same_text_is_the_same_passphrase_typed_or_in_a_file() {
    let desk = Desk::new();
    let long = format!("one\ttwo\u{A0}{}", "long ".repeat(1000));
    desk.write("phrase", &long);
    let mut split = terminal(&desk, "sake split key a b --passphrase");
    answer(&mut split, "Passphrase: ", &long);
    answer(&mut split, "again: ", &format!("slip\x15{long}x\x7F"));
    split.exp_string("status 0").unwrap();
    desk.run("join a b --name key --passphrase-file phrase -o out").exits(0);
}

#[test]
fn what_a_file_could_not_hold_is_refused_at_once() {
    let desk = Desk::new();
    for (keys, words) in [(&b"mein caf\xE9"[..], "not UTF-8"), (b"left\x1B[Darrow", "control key")]
    {
        let mut split = terminal(&desk, "sake split key a b --passphrase");
        type_bytes(&mut split, "Passphrase: ", keys);
        assert!(split.exp_string("status 2").unwrap().contains(words));
    }
    assert_eq!(desk.files("a b"), [""; 0]);
}

#[test]
fn sets_that_the_first_release_locked_with_mangled_text_open_when_typed_the_same_way() {
    for (typed, stored) in
        [(&b"one\ttwo"[..], "onetwo"), (b"sch\xF6ne caf\xE9", "sch\u{FFFD}ne caf\u{FFFD}")]
    {
        let desk = Desk::new();
        desk.write("phrase", stored);
        desk.run("split key a b --passphrase-file phrase").exits(0);
        let mut join = terminal(&desk, "sake join a b --name key --passphrase -o out");
        type_bytes(&mut join, "Passphrase: ", typed);
        assert!(join.exp_string("status 0").unwrap().contains("sake resplit"));
    }
}

#[test]
fn a_wrong_passphrase_gets_another_try_and_a_useless_one_is_not_asked_for() {
    let desk = Desk::with_split(100, "a b");
    desk.shell("echo right words > phrase; sake split in c d --passphrase-file phrase").exits(0);
    for (second, status) in [("right words", "status 0"), ("", "status 5")] {
        let mut join = terminal(&desk, "sake join c d --name in --passphrase -o /dev/null");
        answer(&mut join, "Passphrase: ", "wrong words");
        join.exp_string("Wrong passphrase").unwrap();
        answer(&mut join, "Passphrase: ", second);
        join.exp_string(status).unwrap();
    }
    for (sites, status, words) in
        [("a b", "status 5", "has no passphrase"), ("c", "status 4", "too few")]
    {
        let mut join = terminal(&desk, &format!("sake join {sites} --name in --passphrase -o out"));
        let text = join.exp_string(status).unwrap();
        assert!(text.contains(words) && !text.contains("Passphrase:"), "{text}");
    }
}

#[test]
fn every_signal_leaves_the_terminal_as_it_was() {
    let desk = Desk::new();
    for signal in ["INT", "TERM", "HUP", "QUIT", "USR1", "ALRM"] {
        desk.write("run", "ulimit -c 0; echo $$ > pid; exec sake split key a b --passphrase");
        let script =
            format!("stty -g > before; {} sh run; stty -g | cmp - before", with_signals(&desk));
        let mut split = terminal(&desk, &script);
        split.exp_string("Passphrase: ").unwrap();
        desk.shell(&format!("kill -{signal} $(cat pid)")).exits(0);
        split.exp_string("status ").unwrap();
        assert_eq!(split.read_line().unwrap(), "0", "{signal}");
    }
}

#[test]
fn ctrl_c_stops_a_calling_script() {
    let desk = Desk::new();
    desk.write("run", "sake split key a b --passphrase; touch went-on");
    let mut script = terminal(&desk, &format!("exec {} sh run", with_signals(&desk)));
    script.exp_string("Passphrase: ").unwrap();
    script.send_control('c').unwrap();
    script.exp_eof().unwrap();
    assert!(!desk.path("went-on").exists());
}
