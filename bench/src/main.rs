//! Measures Sake's schemes beside their rivals, and draws and reports the results.
//!
//! Data flows one way: `plan` picks cases, `subjects` turns each into work, `measure` times it,
//! `results` stores the samples, and `plot` and `report` read nothing but those. `files` does
//! the first four steps for whole processes.

mod args;
mod case;
mod check;
mod commands;
mod cost;
mod figures;
mod files;
mod games;
mod history;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod instructions;
mod machine;
mod measure;
mod output;
mod plan;
mod plot;
mod records;
mod regress;
mod report;
mod results;
mod saved;
mod size;
mod slices;
mod stats;
mod subjects;
mod summary_csv;
mod table;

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
        None => commands::sweep(&args.sweep)?,
        Some(Command::Run(run)) => commands::run(&run)?,
        Some(Command::Paper(paper)) => commands::paper(&paper)?,
        Some(Command::Files(files)) => commands::files(&files)?,
        Some(Command::Check { file }) => check::check(&file)?,
        Some(Command::Plot { results, out }) => commands::plot(&results, out.as_deref())?,
        Some(Command::Compare { old, new, judging }) => {
            return regress::compare(&old, &new, &judging);
        }
        Some(Command::Gate(gate)) => return regress::gate(&gate),
        Some(Command::Worker) => regress::serve()?,
        Some(Command::Export { results }) => regress::export(&results)?,
        Some(Command::Games(args)) => games::games(&args)?,
        Some(Command::Record { results, force }) => commands::record(&results, force)?,
        Some(Command::DocTables { files, check }) => commands::doc_tables(&files, check)?,
        #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
        Some(Command::TracedCall { case }) => instructions::traced_call(&case)?,
    }
    Ok(ExitCode::SUCCESS)
}
