//! `sake split`

use std::ffi::OsString;
use std::path::Path;
use std::process::Stdio;

use sake_vault::internals::{self, Definition, MissingShare, NewSet, is_share_name, windows};
use sake_vault::report::SplitReport;
use serde::Serialize;

use crate::advice::commands::config_flag;
use crate::args::{FolderArgs, SplitArgs};
use crate::command::Context;
use crate::failure::{Result, Status, usage};
use crate::local::input::{
    self, Checked, CommandInput, FileInput, Folder, FolderInput, FolderOptions, Input, Patterns,
    is_dash,
};
use crate::local::problem::Problem;
use crate::terminal::console::Console;
use crate::terminal::interrupt;
use crate::text::{for_shell, shown};
use crate::vault;

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    report: &'a SplitReport,
    missing: &'a [MissingShare],
    problems: &'a [Problem],
}

pub fn run(context: &Context, mut args: SplitArgs) -> Result<Status> {
    let console = &context.console;
    let vault = vault::open_for_split(context, &mut args)?;
    if args.keys.is_empty() && args.recipient.is_empty() {
        return Err(usage(
            "no key was given; add --key KEYFILE, --recipient age1..., --passphrase or --passphrase-file FILE",
        ));
    }
    let definition = internals::definition(&vault);
    let origin = Origin::of(&args, definition, console)?;
    let name = name(&args, &origin)?;
    let folders = internals::folders(&vault)?;
    folders.iter().flatten().try_for_each(|site| origin.refuse_inner_site(&args, site))?;
    let min_sites = args.min_sites.or(definition.and_then(|definition| definition.min_sites));
    let new_set = NewSet::plan(&vault, &name, min_sites)?;
    if definition.is_none() && !is_dash(&args.input) {
        folders.iter().flatten().for_each(|site| warn_if_meant_as_input(console, site));
    }
    let max_len = if folders.contains(&None) { origin.generous_len() } else { None };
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
    let (doubts, problems) = input.outcome()?;
    let (report, missing) = stored?;
    doubts.iter().for_each(|doubt| console.warn(doubt));
    problems.iter().for_each(|problem| console.warn(&problem.message));
    warn_of_missing(context, &args, &missing);
    let shares: String = report.shares.iter().map(|share| format!("  {}\n", share.path)).collect();
    let written =
        if missing.is_empty() { String::new() } else { format!("{} of ", report.shares.len()) };
    let text = format!(
        "Split {} bytes into {written}{n} shares, {} of which restore them:\n{shares}Fingerprint: {}\n",
        report.bytes, report.k, report.fingerprint
    );
    console.result(text, &Json { report: &report, missing: &missing, problems: &problems })?;
    // A missing share can be made up later, and a missing file cannot.
    Ok(match (problems.is_empty(), missing.is_empty()) {
        (false, _) => Status::Partial,
        (true, false) => Status::Repairable,
        (true, true) => Status::Done,
    })
}

/// Other programs take several inputs, so a site that is full of other files may have been meant as one.
fn warn_if_meant_as_input(console: &Console, site: &Path) {
    const ON_AN_EMPTY_DRIVE: [&str; 3] =
        ["lost+found", "System Volume Information", "$RECYCLE.BIN"];
    let mut has_other_files = false;
    for name in site.read_dir().into_iter().flatten().flatten().map(|entry| entry.file_name()) {
        if is_share_name(&name) {
            return;
        }
        has_other_files |= !ON_AN_EMPTY_DRIVE.iter().any(|usual| name == *usual);
    }
    if has_other_files {
        console.warn(format!(
            "{} holds other files and no share, and is taken for a site: it gets a share, and is not stored itself; a split stores only its first argument, so give each folder a split of its own",
            shown(site.components().as_path())
        ));
    }
}

fn warn_of_missing(context: &Context, args: &SplitArgs, missing: &[MissingShare]) {
    if missing.is_empty() {
        return;
    }
    let console = &context.console;
    for MissingShare { site, number, error } in missing {
        console.warn(format!("share {number} was not written to {site}: {error}"));
    }
    let sites = match &args.to.vault {
        Some(name) => format!(" --vault {}", for_shell(name)),
        None => args.to.sites.iter().map(|site| format!(" {}", for_shell(&shown(site)))).collect(),
    };
    // Each share has its place, since other sets may lack other shares.
    let target =
        |(site, number): (&OsString, usize)| format!(" {number}={}", for_shell(&shown(site)));
    let targets = String::from_iter(args.to.sites.iter().zip(1..).map(target));
    let config = config_flag(context.config_file.as_deref());
    console.warn(format!(
        "when all sites are back, complete the set with:\n  sake repair{sites} --all --to{targets}{config}"
    ));
}

/// The input, checked as far as that goes without starting to read it.
enum Origin {
    File,
    Folder(Box<Folder>),
    Command(Vec<String>),
}

impl Origin {
    fn of(args: &SplitArgs, definition: Option<&Definition>, console: &Console) -> Result<Self> {
        let data = Some(&args.input).filter(|_| args.from_command.is_none());
        input::refuse_shared_streams(data, args.keys.files())?;
        let is_folder =
            !is_dash(&args.input) && !windows::is_stream_name(&args.input) && args.input.is_dir();
        match &args.from_command {
            Some(_) if !is_dash(&args.input) => Err(usage(
                "--from-command takes the place of the input; write - for that, before the sites",
            )),
            None if is_folder && args.expect_size.is_some() => Err(usage(
                "--expect-size is for files and pipes, and the input is a folder; leave it out",
            )),
            None if is_folder => {
                let options = folder_options(&args.folder, definition);
                Ok(Self::Folder(
                    Folder::new(&args.input, &options, |doubt| console.warn(doubt))?.into(),
                ))
            }
            // A folder that is not there is reported as that.
            _ if args.folder.is_any_given() && (is_dash(&args.input) || args.input.exists()) => {
                Err(usage(
                    "--exclude, --exclude-from, --one-file-system and --keep-going are for folders, and the input is none; leave them out",
                ))
            }
            Some(line) => CommandInput::words(line).map(Self::Command),
            None => Ok(Self::File),
        }
    }

    fn refuse_inner_site(&self, args: &SplitArgs, site: &Path) -> Result {
        match self {
            Self::Folder(folder) if folder.contains(site) => Err(usage(format!(
                "site {} lies in {}, which is being split; choose a site outside it, or leave it out with --exclude",
                shown(site.components().as_path()),
                shown(&args.input)
            ))),
            _ => Ok(()),
        }
    }

    /// More than a folder's archive will take, for a store to plan its parts by.
    fn generous_len(&self) -> Option<u64> {
        match self {
            Self::Folder(folder) => folder.generous_len(),
            _ => None,
        }
    }

    fn open(&self, args: &SplitArgs) -> Result<Box<dyn Input + '_>> {
        Ok(match self {
            Self::File => Box::new(FileInput::open(&args.input, args.expect_size)?),
            Self::Folder(folder) => Box::new(FolderInput::open(folder)?),
            Self::Command(words) => {
                let gave_a_key =
                    input::refuse_shared_streams(Some(&args.input), args.keys.files()).is_err();
                let stdin = if gave_a_key { Stdio::null() } else { Stdio::inherit() };
                Box::new(CommandInput::start(words, stdin, args.expect_size)?)
            }
        })
    }
}

/// Later patterns count for more: the command line's than the vault's, and single ones than a file's.
fn folder_options(args: &FolderArgs, definition: Option<&Definition>) -> FolderOptions {
    let of_vault = definition.map(|vault| FolderArgs {
        exclude: vault.exclude.clone(),
        exclude_from: vault.exclude_from.clone(),
        one_file_system: vault.one_file_system,
        keep_going: vault.keep_going,
    });
    let mut options = FolderOptions::default();
    for given in of_vault.iter().chain([args]) {
        options.patterns.extend(given.exclude_from.iter().cloned().map(Patterns::File));
        options.patterns.push(Patterns::Given(given.exclude.clone()));
        options.one_file_system |= given.one_file_system;
        options.keep_going |= given.keep_going;
    }
    options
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
