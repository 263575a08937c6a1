//! What a vault keeps of its sites from call to call: the config file, and the connections.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use super::Remote;
use super::rclone::{Password, RcloneRemote};
use super::s3::{self, Settings};
use super::sftp::{self, SftpRemote};
use crate::advice::Advice;
use crate::config::{self, Config, Environment};
use crate::parallel::lock;
use crate::text::shown;
use crate::{Error, Options, Result};

/// Reads no file and starts nothing until an address needs it.
pub struct Pool {
    config: OnceLock<Result<Config, String>>,
    environment: Box<Environment>,
    stores: s3::Stores,
    asked: Arc<sftp::Asked>,
    rclone_password: Arc<Password>,
    /// By their addresses.
    remotes: Mutex<BTreeMap<String, Arc<dyn Remote>>>,
}

impl Pool {
    pub fn new() -> Self {
        Self::with(Box::new(|name: &str| std::env::var_os(name)), s3::Stores::default())
    }

    pub(super) fn with(environment: Box<Environment>, stores: s3::Stores) -> Self {
        let asked = Arc::<sftp::Asked>::default();
        Self {
            config: OnceLock::new(),
            environment,
            stores,
            rclone_password: Arc::new(Password::new(asked.clone())),
            asked,
            remotes: Mutex::default(),
        }
    }

    /// Makes an address of the form `NAME:ANYTHING` stand for a site that a test has made.
    #[cfg(test)]
    pub fn mount(&self, address: &str, remote: Arc<dyn Remote>) {
        lock(&self.remotes).insert(address.into(), remote);
    }

    pub fn config(&self, options: &Options) -> Result<&Config> {
        let load = || {
            let if_homeless = (options.wording)(Advice::ConfigFile);
            Config::load(options.config_file.as_deref(), &self.environment, if_homeless)
        };
        self.config.get_or_init(load).as_ref().map_err(Error::usage)
    }

    pub fn is_local(&self, address: &OsStr, options: &Options) -> Result<bool> {
        Ok(self.remote(address, options)?.is_none())
    }

    /// `None` if the address is a local path. Contacts nobody.
    pub(super) fn remote(
        &self,
        address: &OsStr,
        options: &Options,
    ) -> Result<Option<Arc<dyn Remote>>> {
        let text = address.to_string_lossy();
        let Some((name, rest)) = config::split_site(&text) else { return Ok(None) };
        if let Some(remote) = lock(&self.remotes).get(key(&text)) {
            return Ok(Some(remote.clone()));
        }
        let remote = match (&*name.to_ascii_lowercase(), rest.strip_prefix("//")) {
            ("s3", Some(path)) => {
                self.store(Settings::from_environment(&self.environment), "s3://".into(), path)
            }
            ("sftp", Some(rest)) => SftpRemote::new(rest, self.asked.clone()).map(shared),
            ("rclone", Some(rest)) => {
                let password = self.rclone_password.clone();
                RcloneRemote::new(rest, &self.stores, password, options.connections).map(shared)
            }
            (_, Some(_)) => {
                return Err(Error::usage(format!(
                    "{name}:// is no kind of site; give a folder, s3://BUCKET/PREFIX, NAME:PREFIX from the config file, sftp://HOST/PATH or rclone://REMOTE/PATH"
                )));
            }
            (_, None) => match self.config(options)?.sites.get(name) {
                Some(entry) => {
                    let settings = Settings::from_entry(entry, &self.environment);
                    self.store(settings, format!("{name}:"), rest)
                }
                None if starts_with_existing_path(address) => return Ok(None),
                None => return Err(Error::usage(self.config(options)?.lacks(name))),
            },
        };
        let remote = remote.and_then(|remote| {
            address.to_str().map(|_| remote).ok_or("its address must be UTF-8".into())
        });
        let remote = remote.map_err(|problem| {
            // What stands before an @ may be a password, so it is not repeated.
            let label = text
                .rsplit_once('@')
                .map_or(shown(address), |(_, end)| format!("{name}:…@{}", shown(end)));
            Error::usage(format!("cannot use site {label}: {problem}"))
        })?;
        Ok(Some(lock(&self.remotes).entry(key(&text).into()).or_insert(remote).clone()))
    }

    fn store(
        &self,
        settings: Result<Settings, String>,
        root: String,
        path: &str,
    ) -> Result<Arc<dyn Remote>, String> {
        Ok(Arc::new(s3::Prefix::new(&settings?, root, path, &self.stores)?))
    }
}

fn shared(remote: impl Remote + 'static) -> Arc<dyn Remote> {
    Arc::new(remote)
}

/// Equal for an address with a slash at its end and without.
pub(super) fn key(address: &str) -> &str {
    if address.ends_with("//") { address } else { address.strip_suffix('/').unwrap_or(address) }
}

fn starts_with_existing_path(address: &OsStr) -> bool {
    Path::new(address).iter().next().is_some_and(|first| Path::new(first).exists())
}
