//! The measuring and reporting commands, from arguments to files.

pub mod check;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use sake_engine::Backend;

use crate::args::{FilesArgs, RunArgs, SessionArgs, SweepArgs};
use crate::files;
use crate::measure::Input;
use crate::measure::plan::{self, Plan};
use crate::output::{Folders, print};
use crate::render::report;
use crate::render::table::Table;
use crate::results::machine::RECORDS;
use crate::results::{Files, PAPER_FILES, Results, Runs, SWEEP_FILES, records};
use crate::subjects;

pub fn sweep(args: &SweepArgs) -> Result<()> {
    session(
        &args.session,
        &SWEEP_FILES,
        |backend, _| plan::sweep(backend, args.max_size),
        |_, runs| report::summary(runs, report::SWEEP_SUMMARY),
    )
}

pub fn run(args: &RunArgs) -> Result<()> {
    session(
        &args.session,
        &SWEEP_FILES,
        |backend, input| plan::product(args, backend, input),
        |results, runs| {
            let all = report::every_measurement(results);
            [all].into_iter().chain(report::summary(runs, report::RUN_SUMMARY)).collect()
        },
    )
}

pub fn paper(args: &SessionArgs) -> Result<()> {
    session(
        args,
        &PAPER_FILES,
        |backend, _| plan::paper(backend),
        |_, runs| report::summary(runs, report::PAPER_SUMMARY),
    )
}

/// Plans, measures, saves, prints and draws. No file changes until the last sample is in.
fn session(
    args: &SessionArgs,
    files: &Files,
    plan: impl FnOnce(Backend, Option<&Input>) -> Result<Plan>,
    summary: fn(&Results, &Runs) -> Vec<Table>,
) -> Result<()> {
    let backend = subjects::usable_backend(args.backend)?;
    let input = args.input.as_deref().map(Input::open).transpose()?;
    let mut plan = plan(backend, input.as_ref())?;
    plan.samples = args.samples;
    let folders = Folders::new(args.out.as_deref());
    folders.prepare()?;

    let results =
        plan::execute(plan, input.as_ref(), args.seed.unwrap_or_else(|| fastrand::u32(..)))?;
    results.save(&folders.results, files)?;
    let runs = Runs::load(&folders.results.join(files.samples))?;
    present(&summary(&results, &runs), &results.notes, files.summary, &folders)
}

pub fn files(args: &FilesArgs) -> Result<()> {
    let folders = Folders::new(args.out.as_deref());
    folders.prepare()?;
    let results = files::measure(args)?;
    results.save(&folders.results.join(crate::results::file_runs::FILE))?;
    let notes = results.notes.clone();
    let runs = Runs { files: Some(results), ..Runs::default() };
    present(
        &report::summary(&runs, report::FILES_SUMMARY),
        &notes,
        crate::results::file_runs::FILE,
        &folders,
    )
}

/// Prints what a run found and the file that holds it, then draws all saved results.
fn present(tables: &[Table], notes: &[String], file: &str, folders: &Folders) -> Result<()> {
    tables.iter().try_for_each(|table| print(table.to_text()))?;
    notes.iter().try_for_each(print)?;
    print(format_args!("Results: {}", folders.results.join(file).display()))?;
    draw(&[Runs::load(&folders.results)?], &folders.plots)
}

pub fn plot(results: &[PathBuf], out: Option<&Path>) -> Result<()> {
    let folders = Folders::new(out);
    let paths = if results.is_empty() { std::slice::from_ref(&folders.results) } else { results };
    let machines: Vec<_> = paths.iter().map(|path| Runs::load_all(path)).collect::<Result<_>>()?;
    draw(&machines.into_iter().flatten().collect::<Vec<_>>(), &folders.plots)
}

fn draw(machines: &[Runs], folder: &Path) -> Result<()> {
    let page = report::write(machines, folder)?;
    print(format_args!("Report:  {}", page.display()))
}

pub fn record(results: &Path, force: bool) -> Result<()> {
    let written = records::add(&Runs::load(results)?, Path::new(RECORDS), force)?;
    written.iter().try_for_each(|path| print(format_args!("Recorded {}", path.display())))
}

pub fn doc_tables(files: &[PathBuf], only_check: bool) -> Result<()> {
    let source =
        if Path::new(RECORDS).is_dir() { RECORDS.into() } else { Folders::new(None).results };
    let docs = report::generate_docs(&Runs::load_all(&source)?, files)?;
    if !only_check {
        docs.write()?;
        return print(format_args!("Rewrote {} tables and charts.", docs.parts));
    }
    let outdated: Vec<_> = docs.outdated().iter().map(|path| path.display().to_string()).collect();
    ensure!(outdated.is_empty(), "out of date: {}; run `just doc-tables`", outdated.join(", "));
    print(format_args!("All {} tables and charts are up to date.", docs.parts))
}
