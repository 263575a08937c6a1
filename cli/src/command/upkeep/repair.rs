//! `sake repair`

use std::ffi::OsStr;

use clap_lex::OsStrExt;
use sake_vault::RepairOptions;
use sake_vault::internals::damage;
use sake_vault::report::{RepairReport, State};

use super::batch;
use crate::args::RepairArgs;
use crate::command::Context;
use crate::failure::{Result, Status};
use crate::keys::Keyring;
use crate::terminal::interrupt;
use crate::text::numbers;
use crate::vault;

pub fn run(context: &Context, mut args: RepairArgs) -> Result<Status> {
    let console = &context.console;
    let vault = vault::open_for_upkeep(context, &mut args.shares.at, &mut args.keys)?;
    let mut options = RepairOptions::new().force(args.force);
    for target in &args.to {
        options = match numbered(target) {
            Some((number, site)) => options.share_to(number, site),
            None => options.to(target),
        };
    }
    interrupt::listen();
    if args.all {
        let report = vault.repair_all(Keyring::loaded(&args.keys, console)?, &options, |set| {
            batch::print_set(console, set, |report| details(report, set.state))
        })?;
        return batch::finish(console, &report, "", &report);
    }
    let report = vault.repair(args.shares.query(), Keyring::new(&args.keys, console), &options)?;
    console.result(describe(&report), &report)?;
    Ok(Status::Done)
}

/// `2=site` as the number and the site.
fn numbered(target: &OsStr) -> Option<(usize, &OsStr)> {
    let (number, site) = target.split_once("=")?;
    Some((number.to_str()?.parse().ok()?, site))
}

fn describe(report: &RepairReport) -> String {
    if report.has_unused_site {
        return format!(
            "Nothing needs repair.\nA set keeps the {} shares that it was split into. To add a site, make a new set with `sake resplit`.\n",
            report.n
        );
    }
    if report.rebuilt.is_empty() {
        return "Nothing needs repair.\n".into();
    }
    let shares = report.rebuilt.iter();
    shares.map(|share| format!("Rebuilt share {} as {}\n", share.number, share.path)).collect()
}

/// For a set's line with `--all`.
fn details(report: &RepairReport, state: State) -> Vec<String> {
    let mut details: Vec<String> =
        report.rebuilt.iter().map(|share| format!("wrote {}", share.path)).collect();
    match report.missing[..] {
        [] if state == State::StillDamaged => {
            details.extend(damage(&report.shares));
            details
                .push("every share has a sound copy, so what is damaged can be moved away".into());
        }
        [] => {}
        [number] => details
            .push(format!("share {number} is missing; say where it goes with --to {number}=SITE")),
        [first, ..] => details.push(format!(
            "shares {} are missing; say which goes where, as in --to {first}=SITE",
            numbers(&report.missing)
        )),
    }
    details
}
