//! `sake join`

use std::error::Error as _;
use std::io;
use std::path::{Path, PathBuf};

use sake_vault::internals::draft::Existing;
use sake_vault::internals::{Retrieval, Unlocked};
use sake_vault::report::{JoinReport, Loss};
use serde::Serialize;

use super::extract;
use crate::args::JoinArgs;
use crate::command::Context;
use crate::failure::{Result, Status, failed};
use crate::keys::Keyring;
use crate::local::output::{Destination, Output, refuse_own_input};
use crate::vault;

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    report: &'a JoinReport,
    output: &'a str,
}

pub fn run(context: &Context, mut args: JoinArgs) -> Result<Status> {
    let console = &context.console;
    let vault = vault::open_for_reading(context, &mut args.shares.at, &mut args.keys)?;
    args.keys.require()?;
    let retrieval = match args.salvage {
        true => Retrieval::start_patiently(&vault, args.shares.query())?,
        false => Retrieval::start(&vault, args.shares.query())?,
    };
    let output = match (&args.extract, &args.output) {
        (Some(folder), _) => return extract::run(context, &args, folder, &vault, retrieval),
        (None, output) => output.as_deref().expect("the parser demands one of the two"),
    };
    let destination = destination(&args, output, &retrieval.local_paths())?;
    destination.refuse_json(console)?;
    let mut set = retrieval.unlock(&Keyring::new(&args.keys, console))?;
    let mut output = destination.open()?;
    check_room(&args, &mut set, &destination, &mut output)?;
    let Some(report) = restore(&args, set, &destination, &mut output)? else {
        return Ok(Status::Done);
    };
    output.commit().map_err(|cause| destination.unwritable(&cause))?;

    let bytes = report.bytes;
    if args.range.is_some_and(|range| bytes < range.end - range.start) {
        console.warn(format!("the range passes the end of the file, so it has only {bytes} bytes"));
    }
    let lost = report.lost.as_deref().unwrap_or_default();
    lost.iter().for_each(|loss| console.warn(describe_loss(loss, bytes)));
    if !lost.is_empty()
        && args.shares.name.as_ref().is_some_and(|name| name.as_encoded_bytes().ends_with(b".tar"))
    {
        console.warn("tar takes zeros for the end of an archive, unless it is given --ignore-zeros; --salvage --extract DIR restores the files and names those that are lost");
    }
    console.result("", &Json { report: &report, output: &destination.label })?;
    Ok(if lost.is_empty() { Status::Done } else { Status::TooFew })
}

fn destination(args: &JoinArgs, output: &Path, shares: &[PathBuf]) -> Result<Destination> {
    refuse_own_input(output, shares.iter().chain(args.keys.files()).map(PathBuf::as_path))?;
    let existing = if args.force { Existing::Replace } else { Existing::Keep };
    Destination::check(output, existing, "choose another name, or add --force to replace it")
}

/// Fails before anything is written to a device that is too small.
fn check_room(
    args: &JoinArgs,
    set: &mut Unlocked,
    destination: &Destination,
    output: &mut Output,
) -> Result {
    let Some(room) = output.room().map_err(|cause| destination.unwritable(&cause))? else {
        return Ok(());
    };
    let len = if args.salvage { set.estimated_len() } else { set.file_len()? };
    let needed =
        args.range.as_ref().map_or(len, |range| len.min(range.end).saturating_sub(range.start));
    if needed > room {
        return Err(failed(format!(
            "{} has room for {room} bytes, and the file has {needed}; nothing was written, choose a larger device",
            destination.label
        )));
    }
    Ok(())
}

/// `None` if the reader of a pipe had enough before the end.
fn restore(
    args: &JoinArgs,
    set: Unlocked,
    destination: &Destination,
    output: &mut Output,
) -> Result<Option<JoinReport>> {
    let restored = match args.salvage {
        true => set.salvage(output.writer()),
        false => set.restore(args.range.clone().unwrap_or(0..u64::MAX), output.writer()),
    };
    restored.map(Some).or_else(|error| {
        match error.source().and_then(|cause| cause.downcast_ref::<io::Error>()) {
            Some(cause) if cause.kind() == io::ErrorKind::BrokenPipe && output.is_stream() => {
                Ok(None)
            }
            Some(cause) => Err(destination.unwritable(cause)),
            None => Err(error),
        }
    })
}

fn describe_loss(&Loss { start, length, .. }: &Loss, written: u64) -> String {
    match length {
        Some(length) => {
            format!("bytes {start} to {} are lost, and are zeros in the output", start + length - 1)
        }
        None => format!(
            "the file is lost from byte {start} to its end, and its length is unknown; the output has {} zeros there",
            written - start
        ),
    }
}
