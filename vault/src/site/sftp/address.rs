//! `sftp://` and `rclone://` addresses, and the programs that serve them.
//!
//! No shell is involved. Paths and file names travel inside the protocol, or after `--`. A host or a
//! user is held to plain letters as well, since ssh may put those into a `ProxyCommand`.

use std::process::{Command, Stdio};

pub struct Address {
    /// As the user wrote it, without a slash at the end.
    pub label: String,
    pub program: Program,
    /// The site's folder, as the server knows it.
    pub folder: String,
}

#[derive(Clone)]
pub enum Program {
    Ssh {
        user: Option<String>,
        host: String,
        port: Option<u16>,
    },
    /// What it serves: `REMOTE:PATH`.
    Rclone(String),
}

/// What `sftp` switches off too, whatever the user's config says for a login.
const SSH_OPTIONS: [&str; 6] = [
    "-oForwardX11=no",
    "-oForwardAgent=no",
    "-oPermitLocalCommand=no",
    "-oClearAllForwardings=yes",
    "-oRemoteCommand=none",
    "-oRequestTTY=no",
];

/// With a cache, rclone would call a file written while it still lies on this machine.
const RCLONE_OPTIONS: [&str; 6] = [
    "serve",
    "sftp",
    "--stdio",
    "--vfs-cache-mode=off",
    "--poll-interval=0",
    "--ask-password=false",
];

impl Address {
    /// From what follows `sftp://`.
    pub fn of_ssh(text: &str) -> Result<Self, String> {
        const FORM: &str =
            "write sftp://[USER@]HOST[:PORT]/PATH, with plain letters in USER and HOST";
        let (login, path) = text.split_once('/').unwrap_or((text, ""));
        let (user, place) =
            login.rsplit_once('@').map_or((None, login), |(user, place)| (Some(user), place));
        if user.is_some_and(|user| user.contains(':')) {
            return Err(
                "a password does not go in the address; ssh uses your keys, or asks for it".into(),
            );
        }
        let (host, port) = match place.rsplit_once(':').filter(|_| !place.ends_with(']')) {
            Some((host, port)) => {
                (host, Some(port.parse().ok().filter(|&port| port > 0).ok_or(FORM)?))
            }
            None => (place, None),
        };
        let numeric = host.strip_prefix('[').and_then(|host| host.strip_suffix(']'));
        let numeric = numeric.filter(|host| host.parse::<std::net::Ipv6Addr>().is_ok());
        if !(numeric.is_some() || is_plain(host, "._-"))
            || !user.is_none_or(|user| is_plain(user, "._-@+"))
        {
            return Err(FORM.into());
        }
        let folder = match path.trim_matches('/') {
            "~" => ".".into(),
            path => {
                path.strip_prefix("~/").map_or(format!("/{path}"), |inner| format!("./{inner}"))
            }
        };
        let program = Program::Ssh {
            user: user.map(String::from),
            host: numeric.unwrap_or(host).into(),
            port,
        };
        Ok(Self { label: format!("sftp://{}", text.trim_end_matches('/')), program, folder })
    }

    /// From what follows `rclone://`.
    pub fn of_rclone(text: &str) -> Result<Self, String> {
        let (remote, path) = text.split_once('/').unwrap_or((text, ""));
        if !is_plain(remote, "._-+@ ") {
            return Err(
                "write rclone://REMOTE/PATH, with a name from `rclone listremotes` and no colon"
                    .into(),
            );
        }
        let path = if path == "/" { path } else { path.trim_end_matches('/') };
        let label = format!("rclone://{remote}{}{path}", if path.is_empty() { "" } else { "/" });
        Ok(Self { label, program: Program::Rclone(format!("{remote}:{path}")), folder: "/".into() })
    }
}

fn is_plain(word: &str, signs: &str) -> bool {
    !word.is_empty()
        && !word.starts_with('-')
        && word.chars().all(|letter| letter.is_alphanumeric() || signs.contains(letter))
}

impl Program {
    pub fn name(&self) -> &'static str {
        if self.is_rclone() { "rclone" } else { "ssh" }
    }

    pub fn is_rclone(&self) -> bool {
        matches!(self, Self::Rclone(_))
    }

    /// Speaks SFTP on its standard input and output. With `may_ask`, ssh can use the terminal for a
    /// password or an unknown host key; without, those make it fail.
    pub fn command(&self, may_ask: bool) -> Command {
        let mut command = Command::new(self.name());
        match self {
            Self::Ssh { host, .. } => {
                command.args(SSH_OPTIONS).args((!may_ask).then_some("-oBatchMode=yes"));
                command.args(self.login()).args(["-s", "--", host, "sftp"])
            }
            Self::Rclone(root) => command.args(RCLONE_OPTIONS).args(["--", root]),
        };
        // Out of Ctrl-C's reach, so that it is still there to remove an unfinished file.
        #[cfg(unix)]
        if !may_ask {
            std::os::unix::process::CommandExt::process_group(&mut command, 0);
        }
        command
    }

    fn login(&self) -> Vec<String> {
        let Self::Ssh { user, port, .. } = self else { return Vec::new() };
        let user = user.iter().flat_map(|user| ["-l".into(), user.clone()]);
        user.chain(port.iter().flat_map(|port| ["-p".into(), port.to_string()])).collect()
    }

    /// The machine or remote, and the account or folder there. An alias in ssh's config is looked up.
    pub fn host_and_account(&self) -> (String, String) {
        let host = match self {
            Self::Ssh { host, .. } => host,
            Self::Rclone(root) => {
                let (remote, path) = root.split_once(':').unwrap_or((root, ""));
                let parts: Vec<_> =
                    path.split('/').filter(|part| !["", "."].contains(part)).collect();
                return (format!("rclone {remote}"), parts.join("/"));
            }
        };
        let settings = Command::new("ssh")
            .arg("-G")
            .args(self.login())
            .args(["--", host])
            .stdin(Stdio::null())
            .output();
        let settings = settings
            .map(|output| String::from_utf8_lossy(&output.stdout).into_owned())
            .unwrap_or_default();
        let setting = |name: &str| settings.lines().find_map(|line| line.strip_prefix(name));
        let host = match setting("hostname ").unwrap_or(host) {
            "127.0.0.1" | "::1" => "localhost",
            host => host,
        };
        // Two machines behind different jump hosts can have one address.
        let way = [setting("port "), setting("proxyjump "), setting("proxycommand ")]
            .map(Option::unwrap_or_default);
        let account = setting("user ").map_or_else(|| self.login().concat(), String::from);
        (format!("ssh {} {}", host.to_lowercase(), way.join(" ")), account)
    }
}

#[test]
fn nothing_in_an_address_becomes_an_option_or_reaches_a_shell() {
    let last_words = |address: Result<Address, String>| {
        let address = address.unwrap();
        let words: Vec<_> = address
            .program
            .command(false)
            .get_args()
            .map(|word| word.to_str().unwrap().to_owned())
            .collect();
        (words[words.len().min(7) - 1..].join(" "), address.folder)
    };
    for (text, words, folder) in [
        ("nas", "-s -- nas sftp", "/"),
        ("me@x.org@nas:2222/-oX=y/$(a b)/", "-l me@x.org -p 2222 -s -- nas sftp", "/-oX=y/$(a b)"),
        ("[::1]/~/backups", "-s -- ::1 sftp", "./backups"),
        ("[::1]:22/~", "-p 22 -s -- ::1 sftp", "."),
    ] {
        assert_eq!(
            last_words(Address::of_ssh(text)),
            (format!("-oBatchMode=yes {words}"), folder.into())
        );
    }
    assert_eq!(last_words(Address::of_rclone("my drive//--x/")).0, "-- my drive:/--x");
    for text in [
        "",
        "/x",
        "-oProxyCommand=x/y",
        "-l@nas/",
        "a b/",
        "$(x)/",
        "`x`@nas/",
        "nas:0/",
        "nas:x/",
        "[x]/",
        "::1/",
        "me:pw@nas/",
    ] {
        assert!(Address::of_ssh(text).is_err(), "{text}");
    }
    for text in ["", "--config=x/y", ":local/x", "drive:/x", "drive,token=x/y"] {
        assert!(Address::of_rclone(text).is_err(), "{text}");
    }
}
