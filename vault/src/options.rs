//! The settings of a vault.

use std::fmt;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use sake_engine::Scheme;

use crate::advice::{self, Advice};
use crate::local::unfinished::Unfinished;
use crate::site::PART_LENS;
use crate::{Error, Result};

const MAX_CONNECTIONS: usize = 64;

/// How a [`Vault`](crate::Vault) works. The defaults are those of the `sake` command.
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(crate) k: Option<usize>,
    pub(crate) scheme: Scheme,
    pub(crate) config_file: Option<PathBuf>,
    pub(crate) threads: usize,
    pub(crate) retry_for: Duration,
    pub(crate) connections: usize,
    pub(crate) part_size: Option<u64>,
    pub(crate) ssh_may_ask: bool,
    /// A name that no site has exactly may stand for one that differs in case or Unicode form.
    pub(crate) forgives_names: bool,
    /// Local paths stay as they were typed, since the working folder never changes.
    pub(crate) keeps_relative_paths: bool,
    pub(crate) wording: Arc<dyn Fn(Advice<'_>) -> String + Send + Sync>,
    pub(crate) unfinished: Arc<Unfinished>,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self {
            k: None,
            scheme: Scheme::RossakeAes,
            config_file: None,
            threads: std::thread::available_parallelism().map_or(1, NonZeroUsize::get),
            retry_for: Duration::from_secs(300),
            connections: 8,
            part_size: None,
            ssh_may_ask: false,
            forgives_names: false,
            keeps_relative_paths: false,
            wording: Arc::new(advice::for_programs),
            unfinished: Arc::default(),
        }
    }

    /// How many shares restore a file that is stored here, from 2. It overrides a named vault's `k`.
    /// Without either it takes all, so that one lost site loses the data, and each file warns of that.
    pub fn k(self, k: usize) -> Self {
        Self { k: Some(k), ..self }
    }

    /// The scheme of the files that are stored here: [`Scheme::RossakeAes`] by default.
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme, ..self }
    }

    /// The file that names stores and vaults. By default it is `$SAKE_CONFIG`, or else
    /// `sake/sites.toml` in the user's config folder. It is read once, and only if it is needed.
    pub fn config_file(self, file: impl Into<PathBuf>) -> Self {
        Self { config_file: Some(file.into()), ..self }
    }

    /// The most threads that compute for one stream or call: one for each core by default.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// How long a call rides out the failures of a site that has answered: five minutes by default.
    pub fn retry_for(self, time: Duration) -> Self {
        Self { retry_for: time, ..self }
    }

    /// How many parts of a share travel to or from an S3 store at once, from 1 to 64: 8 by default.
    /// An rclone remote gets as many requests at once. Calls on all sets work on four times as many small
    /// sets, or with 1 on one after another.
    pub fn connections(self, connections: usize) -> Self {
        Self { connections, ..self }
    }

    /// The least size of the parts of an upload to an S3 store, from 8 MiB to 5 GiB. A share has at
    /// most 10,000 parts, so it can have 78 GiB unless this is raised.
    pub fn part_size(self, bytes: u64) -> Self {
        Self { part_size: Some(bytes), ..self }
    }

    /// Whether `ssh` may ask the user for a password or about a new host key, at the terminal or
    /// through `SSH_ASKPASS`. By default it may not, and such a site cannot be reached. It also
    /// lets `RCLONE_PASSWORD_COMMAND` take its input from the terminal.
    pub fn ssh_may_ask(self, may_ask: bool) -> Self {
        Self { ssh_may_ask: may_ask, ..self }
    }

    pub(crate) fn check(&self) -> Result {
        if self.threads == 0 {
            return Err(Error::usage("no work can be done with 0 threads; allow at least 1"));
        }
        if !(1..=MAX_CONNECTIONS).contains(&self.connections) {
            return Err(Error::usage(format!(
                "a store cannot have {} connections; give 1 to {MAX_CONNECTIONS}",
                self.connections
            )));
        }
        match self.part_size.filter(|size| !PART_LENS.contains(size)) {
            Some(size) => Err(Error::usage(format!(
                "a part cannot have {size} bytes; give a size from 8 MiB to 5 GiB"
            ))),
            None => Ok(()),
        }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("k", &self.k)
            .field("scheme", &self.scheme)
            .field("config_file", &self.config_file)
            .field("threads", &self.threads)
            .field("retry_for", &self.retry_for)
            .field("connections", &self.connections)
            .field("part_size", &self.part_size)
            .field("ssh_may_ask", &self.ssh_may_ask)
            .finish()
    }
}
