//! A folder as a site.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use sake_engine::stream::Source;

use super::{Draft, Entry, Owned, Site};
use crate::call::Call;
use crate::local::draft::{Existing, FileDraft, sync_folder};
use crate::local::handles::{Handles, Permit};
use crate::local::windows;
use crate::text::shown;

const USUAL_NAME_LIMIT: usize = 255;

pub struct Folder {
    /// Empty for the folder of a bare file name.
    path: PathBuf,
    call: Arc<Call>,
}

impl Folder {
    pub fn new(path: PathBuf, call: Arc<Call>) -> Self {
        Self { path, call }
    }

    fn handles(&self) -> &Arc<Handles> {
        &self.call.common.handles
    }

    fn path(&self) -> &Path {
        if self.path.as_os_str().is_empty() { Path::new(".") } else { &self.path }
    }

    fn name_limit(&self) -> usize {
        #[cfg(unix)]
        if let Ok(limit @ 1..) = rustix::fs::statvfs(self.path()).map(|facts| facts.f_namemax) {
            return USUAL_NAME_LIMIT.min(limit as usize);
        }
        USUAL_NAME_LIMIT
    }
}

impl Site for Folder {
    fn label(&self) -> String {
        shown(self.path())
    }

    fn label_of(&self, file: &OsStr) -> String {
        shown(self.path.join(file))
    }

    fn identity(&self) -> io::Result<OsString> {
        // It is not made here: a missing folder may be a drive that is not mounted.
        let metadata = fs::metadata(self.path()).map_err(|cause| match cause.kind() {
            ErrorKind::NotFound => {
                io::Error::other("there is no such folder; create or mount it first")
            }
            _ => cause,
        })?;
        if !metadata.is_dir() {
            return Err(io::Error::other(
                "it is not a folder; give one input, and then a folder for each share",
            ));
        }
        // Device and inode see through bind mounts as well as links.
        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            Ok(format!("{}:{}", metadata.dev(), metadata.ino()).into())
        }
        #[cfg(not(unix))]
        Ok(self.path().canonicalize()?.into())
    }

    fn medium(&self) -> Option<OsString> {
        #[cfg(unix)]
        return Some(
            std::os::unix::fs::MetadataExt::dev(&fs::metadata(self.path()).ok()?)
                .to_string()
                .into(),
        );
        #[cfg(not(unix))]
        return Some(self.path().canonicalize().ok()?.components().next()?.as_os_str().into());
    }

    fn behind_link(&self, file: &OsStr) -> Option<(Arc<dyn Site>, OsString)> {
        let real =
            Some(self.path.join(file)).filter(|path| path.is_symlink())?.canonicalize().ok()?;
        Some((
            Arc::new(Self::new(real.parent()?.into(), self.call.clone())),
            real.file_name()?.into(),
        ))
    }

    fn local_path(&self, file: &OsStr) -> Option<PathBuf> {
        Some(self.path.join(file))
    }

    fn objection_to(&self, file: &OsStr) -> Option<String> {
        let limit = self.name_limit();
        let too_long = (file.len() > limit).then(|| {
            format!("it is too long: {} bytes with its suffix, where {limit} fit", file.len())
        });
        too_long.or_else(|| windows::objection_to(file))
    }

    fn entries(&self, _: &OsStr) -> io::Result<Vec<Entry>> {
        let entry = |found: io::Result<fs::DirEntry>| {
            Ok(Entry { name: found?.file_name(), modified: None })
        };
        let entries = self.handles().briefly(|| fs::read_dir(self.path())?.map(entry).collect());
        entries.inspect_err(|error| self.call.note_error(error))
    }

    fn open(&self, file: &OsStr) -> io::Result<Box<dyn Source>> {
        let path = self.path.join(file);
        // Opening a FIFO would wait for ever, and a share has to be read from both ends.
        if !fs::metadata(&path)?.is_file() {
            return Err(io::Error::other("it is not a regular file; copy the share into one"));
        }
        let kept =
            self.handles().permit().map(|permit| File::open(&path).map(|file| (file, permit)));
        let kept = kept.transpose().inspect_err(|error| self.call.note_error(error))?;
        Ok(Box::new(Owned::new(LocalShare { path, kept, call: self.call.clone() })))
    }

    fn create(&self, file: &OsStr, _: Option<u64>) -> io::Result<Box<dyn Draft>> {
        let unfinished = &self.call.options().unfinished;
        let draft = FileDraft::create(&self.path.join(file), self.handles(), unfinished)?;
        Ok(Box::new(Owned::new(draft)))
    }

    fn rename(&self, file: &OsStr, new_name: &OsStr) -> io::Result<()> {
        fs::rename(self.path.join(file), self.path.join(new_name))?;
        self.handles().briefly(|| sync_folder(self.path()))
    }

    fn remove(&self, file: &OsStr) -> io::Result<()> {
        match fs::remove_file(self.path.join(file)) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
            removed => removed,
        }
    }
}

/// A file that stays open only if there is a handle to spare.
struct LocalShare {
    path: PathBuf,
    kept: Option<(File, Permit)>,
    call: Arc<Call>,
}

impl LocalShare {
    fn with_file<T>(&mut self, work: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
        match &mut self.kept {
            Some((file, _)) => work(file),
            None => {
                let done = self.call.common.handles.briefly(|| work(&mut File::open(&self.path)?));
                done.inspect_err(|error| self.call.note_error(error))
            }
        }
    }
}

impl Source for LocalShare {
    fn size(&mut self) -> io::Result<u64> {
        self.with_file(Source::size)
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8], until: u64) -> io::Result<()> {
        self.with_file(|file| Source::read_at(file, offset, buffer, until))
    }
}

impl Draft for FileDraft {
    fn finish(&mut self, _: bool) -> io::Result<()> {
        self.sync()
    }

    fn publish(self: Box<Self>, existing: Existing) -> io::Result<()> {
        FileDraft::publish(*self, existing)
    }
}
