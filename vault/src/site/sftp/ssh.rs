//! The user's `ssh`: its command line, what its config says of a host, and what its last words mean.

use std::process::{Command, Stdio};
use std::sync::OnceLock;

use super::address::Login;
use crate::site::remote::{Kind, LastWords, Trouble, is_plain};

/// What `sftp` switches off too, whatever the user's config says for a login.
const OPTIONS: [&str; 6] = [
    "-oForwardX11=no",
    "-oForwardAgent=no",
    "-oPermitLocalCommand=no",
    "-oClearAllForwardings=yes",
    "-oRemoteCommand=none",
    "-oRequestTTY=no",
];

/// What ssh says when trying again would not help, but asking the user might.
const NEEDS_THE_USER: [&str; 2] = ["Permission denied", "Host key verification failed"];
const LASTING: [&str; 5] = [
    "subsystem request failed",
    "configuration option",
    "Bad owner",
    "no matching",
    "authentication failures",
];

pub struct Ssh {
    pub login: Login,
    /// What `ssh -G` prints: a line for each setting.
    settings: OnceLock<String>,
}

/// How a connection is to be made.
#[derive(Clone, Copy)]
pub struct Manner {
    /// Otherwise a password, a passphrase or an unknown host key makes it fail.
    pub may_ask: bool,
    /// It must not go through a `ControlMaster`, whose connection may be the one that has died.
    pub avoids_master: bool,
}

impl Manner {
    fn options(self) -> impl Iterator<Item = &'static str> {
        let batch = (!self.may_ask).then_some("-oBatchMode=yes");
        batch.into_iter().chain(self.avoids_master.then_some("-oControlPath=none"))
    }
}

impl Ssh {
    pub fn new(login: Login) -> Self {
        Self { login, settings: OnceLock::new() }
    }

    /// Speaks SFTP on its standard input and output.
    pub fn command(&self, manner: Manner) -> Command {
        let mut command = Command::new("ssh");
        command.args(OPTIONS).args(manner.options());
        if let Some(proxy) = self.jump_command(manner) {
            command.arg(format!("-oProxyCommand={proxy}"));
            // A master's path may be derived from `ProxyJump`, which that option replaces.
            let path = self.setting("controlpath").map(|path| path.replace('%', "%%"));
            command.args(path.map(|path| format!("-oControlPath=\"{path}\"")));
        }
        command.args(self.login.options()).args(["-s", "--", &self.login.host, "sftp"]);
        if !manner.may_ask {
            // No option reaches an ssh that the user's own `ProxyCommand` starts, but this does.
            command.env("SSH_ASKPASS_REQUIRE", "force").env("SSH_ASKPASS", "false");
            // Out of Ctrl-C's reach, so that it is still there to remove an unfinished file.
            #[cfg(unix)]
            std::os::unix::process::CommandExt::process_group(&mut command, 0);
        }
        command
    }

    /// What `ProxyJump` stands for, but with the options of the `manner`, which ssh does not hand on.
    fn jump_command(&self, manner: Manner) -> Option<String> {
        let mut words = Vec::from_iter(manner.options().map(String::from));
        if words.is_empty() || cfg!(not(unix)) {
            return None;
        }
        let hops = self.setting("proxyjump").filter(|hops| is_plain(hops, "._-@+:,[]"))?;
        let (earlier, last) = hops.rsplit_once(',').unwrap_or(("", hops));
        let last = Login::parse(last).ok()?;
        words.extend((!earlier.is_empty()).then(|| format!("-J '{earlier}'")));
        words.extend(last.options());
        Some(format!("ssh {} -W '[%h]:%p' -- {}", words.join(" "), last.host))
    }

    fn setting(&self, name: &str) -> Option<&str> {
        let settings = self.settings.get_or_init(|| {
            let mut ssh = Command::new("ssh");
            ssh.arg("-G").args(self.login.options()).args(["--", &self.login.host]);
            let printed = ssh.stdin(Stdio::null()).output().map(|output| output.stdout);
            String::from_utf8_lossy(&printed.unwrap_or_default()).into_owned()
        });
        settings.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' '))
    }

    /// Equal for two aliases of one machine.
    pub fn host(&self) -> String {
        let host = match self.setting("hostname").unwrap_or(&self.login.host) {
            "127.0.0.1" | "::1" => "localhost",
            host => host,
        };
        // Two machines behind different jump hosts can have one address.
        let way =
            ["port", "proxyjump", "proxycommand"].map(|name| self.setting(name).unwrap_or(""));
        format!("ssh {} {}", host.to_lowercase(), way.join(" "))
    }

    pub fn account(&self) -> String {
        self.setting("user").map_or_else(|| self.login.options().concat(), String::from)
    }
}

/// Why an ssh has ended by itself. Once the server `has_spoken`, it can only be the connection.
pub fn why_it_ended(last_words: &LastWords, has_spoken: bool) -> Trouble {
    let text = last_words.text();
    // After a jump host's refusal, more lines follow.
    let line_with = |signs: &[&str]| {
        text.lines().rfind(|line| !has_spoken && signs.iter().any(|sign| line.contains(sign)))
    };
    let words = last_words.last_lines(2);
    let lasting = (line_with(&NEEDS_THE_USER).map(|line| (Kind::NeedsTheUser, line)))
        .or_else(|| line_with(&LASTING).map(|line| (Kind::Refused, line)));
    match lasting {
        Some((kind, line)) => {
            let words = if words.contains(line.trim()) { &words } else { line.trim() };
            kind.because(format!("ssh failed: {words}; check that `ssh` itself can reach it"))
        }
        None => Kind::Broken.because(format!(
            "the connection failed: {}; check the address and the network",
            if words.is_empty() { "it was closed" } else { &words }
        )),
    }
}

#[cfg(unix)]
#[test]
fn a_jump_host_gets_the_same_manner_unless_its_name_is_not_plain() {
    let jump = |hops: &str, may_ask, avoids_master| {
        let settings = OnceLock::from(format!("proxyjump {hops}\n"));
        let ssh = Ssh { login: Login::parse("nas").unwrap(), settings };
        ssh.jump_command(Manner { may_ask, avoids_master })
    };
    assert_eq!(
        jump("a,me@[10.0.0.1]:22", false, false).unwrap(),
        "ssh -oBatchMode=yes -J 'a' -l me -p 22 -W '[%h]:%p' -- 10.0.0.1"
    );
    assert_eq!(jump("a", true, true).unwrap(), "ssh -oControlPath=none -W '[%h]:%p' -- a");
    assert!(jump("a", true, false).is_none() && jump("'$(x),a", false, true).is_none());
}
