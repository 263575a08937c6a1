//! `sake list`

use std::collections::BTreeSet;
use std::io::Write;
use std::time::{Duration, SystemTime};

use indicatif::HumanBytes;
use serde_json::{Value, json};
use tabwriter::TabWriter;

use super::Context;
use crate::archive::{Catalogue, Found, Listed};
use crate::args::Sites;
use crate::failure::{Exit, Outcome};
use crate::site::{ARCHIVED, share_name};
use crate::text::shown;

/// The end of the year 9999, after which a date cannot be written.
const LAST_DATE: Duration = Duration::from_secs(253_402_300_799);

pub fn run(context: &Context, args: &Sites) -> Outcome<Exit> {
    let console = &context.console;
    let catalogue =
        Catalogue::read(context.session(), context.whole_sites(args)?, share_name::has_suffix)?;
    catalogue.problems.iter().for_each(|problem| console.warn(problem));
    let rows: Vec<Row> = catalogue
        .sets
        .iter()
        .map(|listed| Row::of(listed, catalogue.unlisted.is_empty()))
        .collect();
    let text = match (rows.is_empty(), catalogue.unlisted.is_empty()) {
        (true, true) => "No shares were found.\n".into(),
        (true, false) => "No shares were found at the sites that could be reached.\n".into(),
        (false, _) => table(&rows),
    };
    let (sets, unreadable): (Vec<_>, Vec<_>) =
        rows.iter().map(Row::to_json).partition(|set| !set["fingerprint"].is_null());
    console.result(
        text,
        json!({ "sets": sets, "unreadable": unreadable, "problems": catalogue.problems }),
    )?;
    Ok(if catalogue.unlisted.is_empty() { Exit::Done } else { Exit::Io })
}

struct Row<'a> {
    listed: &'a Listed,
    bytes: Option<u64>,
    /// Of its oldest share, since a repair makes newer ones. In RFC 3339.
    date: Option<String>,
    sites: Vec<String>,
    health: &'static str,
}

impl<'a> Row<'a> {
    fn of(listed: &'a Listed, were_all_listed: bool) -> Self {
        let bytes = listed.by_most_sites(|found| found.header.as_ref().ok()?.file_len);
        let is_writable = |date: &SystemTime| {
            date.duration_since(SystemTime::UNIX_EPOCH).is_ok_and(|age| age <= LAST_DATE)
        };
        let date = listed.files.iter().filter_map(Found::modified).filter(is_writable).min();
        let mut sites: Vec<String> =
            listed.files.iter().map(|found| found.candidate.site.label()).collect();
        let mut seen = BTreeSet::new();
        sites.retain(|site| seen.insert(site.clone()));
        let is_odd = |found: &Found| {
            !found
                .header
                .as_ref()
                .is_ok_and(|share| share.file_len.is_some() && share.file_len == bytes)
        };
        let is_archived = |found: &Found| {
            found.is_unreadable && found.problem().is_some_and(|problem| problem.contains(ARCHIVED))
        };
        let health = match listed.set {
            _ if listed.files.iter().any(is_archived) => "archived",
            _ if listed.files.iter().any(|found| found.is_unreadable) => "unreachable",
            None => "unrecognised",
            Some(_) if listed.lacks_shares() && !were_all_listed => "unreachable",
            Some(set) if listed.count() < set.k => "too few",
            Some(_) if listed.files.iter().any(is_odd) => "damaged",
            Some(_) if listed.lacks_shares() => "incomplete",
            Some(_) => "complete",
        };
        let date = date.map(|date| humantime::format_rfc3339_seconds(date).to_string());
        Self { listed, bytes, date, sites, health }
    }

    fn to_json(&self) -> Value {
        let shares = BTreeSet::from_iter(
            self.listed.shares().map(|(found, share)| (share.index + 1, found.candidate.label())),
        );
        json!({
            "name": shown(&self.listed.name),
            "names": BTreeSet::from_iter(self.listed.shares().map(|(found, _)| shown(found.name()))),
            "fingerprint": self.listed.set.map(|set| set.fingerprint.to_string()),
            "k": self.listed.set.map(|set| set.k),
            "n": self.listed.set.map(|set| set.n),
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
    for Row { listed, bytes, date, sites, health } in rows {
        let size = bytes.map_or("?".into(), |bytes| HumanBytes(bytes).to_string());
        let date = date
            .as_ref()
            .map_or("?".into(), |date| date[.."2000-01-01T00:00".len()].replace('T', " "));
        let (name, found, sites) = (shown(&listed.name), listed.count(), sites.join(", "));
        let (shares, fingerprint) = listed.set.map_or(("?".into(), "?".into()), |set| {
            (format!("{found} of {}, needs {}", set.n, set.k), set.fingerprint.to_string())
        });
        text += &format!("{name}\t{size}\t{date}\t{shares}\t{health}\t{sites}\t{fingerprint}\n");
    }
    let mut aligned = TabWriter::new(Vec::new());
    let aligned = aligned.write_all(text.as_bytes()).ok().and_then(|()| aligned.into_inner().ok());
    aligned.and_then(|bytes| String::from_utf8(bytes).ok()).unwrap_or(text)
}
