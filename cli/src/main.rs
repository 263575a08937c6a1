//! The `sake` command: splits files over storage sites, and gets them back.
//!
//! The crate `sake-vault` does the work. This one talks: it reads arguments and inputs, asks for
//! passphrases, shows progress, catches signals and words the results. docs/architecture.md has its map.

mod advice;
mod args;
mod command;
mod failure;
mod keys;
mod local;
mod size;
mod terminal;
mod text;
mod vault;

use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;

use args::Args;
use command::Context;
use terminal::console::{self, Console};

fn main() -> ExitCode {
    let args = match Args::try_parse_from(args::without_passphrases(std::env::args_os())) {
        Ok(args) => args,
        Err(error) => return console::explain_usage(&error).code().into(),
    };
    local::raise_limit_on_open_files();
    let context = Context {
        console: Arc::new(Console::new(args.json, args.quiet)),
        options: vault::options(&args),
        config_file: args.config,
    };
    let status = command::run(&context, args.command).unwrap_or_else(|error| {
        context.console.fail(&error);
        error.status()
    });
    status.code().into()
}
