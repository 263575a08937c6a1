//! The signals that end a process on Unix.

use std::process::{Command, Stdio};
use std::sync::{Arc, OnceLock, mpsc};
use std::thread;

use signal_hook::consts::signal::*;
use signal_hook::{iterator::Signals, low_level::emulate_default_handler};

const ENDING: [i32; 11] = [
    SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGVTALRM, SIGXCPU, SIGPROF,
    SIGABRT,
];

static LAST_RESORT: OnceLock<fn()> = OnceLock::new();

/// A second signal ends the process without waiting for the clean-ups. It runs only this.
pub fn on_second_signal(action: fn()) {
    let _ = LAST_RESORT.set(action);
}

pub fn listen() {
    // With SIGXFSZ caught, the write that passed the size limit fails like any other.
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
    // The thread catches the signals itself: if there is none to be had, they must still end the process.
    let (is_ready, ready) = mpsc::channel::<()>();
    let _ = thread::Builder::new().spawn(move || {
        let Ok(mut signals) =
            Signals::new(ENDING.into_iter().filter(|&signal| !is_ignored(signal)))
        else {
            return;
        };
        drop(is_ready);
        let mut signals = signals.forever();
        let Some(first) = signals.next() else { return };
        let end = move || super::unfinished().clean_up_and(|| _ = emulate_default_handler(first));
        if thread::Builder::new().spawn(end).is_err() {
            end();
        }
        if let Some(second) = signals.next() {
            LAST_RESORT.get().inspect(|action| action());
            let _ = emulate_default_handler(second);
        }
    });
    let _ = ready.recv();
}

/// `nohup` and background jobs start with signals ignored, and expect that to last.
pub fn is_ignored(signal: i32) -> bool {
    is_listed_as_ignored(signal)
        .unwrap_or_else(|| matches!(signal, SIGHUP | SIGINT) && is_survived_by_a_child(signal))
}

/// Only Linux has this list.
fn is_listed_as_ignored(signal: i32) -> Option<bool> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    Some(u64::from_str_radix(mask.trim(), 16).ok()? >> (signal - 1) & 1 == 1)
}

/// A child inherits what is ignored. Asking the system itself would take `unsafe` code.
fn is_survived_by_a_child(signal: i32) -> bool {
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", &format!("kill -{signal} $$")]).env_clear();
    let status = shell.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).status();
    status.is_ok_and(|status| status.success())
}

#[cfg(target_os = "linux")]
#[test]
fn a_child_tells_what_is_ignored_as_the_list_does() {
    for signal in [SIGHUP, SIGINT] {
        assert_eq!(Some(is_survived_by_a_child(signal)), is_listed_as_ignored(signal));
    }
    if !is_ignored(SIGHUP) {
        let mut again = Command::new("nohup");
        again.arg(std::env::current_exe().unwrap()).arg("a_child_tells_what_is_ignored");
        assert!(String::from_utf8_lossy(&again.output().unwrap().stdout).contains("ok. 1 passed"));
    }
}
