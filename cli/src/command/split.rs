//! `sake split`

use std::ffi::OsStr;
use std::path::Path;

use sake_engine::stream::{Error, Splitter};
use serde_json::json;

use crate::args::Split;
use crate::console::{Console, for_shell, listed, shown};
use crate::failure::{Exit, Failure, Outcome, cannot};
use crate::input::{self, Input, is_dash};
use crate::site::{self, NewShare, PartlyPublished};
use crate::{Context, parallel, share_name};

pub fn run(context: &Context, args: &Split) -> Outcome<Exit> {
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
    let shares = plan(context, args, name)?;
    let credentials = args.keys.for_locking(console)?;
    let mut input = Input::open(&args.input, args.expect_size)?;
    warn_of_risks(console, args, &shares);

    let splitter = splitter.with_threads(context.threads);
    let most_len = input.len.map(|len| splitter.most_share_len(len));
    let room = most_len.max(args.part_size.map(|len| len * site::MOST_PARTS));
    let written = site::write_shares(&shares, room, |drafts| {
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
    unpublished
        .publish()
        .map_err(|partly| unfinished(&shares, k, context.sites.config_file(), partly))?;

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
fn warn_of_risks(console: &Console, args: &Split, shares: &[NewShare]) {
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

fn name(args: &Split) -> Outcome<&OsStr> {
    let own_name = args.input.file_name().filter(|_| !is_dash(&args.input));
    let name = args.name.as_deref().or(own_name);
    let name = name.ok_or_else(|| {
        Exit::Usage.because("the input has no file name to give its shares; add --name NAME")
    })?;
    share_name::check(name).map(|()| name)
}

fn plan(context: &Context, args: &Split, name: &OsStr) -> Outcome<Vec<NewShare>> {
    let sites = context.sites.distinct(args.sites.iter().map(AsRef::as_ref))?;
    let shares = sites
        .into_iter()
        .zip(0..)
        .map(|(site, index)| NewShare::new(site, name, index))
        .collect::<Outcome<Vec<_>>>()?;
    let mut in_the_way = Vec::new();
    // A share of that name with another number counts too: the two sets would be mixed up.
    let listings = parallel::map(&shares, |share| site::shares_named(&*share.site, name));
    for (share, namesakes) in shares.iter().zip(listings) {
        let namesakes = namesakes
            .map_err(|cause| cannot(format!("list site {}", share.site.label()), &cause))?
            .into_iter();
        in_the_way.extend(namesakes.map(|file| share.site.label_of(&file)));
    }
    if in_the_way.is_empty() {
        return Ok(shares);
    }
    Err(Exit::Io.because(format!(
        "shares named {} exist already, and split never replaces one:\n  {}\nChoose another --name, or delete them if you are sure that they are not needed.",
        shown(name),
        in_the_way.join("\n  ")
    )))
}

/// Says what exists after a site failed at the very end, and how to finish or clear it.
fn unfinished(
    shares: &[NewShare],
    k: usize,
    config_file: Option<&Path>,
    PartlyPublished { done, failure }: PartlyPublished,
) -> Failure {
    if done.is_empty() {
        return failure;
    }
    let missing = shares.iter().filter(|share| done.iter().all(|done| done.index != share.index));
    let targets: Vec<String> = missing
        .map(|share| format!("{}={}", share.index + 1, for_shell(&share.site.label())))
        .collect();
    let done: Vec<String> = done.into_iter().map(NewShare::label).collect();
    let config = config_file.iter().map(|file| format!(" --config {}", for_shell(&shown(file))));
    let next_step = match done.len() >= k {
        true => format!(
            "They restore the file. Delete them to start again, or finish the set with:\n  sake repair {} --to {}{}",
            Vec::from_iter(done.iter().map(|label| for_shell(label))).join(" "),
            targets.join(" "),
            String::from_iter(config)
        ),
        false => format!(
            "It takes {k} to restore the file, so keep the input, delete these and split again."
        ),
    };
    failure.exit.because(format!(
        "{}\nOnly these shares were completed:\n  {}\n{next_step}",
        failure.message,
        done.join("\n  ")
    ))
}
