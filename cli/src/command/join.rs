//! `sake join`

use std::io::ErrorKind;
use std::path::PathBuf;

use sake_engine::stream::{Error, ShareSet};
use serde_json::json;

use crate::Context;
use crate::args::Join;
use crate::credentials::Purpose;
use crate::draft::Existing;
use crate::failure::{Exit, Outcome};
use crate::given::{Given, Opened};
use crate::output::{Destination, refuse_own_input};

pub fn run(context: &Context, args: &Join) -> Outcome<Exit> {
    let console = &context.console;
    args.keys.require()?;
    let given = Given::find(context, &args.shares)?;
    refuse_own_input(
        &args.output,
        given.local_paths().iter().chain(args.keys.files()).map(PathBuf::as_path),
    )?;
    let existing = if args.force { Existing::Replace } else { Existing::Keep };
    let destination = Destination::check(
        &args.output,
        existing,
        "choose another name, or add --force to replace it",
    )?;
    destination.refuse_json(console)?;

    let mut set = given.open(context, args.shares.set)?;
    let restored = restore(context, args, &mut set, &destination);
    given.warn_of_damage(console, &set);
    let Some(written) = restored? else { return Ok(Exit::Done) };

    if args.range.as_ref().is_some_and(|range| written < range.end - range.start) {
        console
            .warn(format!("the range passes the end of the file, so it has only {written} bytes"));
    }
    let fingerprint = set.info().fingerprint.to_string();
    console.result("", json!({ "fingerprint": fingerprint, "output": destination.label, "bytes": written, "shares": given.to_json(&set) }))?;
    Ok(Exit::Done)
}

/// The bytes written, or `None` if the reader of a pipe had enough before the end.
fn restore(
    context: &Context,
    args: &Join,
    set: &mut ShareSet<Opened>,
    destination: &Destination,
) -> Outcome<Option<u64>> {
    set.unlock(&args.keys.load(Purpose::Unlock)?)?;
    let range = args.range.clone().unwrap_or(0..u64::MAX);
    let mut output = destination.open()?;
    let progress = context
        .console
        .progress("Joining", Some(range.end.min(set.estimated_len()).saturating_sub(range.start)));
    match set.join_range(range, progress.wrap_write(output.writer())) {
        Ok(written) => {
            output.commit().map(|()| Some(written)).map_err(|cause| destination.unwritable(&cause))
        }
        Err(Error::Output { cause, .. })
            if cause.kind() == ErrorKind::BrokenPipe && output.is_stream() =>
        {
            Ok(None)
        }
        Err(Error::Output { cause, .. }) => Err(destination.unwritable(&cause)),
        Err(error) => Err(error.into()),
    }
}
