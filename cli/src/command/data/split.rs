//! `sake split`

use std::ffi::OsString;
use std::process::Stdio;

use sake_vault::Vault;
use sake_vault::internals::{self, NewSet, windows};

use crate::args::SplitArgs;
use crate::command::Context;
use crate::failure::{Result, Status, usage};
use crate::local::input::{self, Checked, CommandInput, FileInput, FolderInput, Input, is_dash};
use crate::terminal::interrupt;
use crate::text::shown;
use crate::vault;

pub fn run(context: &Context, mut args: SplitArgs) -> Result<Status> {
    let console = &context.console;
    let vault = vault::open_for_split(context, &mut args)?;
    if args.keys.is_empty() && args.recipient.is_empty() {
        return Err(usage(
            "no key was given; add --key KEYFILE, --recipient age1..., --passphrase or --passphrase-file FILE",
        ));
    }
    let origin = Origin::of(&args)?;
    let name = name(&args, &origin)?;
    let has_remote_site = origin.check_sites(&args, &vault)?;
    let new_set = NewSet::plan(&vault, &name)?;
    let max_len = if has_remote_site { origin.generous_len() } else { None };
    let credentials = args.keys.for_locking(&args.recipient, "Passphrase: ", console)?;
    let input = origin.open(&args)?;
    let n = args.to.sites.len();
    if args.k == Some(n) {
        console.note(format!("all {n} shares are needed, so losing any one site loses the data"));
    }

    interrupt::listen();
    let len = input.expected_len();
    let mut input = Checked::new(input);
    let stored = new_set.store(&credentials, &mut input, len, max_len);
    let doubts = input.outcome()?;
    let report = stored?;
    doubts.iter().for_each(|doubt| console.warn(doubt));
    let shares: String = report.shares.iter().map(|share| format!("  {}\n", share.path)).collect();
    let text = format!(
        "Split {} bytes into {n} shares, {} of which restore them:\n{shares}Fingerprint: {}\n",
        report.bytes, report.k, report.fingerprint
    );
    console.result(text, &report)?;
    Ok(Status::Done)
}

/// The input, checked as far as that goes without starting to read it.
enum Origin {
    File,
    Folder(Box<FolderInput>),
    Command(Vec<String>),
}

impl Origin {
    fn of(args: &SplitArgs) -> Result<Self> {
        let data = Some(&args.input).filter(|_| args.from_command.is_none());
        input::refuse_shared_streams(data, args.keys.files())?;
        match (&args.from_command, is_dash(&args.input)) {
            (Some(line), true) => CommandInput::words(line).map(Self::Command),
            (Some(_), false) => Err(usage(
                "--from-command takes the place of the input; write - for that, before the sites",
            )),
            (None, false) if !windows::is_stream_name(&args.input) && args.input.is_dir() => {
                match args.expect_size {
                    Some(_) => Err(usage(
                        "--expect-size is for files and pipes, and the input is a folder; leave it out",
                    )),
                    None => Ok(Self::Folder(FolderInput::open(&args.input)?.into())),
                }
            }
            (None, _) => Ok(Self::File),
        }
    }

    /// Refuses a site inside a folder that is the input. Returns whether any site is no folder.
    fn check_sites(&self, args: &SplitArgs, vault: &Vault) -> Result<bool> {
        let paths = internals::folders(vault)?;
        if let Self::Folder(folder) = self
            && let Some(inner) = paths.iter().flatten().find(|path| folder.contains(path))
        {
            return Err(usage(format!(
                "site {} lies in {}, which is being split; choose a site outside it",
                shown(inner.components().as_path()),
                shown(&args.input)
            )));
        }
        Ok(paths.contains(&None))
    }

    /// More than a folder's archive will take, for a store to plan its parts by.
    fn generous_len(&self) -> Option<u64> {
        match self {
            Self::Folder(folder) => Some(folder.generous_len()),
            _ => None,
        }
    }

    fn open(self, args: &SplitArgs) -> Result<Box<dyn Input>> {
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

fn name(args: &SplitArgs, origin: &Origin) -> Result<OsString> {
    let own_name = match origin {
        Origin::Folder(folder) => folder.archive_name(),
        _ => args.input.file_name().filter(|_| !is_dash(&args.input)).map(OsString::from),
    };
    args.name
        .clone()
        .or(own_name)
        .ok_or_else(|| usage("the input has no file name to give its shares; add --name NAME"))
}
