//! Runs the real binary in a folder of its own.
#![allow(dead_code, reason = "each test binary uses a part")]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use rand::prelude::*;
use serde_json::Value;

pub const SAKE: &str = env!("CARGO_BIN_EXE_sake");
/// The segment size for up to eight shares.
pub const SEGMENT: usize = 256 << 10;

pub fn random_bytes(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    StdRng::seed_from_u64(len as u64).fill_bytes(&mut bytes);
    bytes
}

/// A folder with the sites `a` to `f`, and a key file `key`.
pub struct Desk(tempfile::TempDir);

pub struct Ran {
    pub exit: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert!(!stderr.contains("panicked"), "{stderr}");
        Self { exit: output.status.code(), stdout: output.stdout, stderr }
    }
}

impl Ran {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into_owned() + &self.stderr
    }

    #[track_caller]
    pub fn exits(self, exit: i32) -> Self {
        assert_eq!(self.exit, Some(exit), "{:.2000}", self.text());
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        let text = self.text().replace(std::path::MAIN_SEPARATOR, "/");
        assert!(text.contains(words), "no {words:?} in {text:.2000}");
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.stdout).unwrap()
    }
}

impl Desk {
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap());
        ["a", "b", "c", "d", "e", "f"]
            .iter()
            .for_each(|site| fs::create_dir(desk.path(site)).unwrap());
        desk.run("keygen -o key").exits(0);
        desk
    }

    /// With a file `in` of `len` bytes split over `sites`, which may be followed by flags.
    pub fn with_split(len: usize, sites: &str) -> Self {
        let desk = Self::new();
        desk.write("in", random_bytes(len));
        desk.run(&format!("split in {sites} --key key")).exits(0);
        desk
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn edit(&self, name: &str, edit: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.read(name);
        edit(&mut bytes);
        self.write(name, bytes);
    }

    /// The paths that a name stands for: itself, or with a `*` at its end all that start so.
    pub fn matching(&self, name: &str) -> Vec<PathBuf> {
        let Some(start) = name.strip_suffix('*') else { return vec![self.path(name)] };
        let (folder, start) = start.rsplit_once('/').unwrap();
        let names = self.files(folder).into_iter().filter(|name| name.starts_with(start));
        names.map(|name| self.path(folder).join(name)).collect()
    }

    pub fn remove(&self, names: &str) {
        for path in names.split(' ').flat_map(|name| self.matching(name)) {
            fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path)).unwrap();
        }
    }

    pub fn copy(&self, from: &str, to: &str) {
        self.each_to(from, to, |from, to| _ = fs::copy(from, to).unwrap());
    }

    pub fn rename(&self, from: &str, to: &str) {
        self.each_to(from, to, |from, to| fs::rename(from, to).unwrap());
    }

    /// `to` is a new name, or a folder.
    fn each_to(&self, from: &str, to: &str, act: impl Fn(&Path, &Path)) {
        let (sources, to) = (self.matching(from), self.path(to));
        assert!(!sources.is_empty(), "nothing matches {from}");
        for from in sources {
            act(&from, &if to.is_dir() { to.join(from.file_name().unwrap()) } else { to.clone() });
        }
    }

    pub fn make_folder(&self, name: &str) {
        fs::create_dir(self.path(name)).unwrap();
    }

    /// The names in some folders, hidden ones too.
    pub fn files(&self, folders: &str) -> Vec<String> {
        let entries =
            folders.split(' ').flat_map(|folder| fs::read_dir(self.path(folder)).unwrap());
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().to_string_lossy().into_owned())
            .collect();
        names.sort();
        names
    }

    /// A program that sees nothing of the user's own credentials or settings.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .env_clear()
            .env("HOME", self.0.path())
            .env("TERM", "xterm");
        // Without this, Windows has no network.
        command
            .envs(std::env::vars_os().filter(|(name, _)| name.eq_ignore_ascii_case("SystemRoot")));
        let folders = std::env::var_os("PATH").unwrap_or_default();
        let sake_first = Path::new(SAKE)
            .parent()
            .map(PathBuf::from)
            .into_iter()
            .chain([self.path("bin")])
            .chain(std::env::split_paths(&folders));
        command.env("PATH", std::env::join_paths(sake_first).unwrap());
        command
    }

    /// Puts a shell script on the PATH. A shell writes it, since a file that this process has open
    /// for writing while another test forks could not be run.
    #[cfg(unix)]
    pub fn install(&self, name: &str, script: &str) {
        self.write("script", format!("#!/bin/sh\n{script}\n"));
        self.shell(&format!(
            "mkdir -p bin && cp script bin/{name} && chmod +x bin/{name} && rm script"
        ))
        .exits(0);
    }

    pub fn command(&self, words: &str) -> Command {
        let mut command = self.program(SAKE);
        command
            .args(words.split_whitespace())
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run(&self, words: &str) -> Ran {
        self.command(words).output().unwrap().into()
    }

    /// Runs with `input` coming through a pipe, of which it need not read all.
    pub fn feed(&self, input: impl AsRef<[u8]>, words: &str) -> Ran {
        let mut child = self.command(words).stdin(Stdio::piped()).spawn().unwrap();
        let _ = std::io::Write::write_all(&mut child.stdin.take().unwrap(), input.as_ref());
        child.wait_with_output().unwrap().into()
    }

    #[cfg(unix)]
    pub fn shell(&self, script: &str) -> Ran {
        self.program("sh").args(["-c", script]).output().unwrap().into()
    }

    /// Joins with `key`, and checks that the result is `in`.
    #[track_caller]
    pub fn restores(&self, shares: &str) -> Ran {
        let mut ran = self.run(&format!("join {shares} --key key -o -")).exits(0);
        assert!(std::mem::take(&mut ran.stdout) == self.read("in"), "wrong bytes from {shares}");
        ran
    }
}

/// Kills `words` at random moments of its run. `reset` comes before each run and `check` after it.
pub fn kill_at_random(desk: &Desk, words: &str, times: usize, reset: impl Fn(), check: impl Fn()) {
    reset();
    let started = std::time::Instant::now();
    desk.run(words).exits(0);
    let (duration, mut rng, mut killed) =
        (started.elapsed(), StdRng::seed_from_u64(times as u64), 0);
    // A run that finishes first does not count.
    for _ in 0..100 * times {
        reset();
        let mut child = desk.command(words).spawn().unwrap();
        std::thread::sleep(duration.mul_f64(rng.random()));
        child.kill().unwrap();
        killed += usize::from(!child.wait().unwrap().success());
        check();
        if killed == times {
            return;
        }
    }
    panic!("only {killed} runs were killed in time");
}

/// Runs `change` while a split to `a` and `b` is stopped, when it has read at least 1 MiB and less than
/// `len` bytes. `read` tells how many it has. A busy machine can miss that moment, so it may `start` again.
#[cfg(unix)]
fn while_stopped(
    desk: &Desk,
    start: impl Fn() -> std::process::Child,
    read: impl Fn(&std::process::Child) -> u64,
    len: u64,
    change: impl FnOnce(),
) -> Ran {
    use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process, waitid};
    let mut change = Some(change);
    for _ in 0..100 {
        let mut split = start();
        let pid = Pid::from_child(&split);
        let has = |states| waitid(WaitId::Pid(pid), states | WaitIdOptions::NOWAIT).unwrap();
        let has_ended = || has(WaitIdOptions::EXITED | WaitIdOptions::NOHANG).is_some();
        while read(&split) < 1 << 20 && !has_ended() {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        kill_process(pid, Signal::STOP).unwrap();
        has(WaitIdOptions::STOPPED | WaitIdOptions::EXITED);
        if let Some(change) = change.take_if(|_| !has_ended() && read(&split) < len) {
            // Longer than the coarsest tick of a local file system's clock.
            std::thread::sleep(std::time::Duration::from_millis(20));
            change();
            kill_process(pid, Signal::CONT).unwrap();
            return split.wait_with_output().unwrap().into();
        }
        split.kill().and_then(|()| split.wait()).unwrap();
        desk.remove("a/* b/*");
    }
    panic!("the split was never stopped in time");
}

/// The same for a split of standard input, which is the file `in`.
#[cfg(unix)]
pub fn while_stopped_in_file(desk: &Desk, change: impl FnOnce()) -> Ran {
    use std::io::Seek;
    // The split shares this handle's position.
    let file = &fs::File::open(desk.path("in")).unwrap();
    let start = || {
        { file }.rewind().unwrap();
        let mut split = desk.command("split - a b --name in --key key --threads 1");
        split.stdin(file.try_clone().unwrap()).spawn().unwrap()
    };
    let len = file.metadata().unwrap().len();
    while_stopped(desk, start, |_| { file }.stream_position().unwrap(), len / 2, change)
}

/// The same for a split of `tree`, which is stopped within `tree/big`.
#[cfg(target_os = "linux")]
pub fn while_stopped_in_tree(desk: &Desk, flags: &str, change: &str) -> Ran {
    let words = format!("split tree a b -k 2 --name in --key key --threads 1 {flags}");
    let read = |split: &std::process::Child| {
        let counts = fs::read_to_string(format!("/proc/{}/io", split.id()));
        counts.map_or(0, |counts| counts.split_whitespace().nth(1).unwrap().parse().unwrap())
    };
    let len = desk.path("tree/big").metadata().unwrap().len();
    let change = || drop(desk.shell(&format!("set -e; {change}")).exits(0));
    while_stopped(desk, || desk.command(&words).spawn().unwrap(), read, len, change)
}

/// Where stripe `stripe`'s record starts in a share of a set of `n`.
pub fn record(n: usize, stripe: usize) -> usize {
    4096 + stripe * (69 + 32 * n + SEGMENT)
}

/// Says so past the test runner's capture if `probe` fails here, as for want of a tool or of root.
/// With `SAKE_TEST_EVERY_SERVER` set, a program that `command -v` does not find fails the test.
#[cfg(unix)]
pub fn can(desk: &Desk, probe: &str) -> bool {
    use std::io::Write;
    let works = desk.shell(probe).exit == Some(0);
    if !works {
        assert!(
            std::env::var_os("SAKE_TEST_EVERY_SERVER").is_none() || !probe.contains("command -v"),
            "`{probe}` failed"
        );
        writeln!(std::io::stderr().lock(), "NOT RUN: a test needs `{probe}`").unwrap();
    }
    works
}
