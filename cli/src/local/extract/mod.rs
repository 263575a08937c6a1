//! Unpacks a tar archive into a private folder, which gets its name only when all is verified and synced.
//!
//! The archive is not trusted, since anyone with a recipient can make a set. Two rules keep it inside
//! the folder: only `cursor` turns a path into an open folder, and nothing that exists is ever replaced.

mod aside;
mod attributes;
mod crew;
mod cursor;
mod links;
mod notes;
mod unpack;

use std::path::{Path, PathBuf};
use std::{fs, io};

use sake_vault::internals::draft::{folder_of, sync_folder, temporary_name};

pub use self::notes::Findings;
use self::notes::Notes;
use super::archive::{Archive, Selection};
use super::dir::{Dir, Kind};
use super::output::refuse_forbidden_name;
use crate::failure::{Error, Result, cannot, failed};
use crate::terminal::interrupt::{self, Registration};
use crate::text::shown;

/// A name for a new folder that has been checked, but not touched.
pub struct Target {
    path: PathBuf,
    pub label: String,
}

/// Dropping it leaves nothing behind.
struct Draft {
    path: PathBuf,
    _on_interrupt: Registration,
}

impl Target {
    pub fn check(path: &Path) -> Result<Self> {
        let label = shown(path);
        refuse_forbidden_name(path)?;
        // Without a slash at its end, which would hide a link or a file of that name.
        let path = PathBuf::from_iter(path.components());
        if path.symlink_metadata().is_ok() {
            return Err(failed(format!("{label} exists already; name a new folder for --extract")));
        }
        Ok(Self { path, label })
    }

    /// Makes the folder, with at most this many `threads` writing files.
    pub fn extract(
        &self,
        archive: &mut Archive,
        wanted: Selection,
        threads: usize,
    ) -> Result<Findings> {
        let unwritable = |cause| self.unwritable(&cause);
        let draft = Draft::create(folder_of(&self.path)).map_err(unwritable)?;
        let root = Dir::open(&draft.path).map_err(unwritable)?;
        let notes = Notes::new(&self.label, archive.is_salvage());
        unpack::unpack(archive, wanted, &root, &notes, threads)?;
        sync_file_system(&root).and_then(|()| self.publish(&draft)).map_err(unwritable)?;
        Ok(notes.into_findings())
    }

    fn publish(&self, draft: &Draft) -> io::Result<()> {
        let _whole = interrupt::postpone();
        if self.path.symlink_metadata().is_ok() {
            return Err(io::Error::other("it has appeared meanwhile, and was kept"));
        }
        fs::rename(&draft.path, &self.path)?;
        sync_folder(folder_of(&self.path))
    }

    fn unwritable(&self, cause: &io::Error) -> Error {
        cannot(format!("write {}", self.label), cause)
    }
}

impl Draft {
    fn create(parent: &Path) -> io::Result<Self> {
        let _until_registered = interrupt::postpone();
        let mut builder = temporary_name();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let path = builder.disable_cleanup(true).tempdir_in(parent.canonicalize()?)?.keep();
        let leftover = path.clone();
        Ok(Self { path, _on_interrupt: interrupt::on_interrupt(move || discard(&leftover)) })
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        discard(&self.path);
    }
}

/// One call for the whole file system is far quicker than one for each file. Only Linux has it.
fn sync_file_system(_folder: &Dir) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    if let Some(folder) = _folder.as_file() {
        let synced = rustix::fs::syncfs(folder).map_err(io::Error::from);
        return sake_vault::internals::draft::unless_unsupported(synced);
    }
    Ok(())
}

/// A signal can come while an entry is being added, which then needs another try.
fn discard(draft: &Path) {
    const TRIES: usize = 100;
    for _ in 0..TRIES {
        if draft.symlink_metadata().is_err() {
            return;
        }
        #[cfg(unix)]
        let _ = fs::set_permissions(draft, std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let _ = Dir::open(draft).and_then(empty);
        let _ = fs::remove_dir_all(draft);
    }
}

/// Unlike the standard library's way, this copes with closed folders, and with any depth.
fn empty(mut here: Dir) -> io::Result<()> {
    // For each folder on the way down, the folders left in it. The last of those is the next on the way.
    let mut levels = vec![remove_files(&here)?];
    while let Some(left) = levels.last() {
        if let Some(name) = left.last() {
            let _ = here.unlock(name);
            here = here.folder(name)?;
            levels.push(remove_files(&here)?);
            continue;
        }
        levels.pop();
        if let Some(name) = levels.last_mut().and_then(Vec::pop) {
            here = here.parent()?;
            here.remove_folder(&name)?;
        }
    }
    Ok(())
}

/// Returns the names of the folders, which it leaves.
fn remove_files(folder: &Dir) -> io::Result<Vec<Vec<u8>>> {
    let mut folders = Vec::new();
    folder.list(|name, kind| match kind.or_else(|| Some(folder.facts_of(name).ok()?.kind)) {
        Some(Kind::Folder) => folders.push(name.into()),
        _ => _ = folder.remove_file(name),
    })?;
    Ok(folders)
}
