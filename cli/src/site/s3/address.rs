//! Which arguments name a store, and which store.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use object_store::client::HttpClient;
use object_store::path::Path as Key;

use super::client::Client;
use super::network::Network;
use super::settings::Settings;
use super::{Pace, Store};
use crate::config::{self, Config, Environment};
use crate::failure::{Exit, Outcome};
use crate::text::shown;

/// Reads no file and starts nothing until an argument looks like a store.
pub struct Stores {
    pub pace: Arc<Pace>,
    pub config_file: Option<PathBuf>,
    config: OnceLock<Result<Config, String>>,
    environment: Box<Environment>,
    http: HttpClient,
}

impl Stores {
    pub fn new(config_file: Option<PathBuf>) -> Self {
        let environment = Box::new(|name: &str| std::env::var_os(name));
        Self::with(config_file, environment, HttpClient::new(Network::default()))
    }

    pub(super) fn with(
        config_file: Option<PathBuf>,
        environment: Box<Environment>,
        http: HttpClient,
    ) -> Self {
        Self { pace: Arc::default(), config_file, config: OnceLock::new(), environment, http }
    }

    /// `None` if the argument is a local path.
    pub fn find(&self, argument: &OsStr) -> Outcome<Option<Store>> {
        let text = argument.to_string_lossy();
        let Some((name, path)) = config::split_site(&text) else { return Ok(None) };
        let (settings, root, path) = match path.strip_prefix("//") {
            Some(path) if name.eq_ignore_ascii_case("s3") => {
                (Settings::from_environment(&self.environment), "s3://".to_owned(), path)
            }
            Some(_) => {
                return Err(Exit::Usage.because(format!(
                    "{name}:// is no kind of site; give a folder, s3://BUCKET/PREFIX, or NAME:PREFIX from the config file"
                )));
            }
            None => match self.config()?.sites.get(name) {
                Some(entry) => {
                    (Settings::from_entry(entry, &self.environment), format!("{name}:"), path)
                }
                None if starts_locally(argument) => return Ok(None),
                None => return Err(Exit::Usage.because(self.config()?.lacks(name))),
            },
        };
        // What stands before an @ may be a password, so it is not repeated.
        let has_login = root == "s3://"
            && path.contains('@')
            && path.split('/').next().is_some_and(|start| start.contains([':', '@']));
        let label = if has_login { root.clone() } else { shown(argument) };
        let store = match argument.to_str() {
            _ if has_login => Err("credentials do not go in the address; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY".into()),
            Some(_) => settings.and_then(|settings| self.connect(&settings, root, path)),
            None => Err("a store's prefix must be UTF-8".into()),
        };
        store
            .map(Some)
            .map_err(|problem| Exit::Usage.because(format!("cannot use site {label}: {problem}")))
    }

    pub fn config(&self) -> Outcome<&Config> {
        let load = || Config::load(self.config_file.as_deref(), &self.environment);
        self.config.get_or_init(load).as_ref().map_err(|problem| Exit::Usage.because(problem))
    }

    fn connect(&self, settings: &Settings, mut root: String, path: &str) -> Result<Store, String> {
        let path = path.trim_matches('/');
        let (bucket, prefix) = match &settings.bucket {
            Some(bucket) => (&**bucket, path),
            None => path.split_once('/').unwrap_or((path, "")),
        };
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "._-".contains(letter);
        if !bucket.starts_with(char::is_alphanumeric) || !bucket.chars().all(is_plain) {
            return Err(match settings.bucket {
                Some(_) => {
                    "`bucket` must be a bare name of letters, digits, dots and dashes".into()
                }
                None => format!("it names no valid bucket; write {root}BUCKET/PREFIX"),
            });
        }
        if settings.bucket.is_none() {
            root += &format!("{bucket}/");
        }
        if prefix.starts_with('/') || Key::parse(prefix).is_err() {
            return Err("a prefix cannot hold //, . or .. as a part, or a control character".into());
        }
        let prefix = if prefix.is_empty() { String::new() } else { format!("{prefix}/") };
        let client = Client::new(settings, bucket, self.http.clone(), self.pace.clone())?;
        Ok(Store { client: Arc::new(client), root, prefix })
    }
}

fn starts_locally(argument: &OsStr) -> bool {
    Path::new(argument).iter().next().is_some_and(|first| Path::new(first).exists())
}
