//! `sake list`

use std::io::Write;
use std::time::SystemTime;

use indicatif::HumanBytes;
use sake_vault::report::ListedSet;
use tabwriter::TabWriter;

use crate::args::SiteArgs;
use crate::command::Context;
use crate::failure::{Result, Status};
use crate::text::shown;
use crate::vault;

pub fn run(context: &Context, mut args: SiteArgs) -> Result<Status> {
    let report = vault::open(context, &mut args)?.list()?;
    let mut sets: Vec<&ListedSet> = report.sets.iter().chain(&report.unreadable).collect();
    sets.sort_by_key(|set| &set.name);
    let were_all_listed = report.unlisted.is_empty();
    let text = match (sets.is_empty(), were_all_listed) {
        (true, true) => "No shares were found.\n".into(),
        (true, false) => "No shares were found at the sites that could be reached.\n".into(),
        (false, _) => table(&sets),
    };
    context.console.result(text, &report)?;
    Ok(if were_all_listed { Status::Done } else { Status::Failed })
}

fn table(sets: &[&ListedSet]) -> String {
    let mut text = String::from("NAME\tSIZE\tDATE (UTC)\tSHARES\tHEALTH\tSITES\tFINGERPRINT\n");
    text.extend(sets.iter().map(|set| row(set).join("\t") + "\n"));
    let mut aligned = TabWriter::new(Vec::new());
    let aligned = aligned.write_all(text.as_bytes()).ok().and_then(|()| aligned.into_inner().ok());
    aligned.and_then(|bytes| String::from_utf8(bytes).ok()).unwrap_or(text)
}

fn row(set: &ListedSet) -> [String; 7] {
    let shares = set.k.zip(set.n).map(|(k, n)| format!("{} of {n}, needs {k}", set.found));
    let cells = [
        Some(shown(&set.name)),
        set.bytes.map(|bytes| HumanBytes(bytes).to_string()),
        set.date.map(to_the_minute),
        shares,
        Some(set.health.to_string()),
        Some(set.sites.join(", ")),
        set.fingerprint.map(|fingerprint| fingerprint.to_string()),
    ];
    cells.map(|cell| cell.unwrap_or("?".into()))
}

fn to_the_minute(date: SystemTime) -> String {
    let date = humantime::format_rfc3339_seconds(date).to_string();
    date[.."2000-01-01T00:00".len()].replace('T', " ")
}
