//! Where files go, and writing them whole or not at all.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use same_file::Handle;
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

/// Replaces a plain file in one step, so that an interruption leaves the old one whole. A link, a
/// pipe or a device stays what it is, and is written through.
pub fn write_file(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let contents = contents.as_ref();
    let replace = |old: Option<fs::Metadata>| -> io::Result<()> {
        let mut draft = draft_in(path.parent().unwrap_or(Path::new("")))?;
        draft.write_all(contents)?;
        old.iter().try_for_each(|old| draft.as_file().set_permissions(old.permissions()))?;
        draft.as_file().sync_all()?;
        draft.persist(path)?;
        Ok(())
    };
    let written = match fs::symlink_metadata(path) {
        Ok(found) if !found.is_file() => unless_reader_left(write_through(path, contents)),
        old => replace(old.ok()),
    };
    written.with_context(|| format!("cannot write {}", path.display()))
}

fn write_through(path: &Path, contents: &[u8]) -> io::Result<()> {
    // Opened anew, a file that standard output or error goes to would lose what it already holds.
    let target = path.is_file().then(|| Handle::from_path(path).ok()).flatten();
    match target {
        Some(target) if Handle::stdout().is_ok_and(|ours| ours == target) => {
            io::stdout().write_all(contents)
        }
        Some(target) if Handle::stderr().is_ok_and(|ours| ours == target) => {
            io::stderr().write_all(contents)
        }
        _ => fs::write(path, contents),
    }
}

/// A reader that has left, such as `head`, is no error.
fn unless_reader_left(written: io::Result<()>) -> io::Result<()> {
    written.or_else(
        |error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) },
    )
}

fn draft_in(folder: &Path) -> io::Result<NamedTempFile> {
    fs::create_dir_all(folder)?;
    // Opened by hand to get an ordinary file's permissions, not a temporary file's private ones.
    tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))
}

pub fn print(text: impl std::fmt::Display) -> Result<()> {
    unless_reader_left(writeln!(io::stdout(), "{text}")).context("cannot print")
}

/// Replaces what would end a line, steer a terminal or make XML invalid.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}
