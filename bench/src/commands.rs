//! The measuring and reporting commands, from arguments to files.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use sake_engine::{Backend, Scheme, Sharing};

use crate::args::{FilesArgs, RunArgs, SessionArgs, SweepArgs};
use crate::files;
use crate::measure::Input;
use crate::output::{Folders, print};
use crate::plan::{self, Plan};
use crate::report::{self, Runs};
use crate::results::{Files, PAPER_FILES, Results, SWEEP_FILES};
use crate::table::Table;

pub fn sweep(args: &SweepArgs) -> Result<()> {
    session(
        &args.session,
        &SWEEP_FILES,
        |backend, _| plan::sweep(backend, args.max_size),
        report::sweep_summary,
    )
}

pub fn run(args: &RunArgs) -> Result<()> {
    session(
        &args.session,
        &SWEEP_FILES,
        |backend, input| plan::product(args, backend, input),
        report::run_summary,
    )
}

pub fn paper(args: &SessionArgs) -> Result<()> {
    session(args, &PAPER_FILES, |backend, _| plan::paper(backend), report::paper_summary)
}

/// Plans, measures, saves, prints and draws. No file changes until the last sample is in.
fn session(
    args: &SessionArgs,
    files: &Files,
    plan: impl FnOnce(Backend, Option<&Input>) -> Result<Plan>,
    summary: fn(&Results) -> Vec<Table>,
) -> Result<()> {
    let backend = args.backend.unwrap_or_else(Backend::best);
    // Asked here, or every case would be refused for this one reason.
    Sharing::new(Scheme::Ctr, 2, 2)?.with_backend(backend)?;
    let input = args.input.as_deref().map(Input::open).transpose()?;
    let mut plan = plan(backend, input.as_ref())?;
    plan.rounds = args.samples.or(plan.rounds);
    let folders = Folders::new(args.out.as_deref());
    folders.prepare()?;

    let results = plan::execute(plan, input.as_ref())?;
    results.save(&folders.results, files)?;
    present(&summary(&results), &results.notes, files.summary, &folders)
}

pub fn files(args: &FilesArgs) -> Result<()> {
    let folders = Folders::new(args.out.as_deref());
    folders.prepare()?;
    let results = files::measure(args)?;
    results.save(&folders.results.join(files::record::FILE))?;
    present(&report::files_summary(&results), &results.notes, files::record::FILE, &folders)
}

/// Prints what a run found and the file that holds it, then draws all saved results.
fn present(tables: &[Table], notes: &[String], file: &str, folders: &Folders) -> Result<()> {
    for table in tables.iter().filter(|table| !table.rows.is_empty()) {
        print(table.to_text())?;
    }
    notes.iter().try_for_each(print)?;
    print(format_args!("Results: {}", folders.results.join(file).display()))?;
    draw(&Runs::load(&folders.results)?, &folders.plots)
}

pub fn plot(results: Option<&Path>, out: Option<&Path>) -> Result<()> {
    let folders = Folders::new(out);
    draw(&Runs::load(results.unwrap_or(&folders.results))?, &folders.plots)
}

fn draw(runs: &Runs, folder: &Path) -> Result<()> {
    let page = report::write(runs, folder)?;
    print(format_args!("Report:  {}", page.display()))
}

pub fn doc_tables(files: &[PathBuf]) -> Result<()> {
    let runs = Runs::load(&Folders::new(None).results)?;
    let tables = report::rewrite_docs(&runs, files)?;
    ensure!(tables > 0, "no file has a `<!-- sake-bench:TABLE -->` line");
    print(format_args!("Rewrote {tables} tables."))
}
