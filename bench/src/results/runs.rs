//! The runs of one machine, as a results folder holds them.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::case::Op;
use super::file_runs::{self, FileResults};
use super::{PAPER_FILES, Results, SWEEP_FILES};
use crate::catalog::{PAPER_FIGURE, Subject};

const FILES: [&str; 3] = [SWEEP_FILES.samples, PAPER_FILES.samples, file_runs::FILE];

/// At least one of a sweep or `run`, the paper's experiment, and a run on files.
#[derive(Default)]
pub struct Runs {
    pub sweep: Option<Results>,
    pub paper: Option<Results>,
    pub files: Option<FileResults>,
    /// The file that `sweep` came from, if there is one.
    pub sweep_file: PathBuf,
}

impl Runs {
    /// From a folder, or from one file.
    pub fn load(path: &Path) -> Result<Self> {
        let mut files = match path.is_dir() {
            true => FILES.map(|name| path.join(name)).to_vec(),
            false => vec![path.to_owned()],
        };
        files.retain(|file| file.exists());
        ensure!(
            !files.is_empty(),
            "there are no results at {}; run `sake-bench` first",
            path.display()
        );
        let mut runs = Runs::default();
        for file in files {
            if holds_run_on_files(&file) {
                runs.files = Some(FileResults::load(&file)?);
                continue;
            }
            let results = Results::load(&file)?;
            if is_the_papers(&file, &results) {
                runs.paper = Some(results);
            } else {
                runs.sweep = Some(results);
                runs.sweep_file = file;
            }
        }
        Ok(runs)
    }

    /// As `load`, but a folder of such folders gives one entry for each, by name.
    pub fn load_all(path: &Path) -> Result<Vec<Self>> {
        let holds_runs = |folder: &Path| FILES.iter().any(|name| folder.join(name).exists());
        let entries = fs::read_dir(path).into_iter().flatten().flatten();
        let mut folders: Vec<_> =
            entries.map(|entry| entry.path()).filter(|path| holds_runs(path)).collect();
        if holds_runs(path) || folders.is_empty() {
            return Ok(vec![Runs::load(path)?]);
        }
        folders.sort();
        folders.iter().map(|folder| Runs::load(folder)).collect()
    }

    /// The sweep, or else the paper's experiment.
    pub fn load_one(path: &Path) -> Result<Results> {
        let Runs { sweep, paper, .. } = Runs::load(path)?;
        sweep.or(paper).with_context(|| {
            format!("{} holds only a run on files; run `sake-bench` first", path.display())
        })
    }

    /// The name of its CPU and back end among the records.
    pub fn name(&self) -> String {
        match (self.sweep.as_ref().or(self.paper.as_ref()), &self.files) {
            (Some(run), _) => run.machine.record_name(&run.backend),
            (None, Some(run)) => run.machine.record_name(run.backend.as_deref().unwrap_or("")),
            (None, None) => String::new(),
        }
    }

    /// Where the figures came from, in one line.
    pub fn origin(&self) -> String {
        let in_memory = self.sweep.as_ref().or(self.paper.as_ref()).map(Results::origin);
        in_memory.or(self.files.as_ref().map(FileResults::origin)).unwrap_or_default()
    }
}

/// By its name, or by its contents if it was renamed on its way here.
fn holds_run_on_files(file: &Path) -> bool {
    file.ends_with(file_runs::FILE)
        || !file.ends_with(SWEEP_FILES.samples) && FileResults::load(file).is_ok()
}

fn is_the_papers(file: &Path, results: &Results) -> bool {
    let has = |subject: &str| results.measurements.iter().any(|m| m.case.subject == subject);
    let only_shares = results.measurements.iter().all(|m| m.case.setting.op == Op::Share);
    let looks_so =
        only_shares && PAPER_FIGURE.iter().all(|&scheme| has(&Subject::Plain(scheme).to_string()));
    file.ends_with(PAPER_FILES.samples) || !file.ends_with(SWEEP_FILES.samples) && looks_so
}
