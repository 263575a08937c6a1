//! `sake join`

use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;

use sake_engine::stream::{Error, Fingerprint, ShareSet};
use serde_json::json;

use crate::Context;
use crate::args::Join;
use crate::credentials::Keyring;
use crate::draft::Existing;
use crate::failure::{Exit, Outcome};
use crate::given::{Given, Opened};
use crate::output::{Destination, Output, refuse_own_input};

/// Seconds that a store may keep the first round and the second waiting. The third is patient.
/// A round follows only if the one before dropped stores and then had too few shares.
const HURRIED_ROUNDS: [u64; 2] = [2, 8];

pub fn run(context: &Context, args: &Join) -> Outcome<Exit> {
    let console = &context.console;
    args.keys.require()?;
    let (pace, mut rounds) = (context.sites.pace(), HURRIED_ROUNDS.into_iter());
    pace.start_round(rounds.next());
    let mut given = Given::find(context, &args.shares)?;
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

    let mut job = Job {
        fingerprint: args.shares.set,
        keyring: Keyring::new(&args.keys),
        output: None,
        written: 0,
    };
    let (set, restored) = loop {
        let opened = given.try_open(context, job.fingerprint);
        // The few sites that answered at once may hold a planted set.
        let is_minority =
            job.fingerprint.is_none() && 2 * pace.dropped() >= args.shares.shares.len();
        match opened {
            _ if is_minority => {}
            // Nor may fewer than k sites vouch for the data while others are only slow.
            Ok(set) if pace.dropped() > 0 && given.sites_with_shares(&set) < set.info().k => {}
            Ok(mut set) => match job.restore(context, args, &given, &mut set, &destination) {
                Err(failure) if failure.exit == Exit::TooFew && pace.dropped() > 0 => {}
                restored => break (set, restored),
            },
            Err(Error::NoShares { .. } | Error::SetNotFound { .. }) if pace.dropped() > 0 => {}
            Err(error) => return Err(given.explain(context, error, None)),
        }
        pace.start_round(rounds.next());
        given = Given::find(context, &args.shares)?;
    };
    given.warn_of_damage(console, &set);
    let Some(written) = restored? else { return Ok(Exit::Done) };
    if given.lacks_second_witness(&set) {
        console.warn("because of that damage, part of the file may rest on one site's word; if someone who once opened this set could write there, join again with more sites");
    }

    if args.range.as_ref().is_some_and(|range| written < range.end - range.start) {
        console
            .warn(format!("the range passes the end of the file, so it has only {written} bytes"));
    }
    let fingerprint = set.info().fingerprint.to_string();
    console.result("", json!({ "fingerprint": fingerprint, "output": destination.label, "bytes": written, "shares": given.to_json(&set) }))?;
    Ok(Exit::Done)
}

/// What one round hands on to the next.
struct Job<'a> {
    fingerprint: Option<Fingerprint>,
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
        args: &Join,
        given: &Given,
        set: &mut ShareSet<Opened>,
        destination: &Destination,
    ) -> Outcome<Option<u64>> {
        let unlocked = self.keyring.unlock(&context.console, set)?;
        unlocked.map_err(|error| given.explain(context, error, Some(set)))?;
        let range = args.range.clone().unwrap_or(0..u64::MAX);
        let mut output = self.output.take().map_or_else(|| destination.open(), Ok)?;
        if let Some(room) = output
            .room()
            .map_err(|cause| destination.unwritable(&cause))?
            .filter(|_| self.written == 0)
        {
            let len = true_len(set).map_err(|error| given.explain(context, error, Some(set)))?;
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
                if self.written > 0 {
                    self.fingerprint = Some(set.info().fingerprint);
                }
                Err(given.explain(context, error, Some(set)))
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
