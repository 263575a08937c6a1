//! The command line. Its help texts are also the man page.

mod commands;
mod guide;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Parser, Subcommand};
use sake_vault::{Fingerprint, Query};

pub use self::commands::*;

/// Split a file over storage sites so that it survives a leaked key and a lost site
///
/// All the shares without the key reveal nothing but the file's length, and neither does the key
/// with one share too few.
#[derive(Parser)]
#[command(name = "sake", version, max_term_width = 100)]
#[command(after_help = guide::SHORT_GUIDE, after_long_help = guide::GUIDE)]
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
    #[arg(long, global = true, value_name = "N", help_heading = "General", hide_short_help = true)]
    pub threads: Option<NonZeroUsize>,
    /// The file that names stores and vaults [default: $SAKE_CONFIG, or ~/.config/sake/sites.toml]
    #[arg(
        long,
        global = true,
        value_name = "FILE",
        help_heading = "General",
        hide_short_help = true
    )]
    pub config: Option<PathBuf>,
    /// How long to ride out the failures of a site that has answered, as in 90s or 2h
    #[arg(long, global = true, value_name = "TIME", default_value = "5m", value_parser = parse_time)]
    #[arg(help_heading = "General", hide_short_help = true)]
    pub retry_for: Duration,
    /// How many parts of a share travel to or from a store at once. Four times as many small sets do; with 1, one
    #[arg(long, global = true, value_name = "N", default_value = "8", value_parser = clap::value_parser!(u8).range(1..=64))]
    #[arg(help_heading = "General", hide_short_help = true)]
    pub connections: u8,
}

#[derive(Subcommand)]
pub enum Command {
    /// Make a new key file, or an identity and its recipient
    Keygen(KeygenArgs),
    /// Split a file, a folder or a command's output into one share for each site
    Split(SplitArgs),
    /// Restore a file or a folder from its shares and its key
    Join(JoinArgs),
    /// Show the sets at some sites; needs no key
    List(SiteArgs),
    /// Show the files in a stored folder or tar archive
    Contents(ContentsArgs),
    /// Read shares through and report any damage
    Verify(VerifyArgs),
    /// Write lost or damaged shares again; needs no key
    Repair(RepairArgs),
    /// Move a set to fresh shares, after a theft or a leak, or for other keys or sites
    Resplit(ResplitArgs),
    /// Delete sets
    Remove(RemoveArgs),
    /// Show what shares' headers say; needs no key
    Inspect(ShareArgs),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the man page
    Man,
}

#[derive(clap::Args, Default)]
pub struct KeyArgs {
    /// A key or identity file from `sake keygen` or `age-keygen`. May be repeated
    #[arg(long, value_name = "KEYFILE")]
    pub key: Vec<PathBuf>,
    /// Ask for a passphrase at the terminal
    #[arg(long)]
    pub passphrase: bool,
    /// A file with a passphrase on one line. May be repeated
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub passphrase_file: Vec<PathBuf>,
}

#[derive(clap::Args)]
#[group(skip)]
pub struct SiteArgs {
    /// Existing folders, s3://BUCKET/PREFIX, NAME:PREFIX from the config file,
    /// sftp://[USER@]HOST[:PORT]/PATH or rclone://REMOTE/PATH
    #[arg(required_unless_present = "vault", value_name = "SITE")]
    pub sites: Vec<OsString>,
    /// Take the sites, and k and the keys where they are needed, from [vaults.NAME] in the config file
    #[arg(long, value_name = "NAME", conflicts_with = "sites")]
    pub vault: Option<String>,
}

#[derive(clap::Args)]
#[command(mut_arg("sites", |sites| sites.value_name("SHARE").help(
    "Share files in any order, or with --name the sites that hold them"
)))]
pub struct ShareArgs {
    #[command(flatten)]
    pub at: SiteArgs,
    /// Look in the given sites for NAME.1.sake, NAME.2.sake and so on
    #[arg(long)]
    pub name: Option<OsString>,
    /// Use only shares of the set with this fingerprint, which split printed
    #[arg(long, value_name = "FINGERPRINT", hide_short_help = true)]
    pub set: Option<Fingerprint>,
}

impl ShareArgs {
    pub fn query(&self) -> Query {
        let query = self.name.as_ref().map_or_else(Query::unnamed, Query::named);
        self.set.into_iter().fold(query, Query::fingerprint)
    }
}

/// The flags that ask for a passphrase take no value, so one that is typed after them would pass for a
/// site, and be repeated in messages. A word there that names nothing gives way to another that does not.
pub fn without_passphrases(words: impl Iterator<Item = OsString>) -> Vec<OsString> {
    const FLAGS: [&str; 2] = ["--passphrase", "--new-passphrase"];
    let mut flag_before = None;
    let hide = |word: OsString| {
        let text = word.to_string_lossy().into_owned();
        let previous =
            std::mem::replace(&mut flag_before, FLAGS.into_iter().find(|&flag| flag == text));
        let may_be_meant = text.starts_with('-')
            || text.contains([':', '/', '\\'])
            || text.ends_with(".sake")
            || Path::new(&word).exists();
        match (previous, text.split_once('=')) {
            (_, Some((flag, _))) if FLAGS.contains(&flag) => format!("{flag}=(not shown)").into(),
            (Some(flag), _) if !may_be_meant => {
                flag_before = previous;
                format!("(a word after {flag})").into()
            }
            _ => word,
        }
    };
    words.map(hide).collect()
}

/// A bare number is seconds.
fn parse_time(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().map(Duration::from_secs).or_else(|_| humantime::parse_duration(text));
    time.or(Err("expected a time such as 90s, 5m or 2h"))
}
