//! `sake contents`

use chrono::DateTime;
use sake_vault::internals::Retrieval;
use sake_vault::report::JoinReport;
use serde::Serialize;

use crate::args::ContentsArgs;
use crate::command::Context;
use crate::failure::{Result, Status};
use crate::keys::Keyring;
use crate::local::archive::{Archive, Body, Entry, Selection};
use crate::local::dir::{Kind, spelt_out};
use crate::vault;

/// Lines are printed in lots of about this many bytes.
const LOT: usize = 16 << 10;

#[derive(Serialize)]
struct Json {
    #[serde(flatten)]
    report: JoinReport,
    entries: Vec<Listed>,
}

#[derive(Serialize)]
struct Listed {
    path: String,
    kind: &'static str,
    bytes: u64,
    mode: u32,
    modified: i64,
    link: Option<String>,
    #[serde(skip)]
    letter: char,
}

pub fn run(context: &Context, mut args: ContentsArgs) -> Result<Status> {
    let console = &context.console;
    let vault = vault::open_for_reading(context, &mut args.shares.at, &mut args.keys)?;
    args.keys.require()?;
    let retrieval = match args.salvage {
        true => Retrieval::start_patiently(&vault, args.shares.query())?,
        false => Retrieval::start(&vault, args.shares.query())?,
    };
    let set = retrieval.unlock(&Keyring::new(&args.keys, console))?;
    let mut archive = Archive::new(set.into_plaintext(&vault, args.salvage, false)?, args.salvage);
    let mut wanted = Selection::new(&args.only);
    let (mut entries, mut text) = (Vec::new(), String::new());
    // What was found before a failure is printed too.
    let mut list = || -> Result {
        while let Some(entry) = archive.next_entry()? {
            match wanted.takes(&entry.path).then(|| Listed::of(&entry)) {
                Some(listed) if console.json => entries.push(listed),
                Some(listed) => text += &listed.line(),
                None => {}
            }
            if text.len() > LOT {
                console.part(&std::mem::take(&mut text))?;
            }
        }
        Ok(())
    };
    list().and(console.part(&text))?;

    let (report, flaws) = archive.finish();
    let has_losses = report.lost.as_ref().is_some_and(|lost| !lost.is_empty());
    flaws.iter().for_each(|flaw| console.warn(flaw));
    match wanted.unmatched() {
        Some(error) if has_losses => console.warn(error),
        Some(error) => return Err(error),
        None => {}
    }
    console.long_result(&Json { report, entries })?;
    Ok(match (has_losses, flaws.is_empty()) {
        (true, _) => Status::TooFew,
        (false, false) => Status::Partial,
        (false, true) => Status::Done,
    })
}

impl Listed {
    fn of(Entry { path, body, attributes, .. }: &Entry) -> Self {
        let (kind, letter) = match body {
            Body::File(_) => ("file", '-'),
            Body::Symlink(_) => ("symlink", 'l'),
            Body::HardLink(_) => ("hard_link", 'h'),
            Body::Bare(Kind::Folder) => ("folder", 'd'),
            Body::Bare(Kind::Fifo) => ("fifo", 'p'),
            Body::Bare(Kind::CharDevice) => ("device", 'c'),
            Body::Bare(_) => ("device", 'b'),
            Body::Unusable(_) => ("unusable", '?'),
        };
        Self {
            path: if path.is_empty() { ".".into() } else { spelt_out(path) },
            kind,
            bytes: if let Body::File(contents) = body { contents.len } else { 0 },
            mode: attributes.mode,
            modified: attributes.modified.seconds,
            link: match body {
                Body::Symlink(target) | Body::HardLink(target) => Some(spelt_out(target)),
                _ => None,
            },
            letter,
        }
    }

    fn line(&self) -> String {
        let Self { path, bytes, mode, letter, .. } = self;
        let date = DateTime::from_timestamp(self.modified, 0);
        let date = date.map_or("?".into(), |date| date.naive_utc().to_string());
        let end = match (&self.link, letter) {
            (Some(target), 'h') => format!(" link to {target}"),
            (Some(target), _) => format!(" -> {target}"),
            (None, 'd') => "/".into(),
            (None, _) => String::new(),
        };
        format!("{letter} {mode:04o} {bytes:>12} {date:19} {path}{end}\n")
    }
}
