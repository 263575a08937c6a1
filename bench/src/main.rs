//! Measures Sake's schemes beside their rivals, and draws and reports the results.
//!
//! Data flows one way. `catalog` describes the subjects, `measure` plans cases and times the work
//! that `subjects` makes of them, `results` stores the samples, and `render` reads nothing but those.
//! `files` measures whole processes, `goals` the ratios that the engine is tuned for, `regress`
//! compares two builds or runs, and `games` attacks the schemes.

mod args;
mod catalog;
mod command;
mod files;
mod games;
mod goals;
mod measure;
mod output;
mod regress;
mod render;
mod results;
mod size;
mod subjects;

use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use args::{Args, Command};

fn main() -> ExitCode {
    run(Args::parse()).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}

fn run(args: Args) -> Result<ExitCode> {
    match args.command {
        None => command::sweep(&args.sweep)?,
        Some(Command::Run(run)) => command::run(&run)?,
        Some(Command::Paper(paper)) => command::paper(&paper)?,
        Some(Command::Files(files)) => command::files(&files)?,
        Some(Command::Goals(goals)) => goals::goals(&goals)?,
        Some(Command::Check { file }) => command::check::check(&file)?,
        Some(Command::Plot { results, out }) => command::plot(&results, out.as_deref())?,
        Some(Command::Compare { old, new, judging }) => {
            return regress::compare(&old, &new, &judging);
        }
        Some(Command::Gate(gate)) => return regress::gate(&gate),
        Some(Command::Worker) => regress::serve()?,
        Some(Command::Export { results }) => regress::export(&results)?,
        Some(Command::Games(args)) => games::games(&args)?,
        Some(Command::Record { results, force }) => command::record(&results, force)?,
        Some(Command::DocTables { files, check }) => command::doc_tables(&files, check)?,
        #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
        Some(Command::TracedCall { case }) => subjects::instructions::traced_call(&case)?,
    }
    Ok(ExitCode::SUCCESS)
}
