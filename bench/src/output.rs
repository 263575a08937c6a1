//! Where files go, and writing them whole or not at all.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::NamedTempFile;

pub struct Folders {
    pub results: PathBuf,
    pub plots: PathBuf,
}

impl Folders {
    /// `out` for everything, or else `results/` and `plots/` in the working folder.
    pub fn new(out: Option<&Path>) -> Self {
        let folder = |usual: &str| out.unwrap_or(Path::new(usual)).to_owned();
        Folders { results: folder("results"), plots: folder("plots") }
    }

    /// Fails now, and not after minutes of measuring, if a folder takes no files.
    pub fn prepare(&self) -> Result<()> {
        for folder in [&self.results, &self.plots] {
            draft_in(folder).with_context(|| {
                format!("cannot write to {} (choose another folder with --out)", folder.display())
            })?;
        }
        Ok(())
    }
}

/// Replaces `path` in one step, so that an interruption leaves the old file whole.
pub fn write_file(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let write = || -> io::Result<()> {
        let mut draft = draft_in(path.parent().unwrap_or(Path::new("")))?;
        draft.write_all(contents.as_ref())?;
        draft.as_file().sync_all()?;
        draft.persist(path)?;
        Ok(())
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

fn draft_in(folder: &Path) -> io::Result<NamedTempFile> {
    fs::create_dir_all(folder)?;
    // Opened by hand to get an ordinary file's permissions, not a temporary file's private ones.
    tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))
}

/// Prints a line. A reader that has left, such as `head`, is no error.
pub fn print(text: impl std::fmt::Display) -> Result<()> {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(error).context("cannot print")
        }
        _ => Ok(()),
    }
}

/// Replaces what would end a line, steer a terminal or make XML invalid.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}
