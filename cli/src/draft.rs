//! A private local file that gets its name only when it is complete and synced.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

#[cfg(target_os = "linux")]
use rustix::io::Errno;
use tempfile::{Builder, TempPath};

use crate::interrupt::{self, Registration};

/// Whether publishing may replace what has the name already.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Existing {
    Keep,
    Replace,
}

/// Dropping it leaves nothing behind.
pub struct FileDraft {
    file: File,
    path: PathBuf,
    /// `None` for a file without a name, which not even a kill or a crash can leave behind.
    temporary: Option<(TempPath, Registration)>,
}

impl FileDraft {
    pub fn create(path: &Path) -> io::Result<Self> {
        interrupt::listen();
        // Fails with the plain cause, where the fallback below would name a temporary file.
        fs::metadata(folder_of(path))?;
        #[cfg(target_os = "linux")]
        match nameless::create(folder_of(path)) {
            Ok(file) => return Ok(Self { file, path: path.into(), temporary: None }),
            Err(cause)
                if matches!(Errno::from_io_error(&cause), Some(Errno::ACCESS | Errno::ROFS)) =>
            {
                return Err(cause);
            }
            Err(_) => {}
        }
        Self::create_named(path)
    }

    fn create_named(path: &Path) -> io::Result<Self> {
        let _whole = interrupt::postpone();
        let (file, temporary) = temporary_name().tempfile_in(folder_of(path))?.into_parts();
        let leftover = temporary.to_path_buf();
        let registration = interrupt::on_interrupt(|| drop(fs::remove_file(leftover)));
        Ok(Self { file, path: path.into(), temporary: Some((temporary, registration)) })
    }

    pub fn sync(&self) -> io::Result<()> {
        self.file.sync_all()
    }

    /// Gives the synced file its name, in one step that also decides any race for that name.
    pub fn publish(self, existing: Existing) -> io::Result<()> {
        let folder = folder_of(&self.path);
        match (self.temporary, existing) {
            (Some((temporary, _)), Existing::Keep) => temporary.persist_noclobber(&self.path)?,
            (Some((temporary, _)), Existing::Replace) => temporary.persist(&self.path)?,
            #[cfg(target_os = "linux")]
            (None, Existing::Keep) => nameless::link(&self.file, &self.path)?,
            #[cfg(target_os = "linux")]
            (None, Existing::Replace) => temporary_name()
                .make_in(folder, |path| nameless::link(&self.file, path))?
                .persist(&self.path)?,
            #[cfg(not(target_os = "linux"))]
            (None, _) => unreachable!("only Linux has files without a name"),
        }
        sync_folder(folder)
    }
}

impl Write for FileDraft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn temporary_name() -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder.prefix(".sake-").suffix(".partial");
    builder
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes new names in a folder survive a crash, where the file system offers that.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        Err(cause) if matches!(cause.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        result => result,
    }
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;
    use std::path::Path;
    use std::{fs::File, io};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    pub fn create(folder: &Path) -> io::Result<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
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
fn both_kinds_of_draft_appear_whole_and_respect_what_exists() {
    for create in [FileDraft::create, FileDraft::create_named] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        let draft = |text: &str| {
            let mut draft = create(&path).unwrap();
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
