//! Open folders on Unix, through the `*at` calls.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rustix::fs::{self, AtFlags, FileType, Gid, Mode, OFlags, Stat, Timespec, Timestamps, Uid};
use rustix::io::Errno;

use super::{AclKind, Facts, Kind, Time};

/// Whether files have owners and Unix's modes.
pub const HAS_OWNERS: bool = true;

const FOLDER: OFlags = OFlags::RDONLY.union(OFlags::DIRECTORY);
const OF_THE_LINK: AtFlags = AtFlags::SYMLINK_NOFOLLOW;

/// None of its calls follows a symbolic link.
pub struct Dir(File);

impl Dir {
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self(fs::open(path, FOLDER | OFlags::CLOEXEC, Mode::empty())?.into()))
    }

    pub fn try_clone(&self) -> io::Result<Self> {
        self.0.try_clone().map(Self)
    }

    pub fn as_file(&self) -> Option<&File> {
        Some(&self.0)
    }

    pub fn folder(&self, name: &[u8]) -> io::Result<Self> {
        self.open_at(name, FOLDER, 0).map(Self)
    }

    pub fn parent(&self) -> io::Result<Self> {
        self.folder(b"..")
    }

    pub fn facts(&self) -> io::Result<Facts> {
        facts(&self.0)
    }

    pub fn facts_of(&self, name: &[u8]) -> io::Result<Facts> {
        Ok(facts_in(&fs::statat(&self.0, name, OF_THE_LINK)?))
    }

    /// Gives each name in it, with its kind if the file system tells that unasked.
    pub fn list(&self, mut each: impl FnMut(&[u8], Option<Kind>)) -> io::Result<()> {
        let mut listing = fs::Dir::new(self.0.try_clone()?)?;
        listing.rewind();
        for entry in listing {
            let entry = entry?;
            match entry.file_name().to_bytes() {
                b"." | b".." => {}
                name => each(name, kind_of(entry.file_type())),
            }
        }
        Ok(())
    }

    /// It does not wait at a FIFO that has taken the file's place.
    pub fn open_file(&self, name: &[u8]) -> io::Result<File> {
        let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY;
        // A new access time would cost a write for each file. Only the owner may do without it.
        #[cfg(target_os = "linux")]
        match self.open_at(name, flags | OFlags::NOATIME, 0) {
            Err(cause) if Errno::from_io_error(&cause) == Some(Errno::PERM) => {}
            opened => return opened,
        }
        self.open_at(name, flags, 0)
    }

    pub fn read_link(&self, name: &[u8]) -> io::Result<Vec<u8>> {
        Ok(fs::readlinkat(&self.0, name, Vec::new())?.into_bytes())
    }

    pub fn create_file(&self, name: &[u8], mode: u32) -> io::Result<File> {
        self.open_at(name, OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL, mode)
    }

    pub fn create_folder(&self, name: &[u8]) -> io::Result<()> {
        Ok(fs::mkdirat(&self.0, name, mode_of(0o777))?)
    }

    pub fn create_symlink(&self, name: &[u8], target: &[u8]) -> io::Result<()> {
        Ok(fs::symlinkat(target, &self.0, name)?)
    }

    pub fn create_hard_link(&self, name: &[u8], folder: &Self, target: &[u8]) -> io::Result<()> {
        Ok(fs::linkat(&folder.0, target, &self.0, name, AtFlags::empty())?)
    }

    /// `None` on a system where it cannot be made.
    pub fn create_fifo(&self, _name: &[u8]) -> io::Result<Option<File>> {
        #[cfg(target_os = "linux")]
        {
            fs::mkfifoat(&self.0, _name, mode_of(0o600))?;
            self.open_file(_name).map(Some)
        }
        #[cfg(not(target_os = "linux"))]
        Ok(None)
    }

    pub fn set_link_time(&self, name: &[u8], time: Time) -> io::Result<()> {
        Ok(fs::utimensat(&self.0, name, &timestamps(time), OF_THE_LINK)?)
    }

    pub fn set_link_owner(&self, name: &[u8], uid: u32, gid: u32) -> io::Result<()> {
        let (uid, gid) = (Uid::from_raw(uid), Gid::from_raw(gid));
        Ok(fs::chownat(&self.0, name, Some(uid), Some(gid), OF_THE_LINK)?)
    }

    /// Lets its owner empty the folder `name`.
    pub fn unlock(&self, name: &[u8]) -> io::Result<()> {
        Ok(fs::chmodat(&self.0, name, mode_of(0o700), AtFlags::empty())?)
    }

    pub fn remove_file(&self, name: &[u8]) -> io::Result<()> {
        Ok(fs::unlinkat(&self.0, name, AtFlags::empty())?)
    }

    pub fn remove_folder(&self, name: &[u8]) -> io::Result<()> {
        Ok(fs::unlinkat(&self.0, name, AtFlags::REMOVEDIR)?)
    }

    /// The ACL of a FIFO or a device, which must not be opened.
    pub fn acl_of(&self, _name: &[u8]) -> io::Result<Option<Vec<u8>>> {
        #[cfg(target_os = "linux")]
        {
            let handle = std::os::fd::AsRawFd::as_raw_fd(&self.0);
            let path = [format!("/proc/self/fd/{handle}/").as_bytes(), _name].concat();
            read_acl(|value| fs::lgetxattr(&path[..], acl_name(AclKind::Access), value))
        }
        #[cfg(not(target_os = "linux"))]
        Ok(None)
    }

    fn open_at(&self, name: &[u8], flags: OFlags, mode: u32) -> io::Result<File> {
        let flags = flags | OFlags::NOFOLLOW | OFlags::CLOEXEC;
        Ok(fs::openat(&self.0, name, flags, mode_of(mode))?.into())
    }
}

pub fn os_str(bytes: &[u8]) -> impl AsRef<OsStr> {
    OsStr::from_bytes(bytes)
}

pub fn facts(file: &File) -> io::Result<Facts> {
    Ok(facts_in(&fs::fstat(file)?))
}

pub fn set_time(file: &File, time: Time) -> io::Result<()> {
    Ok(fs::futimens(file, &timestamps(time))?)
}

pub fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    Ok(fs::fchmod(file, mode_of(mode))?)
}

pub fn set_owner(file: &File, uid: Option<u32>, gid: u32) -> io::Result<()> {
    std::os::unix::fs::fchown(file, uid, Some(gid))
}

pub fn user_named(name: &[u8]) -> Option<u32> {
    uzers::get_user_by_name(OsStr::from_bytes(name)).map(|user| user.uid())
}

pub fn group_named(name: &[u8]) -> Option<u32> {
    uzers::get_group_by_name(OsStr::from_bytes(name)).map(|group| group.gid())
}

/// A POSIX ACL as Linux keeps it, if the file has one.
pub fn acl(_file: &File, _kind: AclKind) -> io::Result<Option<Vec<u8>>> {
    #[cfg(target_os = "linux")]
    return read_acl(|value| fs::fgetxattr(_file, acl_name(_kind), value));
    #[cfg(not(target_os = "linux"))]
    Ok(None)
}

pub fn set_acl(_file: &File, _kind: AclKind, _value: &[u8]) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    return Ok(fs::fsetxattr(_file, acl_name(_kind), _value, fs::XattrFlags::empty())?);
    #[cfg(not(target_os = "linux"))]
    Err(io::ErrorKind::Unsupported.into())
}

/// Whether the fault lies with the process, and says nothing about the file.
pub fn is_exhaustion(cause: &io::Error) -> bool {
    matches!(Errno::from_io_error(cause), Some(Errno::MFILE | Errno::NFILE | Errno::NOMEM))
}

pub fn is_device_failure(cause: &io::Error) -> bool {
    Errno::from_io_error(cause) == Some(Errno::IO)
}

pub fn has_handles_to_spare() -> bool {
    let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile);
    limit.current.is_none_or(|limit| limit >= 256)
}

#[cfg(target_os = "linux")]
fn acl_name(kind: AclKind) -> &'static std::ffi::CStr {
    match kind {
        AclKind::Access => c"system.posix_acl_access",
        AclKind::Default => c"system.posix_acl_default",
    }
}

/// Nearly no file has one, so the first try has no room for any.
#[cfg(target_os = "linux")]
fn read_acl(get: impl Fn(&mut [u8]) -> Result<usize, Errno>) -> io::Result<Option<Vec<u8>>> {
    const MAX_LEN: usize = 1 << 16;
    match get(&mut [0]) {
        Ok(_) | Err(Errno::NODATA | Errno::NOTSUP | Errno::NOSYS | Errno::NOENT) => Ok(None),
        Err(Errno::RANGE) => {
            let mut value = vec![0; MAX_LEN];
            let len = get(&mut value)?;
            value.truncate(len);
            Ok(Some(value))
        }
        Err(other) => Err(other.into()),
    }
}

fn mode_of(mode: u32) -> Mode {
    Mode::from_bits_truncate(mode as _)
}

fn timestamps(time: Time) -> Timestamps {
    Timestamps {
        last_access: Timespec { tv_sec: 0, tv_nsec: fs::UTIME_OMIT },
        last_modification: Timespec { tv_sec: time.seconds, tv_nsec: time.nanos as _ },
    }
}

fn kind_of(kind: FileType) -> Option<Kind> {
    Some(match kind {
        FileType::RegularFile => Kind::File,
        FileType::Directory => Kind::Folder,
        FileType::Symlink => Kind::Symlink,
        FileType::Fifo => Kind::Fifo,
        FileType::CharacterDevice => Kind::CharDevice,
        FileType::BlockDevice => Kind::BlockDevice,
        FileType::Socket => Kind::Socket,
        FileType::Unknown => return None,
    })
}

#[allow(clippy::unnecessary_cast, reason = "the fields' types differ between systems")]
fn facts_in(stat: &Stat) -> Facts {
    Facts {
        kind: kind_of(FileType::from_raw_mode(stat.st_mode as _)).unwrap_or(Kind::Socket),
        len: stat.st_size as u64,
        mode: stat.st_mode as u32 & 0o7777,
        uid: stat.st_uid,
        gid: stat.st_gid,
        modified: Time { seconds: stat.st_mtime as i64, nanos: stat.st_mtime_nsec as u32 },
        changed: Time { seconds: stat.st_ctime as i64, nanos: stat.st_ctime_nsec as u32 },
        file_system: stat.st_dev as u64,
        inode: stat.st_ino as u64,
        links: stat.st_nlink as u64,
        device: (fs::major(stat.st_rdev as _), fs::minor(stat.st_rdev as _)),
    }
}
