//! Opens the vault that the arguments describe, and fills in what `--vault` stands for.

use sake_vault::internals::{self, Definition};
use sake_vault::{Options, Vault};

use crate::advice;
use crate::args::{Args, KeyArgs, SiteArgs, SplitArgs};
use crate::command::Context;
use crate::failure::Result;
use crate::terminal::interrupt;

/// From the flags that all commands take.
pub fn options(args: &Args) -> Options {
    let config_file = args.config.clone();
    let mut options = internals::options(
        move |next_step| advice::wording(next_step, config_file.as_deref()),
        interrupt::unfinished().clone(),
    );
    if let Some(file) = &args.config {
        options = options.config_file(file);
    }
    if let Some(threads) = args.threads {
        options = options.threads(threads.get());
    }
    options
        .retry_for(args.retry_for)
        .connections(args.connections.into())
        .ssh_may_ask(has_someone_to_ask())
}

pub fn open(context: &Context, at: &mut SiteArgs) -> Result<Vault> {
    open_with(context, at, context.options.clone())
}

/// Whoever gives a key to open a set may be on a machine that lacks the vault's.
pub fn open_for_reading(context: &Context, at: &mut SiteArgs, keys: &mut KeyArgs) -> Result<Vault> {
    let vault = open(context, at)?;
    if let Some(definition) = internals::definition(&vault).filter(|_| keys.is_empty()) {
        add_keys(keys, definition);
    }
    Ok(vault)
}

/// Every set in a vault opens with the vault's keys, whatever else it is locked to.
pub fn open_for_split(context: &Context, args: &mut SplitArgs) -> Result<Vault> {
    let mut options = context.options.clone().scheme(args.scheme);
    if let Some(k) = args.k {
        options = options.k(k);
    }
    if let Some(size) = args.part_size {
        options = options.part_size(size);
    }
    let vault = open_with(context, &mut args.to, options)?;
    if let Some(definition) = internals::definition(&vault) {
        add_keys(&mut args.keys, definition);
        args.recipient.extend_from_slice(&definition.recipients);
        args.k = args.k.or(definition.k);
    }
    Ok(vault)
}

fn open_with(context: &Context, at: &mut SiteArgs, options: Options) -> Result<Vault> {
    let vault = match &at.vault {
        Some(name) => Vault::named(name, options)?,
        None => Vault::open(&at.sites, options)?,
    };
    if let Some(definition) = internals::definition(&vault) {
        at.sites.clone_from(&definition.sites);
    }
    Ok(vault.with_observer(context.console.clone()))
}

fn add_keys(keys: &mut KeyArgs, definition: &Definition) {
    keys.key.extend_from_slice(&definition.keys);
    keys.passphrase_file.extend_from_slice(&definition.passphrase_files);
}

fn has_someone_to_ask() -> bool {
    let terminal = if cfg!(windows) { "CONIN$" } else { "/dev/tty" };
    std::fs::File::open(terminal).is_ok() || std::env::var_os("SSH_ASKPASS").is_some()
}
