//! A private local file that gets its name only when it is complete and synced.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::{Builder, TempPath};

use super::handles::{Handles, Permit};
use super::unfinished::{Registration, Unfinished};

/// Whether publishing may replace what has the name already.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Existing {
    Keep,
    Replace,
}

/// Dropping it leaves nothing behind.
pub struct FileDraft {
    path: PathBuf,
    /// `None` where handles are scarce. The file then has a name, and is opened for each write.
    file: Option<(File, Permit)>,
    /// `None` for a file without a name, which not even a kill or a crash can leave behind.
    temporary: Option<(TempPath, Registration)>,
    len: u64,
    handles: Arc<Handles>,
    unfinished: Arc<Unfinished>,
}

impl FileDraft {
    pub fn create(
        path: &Path,
        handles: &Arc<Handles>,
        unfinished: &Arc<Unfinished>,
    ) -> io::Result<Self> {
        // Fails with the plain cause, where the fallback below would name a temporary file.
        fs::metadata(folder_of(path))?;
        let draft = Self::new(path, handles, unfinished);
        #[cfg(target_os = "linux")]
        if let Some(permit) = handles.permit() {
            match nameless::create(folder_of(path)) {
                Ok(file) => return Ok(Self { file: Some((file, permit)), ..draft }),
                Err(cause) if cause.kind() == ErrorKind::ReadOnlyFilesystem => return Err(cause),
                Err(_) => {}
            }
        }
        let _until_registered = unfinished.postpone();
        draft.named(handles.permit())
    }

    /// It has no file yet.
    fn new(path: &Path, handles: &Arc<Handles>, unfinished: &Arc<Unfinished>) -> Self {
        Self {
            path: path.into(),
            file: None,
            temporary: None,
            len: 0,
            handles: handles.clone(),
            unfinished: unfinished.clone(),
        }
    }

    /// Gives it a file with a temporary name. The clean-ups must be postponed meanwhile, or they could
    /// run before this one is registered.
    fn named(mut self, permit: Option<Permit>) -> io::Result<Self> {
        let open = |name: &Path| private_file().create_new(true).open(name);
        let create = |name: &Path| match permit {
            Some(_) => open(name).map(Some),
            None => self.handles.briefly(|| open(name).map(|_| None)),
        };
        let (file, temporary) =
            temporary_name().make_in(folder_of(&self.path), create)?.into_parts();
        let leftover = temporary.to_path_buf();
        let registration = self.unfinished.register(|| drop(fs::remove_file(leftover)));
        self.file = file.zip(permit);
        self.temporary = Some((temporary, registration));
        Ok(self)
    }

    fn with_file<T>(&self, work: impl FnOnce(&File) -> io::Result<T>) -> io::Result<T> {
        match (&self.file, &self.temporary) {
            (Some((file, _)), _) => work(file),
            (None, Some((name, _))) => {
                self.handles.briefly(|| work(&private_file().append(true).open(name)?))
            }
            (None, None) => unreachable!("a file without a name is always open"),
        }
    }

    pub fn sync(&self) -> io::Result<()> {
        self.with_file(|file| unless_unsupported(file.sync_all()))
    }

    /// Gives the synced file its name, and decides any race for that name.
    pub fn publish(mut self, existing: Existing) -> io::Result<()> {
        let (temporary, _registration) = match self.temporary.take() {
            Some(named) => named,
            #[cfg(target_os = "linux")]
            None => return self.publish_nameless(existing),
            #[cfg(not(target_os = "linux"))]
            None => unreachable!("only Linux has files without a name"),
        };
        // A network drive may send the file only now, and Rust drops any error from closing it.
        self.file = None;
        if fs::metadata(&temporary)?.len() != self.len {
            return Err(io::Error::other("the file system did not keep all that was written"));
        }
        self.handles.briefly(|| match existing {
            Existing::Keep => rename_if_free(temporary, &self.path),
            Existing::Replace => rename_over(temporary, &self.path),
        })?;
        self.sync_name()
    }

    #[cfg(target_os = "linux")]
    fn publish_nameless(self, existing: Existing) -> io::Result<()> {
        let folder = folder_of(&self.path);
        let linked = self.with_file(|file| match existing {
            Existing::Keep => nameless::link(file, &self.path).map(|()| None),
            Existing::Replace => {
                temporary_name().make_in(folder, |name| nameless::link(file, name)).map(Some)
            }
        });
        match linked {
            Ok(None) => {}
            Ok(Some(temporary)) => rename_over(temporary.into_temp_path(), &self.path)?,
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => return Err(cause),
            // It has files without a name but no links, so the bytes have to move.
            Err(_) => {
                let mut copy = Self::new(&self.path, &self.handles, &self.unfinished)
                    .named(self.handles.permit())?;
                self.with_file(|mut file| {
                    io::Seek::rewind(&mut file).and_then(|()| io::copy(&mut file, &mut copy))
                })?;
                return copy.sync().and_then(|()| copy.publish(existing));
            }
        }
        self.sync_name()
    }

    fn sync_name(&self) -> io::Result<()> {
        self.handles.briefly(|| sync_folder(folder_of(&self.path))).map_err(|cause| {
            let state = "the file got its name, but its folder could not be synced";
            io::Error::new(cause.kind(), format!("{state}: {cause}"))
        })
    }
}

impl Write for FileDraft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.with_file(|mut file| file.write(bytes)).inspect(|&len| self.len += len as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// For writing alone, which is all that some network drives offer.
fn private_file() -> fs::OpenOptions {
    let mut options = File::options();
    options.write(true);
    #[cfg(unix)]
    {
        use std::os::unix::fs::OpenOptionsExt;
        options.mode(0o600).custom_flags(rustix::fs::OFlags::NOFOLLOW.bits() as i32);
    }
    options
}

/// In one step where the file system has a rename that keeps what exists, or hard links. Elsewhere,
/// as on exFAT and many network drives, an empty file claims the name first and is then replaced.
fn rename_if_free(temporary: TempPath, path: &Path) -> io::Result<()> {
    match temporary.persist_noclobber(path) {
        Err(refusal) if refusal.error.kind() != ErrorKind::AlreadyExists => {
            drop(private_file().create_new(true).open(path)?);
            rename_over(refusal.path, path).inspect_err(|_| _ = fs::remove_file(path))
        }
        result => Ok(result?),
    }
}

/// Where a rename cannot replace a file, as over SFTP, the old one steps aside until the new is there.
fn rename_over(mut temporary: TempPath, path: &Path) -> io::Result<()> {
    if let Err(cause) = fs::rename(&temporary, path) {
        let aside = temporary.with_extension("replaced");
        if !path.is_file() || fs::rename(path, &aside).is_err() {
            return Err(cause);
        }
        fs::rename(&temporary, path).inspect_err(|_| _ = fs::rename(&aside, path))?;
        // The new file has its name, which matters more than a leftover.
        let _ = fs::remove_file(aside);
    }
    temporary.disable_cleanup(true);
    Ok(())
}

pub fn temporary_name() -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder.prefix(".sake-").suffix(".partial");
    builder
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes new names in a folder survive a crash, where the file system offers that.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    // Windows opens no folder, and some SMB shares say that an open one does not exist.
    const REFUSALS: [ErrorKind; 3] =
        [ErrorKind::PermissionDenied, ErrorKind::IsADirectory, ErrorKind::NotFound];
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        Err(cause) if REFUSALS.contains(&cause.kind()) && folder.is_dir() => Ok(()),
        result => unless_unsupported(result),
    }
}

/// A sync that the file system or device does not offer is no failure. One that it tried and failed is.
pub fn unless_unsupported(synced: io::Result<()>) -> io::Result<()> {
    let is_unsupported = |cause: &io::Error| {
        #[cfg(unix)]
        {
            use rustix::io::Errno;
            if Errno::from_io_error(cause)
                .is_some_and(|errno| [Errno::NOTSUP, Errno::BADF, Errno::NOTTY].contains(&errno))
            {
                return true;
            }
        }
        matches!(cause.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported)
    };
    synced.or_else(|cause| if is_unsupported(&cause) { Ok(()) } else { Err(cause) })
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;
    use std::path::Path;
    use std::{fs::File, io};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    pub fn create(folder: &Path) -> io::Result<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::RUSR | Mode::WUSR)?);
        // Without /proc it could never be given a name.
        std::fs::metadata(handle(&file)).map(|_| file)
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }
}

#[test]
fn every_kind_of_draft_appears_whole_and_respects_what_exists() {
    type Create = fn(&Path, &Arc<Handles>, &Arc<Unfinished>) -> io::Result<FileDraft>;
    let kinds: [Create; 3] = [
        FileDraft::create,
        |path, handles, unfinished| {
            FileDraft::new(path, handles, unfinished).named(handles.permit())
        },
        |path, handles, unfinished| FileDraft::new(path, handles, unfinished).named(None),
    ];
    for create in kinds {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        let draft = |text: &str| {
            let mut draft = create(&path, &Arc::default(), &Arc::default()).unwrap();
            draft.write_all(text.as_bytes()).unwrap();
            draft
        };
        let (first, second) = (draft("first"), draft("second"));
        assert!(!path.exists());
        first.publish(Existing::Keep).unwrap();
        assert_eq!(
            second.publish(Existing::Keep).unwrap_err().kind(),
            io::ErrorKind::AlreadyExists
        );
        drop(draft("dropped"));
        assert_eq!(fs::read(&path).unwrap(), b"first");
        draft("third").publish(Existing::Replace).unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"third");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
}
