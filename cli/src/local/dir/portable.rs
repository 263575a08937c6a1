//! The same calls for Windows, where a path stands in for the open folder.

use std::ffi::OsStr;
use std::fs::{self, File, FileType, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use sake_vault::internals::windows;

use super::{AclKind, Facts, Kind, Time};

pub const HAS_OWNERS: bool = false;

/// The path is canonical, which lifts Windows' limit on its length.
pub struct Dir(PathBuf);

impl Dir {
    pub fn open(path: &Path) -> io::Result<Self> {
        path.canonicalize().map(Self)
    }

    pub fn try_clone(&self) -> io::Result<Self> {
        Ok(Self(self.0.clone()))
    }

    pub fn as_file(&self) -> Option<&File> {
        None
    }

    pub fn folder(&self, name: &[u8]) -> io::Result<Self> {
        match self.facts_of(name)?.kind {
            Kind::Folder => self.path_of(name).map(Self),
            _ => Err(io::ErrorKind::NotADirectory.into()),
        }
    }

    pub fn parent(&self) -> io::Result<Self> {
        Ok(Self(self.0.parent().ok_or(io::ErrorKind::NotFound)?.into()))
    }

    pub fn facts(&self) -> io::Result<Facts> {
        facts_in(&self.0.metadata()?)
    }

    pub fn facts_of(&self, name: &[u8]) -> io::Result<Facts> {
        facts_in(&self.path_of(name)?.symlink_metadata()?)
    }

    pub fn list(&self, mut each: impl FnMut(&[u8], Option<Kind>)) -> io::Result<()> {
        for entry in fs::read_dir(&self.0)? {
            let entry = entry?;
            each(entry.file_name().as_encoded_bytes(), entry.file_type().ok().map(kind_of));
        }
        Ok(())
    }

    pub fn open_file(&self, name: &[u8]) -> io::Result<File> {
        File::open(self.path_of(name)?)
    }

    pub fn read_link(&self, name: &[u8]) -> io::Result<Vec<u8>> {
        let target = fs::read_link(self.path_of(name)?)?;
        Ok(text(target.as_os_str().as_encoded_bytes())?.replace('\\', "/").into())
    }

    pub fn create_file(&self, name: &[u8], _mode: u32) -> io::Result<File> {
        File::create_new(self.new_path(name)?)
    }

    pub fn create_folder(&self, name: &[u8]) -> io::Result<()> {
        fs::create_dir(self.new_path(name)?)
    }

    pub fn create_symlink(&self, name: &[u8], target: &[u8]) -> io::Result<()> {
        #[allow(deprecated, reason = "it makes a link to a file on every system")]
        fs::soft_link(text(target)?.replace('/', "\\"), self.new_path(name)?)
    }

    pub fn create_hard_link(&self, name: &[u8], folder: &Self, target: &[u8]) -> io::Result<()> {
        fs::hard_link(folder.new_path(target)?, self.new_path(name)?)
    }

    pub fn create_fifo(&self, _name: &[u8]) -> io::Result<Option<File>> {
        Ok(None)
    }

    pub fn set_link_time(&self, _name: &[u8], _time: Time) -> io::Result<()> {
        Ok(())
    }

    pub fn set_link_owner(&self, _name: &[u8], _uid: u32, _gid: u32) -> io::Result<()> {
        Ok(())
    }

    pub fn unlock(&self, _name: &[u8]) -> io::Result<()> {
        Ok(())
    }

    pub fn remove_file(&self, name: &[u8]) -> io::Result<()> {
        fs::remove_file(self.path_of(name)?)
    }

    pub fn remove_folder(&self, name: &[u8]) -> io::Result<()> {
        fs::remove_dir(self.path_of(name)?)
    }

    pub fn acl_of(&self, _name: &[u8]) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    /// A name with one of these in it would be a path, and could lead anywhere.
    fn path_of(&self, name: &[u8]) -> io::Result<PathBuf> {
        match text(name)? {
            name if name.contains(['\\', ':']) => {
                Err(objection(name).unwrap_or(io::ErrorKind::InvalidFilename.into()))
            }
            name => Ok(self.0.join(name)),
        }
    }

    fn new_path(&self, name: &[u8]) -> io::Result<PathBuf> {
        objection(text(name)?).map_or_else(|| self.path_of(name), Err)
    }
}

pub fn os_str(bytes: &[u8]) -> impl AsRef<OsStr> {
    String::from_utf8_lossy(bytes).into_owned()
}

pub fn facts(file: &File) -> io::Result<Facts> {
    facts_in(&file.metadata()?)
}

pub fn set_time(file: &File, time: Time) -> io::Result<()> {
    let distance = Duration::from_secs(time.seconds.unsigned_abs());
    let whole = match time.seconds {
        0.. => UNIX_EPOCH.checked_add(distance),
        _ => UNIX_EPOCH.checked_sub(distance),
    };
    let time = whole.and_then(|whole| whole.checked_add(Duration::from_nanos(time.nanos.into())));
    file.set_modified(time.ok_or(io::ErrorKind::InvalidInput)?)
}

pub fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    let mut permissions = file.metadata()?.permissions();
    permissions.set_readonly(mode & 0o200 == 0);
    file.set_permissions(permissions)
}

pub fn set_owner(_file: &File, _uid: Option<u32>, _gid: u32) -> io::Result<()> {
    Ok(())
}

pub fn user_named(_name: &[u8]) -> Option<u32> {
    None
}

pub fn group_named(_name: &[u8]) -> Option<u32> {
    None
}

pub fn acl(_file: &File, _kind: AclKind) -> io::Result<Option<Vec<u8>>> {
    Ok(None)
}

pub fn set_acl(_file: &File, _kind: AclKind, _value: &[u8]) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn is_exhaustion(cause: &io::Error) -> bool {
    cause.kind() == io::ErrorKind::OutOfMemory
}

pub fn is_device_failure(_cause: &io::Error) -> bool {
    false
}

pub fn has_handles_to_spare() -> bool {
    true
}

fn objection(name: &str) -> Option<io::Error> {
    windows::objection_to(name.as_ref()).map(io::Error::other)
}

fn text(name: &[u8]) -> io::Result<&str> {
    str::from_utf8(name).map_err(|_| io::Error::other("its name is not Unicode"))
}

fn kind_of(kind: FileType) -> Kind {
    match (kind.is_symlink(), kind.is_dir()) {
        (true, _) => Kind::Symlink,
        (_, true) => Kind::Folder,
        _ => Kind::File,
    }
}

fn facts_in(metadata: &Metadata) -> io::Result<Facts> {
    const SECOND: i128 = 1_000_000_000;
    let nanos = match metadata.modified()?.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    };
    let modified =
        Time { seconds: nanos.div_euclid(SECOND) as i64, nanos: nanos.rem_euclid(SECOND) as u32 };
    let mode = if metadata.is_dir() { 0o755 } else { 0o644 };
    Ok(Facts {
        kind: kind_of(metadata.file_type()),
        len: metadata.len(),
        mode: if metadata.permissions().readonly() { mode & !0o222 } else { mode },
        uid: 0,
        gid: 0,
        modified,
        changed: modified,
        file_system: 0,
        inode: 0,
        links: 1,
        device: (0, 0),
    })
}
