//! What the `sake` command and the Python package need beyond the stable interface. Any release may change it.

use std::path::PathBuf;
use std::sync::Arc;

pub use crate::advice::{Advice, for_programs};
pub use crate::config::Definition;
pub use crate::error::cannot;
pub use crate::keys::{KeyFile, recipients, recipients_in};
pub use crate::local::{draft, handles::Handles, unfinished, windows};
pub use crate::operation::{
    MissingShare, NewSet, Plaintext, Pruning, Retrieval, Unlocked, check_resplit, plan_pruning,
};
pub use crate::parallel::lock;
pub use crate::paths::{Facts, PathWriter, Paths};
pub use crate::report::share::damage;
pub use crate::site::PART_LENS;
pub use crate::site::share_name::has_suffix as is_share_name;
pub use crate::text::{escape_controls, listed, shown};
use crate::{Options, Result, Vault};

/// Options for a program that has words of its own for advice, and cleans up when it gets a signal.
pub fn options(
    wording: impl Fn(Advice<'_>) -> String + Send + Sync + 'static,
    unfinished: Arc<unfinished::Unfinished>,
) -> Options {
    Options { wording: Arc::new(wording), unfinished, ..Options::new() }
}

/// For names and paths that a person has typed on a command line.
pub fn for_typed_arguments(options: Options) -> Options {
    Options { forgives_names: true, keeps_relative_paths: true, ..options }
}

pub fn threads(options: &Options) -> usize {
    options.threads
}

/// What the config file says of a vault that was opened by its name.
pub fn definition(vault: &Vault) -> Option<&Definition> {
    vault.definition()
}

/// For each site, its path if it is a folder on this machine.
pub fn folders(vault: &Vault) -> Result<Vec<Option<PathBuf>>> {
    vault.call(|session| {
        let sites = session.sites.all(&session.addresses)?;
        Ok(sites.iter().map(|site| site.local_path("".as_ref())).collect())
    })
}
