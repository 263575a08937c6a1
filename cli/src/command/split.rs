//! `sake split`

use std::ffi::OsStr;

use sake_engine::stream::{Error, Splitter};
use serde_json::json;

use crate::args::Split;
use crate::console::shown;
use crate::credentials::Purpose;
use crate::failure::{Exit, Failure, Outcome};
use crate::input::{Input, is_dash};
use crate::site::{self, NewShare, PartlyPublished};
use crate::{Context, share_name};

pub fn run(context: &Context, args: &Split) -> Outcome<Exit> {
    let (console, n) = (&context.console, args.sites.len());
    let k = args.k.unwrap_or(n);
    args.keys.require()?;
    let splitter = Splitter::new(args.scheme, k, n).map_err(|_| {
        Exit::Usage.because(format!(
            "cannot split {k} of {n}; give 2 to 255 sites, and -k from 2 to their number"
        ))
    })?;
    if is_dash(&args.input) && args.keys.files().any(is_dash) {
        return Err(Exit::Usage.because(
            "standard input cannot hold both the key and the data; name a file for one of them",
        ));
    }
    let name = name(args)?;
    let shares = plan(context, args, name)?;
    let credentials = args.keys.load(Purpose::Lock)?;
    let mut input = Input::open(&args.input, args.expect_size)?;

    let splitter = splitter.with_threads(context.threads);
    let written =
        site::write_shares(&shares, input.len.map(|len| splitter.most_share_len(len)), |drafts| {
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
    unpublished.publish().map_err(|partly| unfinished(&shares, k, partly))?;

    if k == n {
        console.note(format!("all {n} shares are needed, so losing any one site loses the data; a smaller -k allows for that"));
    }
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
    for share in &shares {
        // A share of that name with another number counts too: the two sets would be mixed up.
        let namesakes = site::listing(&*share.site)?
            .into_iter()
            .filter(|file| share_name::name_in(file) == Some(name));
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
    PartlyPublished { count, failure }: PartlyPublished,
) -> Failure {
    if count == 0 {
        return failure;
    }
    let (done, missing) = shares.split_at(count);
    let done: Vec<String> = done.iter().map(NewShare::label).collect();
    let targets: Vec<String> =
        missing.iter().map(|share| format!("{}={}", share.index + 1, share.site.label())).collect();
    let next_step = match count >= k {
        true => format!(
            "They restore the file. Delete them to start again, or finish the set with:\n  sake repair {} --to {}",
            done.join(" "),
            targets.join(" ")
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
