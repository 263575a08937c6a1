//! `sftp://` addresses.
//!
//! Paths and file names travel inside the protocol. A host or a user is held to plain letters, since
//! ssh may put those into a `ProxyCommand`.

use std::net::IpAddr;

use crate::site::remote::is_plain;

const FORM: &str = "write sftp://[USER@]HOST[:PORT]/PATH, with plain letters in USER and HOST";

pub struct Address {
    /// As the user wrote it, without a slash at the end.
    pub label: String,
    pub login: Login,
    /// The site's folder, as the server knows it.
    pub folder: String,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Login {
    user: Option<String>,
    pub host: String,
    port: Option<u16>,
}

impl Address {
    /// From what follows `sftp://`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (login, path) = text.split_once('/').unwrap_or((text, ""));
        let folder = match path.trim_matches('/') {
            "~" => ".".into(),
            path => {
                path.strip_prefix("~/").map_or(format!("/{path}"), |inner| format!("./{inner}"))
            }
        };
        let label = format!("sftp://{}", text.trim_end_matches('/'));
        Ok(Self { label, login: Login::parse(login)?, folder })
    }
}

impl Login {
    /// From `[USER@]HOST[:PORT]`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (user, place) =
            text.rsplit_once('@').map_or((None, text), |(user, place)| (Some(user), place));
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
        let numeric = numeric.filter(|host| host.parse::<IpAddr>().is_ok());
        if !(numeric.is_some() || is_plain(host, "._-"))
            || !user.is_none_or(|user| is_plain(user, "._-@+"))
        {
            return Err(FORM.into());
        }
        Ok(Self { user: user.map(String::from), host: numeric.unwrap_or(host).into(), port })
    }

    /// The user and the port as options of ssh.
    pub fn options(&self) -> Vec<String> {
        let user = self.user.iter().flat_map(|user| ["-l".into(), user.clone()]);
        user.chain(self.port.iter().flat_map(|port| ["-p".into(), port.to_string()])).collect()
    }
}

#[test]
fn nothing_in_an_address_becomes_an_option_or_reaches_a_shell() {
    for (text, options, host, folder) in [
        ("nas", "", "nas", "/"),
        ("me@x.org@nas:2222/-oX=y/$(a b)/", "-l me@x.org -p 2222", "nas", "/-oX=y/$(a b)"),
        ("[::1]/~/backups", "", "::1", "./backups"),
        ("[::1]:22/~", "-p 22", "::1", "."),
    ] {
        let address = Address::parse(text).unwrap();
        assert_eq!(address.login.options().join(" "), options);
        assert_eq!((&*address.login.host, &*address.folder), (host, folder));
    }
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
        assert!(Address::parse(text).is_err(), "{text}");
    }
}
