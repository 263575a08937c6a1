//! `sake resplit`

use std::collections::BTreeSet;
use std::ffi::OsStr;

use sake_vault::ResplitOptions;
use sake_vault::internals::check_resplit;
use sake_vault::report::{BatchReport, ResplitReport, SetReport};
use serde::Serialize;

use super::batch;
use crate::advice::commands::command;
use crate::args::{KeyArgs, ResplitArgs};
use crate::command::Context;
use crate::failure::{Result, Status, usage};
use crate::keys::Keyring;
use crate::local::input;
use crate::terminal::interrupt;
use crate::vault;

#[derive(Serialize)]
struct Json<'a, T> {
    #[serde(flatten)]
    report: &'a T,
    remove_command: Option<&'a str>,
}

pub fn run(context: &Context, mut args: ResplitArgs) -> Result<Status> {
    let console = &context.console;
    let vault = vault::open_for_reading(context, &mut args.shares.at, &mut args.keys)?;
    args.keys.require()?;
    if !args.all && args.shares.name.is_none() {
        return Err(usage("say which sets to resplit, with --name NAME or --all"));
    }
    let new_keys = KeyArgs {
        key: args.new_key.clone(),
        passphrase: args.new_passphrase,
        passphrase_file: args.new_passphrase_file.clone(),
    };
    input::refuse_shared_streams(None, args.keys.files().chain(new_keys.files()))?;
    let options = options(&args);
    check_resplit(&vault, &options)?;
    let keyring = Keyring::loaded(&args.keys, console)?;
    let credentials = new_keys.for_locking(&args.new_recipient, "New passphrase: ", console)?;
    let options = options.credentials(&credentials);
    interrupt::listen();
    if args.all {
        let report = vault.resplit_all(keyring, &options, |set| {
            batch::print_set(console, set, |new| vec![new.fingerprint.to_string()])
        })?;
        return print_all(context, &report);
    }
    let report = vault.resplit(args.shares.query(), keyring, &options)?;
    print_one(context, args.shares.name.as_deref(), &report)
}

fn options(args: &ResplitArgs) -> ResplitOptions {
    let mut options = ResplitOptions::to(&args.to);
    if let Some(k) = args.k {
        options = options.k(k);
    }
    if let Some(scheme) = args.scheme {
        options = options.scheme(scheme);
    }
    if let Some(name) = &args.new_name {
        options = options.name(name);
    }
    options
}

fn print_one(
    context: &Context,
    old_name: Option<&OsStr>,
    report: &ResplitReport,
) -> Result<Status> {
    let old = Some(report.old_fingerprint);
    let remove =
        command("remove", &report.old_sites, old_name, old, context.config_file.as_deref());
    let shares: String = report.shares.iter().map(|share| format!("\n  {}", share.path)).collect();
    let text = format!(
        "{} {} shares, {} of which restore the file, and read them back:{shares}\nFingerprint: {}\n\
         The old set is untouched, and still opens as before. Delete it with:\n  {remove}\n",
        if report.done_earlier { "An earlier run had written" } else { "Wrote" },
        report.n,
        report.k,
        report.fingerprint
    );
    context.console.result(text, &Json { report, remove_command: Some(&remove) })?;
    Ok(Status::Done)
}

fn print_all(context: &Context, report: &BatchReport<ResplitReport>) -> Result<Status> {
    let names = |is_done: bool| -> BTreeSet<&OsStr> {
        let sets = report.sets.iter().filter(|set| set.result.is_ok() == is_done);
        sets.map(|SetReport { name, .. }| name.as_os_str()).collect()
    };
    // A name goes into the command only if every set that has it is done.
    let done = &names(true) - &names(false);
    let mut seen = BTreeSet::new();
    let sites = report.sets.iter().flat_map(|set| &set.result).flat_map(|set| &set.old_sites);
    let sites = sites.filter(|site| seen.insert(*site));
    let remove = (!done.is_empty())
        .then(|| command("remove", sites, done, None, context.config_file.as_deref()));
    let advice = remove.as_ref().map_or(String::new(), |remove| {
        format!("The old sets are untouched, and still open as before. Delete those that are done with:\n  {remove}\n")
    });
    batch::finish(
        &context.console,
        report,
        &advice,
        &Json { report, remove_command: remove.as_deref() },
    )
}
