//! Turns arguments into sites.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use object_store::client::HttpClient;

use super::folder::Folder;
use super::remote::{Pace, Remotes};
use super::s3::{Network, Settings, Store};
use super::sftp::{Address, SftpSite};
use super::{Site, share_name};
use crate::config::{self, Config, Environment, Vault};
use crate::failure::{Exit, Outcome, cannot};
use crate::parallel::{self, lock};
use crate::text::shown;

/// What an argument names: a site, and perhaps one file there.
pub struct Place {
    pub site: Arc<dyn Site>,
    pub file: Option<OsString>,
}

/// Reads no file and starts nothing until an argument needs it.
pub struct Sites {
    config_file: Option<PathBuf>,
    config: OnceLock<Result<Config, String>>,
    environment: Box<Environment>,
    http: HttpClient,
    remotes: Arc<Remotes>,
    /// Each remote site is made once, so that it keeps its connection, and what is known of its health.
    known: Mutex<BTreeMap<String, Arc<dyn Site>>>,
}

impl Sites {
    pub fn new(config_file: Option<PathBuf>, remotes: Remotes) -> Self {
        let environment = Box::new(|name: &str| std::env::var_os(name));
        Self::with(config_file, remotes, environment, HttpClient::new(Network::default()))
    }

    pub(super) fn with(
        config_file: Option<PathBuf>,
        remotes: Remotes,
        environment: Box<Environment>,
        http: HttpClient,
    ) -> Self {
        Self {
            config_file,
            config: OnceLock::new(),
            environment,
            http,
            remotes: remotes.into(),
            known: Mutex::default(),
        }
    }

    /// The one that was given on the command line.
    pub fn config_file(&self) -> Option<&Path> {
        self.config_file.as_deref()
    }

    pub fn vault(&self, name: &str) -> Outcome<&Vault> {
        self.config()?.vault(name).map_err(|problem| Exit::Usage.because(problem))
    }

    pub fn pace(&self) -> &Pace {
        &self.remotes.pace
    }

    /// Gives every site a new chance, for which it may keep the command waiting for so many seconds.
    pub fn start_round(&self, allowance_seconds: Option<u64>) {
        self.remotes.unreachable.take();
        self.pace().start_round(allowance_seconds);
    }

    pub fn note_unreachable(&self, site: &dyn Site) {
        self.remotes.unreachable.add(&site.label());
    }

    pub fn site(&self, argument: &OsStr) -> Outcome<Arc<dyn Site>> {
        if crate::local::input::is_dash(argument) {
            return Err(Exit::Usage.because(
                "shares cannot pass through standard input or output; name a file or a site",
            ));
        }
        Ok(self.remote(argument)?.unwrap_or_else(|| Arc::new(Folder::new(argument.into()))))
    }

    /// Shares or sites. What does not exist counts as a site only if sites are `expected`.
    pub fn places(&self, arguments: &[OsString], sites_expected: bool) -> Outcome<Vec<Place>> {
        // All are checked before the first is contacted.
        let remotes = arguments.iter().map(|argument| self.remote(argument));
        let remotes = remotes.collect::<Outcome<Vec<_>>>()?;
        let places =
            parallel::map(arguments.iter().zip(remotes), |(argument, remote)| match remote {
                Some(site) => {
                    Ok(self.remote_place(&argument.to_string_lossy(), site, sites_expected))
                }
                None => self.local_place(argument, sites_expected),
            });
        places.into_iter().collect()
    }

    fn remote_place(&self, argument: &str, site: Arc<dyn Site>, sites_expected: bool) -> Place {
        let first_colon = argument.find(':').unwrap_or(0);
        let (above, file) = argument.split_at(argument.rfind('/').unwrap_or(first_colon) + 1);
        let above = self.remote(above.as_ref()).ok().flatten().filter(|_| !file.is_empty());
        let seems_a_site = || site.list().is_ok_and(|files| !files.is_empty());
        match above {
            Some(above)
                if share_name::has_suffix(file.as_ref()) || !(sites_expected || seems_a_site()) =>
            {
                Place { site: above, file: Some(file.into()) }
            }
            _ => Place { site, file: None },
        }
    }

    fn local_place(&self, argument: &OsStr, sites_expected: bool) -> Outcome<Place> {
        let (site, path) = (self.site(argument)?, Path::new(argument));
        let is_site = if path.exists() {
            path.is_dir()
        } else {
            sites_expected && !share_name::has_suffix(argument)
        };
        Ok(match (path.parent(), path.file_name()) {
            (Some(folder), Some(file)) if !is_site => {
                Place { site: Arc::new(Folder::new(folder.into())), file: Some(file.into()) }
            }
            _ => Place { site, file: None },
        })
    }

    /// Sites to write to. Each must exist, and none may be another under a second name.
    pub fn distinct<'a>(
        &self,
        arguments: impl IntoIterator<Item = &'a OsStr>,
    ) -> Outcome<Vec<Arc<dyn Site>>> {
        let mut sites: Vec<(Arc<dyn Site>, OsString)> = Vec::new();
        for argument in arguments {
            let site = self.site(argument)?;
            let identity = site
                .identity()
                .map_err(|cause| cannot(format!("use site {}", site.label()), &cause))?;
            if let Some((twin, _)) = sites.iter().find(|(_, known)| *known == identity) {
                return Err(Exit::Usage.because(format!(
                    "{} and {} are the same site, which would hold two shares; give each share a site of its own",
                    twin.label(),
                    site.label()
                )));
            }
            sites.push((site, identity));
        }
        Ok(sites.into_iter().map(|(site, _)| site).collect())
    }

    fn config(&self) -> Outcome<&Config> {
        let load = || Config::load(self.config_file.as_deref(), &self.environment);
        self.config.get_or_init(load).as_ref().map_err(|problem| Exit::Usage.because(problem))
    }

    /// `None` if the argument is a local path. Contacts nobody.
    fn remote(&self, argument: &OsStr) -> Outcome<Option<Arc<dyn Site>>> {
        let text = argument.to_string_lossy();
        let Some((name, rest)) = config::split_site(&text) else { return Ok(None) };
        let key =
            if rest.ends_with("//") { &text } else { text.strip_suffix('/').unwrap_or(&text) };
        if let Some(site) = lock(&self.known).get(key) {
            return Ok(Some(site.clone()));
        }
        let store = |settings: Result<Settings, String>,
                     root: String,
                     path|
         -> Result<Arc<dyn Site>, String> {
            Ok(Arc::new(Store::new(&settings?, root, path, &self.http, &self.remotes)?))
        };
        let served = |address: Result<Address, String>| -> Result<Arc<dyn Site>, String> {
            Ok(Arc::new(SftpSite::new(address?, &self.remotes)))
        };
        let site = match (&*name.to_ascii_lowercase(), rest.strip_prefix("//")) {
            ("s3", Some(path)) => {
                store(Settings::from_environment(&self.environment), "s3://".into(), path)
            }
            ("sftp", Some(address)) => served(Address::of_ssh(address)),
            ("rclone", Some(address)) => served(Address::of_rclone(address)),
            (_, Some(_)) => {
                return Err(Exit::Usage.because(format!(
                    "{name}:// is no kind of site; give a folder, s3://BUCKET/PREFIX, NAME:PREFIX from the config file, sftp://HOST/PATH or rclone://REMOTE/PATH"
                )));
            }
            (_, None) => match self.config()?.sites.get(name) {
                Some(entry) => {
                    store(Settings::from_entry(entry, &self.environment), format!("{name}:"), rest)
                }
                None if Path::new(argument)
                    .iter()
                    .next()
                    .is_some_and(|first| Path::new(first).exists()) =>
                {
                    return Ok(None);
                }
                None => return Err(Exit::Usage.because(self.config()?.lacks(name))),
            },
        };
        let site = site.and_then(|site| {
            argument.to_str().map(|_| site).ok_or("its address must be UTF-8".into())
        });
        let site = site.map_err(|problem| {
            // What stands before an @ may be a password, so it is not repeated.
            let label = text
                .rsplit_once('@')
                .map_or(shown(argument), |(_, end)| format!("{name}:…@{}", shown(end)));
            Exit::Usage.because(format!("cannot use site {label}: {problem}"))
        })?;
        Ok(Some(lock(&self.known).entry(key.into()).or_insert(site).clone()))
    }
}
