//! Measures Sake's schemes beside their rivals, and draws and reports the results.
//!
//! Data flows one way: `plan` picks cases, `subjects` turns each into work, `measure` times it,
//! `results` stores the samples, and `plot` and `report` read nothing but those.

mod args;
mod case;
mod check;
mod commands;
mod machine;
mod measure;
mod output;
mod plan;
mod plot;
mod report;
mod results;
mod size;
mod slices;
mod stats;
mod subjects;
mod table;
mod targets;

use std::process::ExitCode;

use clap::Parser;

use args::{Args, Command};

fn main() -> ExitCode {
    let args = Args::parse();
    let outcome = match args.command {
        None => commands::sweep(&args.sweep),
        Some(Command::Run(run)) => commands::run(&run),
        Some(Command::Paper(paper)) => commands::paper(&paper),
        Some(Command::Check { file }) => check::check(&file),
        Some(Command::Plot { results, out }) => commands::plot(results.as_deref(), out.as_deref()),
        Some(Command::DocTables { files }) => commands::doc_tables(&files),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
