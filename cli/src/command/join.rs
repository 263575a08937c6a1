//! `sake join`

use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;

use sake_engine::stream::{Error, ShareSet};
use serde_json::json;

use super::Context;
use super::keyring::Keyring;
use crate::archive::{Candidates, Opened, Retry};
use crate::args::JoinArgs;
use crate::failure::{Exit, Outcome};
use crate::local::draft::Existing;
use crate::local::output::{Destination, Output, refuse_own_input};

pub fn run(context: &Context, args: &JoinArgs) -> Outcome<Exit> {
    let console = &context.console;
    args.keys.require()?;
    let mut retry = Retry::start(context.session(), args.shares.query())?;
    refuse_own_input(
        &args.output,
        retry.candidates.local_paths().iter().chain(args.keys.files()).map(PathBuf::as_path),
    )?;
    let existing = if args.force { Existing::Replace } else { Existing::Keep };
    let destination = Destination::check(
        &args.output,
        existing,
        "choose another name, or add --force to replace it",
    )?;
    destination.refuse_json(console)?;

    let mut job = Job { keyring: Keyring::new(&args.keys), output: None, written: 0 };
    let (set, restored) = retry.run(|candidates, set, fingerprint| {
        let restored = job.restore(context, args, candidates, set, &destination);
        if job.written > 0 {
            *fingerprint = Some(set.info().fingerprint);
        }
        restored
    })?;
    let candidates = &retry.candidates;
    candidates.warn_of_damage(console, &set);
    let Some(written) = restored? else { return Ok(Exit::Done) };
    if candidates.lacks_second_witness(&set) {
        console.warn("because of that damage, part of the file may rest on one site's word; if someone who once opened this set could write there, join again with more sites");
    }

    if args.range.as_ref().is_some_and(|range| written < range.end - range.start) {
        console
            .warn(format!("the range passes the end of the file, so it has only {written} bytes"));
    }
    let fingerprint = set.info().fingerprint.to_string();
    console.result("", json!({ "fingerprint": fingerprint, "output": destination.label, "bytes": written, "shares": super::shares_as_json(candidates, &set) }))?;
    Ok(Exit::Done)
}

/// What one round hands on to the next.
struct Job<'a> {
    keyring: Keyring<'a>,
    output: Option<Output>,
    written: u64,
}

impl Job<'_> {
    /// Goes on from the byte reached. Returns the bytes written in all rounds, or `None` if the
    /// reader of a pipe had enough before the end.
    fn restore(
        &mut self,
        context: &Context,
        args: &JoinArgs,
        candidates: &Candidates,
        set: &mut ShareSet<Opened>,
        destination: &Destination,
    ) -> Outcome<Option<u64>> {
        let unlocked = self.keyring.unlock(&context.console, set)?;
        unlocked.map_err(|error| candidates.explain(context.session(), error, Some(set)))?;
        let range = args.range.clone().unwrap_or(0..u64::MAX);
        let mut output = self.output.take().map_or_else(|| destination.open(), Ok)?;
        if let Some(room) = output
            .room()
            .map_err(|cause| destination.unwritable(&cause))?
            .filter(|_| self.written == 0)
        {
            let len = true_len(set)
                .map_err(|error| candidates.explain(context.session(), error, Some(set)))?;
            let needed = len.min(range.end).saturating_sub(range.start);
            if needed > room {
                return Err(Exit::Io.because(format!(
                    "{} has room for {room} bytes, and the file has {needed}; nothing was written, choose a larger device",
                    destination.label
                )));
            }
        }
        let len = range.end.min(set.estimated_len()).saturating_sub(range.start);
        let progress = context.console.progress("Joining", Some(len)).with_position(self.written);
        let rest = range.start + self.written..range.end;
        let counted = Counted { writer: output.writer(), count: &mut self.written };
        match set.join_range(rest, progress.wrap_write(counted)) {
            Ok(_) => output
                .commit()
                .map(|()| Some(self.written))
                .map_err(|cause| destination.unwritable(&cause)),
            Err(Error::Output { cause, .. })
                if cause.kind() == ErrorKind::BrokenPipe && output.is_stream() =>
            {
                Ok(None)
            }
            Err(Error::Output { cause, .. }) => Err(destination.unwritable(&cause)),
            Err(error) => {
                self.output = Some(output);
                Err(candidates.explain(context.session(), error, Some(set)))
            }
        }
    }
}

/// The authenticated length, which asking for bytes beyond the end brings out.
fn true_len(set: &mut ShareSet<Opened>) -> Result<u64, Error> {
    match set.join_range(u64::MAX..u64::MAX, io::sink()) {
        Err(Error::BeyondEnd { len }) => Ok(len),
        other => other,
    }
}

struct Counted<'a, W> {
    writer: W,
    count: &'a mut u64,
}

impl<W: Write> Write for Counted<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes).inspect(|&len| *self.count += len as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
