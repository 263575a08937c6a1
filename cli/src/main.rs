//! The `sake` command: splits files over storage sites, and gets them back.
//!
//! Each module uses only those after it: `command` reports, `archive` handles sets of shares, `site`
//! folders and stores, `config` their names, `local` this machine's files, and `terminal` the user.

mod archive;
mod args;
mod command;
mod config;
mod failure;
mod local;
mod parallel;
mod site;
mod size;
mod terminal;
mod text;

use std::process::ExitCode;

use clap::Parser;

use args::{Args, Command};
use command::Context;
use failure::{Exit, Outcome};
use site::{Remotes, Sites};
use terminal::console::{self, Console};

fn main() -> ExitCode {
    let mut args = match Args::try_parse() {
        Ok(args) => args,
        Err(error) => return console::explain_usage(&error).into(),
    };
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let remotes = Remotes {
        retry_for: args.retry_for,
        connections: args.connections.into(),
        least_part_len: if let Command::Split(split) = &args.command {
            split.part_size
        } else {
            None
        },
        quiet: args.quiet,
        ..Remotes::default()
    };
    let context = Context {
        console: Console::new(args.json, args.quiet, remotes.unreachable.clone()),
        sites: Sites::new(args.config.clone(), remotes),
        threads: args.threads.map_or_else(cores, usize::from),
    };
    let exit = run(&context, &mut args.command).unwrap_or_else(|failure| {
        // A share that could not be opened for want of a handle is not a missing one.
        let failure = failure::check_handles().err().unwrap_or(failure);
        context.console.fail(&failure);
        failure.exit
    });
    exit.into()
}

fn run(context: &Context, command: &mut Command) -> Outcome<Exit> {
    command::vault::apply(context, command)?;
    match command {
        Command::Keygen(args) => command::keygen::run(context, args),
        Command::Split(args) => command::split::run(context, args),
        Command::Join(args) => command::join::run(context, args),
        Command::Verify(args) => command::verify::run(context, args),
        Command::Repair(args) => command::repair::run(context, args),
        Command::Resplit(args) => command::resplit::run(context, args),
        Command::Remove(args) => command::remove::run(context, args),
        Command::Inspect(args) => command::inspect::run(context, args),
        Command::List(args) => command::list::run(context, args),
        Command::Completions { shell } => command::manual::completions(*shell),
        Command::Man => command::manual::man_page(),
    }
}
