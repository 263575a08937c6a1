//! Loads what a results folder holds.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::files::record::{self, FileResults};
use crate::results::{PAPER_FILES, Results, SWEEP_FILES};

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
            true => [SWEEP_FILES.samples, PAPER_FILES.samples, record::FILE]
                .map(|name| path.join(name))
                .to_vec(),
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
            if file.ends_with(record::FILE) {
                runs.files = Some(FileResults::load(&file)?);
            } else if file.ends_with(PAPER_FILES.samples) {
                runs.paper = Some(Results::load(&file)?);
            } else {
                runs.sweep = Some(Results::load(&file)?);
                runs.sweep_file = file;
            }
        }
        Ok(runs)
    }

    /// The sweep, or else the paper's experiment.
    pub fn load_one(path: &Path) -> Result<Results> {
        let Runs { sweep, paper, .. } = Runs::load(path)?;
        sweep.or(paper).with_context(|| {
            format!("{} holds only a run on files; run `sake-bench` first", path.display())
        })
    }

    /// Where the figures came from, in one line.
    pub fn origin(&self) -> String {
        let in_memory = self.sweep.as_ref().or(self.paper.as_ref()).map(Results::origin);
        in_memory.or(self.files.as_ref().map(FileResults::origin)).unwrap_or_default()
    }
}
