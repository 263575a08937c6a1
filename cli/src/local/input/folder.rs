//! A folder as the input: a tar archive that is made as it is read, one file at a time.

use std::collections::hash_map::{Entry, HashMap};
use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata};
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use twox_hash::XxHash3_128;
use walkdir::{DirEntry, WalkDir};

use super::Input;
use super::watch::{self, Watch};
use crate::failure::{Error, Result, cannot, failed};
use crate::local::tar_header::{self, BLOCK, Link};
use crate::text::{listed, shown};

pub struct FolderInput {
    /// As the user wrote it, and with all links resolved.
    given: PathBuf,
    root: PathBuf,
    /// The folder's own name, which every name in the archive starts with.
    top: OsString,
    walk: walkdir::IntoIter,
    /// Headers or padding, which come before any more of a file.
    pending: Cursor<Vec<u8>>,
    file: Option<OpenFile>,
    /// The folders from the root down to the present entry.
    folders: Vec<OpenFolder>,
    /// For a file with several hard links, its first name and how many are still to come.
    linked: HashMap<(u64, u64), (PathBuf, u64)>,
    sockets: Vec<String>,
    entries: u64,
    is_done: bool,
    failure: Option<Error>,
}

struct OpenFile {
    file: File,
    path: PathBuf,
    watch: Watch,
    left: u64,
}

struct OpenFolder {
    path: PathBuf,
    before: Metadata,
    /// The sum of the hashes of the names that were met in it, which no order changes.
    names: u128,
}

impl FolderInput {
    pub fn open(given: &Path) -> Result<Self> {
        let root = given
            .canonicalize()
            .map_err(|cause| cannot(format!("read {}", shown(given)), &cause))?;
        Ok(Self {
            top: given.file_name().or(root.file_name()).unwrap_or_default().into(),
            walk: WalkDir::new(&root).into_iter(),
            given: given.into(),
            root,
            pending: Cursor::default(),
            file: None,
            folders: Vec::new(),
            linked: HashMap::new(),
            sockets: Vec::new(),
            entries: 0,
            is_done: false,
            failure: None,
        })
    }

    /// `FOLDER.tar`, unless it is the root of the file system.
    pub fn archive_name(&self) -> Option<OsString> {
        (!self.top.is_empty()).then(|| [&self.top, OsStr::new("tar")].join(OsStr::new(".")))
    }

    pub fn contains(&self, path: &Path) -> bool {
        path.canonicalize().is_ok_and(|path| path.starts_with(&self.root))
    }

    /// More than the archive will take, unless the folder grows much meanwhile. It visits every file.
    pub fn generous_len(&self) -> u64 {
        let files =
            WalkDir::new(&self.root).into_iter().flatten().flat_map(|entry| entry.metadata());
        let len = files.fold(0, |sum: u64, file| sum.saturating_add(file.len() + 4 * BLOCK));
        len.saturating_add(len / 4)
    }

    fn below(&self, start: impl AsRef<Path>, path: &Path) -> PathBuf {
        let relative = path.strip_prefix(&self.root).unwrap_or(path);
        start.as_ref().components().chain(relative.components()).collect()
    }

    fn label(&self, path: &Path) -> String {
        shown(self.below(&self.given, path))
    }

    fn cannot_read(&self, path: &Path, cause: &io::Error) -> Error {
        cannot(format!("read {}, so nothing was written", self.label(path)), cause)
    }

    fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        loop {
            let count = match self.pending.read(buffer).unwrap_or(0) {
                0 if self.is_done => return Ok(0),
                0 => match self.file.take() {
                    Some(file) => self.read_file(file, buffer)?,
                    None => self.advance().map(|()| 0)?,
                },
                count => count,
            };
            if count > 0 {
                return Ok(count);
            }
        }
    }

    fn read_file(&mut self, mut open: OpenFile, buffer: &mut [u8]) -> Result<usize> {
        // Asking for a byte too many finds the end without another call.
        let asked = (buffer.len() as u64).min(open.left.saturating_add(1)) as usize;
        let count = match open.file.read(&mut buffer[..asked]) {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {
                self.file = Some(open);
                return Ok(0);
            }
            read => read.map_err(|cause| self.cannot_read(&open.path, &cause))?,
        };
        open.watch.note(&buffer[..count]);
        let left = open.left.checked_sub(count as u64);
        if let Some(left) = left.filter(|&left| count == asked || count > 0 && left > 0) {
            self.file = Some(OpenFile { left, ..open });
            return Ok(count);
        }
        if open.watch.has_changed(&open.file) {
            return Err(watch::changed(&self.label(&open.path)));
        } else if left != Some(0) {
            return Err(failed(format!(
                "{} is not as long as it claims, which a tar archive cannot hold; nothing was written; split it on its own",
                self.label(&open.path)
            )));
        }
        self.pending =
            Cursor::new(vec![0; (open.watch.stated_len().wrapping_neg() % BLOCK) as usize]);
        Ok(count)
    }

    /// Makes the next entry's headers, or the archive's end.
    fn advance(&mut self) -> Result {
        let Some(entry) = self.walk.next() else {
            self.pending = Cursor::new(vec![0; 2 * BLOCK as usize]);
            self.is_done = true;
            return self.leave_folders(0);
        };
        let entry = entry.map_err(|error| {
            let path = error.path().unwrap_or(&self.root).to_owned();
            self.cannot_read(&path, &error.into_io_error().unwrap_or(io::ErrorKind::Other.into()))
        })?;
        self.leave_folders(entry.depth())?;
        if let Some(folder) = self.folders.last_mut() {
            folder.names = add_name(folder.names, entry.file_name());
        }
        let headers = self.enter(&entry).map_err(|cause| self.cannot_read(entry.path(), &cause))?;
        self.pending = Cursor::new(headers);
        self.entries += 1;
        Ok(())
    }

    fn enter(&mut self, entry: &DirEntry) -> io::Result<Vec<u8>> {
        let path = entry.path();
        let name = self.below(&self.top, path);
        let file = entry.file_type().is_file().then(|| open_plainly(path)).transpose()?;
        let metadata = file.as_ref().map_or_else(|| path.symlink_metadata(), File::metadata)?;
        if metadata.is_file() != file.is_some() || metadata.is_dir() != entry.file_type().is_dir() {
            return Err(io::Error::other("it was replaced while it was read; try again"));
        }
        let link = match self.earlier_name(&metadata, &name) {
            Some(first) => Some(Link::Hard(first)),
            None => {
                metadata.is_symlink().then(|| fs::read_link(path)).transpose()?.map(Link::Symbolic)
            }
        };
        let Some(headers) = tar_header::headers(&name, &metadata, link.as_ref())? else {
            self.sockets.push(self.label(path));
            return Ok(Vec::new());
        };
        if metadata.is_dir() {
            self.folders.push(OpenFolder { path: path.into(), before: metadata, names: 0 });
        } else if let Some(file) = file.filter(|_| link.is_none()) {
            let left = metadata.len();
            let watch = Watch::new(metadata, 0);
            self.file = Some(OpenFile { file, path: path.into(), watch, left });
        }
        Ok(headers)
    }

    /// The name under which the archive has this file already, if it is another hard link to it.
    fn earlier_name(&mut self, metadata: &Metadata, name: &Path) -> Option<PathBuf> {
        let (identity, links) =
            hard_links(metadata).filter(|&(_, links)| metadata.is_file() && links > 1)?;
        match self.linked.entry(identity) {
            Entry::Vacant(place) => {
                place.insert((name.into(), links - 1));
                None
            }
            Entry::Occupied(last) if last.get().1 == 1 => Some(last.remove().0),
            Entry::Occupied(mut known) => {
                known.get_mut().1 -= 1;
                Some(known.get().0.clone())
            }
        }
    }

    /// Checks the folders that are done. A file that was moved from an unread part into a part that
    /// was read would otherwise be missed without a word.
    fn leave_folders(&mut self, depth: usize) -> Result {
        for OpenFolder { path, before, names } in
            self.folders.split_off(depth.min(self.folders.len()))
        {
            let is_same = || -> io::Result<bool> {
                let add = |sum, entry: io::Result<fs::DirEntry>| {
                    io::Result::Ok(add_name(sum, &entry?.file_name()))
                };
                Ok(watch::times(&path.symlink_metadata()?) == watch::times(&before)
                    || fs::read_dir(&path)?.try_fold(0, add)? == names)
            };
            if !is_same().map_err(|cause| self.cannot_read(&path, &cause))? {
                return Err(watch::changed(&self.label(&path)));
            }
        }
        Ok(())
    }
}

impl Read for FolderInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        self.fill(buffer)
            .map_err(|failure| io::Error::other(self.failure.insert(failure).to_string()))
    }
}

impl Input for FolderInput {
    fn expected_len(&self) -> Option<u64> {
        None
    }

    fn unreadable(&mut self, cause: &io::Error) -> Error {
        self.failure.take().unwrap_or_else(|| self.cannot_read(&self.root, cause))
    }

    fn finish(&mut self) -> Result<Vec<String>> {
        let empty = (self.entries == 1).then(|| {
            format!(
                "{} is empty; if it should not be, check that it is mounted",
                shown(&self.given)
            )
        });
        let sockets = (!self.sockets.is_empty()).then(|| {
            format!(
                "an archive cannot hold sockets, so these were left out: {}",
                listed(&self.sockets, 10)
            )
        });
        Ok(empty.into_iter().chain(sockets).collect())
    }
}

fn add_name(sum: u128, name: &OsStr) -> u128 {
    sum.wrapping_add(XxHash3_128::oneshot(name.as_encoded_bytes()))
}

/// Neither follows a link nor waits at a FIFO that has taken the file's place since it was listed.
fn open_plainly(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    {
        use rustix::fs::OFlags;
        let flags = OFlags::NOFOLLOW | OFlags::NONBLOCK;
        std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, flags.bits() as i32);
    }
    options.read(true).open(path)
}

/// A file's device and inode, and how many names it has.
#[cfg(unix)]
fn hard_links(metadata: &Metadata) -> Option<((u64, u64), u64)> {
    use std::os::unix::fs::MetadataExt;
    Some(((metadata.dev(), metadata.ino()), metadata.nlink()))
}

#[cfg(not(unix))]
fn hard_links(_: &Metadata) -> Option<((u64, u64), u64)> {
    None
}
