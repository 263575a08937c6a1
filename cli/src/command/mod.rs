//! One file for each command. It turns arguments into a call on the vault, and the report into words.

/// Moves a file to its sites, and back.
mod data {
    mod extract;
    pub mod join;
    pub mod split;
}

/// Makes what is needed once: keys, completions and the man page.
mod setup {
    pub mod keygen;
    pub mod manual;
}

/// Shows what shares' headers say, and what a stored folder holds.
mod survey {
    pub mod contents;
    pub mod inspect;
    pub mod list;
}

/// Looks after stored sets. `batch` prints for those that take `--all`.
mod upkeep {
    mod batch;
    pub mod remove;
    pub mod repair;
    pub mod resplit;
    pub mod verify;
}

use std::path::PathBuf;
use std::sync::Arc;

use sake_vault::Options;

use crate::args::Command;
use crate::failure::{Result, Status};
use crate::terminal::console::Console;

/// What every command works with.
pub struct Context {
    pub console: Arc<Console>,
    pub options: Options,
    /// The one that was given on the command line, which advised commands repeat.
    pub config_file: Option<PathBuf>,
}

pub fn run(context: &Context, command: Command) -> Result<Status> {
    match command {
        Command::Split(args) => data::split::run(context, args),
        Command::Join(args) => data::join::run(context, args),
        Command::List(args) => survey::list::run(context, args),
        Command::Contents(args) => survey::contents::run(context, args),
        Command::Inspect(args) => survey::inspect::run(context, args),
        Command::Verify(args) => upkeep::verify::run(context, args),
        Command::Repair(args) => upkeep::repair::run(context, args),
        Command::Resplit(args) => upkeep::resplit::run(context, args),
        Command::Remove(args) => upkeep::remove::run(context, args),
        Command::Keygen(args) => setup::keygen::run(context, &args),
        Command::Completions { shell } => setup::manual::completions(shell),
        Command::Man => setup::manual::man_page(),
    }
}
