//! The recorded runs that the docs show: one folder for each CPU and back end.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};

use super::file_runs::{self, FileResults};
use super::machine::Build;
use super::{PAPER_FILES, Results, Runs, SWEEP_FILES};

/// What decides whether a run may replace another.
struct Facts<'a> {
    created: &'a str,
    build: &'a Build,
    cases: usize,
}

fn facts(run: &Results) -> Facts<'_> {
    Facts { created: &run.created, build: &run.build, cases: run.measurements.len() }
}

fn file_facts(run: &FileResults) -> Facts<'_> {
    Facts { created: &run.created, build: &run.build, cases: run.timings.len() }
}

/// Files each run under `records`, and returns where. Nothing is written unless all may be.
pub fn add(runs: &Runs, records: &Path, force: bool) -> Result<Vec<PathBuf>> {
    let mut in_memory = Vec::new();
    for (run, files) in [(&runs.sweep, &SWEEP_FILES), (&runs.paper, &PAPER_FILES)] {
        let Some(run) = run else { continue };
        let folder = records.join(run.machine.record_name(&run.backend));
        let path = folder.join(files.samples);
        if !force {
            let old = path.exists().then(|| Results::load(&path)).transpose()?;
            check(&facts(run), old.as_ref().map(facts), &path)?;
        }
        in_memory.push((run, folder, files));
    }
    let mut written = Vec::new();
    if let Some(run) = &runs.files {
        let path = folder_of(run, runs, records)?.join(file_runs::FILE);
        if !force {
            let old = path.exists().then(|| FileResults::load(&path)).transpose()?;
            check(&file_facts(run), old.as_ref().map(file_facts), &path)?;
        }
        run.save(&path)?;
        written.push(path);
    }
    for (run, folder, files) in in_memory {
        run.save(&folder, files)?;
        written.push(folder.join(files.samples));
    }
    Ok(written)
}

fn check(new: &Facts, old: Option<Facts>, path: &Path) -> Result<()> {
    let path = path.display();
    let remedy = "add --force to record it all the same";
    ensure!(
        new.build.profile == "release",
        "the run for {path} is of a debug build; measure with --release, or {remedy}"
    );
    let Some(old) = old else { return Ok(()) };
    ensure!(new.created >= old.created, "{path} is newer than this run; {remedy}");
    // A sweep leaves out more slow cases on one day than on another, but never half.
    ensure!(
        new.cases * 2 > old.cases,
        "{path} has {} cases and this run only {}; run `just record`, or {remedy}",
        old.cases,
        new.cases
    );
    Ok(())
}

/// An older run on files names no back end, so it joins the only other run of its CPU.
fn folder_of(run: &FileResults, beside: &Runs, records: &Path) -> Result<PathBuf> {
    let sibling = beside.sweep.as_ref().or(beside.paper.as_ref());
    let sibling = sibling.filter(|other| other.machine.cpu == run.machine.cpu);
    if let Some(backend) = run.backend.as_ref().or(sibling.map(|other| &other.backend)) {
        return Ok(records.join(run.machine.record_name(backend)));
    }
    let folders = fs::read_dir(records).into_iter().flatten().flatten().map(|entry| entry.path());
    let is_its_cpu = |folder: &PathBuf| {
        Runs::load_one(folder).is_ok_and(|other| other.machine.cpu == run.machine.cpu)
    };
    match &folders.filter(is_its_cpu).collect::<Vec<_>>()[..] {
        [only] => Ok(only.clone()),
        _ => bail!(
            "this run on files names no back end; put it in one folder with that machine's results.json, and record the folder"
        ),
    }
}
