//! `sake split`

use std::ffi::OsStr;

use sake_engine::stream::{Error, Splitter};
use serde_json::json;

use super::Context;
use crate::archive::{self, NewShare};
use crate::args::SplitArgs;
use crate::failure::{Exit, Outcome};
use crate::local::input::{self, Input, is_dash};
use crate::site::{self, share_name};
use crate::terminal::console::Console;
use crate::text::listed;

pub fn run(context: &Context, args: &SplitArgs) -> Outcome<Exit> {
    let (console, n) = (&context.console, args.sites.len());
    let k = args.k.unwrap_or(n);
    args.keys.require()?;
    let splitter = Splitter::new(args.scheme, k, n).map_err(|_| {
        Exit::Usage.because(format!(
            "cannot split {k} of {n}; give 2 to 255 sites, and -k from 2 to their number"
        ))
    })?;
    input::refuse_shared_streams(Some(&args.input), args.keys.files())?;
    let name = name(args)?;
    let sites = context.sites.distinct(args.sites.iter().map(AsRef::as_ref))?;
    let shares = archive::plan_new_set(sites, name)?;
    let credentials = args.keys.for_locking(console)?;
    let mut input = Input::open(&args.input, args.expect_size)?;
    warn_of_risks(console, args, &shares);

    let splitter = splitter.with_threads(context.threads);
    let most_len = input.len.map(|len| splitter.most_share_len(len));
    let room = most_len.max(args.part_size.map(|len| len * site::MOST_PARTS));
    let written = archive::write_shares(&shares, room, |drafts| {
        splitter.split(
            &credentials,
            console.progress("Splitting", input.len).wrap_read(&mut input),
            drafts,
        )
    })?;
    let (split, unpublished) = written.map_err(|error| match error {
        Error::Input(cause) => input.unreadable(&cause),
        other => other.into(),
    })?;
    input.check_unchanged()?;
    unpublished.publish().map_err(|partly| {
        archive::explain_unfinished(&shares, k, context.sites.config_file(), partly)
    })?;

    input.warn_of_doubts(console);
    let labels: Vec<String> = shares.iter().map(NewShare::label).collect();
    console.result(
        format!("Split {} bytes into {n} shares, {k} of which restore them:\n  {}\nFingerprint: {}\n", split.len, labels.join("\n  "), split.fingerprint),
        json!({
            "fingerprint": split.fingerprint.to_string(),
            "scheme": args.scheme.name(),
            "k": k,
            "n": n,
            "bytes": split.len,
            "shares": labels.iter().zip(1..).map(|(path, index)| json!({ "path": path, "index": index })).collect::<Vec<_>>(),
        }),
    )?;
    Ok(Exit::Done)
}

/// Before the work, so that there is time to think again.
fn warn_of_risks(console: &Console, args: &SplitArgs, shares: &[NewShare]) {
    let n = shares.len();
    let risk = format!("all {n} shares are needed, so losing any one site loses the data");
    match args.k {
        None if n > 2 => console.warn(format!("without -k {risk}; -k {} allows for that, and -k {n} says that you mean it", n - 1)),
        None => console.warn(format!("without -k {risk}; a third site and -k 2 allow for that, and -k 2 alone says that you mean it")),
        Some(k) if k == n => console.note(risk),
        Some(_) => {}
    }
    let related =
        site::sharing_a_fate(&shares.iter().map(|share| &*share.site).collect::<Vec<_>>());
    if !related.is_empty() {
        console.warn(format!(
            "sites {} share a file system or bucket, or lie one inside another, so they can be lost or stolen together; if one should be a drive of its own, check that it is mounted",
            listed(related, 10)
        ));
    }
}

fn name(args: &SplitArgs) -> Outcome<&OsStr> {
    let own_name = args.input.file_name().filter(|_| !is_dash(&args.input));
    let name = args.name.as_deref().or(own_name);
    let name = name.ok_or_else(|| {
        Exit::Usage.because("the input has no file name to give its shares; add --name NAME")
    })?;
    share_name::check(name).map(|()| name)
}
