//! `sake list`

use std::collections::BTreeSet;
use std::io::Write;
use std::time::{Duration, SystemTime};

use indicatif::HumanBytes;
use sake_engine::stream::SetInfo;
use serde_json::{Value, json};
use tabwriter::TabWriter;

use super::Context;
use crate::archive::{Catalogue, Found, Listed};
use crate::args::Sites;
use crate::failure::{Exit, Outcome};
use crate::site::share_name;
use crate::text::shown;

/// The end of the year 9999, after which a date cannot be written.
const LAST_DATE: Duration = Duration::from_secs(253_402_300_799);

pub fn run(context: &Context, args: &Sites) -> Outcome<Exit> {
    let console = &context.console;
    let catalogue =
        Catalogue::read(context.session(), context.whole_sites(args)?, share_name::has_suffix)?;
    catalogue.problems.iter().for_each(|problem| console.warn(problem));
    let rows: Vec<Row> = catalogue.sets.iter().filter_map(Row::of).collect();
    let text = if rows.is_empty() { "No shares were found.\n".into() } else { table(&rows) };
    let sets: Vec<Value> = rows.iter().map(Row::to_json).collect();
    console.result(text, json!({ "sets": sets, "problems": catalogue.problems }))?;
    Ok(if catalogue.unlisted.is_empty() { Exit::Done } else { Exit::Io })
}

struct Row<'a> {
    listed: &'a Listed,
    set: SetInfo,
    bytes: Option<u64>,
    /// Of its oldest share, since a repair makes newer ones. In RFC 3339.
    date: Option<String>,
    sites: Vec<String>,
    health: &'static str,
}

impl<'a> Row<'a> {
    fn of(listed: &'a Listed) -> Option<Self> {
        let set = listed.set?;
        let bytes = listed.by_most_sites(|found| found.header.as_ref().ok()?.file_len);
        let is_writable = |date: &SystemTime| {
            date.duration_since(SystemTime::UNIX_EPOCH).is_ok_and(|age| age <= LAST_DATE)
        };
        let date =
            listed.shares().filter_map(|(found, _)| found.modified()).filter(is_writable).min();
        let mut sites: Vec<String> =
            listed.shares().map(|(found, _)| found.candidate.site.label()).collect();
        sites.dedup();
        let is_odd = |found: &Found| {
            !found
                .header
                .as_ref()
                .is_ok_and(|share| share.file_len.is_some() && share.file_len == bytes)
        };
        let health = match listed.count() {
            count if count < set.k => "too few",
            _ if listed.files.iter().any(is_odd) => "damaged",
            count if count < set.n => "incomplete",
            _ => "complete",
        };
        let date = date.map(|date| humantime::format_rfc3339_seconds(date).to_string());
        Some(Self { listed, set, bytes, date, sites, health })
    }

    fn to_json(&self) -> Value {
        let shares = BTreeSet::from_iter(
            self.listed.shares().map(|(found, share)| (share.index + 1, found.candidate.label())),
        );
        json!({
            "name": shown(&self.listed.name),
            "names": BTreeSet::from_iter(self.listed.shares().map(|(found, _)| shown(found.name()))),
            "fingerprint": self.set.fingerprint.to_string(),
            "k": self.set.k,
            "n": self.set.n,
            "found": self.listed.count(),
            "bytes": self.bytes,
            "date": self.date,
            "sites": self.sites,
            "health": self.health,
            "shares": Vec::from_iter(shares.iter().map(|(index, path)| json!({ "path": path, "index": index }))),
        })
    }
}

fn table(rows: &[Row<'_>]) -> String {
    let mut text = String::from("NAME\tSIZE\tDATE (UTC)\tSHARES\tHEALTH\tSITES\tFINGERPRINT\n");
    for Row { listed, set: SetInfo { fingerprint, k, n, .. }, bytes, date, sites, health } in rows {
        let size = bytes.map_or("?".into(), |bytes| HumanBytes(bytes).to_string());
        let date = date
            .as_ref()
            .map_or("?".into(), |date| date[.."2000-01-01T00:00".len()].replace('T', " "));
        let (name, found, sites) = (shown(&listed.name), listed.count(), sites.join(", "));
        text += &format!(
            "{name}\t{size}\t{date}\t{found} of {n}, needs {k}\t{health}\t{sites}\t{fingerprint}\n"
        );
    }
    let mut aligned = TabWriter::new(Vec::new());
    let aligned = aligned.write_all(text.as_bytes()).ok().and_then(|()| aligned.into_inner().ok());
    aligned.and_then(|bytes| String::from_utf8(bytes).ok()).unwrap_or(text)
}
