use rexpect::session::{PtySession, spawn_command};

use super::*;

/// Runs a script at a terminal, and then prints its status.
pub fn terminal(desk: &Desk, script: &str) -> PtySession {
    let mut shell = desk.program("sh");
    shell.args(["-c", &format!("stty cols 100 rows 24; {script}; echo status $?")]);
    spawn_command(shell, Some(120_000)).unwrap()
}

/// GNU env undoes the ignored signals that a test runner in the background would hand down.
pub fn with_signals(desk: &Desk) -> &'static str {
    let reset = "env --default-signal=INT,QUIT,HUP";
    if desk.shell(&format!("{reset} true")).exit == Some(0) { reset } else { "env" }
}

pub fn answer(session: &mut PtySession, prompt: &str, line: &str) {
    session.exp_string(prompt).unwrap();
    session.send_line(line).unwrap();
}

#[test]
fn a_new_passphrase_is_confirmed_and_an_old_one_is_not() {
    let desk = Desk::new();
    for (again, status) in [("other words", "status 2"), ("caf\u{E9} words", "status 0")] {
        assert_eq!(desk.files("a b"), [""; 0]);
        let mut split = terminal(&desk, "sake split key a b --passphrase");
        answer(&mut split, "Passphrase: ", "caf\u{E9} words");
        answer(&mut split, "again: ", again);
        assert!(!split.exp_string(status).unwrap().contains("words"));
    }
    let mut join = terminal(&desk, "sake join a b --name key --passphrase -o out");
    answer(&mut join, "Passphrase: ", "cafe\u{301} words");
    join.exp_string("status 0").unwrap();
    assert_eq!(desk.read("out"), desk.read("key"));
}

#[test]
fn neither_a_file_nor_a_key_is_written_to_a_terminal() {
    let desk = Desk::with_split(100, "a b");
    for command in [
        "join a b --name in --key key -o -",
        "join a b --name in --key key -o /dev/tty",
        "keygen -o -",
    ] {
        assert!(
            terminal(&desk, &format!("sake {command}"))
                .exp_string("status 2")
                .unwrap()
                .contains("is a terminal")
        );
    }
}

#[test]
fn a_terminal_shows_rate_and_time_left() {
    let desk = Desk::new();
    desk.write("in", random_bytes(8 * SEGMENT));
    let slowly =
        "(cat in; sleep 0.2; cat in) | sake split - a b --name in --key key --expect-size 4m";
    let mut split = terminal(&desk, slowly);
    split.exp_regex(r"Splitting \[.*\] .*/4.00 MiB, .*B/s, \w+ left").unwrap();
    split.exp_string("status 0").unwrap();
    let quiet =
        terminal(&desk, &format!("rm a/* b/*; {slowly} --quiet")).exp_string("status 0").unwrap();
    assert!(quiet.lines().all(|line| line.starts_with("warning: ")), "{quiet}");
}

#[test]
fn ctrl_c_leaves_nothing() {
    let desk = Desk::new();
    desk.write("in", random_bytes(8 * SEGMENT));
    let script = "trap : INT; (cat in; echo fed >&2; sleep 100) | sake split - a b --name in --key key --quiet";
    let reset = with_signals(&desk);
    let mut split = terminal(&desk, &format!("exec {reset} sh -c '{script}; echo status $?'"));
    split.exp_string("fed").unwrap();
    split.send_control('c').unwrap();
    split.exp_string("status 130").unwrap();
    assert_eq!(desk.files("a b"), [""; 0]);
}
