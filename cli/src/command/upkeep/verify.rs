//! `sake verify`

use std::ffi::OsStr;

use sake_vault::internals::damage;
use sake_vault::report::{SetReport, Verdict, VerifyReport};
use sake_vault::{Fingerprint, Vault};
use serde::Serialize;

use super::batch;
use crate::advice::commands::{command, key_flags, target_flags};
use crate::args::VerifyArgs;
use crate::command::Context;
use crate::failure::{ErrorKind, Result, Status};
use crate::keys::Keyring;
use crate::text::{listed, numbers, quoted};
use crate::vault;

const AUTHENTICATED: &str = "All that is called sound was authenticated with the key.";

#[derive(Serialize)]
struct Json<T> {
    #[serde(flatten)]
    report: T,
    /// A set that failed has none.
    #[serde(flatten)]
    advice: Option<Advice>,
}

#[derive(Serialize)]
struct Advice {
    repair_command: Option<String>,
}

#[derive(Serialize)]
struct AllJson<'a> {
    sets: Vec<Json<&'a SetReport<VerifyReport>>>,
    exit: Status,
    repair_command: Option<String>,
}

pub fn run(context: &Context, mut args: VerifyArgs) -> Result<Status> {
    let vault = vault::open_for_upkeep(context, &mut args.shares.at, &mut args.keys)?;
    if args.all { run_all(context, &args, &vault) } else { run_one(context, &args, &vault) }
}

fn run_one(context: &Context, args: &VerifyArgs, vault: &Vault) -> Result<Status> {
    let console = &context.console;
    let report = vault.verify(args.shares.query(), Keyring::new(&args.keys, console))?;
    let VerifyReport { fingerprint, k, n, .. } = report;
    let repair_command =
        repair_command(context, args, args.shares.name.as_deref(), args.shares.set, &report);
    let conclusion = conclusion(&report, repair_command.as_deref());
    if console.is_quiet() {
        damage(&report.shares).iter().for_each(|line| console.warn(line));
    }
    if !console.shows_text() && (report.status != Status::Done || report.restorable.is_none()) {
        console.warn(&conclusion);
    }
    if !args.keys.is_empty() && !report.authenticated {
        console.warn(format!("the key was not used, since that takes {k} sound shares"));
    }

    let mut lines = vec![format!("Set {fingerprint}, {k} of {n}")];
    lines.extend(report.shares.iter().map(|share| format!("  {share}")));
    match &report.missing[..] {
        missing if n - missing.len() < k => {}
        [] => {}
        [number] => lines.push(format!("Share {number} is missing.")),
        several => lines.push(format!("Shares {} are missing.", numbers(several))),
    }
    lines.push(conclusion);
    if report.needs.iter().any(|need| need.site.is_none()) {
        lines.push("For NEW-SITE, put the site that had that very share, or one that has had none of this set.".into());
    }
    lines.push(match report.authenticated {
        true => AUTHENTICATED.into(),
        false => format!("Nothing was authenticated: that takes the key and {k} shares. Accidents were looked for, not forgery."),
    });
    let json = Json { report: &report, advice: Some(Advice { repair_command }) };
    console.result(lines.join("\n") + "\n", &json)?;
    Ok(report.status)
}

fn run_all(context: &Context, args: &VerifyArgs, vault: &Vault) -> Result<Status> {
    let console = &context.console;
    let report = vault.verify_all(Keyring::loaded(&args.keys, console)?, |set| {
        batch::print_set(console, set, |report| details(report, set.status))
    })?;
    let repair_all = repair_all_command(context, args, &report.sets);
    let mut advice = repair_all
        .as_ref()
        .map_or(String::new(), |repair| format!("Mend the damage with:\n  {repair}\n"));
    advice += match args.keys.is_empty() {
        true => {
            "Nothing was authenticated, since no key was at hand. Accidents were looked for, not forgery."
        }
        false => AUTHENTICATED,
    };
    let sets = report.sets.iter().map(|set| {
        let advice = set.result.as_ref().ok().map(|found| Advice {
            repair_command: repair_command(context, args, Some(&set.name), set.fingerprint, found),
        });
        Json { report: set, advice }
    });
    let json = AllJson { sets: sets.collect(), exit: report.status, repair_command: repair_all };
    batch::finish(console, &report, &(advice + "\n"), &json)
}

/// For a set's line with `--all`.
fn details(report: &VerifyReport, status: Status) -> Vec<String> {
    let mut details = damage(&report.shares);
    details.extend(report.key_error.iter().map(ToString::to_string));
    if status == Status::TooFew || matches!(report.verdict, Verdict::NotRepairable(_)) {
        details.push(conclusion(report, None));
    } else if !report.missing.is_empty() {
        details.push(format!("share {} is not at these sites", numbers(&report.missing)));
    }
    details
}

fn conclusion(report: &VerifyReport, repair_command: Option<&str>) -> String {
    match (&report.verdict, repair_command) {
        (Verdict::NotRestorable(error), _) if error.kind() == ErrorKind::Disputed => {
            format!("What is said of each share may blame the wrong side: {error}.")
        }
        (Verdict::NotRestorable(error), _) => format!("The file was not found restorable: {error}"),
        (Verdict::Undecided, _) => format!(
            "It takes {} shares to restore the file; this check had {}.",
            report.k,
            report.n - report.missing.len()
        ),
        (Verdict::NotRepairable(error), _) => {
            format!("The file can be restored, but not repaired from these shares: {error}.")
        }
        (_, Some(command)) if !report.unreached.is_empty() => format!(
            "The file can be restored. {} could not be reached, which shows no loss, so try again. If it is gone for good:\n  {command}",
            listed(&report.unreached, 10)
        ),
        (_, Some(command)) => {
            format!("The file can be restored. Mend the damage with:\n  {command}")
        }
        (_, None) => "The file can be restored.".into(),
    }
}

/// `None` if no share needs writing.
fn repair_command(
    context: &Context,
    args: &VerifyArgs,
    name: Option<&OsStr>,
    fingerprint: Option<Fingerprint>,
    report: &VerifyReport,
) -> Option<String> {
    let targets = target_flags(&report.needs)?;
    let start =
        command("repair", &args.shares.at.sites, name, fingerprint, context.config_file.as_deref());
    // Keys that do not open the set would stop its repair.
    let keys = if report.key_error.is_none() { key_flags(&args.keys) } else { String::new() };
    Some(start + &keys + &targets)
}

/// `None` if no set has damage that is known not to be an outage.
fn repair_all_command(
    context: &Context,
    args: &VerifyArgs,
    sets: &[SetReport<VerifyReport>],
) -> Option<String> {
    let reports = sets.iter().flat_map(|set| &set.result);
    let damaged: Vec<&VerifyReport> =
        reports.filter(|report| !report.needs.is_empty() && report.unreached.is_empty()).collect();
    let has_loss = damaged.iter().any(|report| !report.missing.is_empty());
    // The vault's name carries its k, by which a repair judges whom to believe.
    let (verb, sites) = match &args.shares.at.vault {
        Some(vault) => (format!("repair --vault {}", quoted(vault)), &[][..]),
        None => ("repair".into(), &args.shares.at.sites[..]),
    };
    let start = command(&verb, sites, None, None, context.config_file.as_deref());
    let to = if has_loss { " --to NEW-SITE" } else { "" };
    (!damaged.is_empty()).then(|| format!("{start}{} --all{to}", key_flags(&args.keys)))
}
