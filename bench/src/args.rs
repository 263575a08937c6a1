//! The command line.

use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use clap::{Parser, Subcommand};
use sake_engine::Backend;

use crate::catalog::Subject;
use crate::results::case::Op;
use crate::results::stats;
use crate::size;

/// Benchmarks Sake's schemes. With no command: the default sweep, then its charts and report.
#[derive(Parser)]
#[command(version, args_conflicts_with_subcommands = true)]
pub struct Args {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub sweep: SweepArgs,
}

#[derive(Subcommand)]
pub enum Command {
    /// Measure every combination of the given subjects, ops, sizes, shares and threads
    Run(RunArgs),
    /// Repeat the paper's experiment, with plain and with tuned code
    Paper(SessionArgs),
    /// Measure the sake command on files, beside cp, age, gfsplit and zfec
    Files(FilesArgs),
    /// Measure the ratios that the engine is tuned for, beside their goals
    Goals(GoalsArgs),
    /// Check known answers in both directions, on every back end of this CPU
    Check {
        /// Test vectors, one JSON object a line
        file: PathBuf,
    },
    /// Redraw the charts and the report from saved results
    Plot {
        /// Results files or their folders, shown side by side; `records` is all of those [default: DIR, or else results/]
        results: Vec<PathBuf>,
        /// Draw into DIR instead of plots/
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Judge saved results B against A; exits with 3 if a case is slower
    Compare {
        /// The old results: a file, or the folder that holds it
        #[arg(value_name = "A")]
        old: PathBuf,
        /// The new results
        #[arg(value_name = "B")]
        new: PathBuf,
        #[command(flatten)]
        judging: JudgingArgs,
    },
    /// Time this build in turns with another; exits with 3 on a confirmed slowdown
    Gate(GateArgs),
    /// Take samples for the gate
    #[command(hide = true)]
    Worker,
    /// Print saved results as JSON for github-action-benchmark's customBiggerIsBetter
    Export {
        /// A results file, or the folder that holds it
        #[arg(default_value = "results")]
        results: PathBuf,
    },
    /// Play the paper's ind-CPA, SAKE and CAKE games against every scheme, beside its Table 1
    Games(GamesArgs),
    /// Keep saved results in records/, as the record of their CPU and back end
    Record {
        /// A results file, or the folder that holds it
        results: PathBuf,
        /// Even if the run is of a debug build, or older or far shorter than the present record
        #[arg(long)]
        force: bool,
    },
    /// Rewrite the marked tables and charts of Markdown files from records/, or else results/
    DocTables {
        /// Markdown files with `<!-- sake-bench:TABLE -->` and `<!-- /sake-bench -->` lines
        #[arg(required = true)]
        files: Vec<PathBuf>,
        /// Change nothing, and fail if anything is out of date
        #[arg(long)]
        check: bool,
    },
    /// Make one call for a parent process to step through
    #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
    #[command(hide = true)]
    TracedCall { case: String },
}

/// What every measuring command takes.
#[derive(clap::Args)]
pub struct SessionArgs {
    #[arg(long, value_name = "NAME", help = backend_help("the best of this CPU"))]
    pub backend: Option<Backend>,
    /// Measure on this file's bytes, cut or repeated to each size
    #[arg(long, value_name = "FILE")]
    pub input: Option<PathBuf>,
    /// Samples of each case [default: at least 7 to 21 by size, and more as time allows]
    #[arg(long, value_name = "N", value_parser = between(stats::MIN_SAMPLES, 100_000))]
    pub samples: Option<usize>,
    /// Shuffle the turns as in the run that recorded this seed [default: a random one]
    #[arg(long, value_name = "N")]
    pub seed: Option<u32>,
    /// Write results and charts to DIR alone, instead of results/ and plots/
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct SweepArgs {
    /// The largest size of the sweep [default: 1GiB, less where memory is short]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    pub max_size: Option<usize>,
    #[command(flatten)]
    pub session: SessionArgs,
}

#[derive(clap::Args)]
pub struct RunArgs {
    /// Schemes (ssake), their other forms (plain:ssake, alloc:ssake, file:ssake, stream:ssake), record or peers (peer:memcpy) [default: every scheme]
    #[arg(long, value_delimiter = ',', value_name = "A,B")]
    pub subjects: Vec<Subject>,
    /// What to time
    #[arg(long, value_delimiter = ',', value_name = "A,B", default_value = "share,reconstruct")]
    pub ops: Vec<Op>,
    /// Plaintext sizes: 1m and 1MiB are 2^20 bytes, 1MB is 10^6 [default: 256KiB, or the length of FILE]
    #[arg(long, value_delimiter = ',', value_name = "A,B", value_parser = size::parse)]
    pub sizes: Vec<usize>,
    /// Numbers of shares, n
    #[arg(long, value_delimiter = ',', value_name = "A,B", default_value = "4", value_parser = between(2, 255))]
    pub shares: Vec<usize>,
    /// Shares needed to reconstruct, k [default: n]
    #[arg(long, value_name = "K", value_parser = between(2, 255))]
    pub threshold: Option<usize>,
    /// Numbers of threads [default: 1 and all]
    #[arg(long, value_delimiter = ',', value_name = "A,B", value_parser = between(1, 1024))]
    pub threads: Vec<usize>,
    #[command(flatten)]
    pub session: SessionArgs,
}

#[derive(clap::Args)]
pub struct GoalsArgs {
    /// Only the rows whose names contain one of these, such as `ssake,16k` [default: all]
    #[arg(long, value_delimiter = ',', value_name = "A,B")]
    pub rows: Vec<String>,
    /// How often to measure each row
    #[arg(long, value_name = "N", default_value = "3", value_parser = between(1, 99))]
    pub runs: usize,
    #[arg(long, value_name = "NAME", help = backend_help("the best of this CPU"))]
    pub backend: Option<Backend>,
}

#[derive(clap::Args)]
pub struct FilesArgs {
    /// The length of the input
    #[arg(long, value_name = "SIZE", default_value = "1GiB", value_parser = size::parse)]
    pub size: usize,
    /// Where to put the files meanwhile; best a memory file system
    #[arg(long, value_name = "DIR", default_value_os_t = scratch_folder())]
    pub folder: PathBuf,
    /// A folder on a real disk, for the runs with sync
    #[arg(long, value_name = "DIR", default_value = ".")]
    pub disk: PathBuf,
    /// Timed runs of each command
    #[arg(long = "samples", value_name = "N", default_value = "9", value_parser = between(stats::MIN_SAMPLES, 1000))]
    pub rounds: usize,
    /// The command to measure [default: sake, beside this executable]
    #[arg(long, value_name = "FILE")]
    pub sake: Option<PathBuf>,
    /// The server of throttled stores [default: examples/throttled_stores, beside this executable]
    #[arg(long, value_name = "FILE")]
    pub stores: Option<PathBuf>,
    /// Write results and charts to DIR alone, instead of results/ and plots/
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

/// What every comparison takes.
#[derive(clap::Args)]
pub struct JudgingArgs {
    /// How much more time a case may take
    #[arg(long, value_name = "PERCENT", default_value = "5", value_parser = percent)]
    pub threshold: f64,
    /// Also write the table to FILE, as Markdown for a pull request; - is standard output
    #[arg(long, value_name = "FILE")]
    pub markdown: Option<PathBuf>,
}

impl JudgingArgs {
    /// The largest ratio of new time to old that passes.
    pub fn limit(&self) -> f64 {
        1.0 + self.threshold / 100.0
    }
}

#[derive(clap::Args)]
#[command(args_override_self = true)]
pub struct GateArgs {
    /// The sake-bench executable of the old build
    pub old: PathBuf,
    /// Schemes to measure, each with its other calls, or one such call, as in `record` [default: all]
    #[arg(long, value_delimiter = ',', value_name = "A,B")]
    pub subjects: Vec<Subject>,
    #[arg(long, value_name = "NAME", help = backend_help("each build's best"))]
    pub backend: Option<Backend>,
    /// How long to keep repeating the cases that are not yet settled
    #[arg(long, value_name = "N", default_value = "120", value_parser = between(1, 86_400))]
    pub seconds: usize,
    #[command(flatten)]
    pub judging: JudgingArgs,
}

#[derive(clap::Args)]
pub struct GamesArgs {
    /// Trials of each adversary against each scheme
    #[arg(long, value_name = "N", default_value = "10000", value_parser = clap::value_parser!(u32).range(100..))]
    pub trials: u32,
    /// Repeat the run that printed this seed [default: a random one]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
}

fn backend_help(default: &str) -> String {
    let names: Vec<_> = Backend::ALL.iter().map(|backend| backend.name()).collect();
    format!("Kernels to use: {} [default: {default}]", names.join(", "))
}

fn percent(text: &str) -> Result<f64, &'static str> {
    let number = text.trim_end_matches('%').trim().parse::<f64>().ok();
    number.filter(|n| n.is_finite() && *n > 0.0).ok_or("expected a percentage above 0, such as 5")
}

fn between(min: usize, max: usize) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(min as u64..=max as u64)
}

/// Linux has a memory file system at hand. Elsewhere the results name the file system that was used.
fn scratch_folder() -> PathBuf {
    Some(PathBuf::from("/dev/shm")).filter(|path| path.is_dir()).unwrap_or_else(std::env::temp_dir)
}
