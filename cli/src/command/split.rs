//! `sake split`

use std::ffi::OsString;
use std::process::Stdio;
use std::sync::Arc;

use sake_engine::stream::Error;
use serde_json::json;

use super::Context;
use crate::archive::{self, NewShare};
use crate::args::SplitArgs;
use crate::failure::{Exit, Outcome};
use crate::local::input::{self, CommandInput, FileInput, FolderInput, Input, is_dash};
use crate::local::windows;
use crate::site::{self, Site, share_name};
use crate::terminal::console::Console;
use crate::text::{listed, shown};

pub fn run(context: &Context, args: &SplitArgs) -> Outcome<Exit> {
    let (console, n) = (&context.console, args.to.sites.len());
    let k = args.k.unwrap_or(n);
    if args.keys.is_empty() && args.recipient.is_empty() {
        return Err(Exit::Usage.because("no key was given; add --key KEYFILE, --recipient age1..., --passphrase or --passphrase-file FILE"));
    }
    let splitter = archive::splitter(args.scheme, k, n)?.with_threads(context.threads);
    let origin = Origin::of(args)?;
    let name = name(args, &origin)?;
    let sites = context.sites.distinct(args.to.sites.iter().map(AsRef::as_ref))?;
    let likely_len = origin.check_sites(args, &sites)?;
    let shares = archive::plan_new_set(&sites, &name)?;
    let credentials = args.keys.for_locking(&args.recipient, "Passphrase: ", console)?;
    let mut input = origin.open(args)?;
    warn_of_risks(console, args, &sites);

    let len = input.expected_len();
    let most_len = len.or(likely_len).map(|len| splitter.most_share_len(len));
    let written = archive::write_shares(&shares, most_len, |drafts| {
        splitter.split(
            &credentials,
            console.progress("Splitting", len).wrap_read(&mut input),
            drafts,
        )
    })?;
    let (split, unpublished) = written.map_err(|error| match error {
        Error::Input(cause) => input.unreadable(&cause),
        other => other.into(),
    })?;
    let doubts = input.finish()?;
    unpublished.publish().map_err(|partly| {
        archive::undo_or_explain(&shares, k, context.sites.config_file(), partly)
    })?;

    doubts.iter().for_each(|doubt| console.warn(doubt));
    let labels: Vec<String> = shares.iter().map(NewShare::label).collect();
    console.result(
        format!("Split {} bytes into {n} shares, {k} of which restore them:\n  {}\nFingerprint: {}\n", split.len, labels.join("\n  "), split.fingerprint),
        json!({
            "fingerprint": split.fingerprint.to_string(),
            "name": shown(&name),
            "scheme": args.scheme.name(),
            "k": k,
            "n": n,
            "bytes": split.len,
            "shares": labels.iter().zip(1..).map(|(path, index)| json!({ "path": path, "index": index })).collect::<Vec<_>>(),
        }),
    )?;
    Ok(Exit::Done)
}

/// The input, checked as far as that goes without starting to read it.
enum Origin {
    File,
    Folder(Box<FolderInput>),
    Command(Vec<String>),
}

impl Origin {
    fn of(args: &SplitArgs) -> Outcome<Self> {
        let data = Some(&args.input).filter(|_| args.from_command.is_none());
        input::refuse_shared_streams(data, args.keys.files())?;
        match (&args.from_command, is_dash(&args.input)) {
            (Some(line), true) => CommandInput::words(line).map(Self::Command),
            (Some(_), false) => Err(Exit::Usage.because(
                "--from-command takes the place of the input; write - for that, before the sites",
            )),
            (None, false) if !windows::is_stream_name(&args.input) && args.input.is_dir() => match args.expect_size {
                Some(_) => Err(Exit::Usage.because(
                    "--expect-size is for files and pipes, and the input is a folder; leave it out",
                )),
                None => Ok(Self::Folder(FolderInput::open(&args.input)?.into())),
            },
            (None, _) => Ok(Self::File),
        }
    }

    /// Refuses a site inside a folder that is the input. If a store has to plan its parts, it also
    /// returns about how long that folder's archive will be.
    fn check_sites(&self, args: &SplitArgs, sites: &[Arc<dyn Site>]) -> Outcome<Option<u64>> {
        let Self::Folder(folder) = self else { return Ok(None) };
        let paths: Vec<_> = sites.iter().filter_map(|site| site.local_path("".as_ref())).collect();
        if let Some(inner) = paths.iter().find(|path| folder.contains(path)) {
            return Err(Exit::Usage.because(format!(
                "site {} lies in {}, which is being split; choose a site outside it",
                shown(inner.components().as_path()),
                shown(&args.input)
            )));
        }
        Ok((paths.len() < sites.len()).then(|| folder.generous_len()))
    }

    fn open(self, args: &SplitArgs) -> Outcome<Box<dyn Input>> {
        Ok(match self {
            Self::File => Box::new(FileInput::open(&args.input, args.expect_size)?),
            Self::Folder(folder) => folder,
            Self::Command(words) => {
                let gave_a_key =
                    input::refuse_shared_streams(Some(&args.input), args.keys.files()).is_err();
                let stdin = if gave_a_key { Stdio::null() } else { Stdio::inherit() };
                Box::new(CommandInput::start(&words, stdin, args.expect_size)?)
            }
        })
    }
}

/// Before the work, so that there is time to think again.
fn warn_of_risks(console: &Console, args: &SplitArgs, sites: &[Arc<dyn Site>]) {
    let n = sites.len();
    let risk = format!("all {n} shares are needed, so losing any one site loses the data");
    match args.k {
        None if n > 2 => console.warn(format!("without -k {risk}; -k {} allows for that, and -k {n} says that you mean it", n - 1)),
        None => console.warn(format!("without -k {risk}; a third site and -k 2 allow for that, and -k 2 alone says that you mean it")),
        Some(k) if k == n => console.note(risk),
        Some(_) => {}
    }
    warn_of_related_sites(console, sites);
}

pub(super) fn warn_of_related_sites(console: &Console, sites: &[Arc<dyn Site>]) {
    let related = site::sharing_a_fate(&sites.iter().map(|site| &**site).collect::<Vec<_>>());
    if !related.is_empty() {
        console.warn(format!(
            "sites {} share a file system, bucket or host, or lie one inside another, so they can be lost or stolen together; if one should be a drive of its own, check that it is mounted",
            listed(related, 10)
        ));
    }
}

fn name(args: &SplitArgs, origin: &Origin) -> Outcome<OsString> {
    let own_name = match origin {
        Origin::Folder(folder) => folder.archive_name(),
        _ => args.input.file_name().filter(|_| !is_dash(&args.input)).map(OsString::from),
    };
    let name = args.name.clone().or(own_name).ok_or_else(|| {
        Exit::Usage.because("the input has no file name to give its shares; add --name NAME")
    })?;
    share_name::check(&name).map(|()| name)
}
