//! What the user's ssh config, rclone config and terminal may do to a connection.

use std::sync::atomic::Ordering::Relaxed;

use rexpect::session::{PtySession, spawn_command};

use super::sshd::{Sshd, configure_ssh};
use super::*;

const SITE: &str = "sftp://nas/~/e";
/// The local remotes `one` and `two`, behind the password `sesame`.
const ENCRYPTED: &str = "RCLONE_ENCRYPT_V0:\nO6MP+8ta6Qzm9MpiHSk9TPz36dFcVsMwidHfl1nL1ojeXotXV5dHtSnSgLAN59/PasYdXAcmVaSnsS3mYrxbkFKM/2jZzU6QYC4RdyEz6GQ=";

fn lock_the_key(desk: &Desk) {
    desk.shell("ssh-keygen -q -p -N phrase -f .ssh/user").exits(0);
}

fn at_a_terminal(desk: &Desk, script: &str) -> PtySession {
    // GNU env can undo the ignored SIGINT that a test runner in the background hands down.
    let mut shell = desk.program("env");
    shell.args(cfg!(target_os = "linux").then_some("--default-signal=INT"));
    shell.args(["sh", "-c", script]);
    spawn_command(shell, Some(120_000)).unwrap()
}

#[test]
fn each_host_on_the_way_asks_once_and_only_at_a_terminal() {
    let desk = Desk::with_split(100, "e f -k 2");
    let Some(_sshd) = Sshd::start(&desk) else { return };
    lock_the_key(&desk);
    for way in ["ProxyJump jump", "ProxyCommand ssh -W %h:%p jump"] {
        let usual = desk.read(".ssh/config");
        configure_ssh(&desk, &format!("Host nas\n{way}"));
        let list = format!("sake list {SITE} sftp://nas/~/f");
        let mut session = at_a_terminal(&desk, &list);
        for _ in ["jump", "nas"] {
            session.exp_string("passphrase for").unwrap();
            session.send_line("phrase").unwrap();
        }
        assert!(!session.exp_string("2 of 2").unwrap().contains("passphrase"));
        if can(&desk, "setsid -w true") {
            desk.shell(&format!("setsid -w {list}")).exits(1).says("Permission denied");
        }
        desk.write(".ssh/config", usual);
    }
}

#[test]
fn a_signal_at_a_prompt_leaves_the_terminal_as_it_was() {
    use rustix::process::{Pid, Signal, kill_process};

    let desk = Desk::new();
    let Some(_sshd) = Sshd::start(&desk) else { return };
    lock_the_key(&desk);
    for is_ctrl_c in [true, false] {
        let list = format!("sh -c 'echo $$ > id; exec sake list {SITE}'");
        let mut session = at_a_terminal(&desk, &format!("trap : INT; stty echo; {list}; stty -a"));
        session.exp_string("passphrase for").unwrap();
        if is_ctrl_c {
            session.send_control('c').unwrap();
        } else {
            let id = String::from_utf8(desk.read("id")).unwrap().trim().parse().unwrap();
            kill_process(Pid::from_raw(id).unwrap(), Signal::TERM).unwrap();
        }
        session.exp_string(" echo ").unwrap();
    }
}

#[test]
fn the_password_command_of_rclone_asks_once_and_only_at_a_terminal() {
    for start in [programs::rclone, programs::current_rclone] {
        let desk = Desk::with_split(100, "e f -k 2");
        let Some(_webdav) = start(&desk) else { continue };
        desk.install("ask", r#"stty -echo; printf '%s: ' "$1" >&2; read -r word && echo "$word""#);
        let list = r#"env RCLONE_PASSWORD_COMMAND='ask "The ""word"""' sake list rclone://one/e rclone://two/f"#;
        desk.write(".config/rclone/rclone.conf", "[one]\ntype = local\n[two]\ntype = local\n");
        assert!(!desk.shell(list).exits(0).stderr.contains("word"));
        desk.write(".config/rclone/rclone.conf", ENCRYPTED);
        for (answer, result) in [("sesame\n", "2 of 2"), ("barley\n", "cannot read"), ("\x03", "")]
        {
            let mut session =
                at_a_terminal(&desk, &format!("trap : INT; stty echo; {list} < in; stty -a"));
            session.exp_string("The \"word\": ").unwrap();
            session.send(answer).and_then(|_| session.flush()).unwrap();
            let said = session.exp_string(" echo ").unwrap();
            assert!(said.contains(result) && !said.contains("The \"word"), "{said}");
        }
        if can(&desk, "setsid -w true") {
            desk.shell(&format!("setsid -w {list}")).exits(1).says("PASSWORD_COMMAND failed");
            let quiet = "RCLONE_PASSWORD_COMMAND='echo sesame' setsid -w sake list rclone://one/e";
            desk.shell(quiet).exits(0);
        }
    }
}

#[test]
fn a_master_is_used_until_its_connection_goes_silent() {
    let desk = Desk::with_split(100, "e a -k 2");
    let Some(sshd) = Sshd::start(&desk) else { return };
    // A socket's path must be short.
    let sockets = tempfile::tempdir().unwrap();
    let path = sockets.path().join("master");
    configure_ssh(
        &desk,
        &format!("ControlMaster auto\nControlPersist 120\nControlPath {}", path.display()),
    );
    let verify = || desk.run(&format!("verify {SITE} a --name in")).exits(0);
    verify();
    verify();
    assert_eq!(sshd.connections.load(Relaxed), 1);
    sshd.silenced.store(1, Relaxed);
    verify();
    assert_eq!(sshd.connections.load(Relaxed), 2);
    desk.shell("ssh -O exit nas");
}
