//! Which of the user's `RCLONE_*` variables reach rclone.
//!
//! Every flag of rclone is also such a variable, and many change what a command means: a filter makes
//! a share look absent, and a dry run stores nothing. So only these pass, and any new one does not.

use std::env;
use std::ffi::OsString;
use std::process::{Command, Stdio};

pub const PASSWORD: &str = "RCLONE_CONFIG_PASS";
/// It is withheld too, since we run it ourselves.
pub const PASSWORD_COMMAND: &str = "RCLONE_PASSWORD_COMMAND";

/// They find and unlock the config, or say how to use the network. Each also stands for the longer
/// names that go on with `_`.
const HARMLESS: [&str; 26] = [
    "CONFIG",
    "CACHE_DIR",
    "BIND",
    "BWLIMIT",
    "CA_CERT",
    "CLIENT_CERT",
    "CLIENT_KEY",
    "CLIENT_PASS",
    "CONTIMEOUT",
    "COPY_LINKS",
    "DISABLE_HTTP2",
    "DISABLE_HTTP_KEEP_ALIVES",
    "DSCP",
    "EXPECT_CONTINUE_TIMEOUT",
    "HEADER",
    "HTTP_PROXY",
    "KV_LOCK_TIME",
    "LOW_LEVEL_RETRIES",
    "MAX_CONNECTIONS",
    "NO_CHECK_CERTIFICATE",
    "NO_GZIP_ENCODING",
    "TIMEOUT",
    "TPSLIMIT",
    "USER_AGENT",
    "USE_COOKIES",
    "USE_MMAP",
];

/// An rclone without the variables that could do harm. Those that configure a kind of remote, such as
/// `RCLONE_S3_REGION`, stay.
pub fn rclone() -> Command {
    let mut unwanted = Vec::from_iter(env::vars_os().map(|(name, _)| name));
    unwanted.retain(|name| flag_of(name).is_some_and(|flag| !starts_with_any(&flag, HARMLESS)));
    if unwanted.iter().any(|name| name != PASSWORD_COMMAND) {
        let backends = backends(without(&unwanted));
        let backends = || backends.iter().map(String::as_str);
        unwanted
            .retain(|name| !flag_of(name).is_some_and(|flag| starts_with_any(&flag, backends())));
    }
    without(&unwanted)
}

fn without(variables: &[OsString]) -> Command {
    let mut command = Command::new("rclone");
    for name in variables {
        command.env_remove(name);
    }
    command
}

/// In capitals, since Windows ignores a variable's case.
fn flag_of(variable: &OsString) -> Option<String> {
    variable.to_string_lossy().to_uppercase().strip_prefix("RCLONE_").map(String::from)
}

fn starts_with_any<'a>(flag: &str, starts: impl IntoIterator<Item = &'a str>) -> bool {
    let mut rests = starts.into_iter().filter_map(|start| flag.strip_prefix(start));
    rests.any(|rest| rest.is_empty() || rest.starts_with('_'))
}

/// The kinds of remote that this rclone has, as they stand in variables.
fn backends(mut rclone: Command) -> Vec<String> {
    let printed = rclone.args(["help", "backends"]).stdin(Stdio::null()).output();
    let printed = printed.map(|output| output.stdout).unwrap_or_default();
    let printed = String::from_utf8_lossy(&printed);
    let rows = printed.lines().filter(|line| line.starts_with("  "));
    rows.filter_map(|row| Some(row.split_whitespace().next()?.to_uppercase())).collect()
}
