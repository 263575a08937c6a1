//! The command line. Its help texts are also the man page.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Parser, Subcommand};
use sake_engine::Scheme;
use sake_engine::stream::Fingerprint;

use crate::size;

const GUIDE: &str = "\
To restore a file you need its key (or passphrase) and k of its shares, the files NAME.1.sake, NAME.2.sake and so on. \
`sake inspect` on any share shows k.

  sake join a/NAME.1.sake c/NAME.3.sake --key KEYFILE -o OUTPUT
  sake join a b c --name NAME --passphrase -o OUTPUT

To protect a file, so that any 2 of 3 folders restore it:

  sake keygen -o KEYFILE
  sake split FILE a b c -k 2 --key KEYFILE

A site is a folder or an S3-compatible store, in any mix:

  s3://BUCKET/PREFIX  uses AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_SESSION_TOKEN,
                      AWS_REGION and AWS_ENDPOINT_URL
  NAME:PREFIX         uses [sites.NAME] in the config file; write ./a:b for a folder

  [sites.NAME]
  endpoint = \"https://HOST\"
  region = \"REGION\"
  bucket = \"BUCKET\"
  access_key_id = \"ID\"
  secret_access_key = { env = \"VARIABLE\" }

Exit status:
  0  done
  1  an I/O or network failure, or a refusal to overwrite
  2  wrong usage
  3  verify found damage that the given shares can repair
  4  too few sound shares
  5  wrong key or passphrase";

/// Split a file over storage sites so that it survives a leaked key and a lost site
///
/// All the shares without the key reveal nothing but the file's length, and neither does the key
/// with one share too few.
#[derive(Parser)]
#[command(name = "sake", version, after_help = GUIDE, max_term_width = 100)]
pub struct Args {
    #[command(subcommand)]
    pub command: Command,
    /// Print the result as JSON
    #[arg(long, global = true, help_heading = "General")]
    pub json: bool,
    /// Print only warnings and errors
    #[arg(short, long, global = true, help_heading = "General")]
    pub quiet: bool,
    /// Use at most this many threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", help_heading = "General")]
    pub threads: Option<NonZeroUsize>,
    /// The file that names stores [default: $SAKE_CONFIG, or ~/.config/sake/sites.toml]
    #[arg(long, global = true, value_name = "FILE", help_heading = "General")]
    pub config: Option<PathBuf>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Make a new key file
    Keygen(KeygenArgs),
    /// Split a file into one share for each site
    Split(SplitArgs),
    /// Restore a file from its shares and its key
    Join(JoinArgs),
    /// Read shares through and report any damage
    Verify(VerifyArgs),
    /// Write a lost or damaged share again; needs no key
    Repair(RepairArgs),
    /// Show what shares' headers say; needs no key
    Inspect(Shares),
    /// Show the sets at some sites, and how many shares of each; needs no key
    List(ListArgs),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the man page
    Man,
}

#[derive(clap::Args)]
pub struct KeygenArgs {
    /// The new key file, or - for standard output. An existing file is never replaced
    #[arg(short, long, value_name = "KEYFILE")]
    pub output: PathBuf,
}

#[derive(clap::Args)]
pub struct Keys {
    /// A key file from `sake keygen`. May be repeated
    #[arg(long, value_name = "KEYFILE")]
    pub key: Vec<PathBuf>,
    /// Ask for a passphrase at the terminal
    #[arg(long)]
    pub passphrase: bool,
    /// A file with a passphrase on one line. May be repeated
    #[arg(long, value_name = "FILE")]
    pub passphrase_file: Vec<PathBuf>,
}

#[derive(clap::Args)]
pub struct Shares {
    /// Share files in any order, or with --name the sites that hold them: folders,
    /// s3://BUCKET/PREFIX, or NAME:PREFIX from the config file
    #[arg(required = true, value_name = "SHARE")]
    pub shares: Vec<OsString>,
    /// Look in the given sites for NAME.1.sake, NAME.2.sake and so on
    #[arg(long)]
    pub name: Option<OsString>,
    /// Use only shares of the set with this fingerprint, which split printed
    #[arg(long, value_name = "FINGERPRINT")]
    pub set: Option<Fingerprint>,
}

#[derive(clap::Args)]
#[command(after_help = "Any one of the keys and passphrases given here opens the set.")]
pub struct SplitArgs {
    /// The file to split, or - for standard input
    pub input: PathBuf,
    /// One for each share: an existing folder, s3://BUCKET/PREFIX, or NAME:PREFIX from the config
    /// file. Share i is SITE/NAME.i.sake
    #[arg(required = true, value_name = "SITE")]
    pub sites: Vec<OsString>,
    #[command(flatten)]
    pub keys: Keys,
    /// How many shares restore the file, from 2 [default: all of them]
    #[arg(short)]
    pub k: Option<usize>,
    /// The scheme
    #[arg(long, default_value = "rossake-aes", value_parser = schemes())]
    pub scheme: Scheme,
    /// The shares' name, which is public [default: the input's file name]
    #[arg(long)]
    pub name: Option<OsString>,
    /// Fail unless the input has exactly this many bytes, as in 5000, 4KiB or 2GB
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    pub expect_size: Option<u64>,
    /// Upload to stores in parts of at least this size. A share has at most 10,000, so a pipe of
    /// unknown length can fill 78 GiB a share unless this is raised [default: 8MiB]
    #[arg(long, value_name = "SIZE", value_parser = parse_part)]
    pub part_size: Option<u64>,
}

#[derive(clap::Args)]
pub struct ListArgs {
    /// Folders, s3://BUCKET/PREFIX, or NAME:PREFIX from the config file
    #[arg(required = true, value_name = "SITE")]
    pub sites: Vec<OsString>,
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  sake join a/NAME.1.sake c/NAME.3.sake --key KEYFILE -o OUTPUT")]
pub struct JoinArgs {
    #[command(flatten)]
    pub shares: Shares,
    #[command(flatten)]
    pub keys: Keys,
    /// Where the file goes, or - for standard output
    #[arg(short, long)]
    pub output: PathBuf,
    /// Restore only these bytes, as in 0:512 or 1GiB:4KiB
    #[arg(long, value_name = "START:LENGTH", value_parser = size::parse_range)]
    pub range: Option<Range<u64>>,
    /// Replace an existing output, once the new one is verified
    #[arg(long)]
    pub force: bool,
}

#[derive(clap::Args)]
#[command(
    after_help = "Without a key, or with fewer than k shares, accidents are found but forgery is not."
)]
pub struct VerifyArgs {
    #[command(flatten)]
    pub shares: Shares,
    #[command(flatten)]
    pub keys: Keys,
}

#[derive(clap::Args)]
#[command(override_usage = "sake repair [OPTIONS] <SHARE>... --to <[INDEX=]SITE>...")]
#[command(after_help = "Example:\n  sake repair a c --name NAME --to 2=new")]
pub struct RepairArgs {
    #[command(flatten)]
    pub shares: Shares,
    /// Where each rebuilt share goes. INDEX, from 1, is needed when more than one is bad
    #[arg(long, required = true, num_args = 1.., value_name = "[INDEX=]SITE")]
    pub to: Vec<OsString>,
    /// Write even to a site that may have had another share of the set, and so would hold two
    #[arg(long)]
    pub force: bool,
    #[command(flatten)]
    pub keys: Keys,
}

fn schemes() -> impl TypedValueParser<Value = Scheme> {
    PossibleValuesParser::new(["rossake-aes", "ssake", "rossake", "rossake-turbo"])
        .try_map(|name| name.parse())
}

fn parse_part(text: &str) -> Result<u64, String> {
    let len = Some(size::parse(text)?).filter(|len| crate::site::PART_LENS.contains(len));
    len.ok_or_else(|| "expected a size from 8MiB to 5GiB".into())
}
