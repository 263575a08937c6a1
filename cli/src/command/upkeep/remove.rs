//! `sake remove`

use sake_vault::RemoveOptions;
use sake_vault::report::RemovedSet;

use crate::args::RemoveArgs;
use crate::command::Context;
use crate::failure::{Result, Status, failed, usage};
use crate::terminal::console;
use crate::text::{counted, shown};
use crate::vault;

pub fn run(context: &Context, mut args: RemoveArgs) -> Result<Status> {
    let named = RemoveOptions::named(&args.name);
    let which = args.set.iter().copied().fold(named, RemoveOptions::fingerprint);
    let removal = vault::open(context, &mut args.at)?.plan_removal(which)?;
    let plan = removal.report();

    let describe =
        |set: &RemovedSet| format!("{}:\n  {}\n", shown(&set.name), set.files.join("\n  "));
    let mut files: String = plan.sets.iter().map(describe).collect();
    let file_count = plan.sets.iter().map(|set| set.files.len()).sum();
    let amount = format!("{}, {}", counted(plan.sets.len(), "set"), counted(file_count, "file"));
    if args.dry_run {
        // The console hears of unreachable sites when the call ends.
        drop(removal);
        context.console.result(format!("{files}Would remove {amount}.\n"), &plan)?;
        return Ok(Status::Done);
    }
    if !args.yes {
        confirm(&files, &amount)?;
        files.clear();
    }
    context.console.result(format!("{files}Removed {amount}.\n"), &removal.carry_out()?)?;
    Ok(Status::Done)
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
