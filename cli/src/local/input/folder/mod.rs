//! A folder as the input: a tar archive that is made as it is read, one file at a time.

mod exclude;
mod pack;
mod troubles;
mod walk;

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use self::exclude::Excludes;
pub use self::exclude::Patterns;
pub use self::pack::FolderInput;
use self::walk::{Filter, Step, Walk};
use crate::failure::{Result, cannot};
use crate::local::archive::BLOCK;
use crate::local::dir::Dir;
use crate::text::shown;

#[derive(Default)]
pub struct FolderOptions {
    pub patterns: Vec<Patterns>,
    pub one_file_system: bool,
    pub keep_going: bool,
}

/// A folder that is to be stored.
pub struct Folder {
    /// As the user wrote it, and with all links resolved.
    given: PathBuf,
    root: PathBuf,
    /// Its own name, which every name in the archive starts with.
    top: OsString,
    filter: Filter,
    keep_going: bool,
}

impl Folder {
    pub fn new(given: &Path, options: &FolderOptions, warn: impl Fn(String)) -> Result<Self> {
        let unreadable = |cause| cannot(format!("read {}", shown(given)), &cause);
        let root = given.canonicalize().map_err(unreadable)?;
        let facts = options.one_file_system.then(|| Dir::open(&root)?.facts()).transpose();
        let filter = Filter {
            excludes: Excludes::new(&options.patterns, given, &root, warn)?,
            file_system: facts.map_err(unreadable)?.map(|facts| facts.file_system),
        };
        let top = given.file_name().or(root.file_name()).unwrap_or_default().into();
        Ok(Self { given: given.into(), root, top, filter, keep_going: options.keep_going })
    }

    /// `FOLDER.tar`, unless it is the root of the file system.
    pub fn archive_name(&self) -> Option<OsString> {
        (!self.top.is_empty()).then(|| [&self.top, OsStr::new("tar")].join(OsStr::new(".")))
    }

    /// Whether the files in this other folder would be stored too.
    pub fn contains(&self, folder: &Path) -> bool {
        folder.canonicalize().is_ok_and(|folder| {
            folder.strip_prefix(&self.root).is_ok_and(|path| self.filter.reaches(&self.root, path))
        })
    }

    /// More than the archive will take, unless the folder grows much meanwhile. It visits every file.
    pub fn generous_len(&self) -> Option<u64> {
        let mut walk = Walk::start(&self.root, &self.filter).ok()?;
        let mut len: u64 = 0;
        while let Some(step) = walk.next() {
            let contents = match step {
                Step::Other(_) => walk
                    .here()
                    .and_then(|(here, name)| here.facts_of(name))
                    .map_or(0, |facts| facts.len),
                _ => 0,
            };
            len = len.saturating_add(contents).saturating_add(4 * BLOCK + walk.path().len() as u64);
        }
        Some(len.saturating_add(len / 4))
    }
}
