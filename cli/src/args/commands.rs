//! Each command's own arguments.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use globset::{Glob, GlobMatcher};
use sake_vault::internals::PART_LENS;
use sake_vault::{Fingerprint, Scheme};

use super::{KeyArgs, ShareArgs, SiteArgs};
use crate::size;

#[derive(clap::Args)]
pub struct KeygenArgs {
    /// The new key file, or - for standard output. An existing file is never replaced
    #[arg(short, long, value_name = "KEYFILE")]
    pub output: PathBuf,
    /// Make an identity, and print its recipient: a public key that locks sets but cannot open them
    #[arg(long)]
    pub identity: bool,
}

#[derive(clap::Args)]
#[command(
    after_help = "Share i is SITE/NAME.i.sake. Any one of the keys, passphrases and recipients given here opens the set."
)]
pub struct SplitArgs {
    /// The file or folder to split, or - for standard input. A folder is stored as a tar archive
    pub input: PathBuf,
    #[command(flatten)]
    pub to: SiteArgs,
    #[command(flatten)]
    pub keys: KeyArgs,
    /// Lock the set to a public key, so that this machine cannot open it. May be repeated
    #[arg(long, value_name = "age1...")]
    pub recipient: Vec<String>,
    /// A file with such a public key on each line. May be repeated
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub recipients_file: Vec<PathBuf>,
    /// How many shares restore the file, from 2 [default: all of them]
    #[arg(short)]
    pub k: Option<usize>,
    /// The scheme
    #[arg(long, default_value = "rossake-aes", value_parser = schemes(), hide_short_help = true)]
    pub scheme: Scheme,
    /// The shares' name, which is public [default: the input's file name, or FOLDER.tar]
    #[arg(long)]
    pub name: Option<OsString>,
    /// With - as the input: run this command, without a shell, and store its output only if it succeeds
    #[arg(long, value_name = "COMMAND")]
    pub from_command: Option<String>,
    /// Go on as long as this many sites work, at least k, and exit with 3 if some did not
    #[arg(long, value_name = "N")]
    pub min_sites: Option<usize>,
    /// Fail unless the input has exactly this many bytes, as in 5000, 4KiB or 2GB
    #[arg(long, value_name = "SIZE", value_parser = size::parse, hide_short_help = true)]
    pub expect_size: Option<u64>,
    /// Upload to stores in parts of at least this size. A share has at most 10,000, so a pipe of
    /// unknown length can fill 78 GiB a share unless this is raised
    #[arg(long, value_name = "SIZE", value_parser = parse_part, hide_short_help = true)]
    pub part_size: Option<u64>,
    #[command(flatten)]
    pub folder: FolderArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Folders")]
pub struct FolderArgs {
    /// Leave out what matches, by gitignore's rules, as in '*.tmp' or /cache. May be repeated
    #[arg(long, value_name = "PATTERN")]
    pub exclude: Vec<String>,
    /// A file with such a pattern on each line. May be repeated
    #[arg(long, value_name = "FILE")]
    pub exclude_from: Vec<PathBuf>,
    /// Store the folders where other file systems are mounted as empty ones
    #[arg(long, hide_short_help = true)]
    pub one_file_system: bool,
    /// Store the rest if files are unreadable, vanish or change, name those, and exit with 6
    #[arg(long)]
    pub keep_going: bool,
}

impl FolderArgs {
    pub fn is_any_given(&self) -> bool {
        self.one_file_system
            || self.keep_going
            || !self.exclude.is_empty()
            || !self.exclude_from.is_empty()
    }
}

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  sake join a/NAME.1.sake c/NAME.3.sake --key KEYFILE -o OUTPUT\n  sake join a c --name FOLDER.tar --key KEYFILE --extract DIR"
)]
pub struct JoinArgs {
    #[command(flatten)]
    pub shares: ShareArgs,
    #[command(flatten)]
    pub keys: KeyArgs,
    /// Where the file goes, or - for standard output
    #[arg(short, long, required_unless_present = "extract")]
    pub output: Option<PathBuf>,
    /// Unpack a tar archive into this new folder, which appears only when all is verified
    #[arg(long, value_name = "DIR", conflicts_with_all = ["output", "range", "force"])]
    pub extract: Option<PathBuf>,
    /// Unpack only this file or folder, by its path in the archive. May be repeated
    #[arg(long, value_name = "PATH", requires = "extract", conflicts_with = "output")]
    pub only: Vec<PathBuf>,
    /// Restore only these bytes, as in 0:512 or 1GiB:4KiB
    #[arg(long, value_name = "START:LENGTH", value_parser = size::parse_range, hide_short_help = true)]
    pub range: Option<Range<u64>>,
    /// Write zeros for the parts that are lost, list them, and exit with 4 if there are any
    #[arg(long, conflicts_with = "range", hide_short_help = true)]
    pub salvage: bool,
    /// Replace an existing output, once the new one is verified
    #[arg(long)]
    pub force: bool,
}

#[derive(clap::Args)]
#[command(after_help = "Each line has an entry's kind, mode, size, time in UTC and path.")]
pub struct ContentsArgs {
    #[command(flatten)]
    pub shares: ShareArgs,
    #[command(flatten)]
    pub keys: KeyArgs,
    /// Show only this file or folder, by its path in the archive. May be repeated
    #[arg(long, value_name = "PATH")]
    pub only: Vec<PathBuf>,
    /// Go on past the parts that are lost, and exit with 4 if it meets any
    #[arg(long, hide_short_help = true)]
    pub salvage: bool,
}

#[derive(clap::Args)]
#[command(
    after_help = "Without a key, or with fewer than k shares, accidents are found but forgery is not."
)]
pub struct VerifyArgs {
    #[command(flatten)]
    pub shares: ShareArgs,
    /// Check every set at the given sites, and exit with the worst status
    #[arg(long, conflicts_with_all = ["name", "set"])]
    pub all: bool,
    #[command(flatten)]
    pub keys: KeyArgs,
}

#[derive(clap::Args)]
#[command(
    override_usage = "sake repair [OPTIONS] <SHARE>... --to <[INDEX=]SITE>...\n       sake repair [OPTIONS] <SITE>... --all [--to <SITE>]"
)]
#[command(
    after_help = "Examples:\n  sake repair a c --name NAME --to 2=new\n  sake repair a c --all --to new"
)]
pub struct RepairArgs {
    #[command(flatten)]
    pub shares: ShareArgs,
    /// Mend the damaged shares of every set where they lie, and write each set's missing one to --to
    #[arg(long, conflicts_with_all = ["name", "set", "force"])]
    pub all: bool,
    /// Where each rebuilt share goes. INDEX, from 1, is needed when more than one is bad
    #[arg(long, required_unless_present = "all", num_args = 1.., value_name = "[INDEX=]SITE")]
    pub to: Vec<OsString>,
    /// Write even to a site that may have had another share of the set, and so would hold two
    #[arg(long, hide_short_help = true)]
    pub force: bool,
    #[command(flatten)]
    pub keys: KeyArgs,
}

#[derive(clap::Args)]
#[command(
    override_usage = "sake resplit [OPTIONS] <SITE>... <--name <NAME>|--all> --key <KEYFILE> --to <SITE>..."
)]
#[command(
    after_help = "Without a new key, passphrase or recipient, the new set gets the given keys that open the old one, and the vault's recipients. \
    The old set is never touched. Run an interrupted resplit again to finish it."
)]
pub struct ResplitArgs {
    #[command(flatten)]
    pub shares: ShareArgs,
    /// Resplit every set at the given sites
    #[arg(long, conflicts_with_all = ["name", "set", "new_name"])]
    pub all: bool,
    #[command(flatten)]
    pub keys: KeyArgs,
    /// One site for each new share
    #[arg(long, required = true, num_args = 1.., value_name = "SITE")]
    pub to: Vec<OsString>,
    /// The new shares' name, which is needed if they go to the old ones' sites [default: the old name]
    #[arg(long, value_name = "NAME")]
    pub new_name: Option<OsString>,
    /// A key or identity file for the new set. May be repeated
    #[arg(long, value_name = "KEYFILE")]
    pub new_key: Vec<PathBuf>,
    /// Ask for a passphrase for the new set
    #[arg(long)]
    pub new_passphrase: bool,
    /// A file with a passphrase for the new set. May be repeated
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub new_passphrase_file: Vec<PathBuf>,
    /// A public key to lock the new set to. May be repeated
    #[arg(long, value_name = "age1...")]
    pub new_recipient: Vec<String>,
    /// A file with such a public key on each line. May be repeated
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub new_recipients_file: Vec<PathBuf>,
    /// How many of the new shares restore the file [default: the vault's k, or as in the old set]
    #[arg(short)]
    pub k: Option<usize>,
    /// The scheme [default: as in the old set]
    #[arg(long, value_parser = schemes(), hide_short_help = true)]
    pub scheme: Option<Scheme>,
}

#[derive(clap::Args)]
#[command(
    override_usage = "sake remove [OPTIONS] <SITE>... --name <NAME>...\n       sake remove [OPTIONS] <SITE>... --matching <GLOB> --keep-last <N>"
)]
pub struct RemoveArgs {
    #[command(flatten)]
    pub at: SiteArgs,
    /// The exact names of the sets
    #[arg(long, required_unless_present = "matching", num_args = 1..)]
    pub name: Vec<OsString>,
    /// Take the sets whose names match, as in 'home-*', and delete all but the last
    #[arg(long, value_name = "GLOB", requires = "keep_last", conflicts_with_all = ["name", "set"], value_parser = parse_glob)]
    pub matching: Option<GlobMatcher>,
    /// How many of those stay, in the order of their names. At least 1
    #[arg(long, value_name = "N", requires = "matching", conflicts_with = "name", value_parser = parse_count)]
    pub keep_last: Option<NonZeroUsize>,
    /// Delete only the set with this fingerprint. May be repeated
    #[arg(long, value_name = "FINGERPRINT", hide_short_help = true)]
    pub set: Vec<Fingerprint>,
    /// Show what would be deleted, and delete nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Do not ask
    #[arg(long)]
    pub yes: bool,
}

fn schemes() -> impl TypedValueParser<Value = Scheme> {
    PossibleValuesParser::new(["rossake-aes", "ssake", "rossake", "rossake-turbo"])
        .try_map(|name| name.parse())
}

fn parse_glob(text: &str) -> Result<GlobMatcher, String> {
    Glob::new(text).map(|glob| glob.compile_matcher()).map_err(|error| error.kind().to_string())
}

fn parse_count(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse().or(Err("expected a number from 1; to delete every set, name them with --name"))
}

fn parse_part(text: &str) -> Result<u64, String> {
    let len = Some(size::parse(text)?).filter(|len| PART_LENS.contains(len));
    len.ok_or_else(|| "expected a size from 8MiB to 5GiB".into())
}
