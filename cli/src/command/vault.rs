//! Fills in the arguments that `--vault` stands for.

use super::Context;
use crate::args::{Command, Keys};
use crate::config::Vault;
use crate::failure::Outcome;

pub fn apply(context: &Context, command: &mut Command) -> Outcome {
    let (at, keys) = match command {
        Command::Split(args) => (&mut args.to, None),
        Command::Join(args) => (&mut args.shares.at, Some(&mut args.keys)),
        Command::Verify(args) => (&mut args.shares.at, Some(&mut args.keys)),
        Command::Repair(args) => (&mut args.shares.at, Some(&mut args.keys)),
        Command::Resplit(args) => (&mut args.shares.at, Some(&mut args.keys)),
        Command::Remove(args) => (&mut args.at, None),
        Command::Inspect(args) => (&mut args.at, None),
        Command::List(at) => (at, None),
        Command::Keygen(_) | Command::Completions { .. } | Command::Man => return Ok(()),
    };
    let Some(name) = &at.vault else { return Ok(()) };
    let vault = context.sites.vault(name)?;
    at.sites.clone_from(&vault.sites);
    // Whoever gives a key to open a set may be on a machine that lacks the vault's.
    if let Some(keys) = keys.filter(|keys| keys.is_empty()) {
        add_keys(keys, vault);
    }
    // But every set in a vault opens with the vault's keys, whatever else it is locked to.
    if let Command::Split(args) = command {
        add_keys(&mut args.keys, vault);
        args.recipient.extend_from_slice(&vault.recipients);
        args.k = args.k.or(vault.k);
    }
    Ok(())
}

fn add_keys(keys: &mut Keys, vault: &Vault) {
    keys.key.extend_from_slice(&vault.keys);
    keys.passphrase_file.extend_from_slice(&vault.passphrase_files);
}
