//! Opens the vault that the arguments describe, and fills in what `--vault` stands for.

use std::ffi::OsString;
use std::fs::File;
use std::path::Path;

use sake_vault::internals::{self, Definition, KeyFile};
use sake_vault::{Options, Vault};

use crate::advice;
use crate::args::{Args, KeyArgs, SiteArgs, SplitArgs};
use crate::command::Context;
use crate::failure::{ErrorKind, Result};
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
    internals::for_typed_arguments(options)
        .retry_for(args.retry_for)
        .connections(args.connections.into())
        .ssh_may_ask(has_someone_to_ask())
}

pub fn open(context: &Context, at: &mut SiteArgs) -> Result<Vault> {
    open_with(context, at, context.options.clone())
}

/// Any one key opens a set, so those of the vault that are absent are left out, unless all are.
pub fn open_for_reading(context: &Context, at: &mut SiteArgs, keys: &mut KeyArgs) -> Result<Vault> {
    let has_own_keys = !keys.is_empty();
    let vault = open_with_keys(context, at, keys)?;
    if !has_own_keys && has_usable_key(keys) {
        drop_absent_keys(context, keys);
    }
    Ok(vault)
}

/// A check or a repair needs no key, so it goes on without those of the vault that are absent.
pub fn open_for_upkeep(context: &Context, at: &mut SiteArgs, keys: &mut KeyArgs) -> Result<Vault> {
    let has_own_keys = !keys.is_empty();
    let vault = open_with_keys(context, at, keys)?;
    if !has_own_keys {
        drop_absent_keys(context, keys);
    }
    Ok(vault)
}

/// Whoever gives a key to open a set may be on a machine that lacks the vault's.
pub fn open_with_keys(context: &Context, at: &mut SiteArgs, keys: &mut KeyArgs) -> Result<Vault> {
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
    for file in &args.recipients_file {
        args.recipient.extend(internals::recipients_in(file)?);
    }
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
    // A signal must not leave the terminal as ssh or rclone's password command has set it for a question.
    let may_ask = |site: &OsString| {
        let site = site.to_string_lossy().to_lowercase();
        site.starts_with("sftp:") || site.starts_with("rclone:")
    };
    if at.sites.iter().any(may_ask) {
        interrupt::listen();
    }
    Ok(vault.with_observer(context.console.clone()))
}

fn add_keys(keys: &mut KeyArgs, definition: &Definition) {
    keys.key.extend_from_slice(&definition.keys);
    keys.passphrase_file.extend_from_slice(&definition.passphrase_files);
}

fn drop_absent_keys(context: &Context, keys: &mut KeyArgs) {
    let kinds = [(KeyFile::Key, &mut keys.key), (KeyFile::Passphrase, &mut keys.passphrase_file)];
    for (kind, files) in kinds {
        for file in files.extract_if(.., |file| !is_usable(kind, file)) {
            let label = kind.label(&file);
            context.console.warn(format!(
                "{label} of the vault cannot be read, so nothing is authenticated with it"
            ));
        }
    }
}

fn has_usable_key(keys: &KeyArgs) -> bool {
    keys.key.iter().any(|file| is_usable(KeyFile::Key, file))
        || keys.passphrase_file.iter().any(|file| is_usable(KeyFile::Passphrase, file))
}

/// A pipe is not tried, since that would use it up.
fn is_usable(kind: KeyFile, file: &Path) -> bool {
    let is_stream = file.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir());
    is_stream || kind.read(file, File::open(file), ErrorKind::WrongKey).is_ok()
}

fn has_someone_to_ask() -> bool {
    let terminal = if cfg!(windows) { "CONIN$" } else { "/dev/tty" };
    File::open(terminal).is_ok() || std::env::var_os("SSH_ASKPASS").is_some()
}
