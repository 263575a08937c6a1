//! One long-lived rclone, which takes requests over HTTP on loopback, behind a random password.
//!
//! Its HTTP side, "remote control", keeps no listing and works on many requests at once. It runs beside
//! an idle `serve sftp --stdio`, which ends rclone with its input, and so whenever this process ends.

use std::io;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tempfile::TempDir;
use zeroize::Zeroizing;

use super::environment;
use crate::site::remote::{Kind, LastWords, Pace, TICK, Trouble, cannot_run};

/// The site as requests name it: an alias, since the URL of a download cannot hold every path.
pub const ALIAS: &str = "sakesite:";
pub const USER: &str = "sake";

const START_TIME: Duration = Duration::from_secs(60);
const ARGUMENTS: [&str; 16] = [
    "serve",
    "sftp",
    "--stdio",
    ":memory:",
    "--ask-password=false",
    "--rc",
    "--rc-serve",
    "--rc-addr=127.0.0.1:0",
    // One request carries a whole share, however long that takes.
    "--rc-server-read-timeout=8760h",
    "--rc-server-write-timeout=8760h",
    // Otherwise each listing stays in its memory for a minute.
    "--rc-job-expire-duration=1s",
    "--rc-job-expire-interval=1s",
    // A second instance of the remote would have connections of its own.
    "--fs-cache-expire-duration=8760h",
    // A listing would take a request for each file's own time.
    "--use-server-modtime",
    // A move would delete what has appeared under the new name.
    "--no-check-dest",
    "--poll-interval=0",
];

pub struct Helper {
    pub url: String,
    pub password: Zeroizing<String>,
    pub last_words: Arc<LastWords>,
    _processes: Processes,
    /// Where rclone collects a share for a remote that has to know its length first.
    _spool: TempDir,
}

/// They end when this is dropped.
struct Processes(Vec<Child>);

impl Drop for Processes {
    fn drop(&mut self) {
        for child in &mut self.0 {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

impl Helper {
    /// For the folder `root`, which is `REMOTE:PATH`.
    pub fn start(root: &str, config_password: Option<&str>, pace: &Pace) -> Result<Self, Trouble> {
        let spool = private_folder().map_err(|cause| {
            Kind::Refused.because(format!("rclone needs a temporary folder: {cause}; check TMPDIR"))
        })?;
        let mut helper = Self::spawn(root, config_password, spool)
            .map_err(|cause| cannot_run("rclone", &cause))?;
        let start = Instant::now();
        while !helper.last_words.has_finished() && start.elapsed() < START_TIME {
            helper.last_words.wait(TICK, |words| port_in(words).is_some());
            if let Some(port) = port_in(&helper.last_words.text()) {
                helper.url = format!("http://127.0.0.1:{port}");
                return Ok(helper);
            }
            pace.check()?;
        }
        Err(Kind::Refused.because(format!(
            "rclone failed to start: {}; check that `rclone` itself works, and is 1.60 or later",
            helper.last_words.last_lines(2)
        )))
    }

    fn spawn(root: &str, config_password: Option<&str>, spool: TempDir) -> io::Result<Self> {
        let mut secret = Zeroizing::new([0; 16]);
        getrandom::fill(&mut *secret).map_err(|cause| io::Error::other(cause.to_string()))?;
        let password = Zeroizing::new(hex::encode(&secret[..]));
        let mut command = environment::rclone();
        command.args(ARGUMENTS).arg("--temp-dir").arg(spool.path());
        // Other users can read a command line, but not the environment.
        command.env("RCLONE_RC_USER", USER).env("RCLONE_RC_PASS", &*password);
        command.envs(config_password.map(|password| (environment::PASSWORD, password)));
        command.env("RCLONE_CONFIG_SAKESITE_TYPE", "alias");
        command.env("RCLONE_CONFIG_SAKESITE_REMOTE", root);
        // It would win over that, and send every alias to one place.
        command.env_remove("RCLONE_ALIAS_REMOTE");
        // A share has a hidden name already. As a flag, this would stop an older rclone.
        command.env("RCLONE_INPLACE", "true");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut processes = Processes(vec![out_of_reach(&mut command).spawn()?]);
        let rclone = &mut processes.0[0];
        let last_words = LastWords::of(rclone.stderr.take().expect("it was piped"))?;
        #[cfg(unix)]
        {
            let sweeper = sweeper(rclone.stdout.take().expect("it was piped"), &spool)?;
            processes.0.push(sweeper);
        }
        Ok(Self { url: String::new(), password, last_words, _processes: processes, _spool: spool })
    }

    /// Once it is not, its port may be anybody's.
    pub fn is_running(&self) -> bool {
        !self.last_words.has_finished()
    }
}

fn private_folder() -> io::Result<TempDir> {
    let parent = std::env::var_os("RCLONE_TEMP_DIR").map_or_else(std::env::temp_dir, Into::into);
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    builder.prefix("sake-rclone-").tempdir_in(parent)
}

/// Deletes the `spool` when rclone's `output` ends, even if this process has been killed.
#[cfg(unix)]
fn sweeper(output: std::process::ChildStdout, spool: &TempDir) -> io::Result<Child> {
    let mut shell = Command::new("/bin/sh");
    shell
        .args(["-c", "trap '' HUP TERM; while read -r _; do :; done; command -p rm -rf -- \"$0\""]);
    shell.arg(spool.path()).stdin(output).stdout(Stdio::null()).stderr(Stdio::null());
    out_of_reach(&mut shell).spawn()
}

/// Out of Ctrl-C's reach, so that it is still there to remove an unfinished file.
fn out_of_reach(command: &mut Command) -> &mut Command {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    command
}

fn port_in(words: &str) -> Option<u16> {
    let (_, rest) = words.split_once("remote control on ")?;
    rest.split_once("http://127.0.0.1:")?.1.split_once('/')?.0.parse().ok()
}
