//! `sake resplit`

use std::collections::BTreeSet;
use std::ffi::OsStr;

use sake_vault::ResplitOptions;
use sake_vault::internals::{check_resplit, recipients_in};
use sake_vault::report::{BatchReport, ResplitReport};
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
    let vault = vault::open_with_keys(context, &mut args.shares.at, &mut args.keys)?;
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
    for file in &args.new_recipients_file {
        args.new_recipient.extend(recipients_in(file)?);
    }
    let options = options(&args);
    check_resplit(&vault, &options)?;
    let keyring = Keyring::loaded(&args.keys, console)?;
    let credentials = new_keys.for_locking(&args.new_recipient, "New passphrase: ", console)?;
    let options = options.credentials(&credentials);
    interrupt::listen();
    if args.all {
        let report = vault.resplit_all(keyring, &options, |set| {
            batch::print_set(console, set, |new| {
                let caveat = caveat(new).map(String::from);
                [new.fingerprint.to_string()].into_iter().chain(caveat).collect()
            })
        })?;
        return print_all(context, &report);
    }
    let report = vault.resplit(args.shares.query(), keyring, &options)?;
    print_one(context, &args.shares.name.unwrap_or_default(), &report)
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

fn print_one(context: &Context, old_name: &OsStr, report: &ResplitReport) -> Result<Status> {
    let (advice, remove) = removal(context, [(old_name, report)]);
    let shares: String = report.shares.iter().map(|share| format!("\n  {}", share.path)).collect();
    let text = format!(
        "{} {} shares, {} of which restore the file, and read them back{}:{shares}\nFingerprint: {}\n\
         The old set is untouched, and still opens as before. {advice}",
        if report.done_earlier { "An earlier run had written" } else { "Wrote" },
        report.n,
        report.k,
        caveat(report).map_or(String::new(), |caveat| format!(" ({caveat})")),
        report.fingerprint
    );
    context.console.result(text, &Json { report, remove_command: remove.as_deref() })?;
    Ok(Status::Done)
}

fn print_all(context: &Context, report: &BatchReport<ResplitReport>) -> Result<Status> {
    let done = report.sets.iter().filter_map(|set| Some((&*set.name, set.result.as_ref().ok()?)));
    let (advice, remove) = removal(context, done);
    let advice = format!("The old sets are untouched, and still open as before. {advice}");
    let json = Json { report, remove_command: remove.as_deref() };
    batch::finish(&context.console, report, &advice, &json)
}

/// A warning has the details.
fn caveat(report: &ResplitReport) -> Option<&'static str> {
    match (report.checked, report.authenticated) {
        (true, _) => None,
        (false, true) => Some("not fully checked"),
        (false, false) => Some("never opened, so not checked"),
    }
}

/// The advice on the old sets, and its command if any may go. Their fingerprints keep that command
/// from reaching another set.
fn removal<'a>(
    context: &Context,
    sets: impl IntoIterator<Item = (&'a OsStr, &'a ResplitReport)>,
) -> (String, Option<String>) {
    let may_go = |report: &ResplitReport| report.replaces_old || report.replaces_old_once_verified;
    let (names, reports): (BTreeSet<_>, Vec<_>) =
        sets.into_iter().filter(|(_, report)| may_go(report)).unzip();
    if reports.is_empty() {
        return ("Delete nothing yet.\n".into(), None);
    }
    let mut seen = BTreeSet::new();
    let sites = reports.iter().flat_map(|set| &set.old_sites).filter(|site| seen.insert(*site));
    let fingerprints = reports.iter().map(|set| set.old_fingerprint);
    let remove = command("remove", sites, names, fingerprints, context.config_file.as_deref());
    let lead = match reports.iter().all(|set| set.authenticated) {
        true => "Delete what was replaced with",
        false => {
            "Verify what was never opened with an identity, and only then delete what was replaced with"
        }
    };
    (format!("{lead}:\n  {remove}\n"), Some(remove))
}
