//! `sake join`

use std::io::{self, ErrorKind, Write};
use std::ops::Range;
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
    // A salvage would write zeros for what a slow site holds, so it waits for all.
    let mut retry = Retry::start(context.session(), args.shares.query(), !args.salvage)?;
    let destination = destination(args, &retry.candidates)?;
    destination.refuse_json(console)?;

    let mut job =
        Job { keyring: Keyring::new(&args.keys), output: None, written: 0, lost: Vec::new() };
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
    candidates.warn_of_lone_witness(console, &set);

    if args.range.as_ref().is_some_and(|range| written < range.end - range.start) {
        console
            .warn(format!("the range passes the end of the file, so it has only {written} bytes"));
    }
    let fingerprint = set.info().fingerprint.to_string();
    let mut json = json!({ "fingerprint": fingerprint, "output": destination.label, "bytes": written, "shares": super::shares_as_json(candidates, &set) });
    if args.salvage {
        let length = |range: &Range<u64>| (range.end < u64::MAX).then(|| range.end - range.start);
        json["lost"] = job
            .lost
            .iter()
            .map(|range| json!({ "start": range.start, "length": length(range) }))
            .collect();
        job.lost.iter().for_each(|range| console.warn(describe_loss(range, written)));
    }
    console.result("", json)?;
    Ok(if job.lost.is_empty() { Exit::Done } else { Exit::TooFew })
}

fn destination(args: &JoinArgs, candidates: &Candidates) -> Outcome<Destination> {
    let Some(output) = &args.output else {
        return Destination::check_folder(
            args.extract.as_deref().expect("the parser demands one of the two"),
        );
    };
    refuse_own_input(
        output,
        candidates.local_paths().iter().chain(args.keys.files()).map(PathBuf::as_path),
    )?;
    let existing = if args.force { Existing::Replace } else { Existing::Keep };
    Destination::check(output, existing, "choose another name, or add --force to replace it")
}

fn describe_loss(&Range { start, end }: &Range<u64>, written: u64) -> String {
    match end {
        u64::MAX => format!(
            "the file is lost from byte {start} to its end, and its length is unknown; the output has {} zeros there",
            written - start
        ),
        _ => format!("bytes {start} to {} are lost, and are zeros in the output", end - 1),
    }
}

/// What one round hands on to the next.
struct Job<'a> {
    keyring: Keyring<'a>,
    output: Option<Output>,
    written: u64,
    /// What a salvage could not restore.
    lost: Vec<Range<u64>>,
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
            let len = if args.salvage { Ok(set.estimated_len()) } else { true_len(set) }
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
        let joined = match args.salvage {
            true => {
                set.salvage(progress.wrap_write(counted)).map(|salvaged| self.lost = salvaged.lost)
            }
            false => set.join_range(rest, progress.wrap_write(counted)).map(drop),
        };
        drop(progress);
        match joined {
            Ok(()) => {
                let warnings = output.commit().map_err(|cause| destination.unwritable(&cause))?;
                warnings.iter().for_each(|warning| context.console.warn(warning));
                Ok(Some(self.written))
            }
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
