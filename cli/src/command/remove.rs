//! `sake remove`

use serde_json::json;

use super::Context;
use crate::archive::{Listed, Removal};
use crate::args::RemoveArgs;
use crate::failure::{Exit, Outcome};
use crate::terminal::console;
use crate::text::{counted, listed, shown};

pub fn run(context: &Context, args: &RemoveArgs) -> Outcome<Exit> {
    let console = &context.console;
    let removal =
        Removal::plan(context.session(), context.whole_sites(&args.at)?, &args.name, args.set)?;
    let not_found: Vec<String> = removal.not_found.iter().map(shown).collect();
    if !not_found.is_empty() {
        let with_fingerprint = args.set.map_or(String::new(), |set| format!(" of set {set}"));
        let problem = format!(
            "no site holds a share{with_fingerprint} named {}; `sake list` shows the names",
            listed(&not_found, 10)
        );
        // The others are still removed, so that a rerun finishes an interrupted one.
        match removal.sets.is_empty() {
            true => return Err(Exit::TooFew.because(problem)),
            false => console.warn(problem),
        }
    }

    let files =
        |set: &Listed| Vec::from_iter(set.files.iter().map(|found| found.candidate.label()));
    let mut text: String = (removal.sets.iter())
        .map(|set| format!("{}:\n  {}\n", shown(&set.name), files(set).join("\n  ")))
        .collect();
    let file_count = removal.sets.iter().map(|set| set.files.len()).sum();
    let amount = format!("{}, {}", counted(removal.sets.len(), "set"), counted(file_count, "file"));
    if !args.dry_run && !args.yes {
        match console::confirm(&format!("{text}Delete {amount} for good?")) {
            Some(true) => text.clear(),
            Some(false) => return Err(Exit::Io.because("nothing was removed")),
            None => {
                return Err(Exit::Usage.because(format!(
                    "there is no terminal to ask at, so nothing was removed; add --yes to delete {amount}:\n{}",
                    text.trim_end()
                )));
            }
        }
    }
    if !args.dry_run {
        removal.carry_out(context.session())?;
    }
    let sets = removal.sets.iter().map(|set| {
        json!({ "name": shown(&set.name), "fingerprint": set.set.map(|set| set.fingerprint.to_string()), "files": files(set) })
    });
    console.result(
        format!("{text}{} {amount}.\n", if args.dry_run { "Would remove" } else { "Removed" }),
        json!({ "sets": Vec::from_iter(sets), "removed": !args.dry_run, "not_found": not_found }),
    )?;
    Ok(Exit::Done)
}
