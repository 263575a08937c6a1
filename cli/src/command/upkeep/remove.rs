//! `sake remove`

use std::ffi::OsString;

use sake_vault::internals::{Pruning, plan_pruning};
use sake_vault::report::{RemoveReport, RemovedSet};
use sake_vault::{Removal, RemoveOptions, Vault};
use serde::Serialize;

use crate::args::RemoveArgs;
use crate::command::Context;
use crate::failure::{Result, Status, failed, usage};
use crate::terminal::console;
use crate::text::{counted, listed, shown};
use crate::vault;

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    report: &'a RemoveReport,
    #[serde(flatten)]
    spared: &'a Option<Spared>,
}

/// The matching sets that stay.
#[derive(Serialize)]
struct Spared {
    kept: Vec<String>,
    uncounted: Vec<String>,
}

pub fn run(context: &Context, mut args: RemoveArgs) -> Result<Status> {
    let (removal, spared) = plan(&vault::open(context, &mut args.at)?, &args)?;
    let plan = removal.report();

    let describe =
        |set: &RemovedSet| format!("{}:\n  {}\n", shown(&set.name), set.files.join("\n  "));
    let mut files: String = plan.sets.iter().map(describe).collect();
    if let Some(Spared { kept, .. }) = spared.as_ref().filter(|spared| !spared.kept.is_empty()) {
        files += &format!("Keeping {}.\n", listed(kept, 10));
    }
    let file_count = plan.sets.iter().map(|set| set.files.len()).sum();
    let amount = format!("{}, {}", counted(plan.sets.len(), "set"), counted(file_count, "file"));
    let (verb, report) = if args.dry_run {
        // The console hears of unreachable sites when the call ends.
        drop(removal);
        ("Would remove", plan)
    } else {
        if !args.yes && file_count > 0 {
            confirm(&files, &amount)?;
            files.clear();
        }
        ("Removed", removal.carry_out()?)
    };
    context
        .console
        .result(format!("{files}{verb} {amount}.\n"), &Json { report: &report, spared: &spared })?;
    Ok(Status::Done)
}

fn plan(vault: &Vault, args: &RemoveArgs) -> Result<(Removal, Option<Spared>)> {
    let Some((glob, keep)) = args.matching.as_ref().zip(args.keep_last) else {
        let named = RemoveOptions::named(&args.name);
        let which = args.set.iter().copied().fold(named, RemoveOptions::fingerprint);
        return Ok((vault.plan_removal(which)?, None));
    };
    let Pruning { removal, kept, uncounted } =
        plan_pruning(vault, &|name| glob.is_match(name), keep)?;
    let shown = |names: Vec<OsString>| names.iter().map(shown).collect();
    Ok((removal, Some(Spared { kept: shown(kept), uncounted: shown(uncounted) })))
}

fn confirm(files: &str, amount: &str) -> Result {
    match console::confirm(&format!("{files}Delete {amount} for good?")) {
        Some(true) => Ok(()),
        Some(false) => Err(failed("nothing was removed")),
        None => Err(usage(format!(
            "there is no terminal to ask at, so nothing was removed; add --yes to delete {amount}:\n{}",
            files.trim_end()
        ))),
    }
}
