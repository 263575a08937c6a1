//! Work inside an open folder, one name at a time.
//!
//! No path is ever looked up whole. So a path may have any length, each call is cheap, and no link on
//! the way is followed unawares. Names are bytes, as in an archive, and paths have `/` between them.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(not(unix), path = "portable.rs")]
mod system;

pub use self::system::*;
use crate::text::shown;

/// Longer or deeper paths are neither stored nor restored, which bounds what an archive can cost.
const MAX_PATH: usize = 256 << 10;
const MAX_DEPTH: usize = 8192;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    File,
    Folder,
    Symlink,
    Fifo,
    CharDevice,
    BlockDevice,
    #[cfg_attr(not(unix), allow(dead_code))]
    Socket,
}

/// Since 1970. The nanoseconds count forwards, also before then.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Time {
    pub seconds: i64,
    pub nanos: u32,
}

/// A file system, and a file's number in it.
pub type Identity = (u64, u64);

/// What the system says of a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Facts {
    pub kind: Kind,
    pub len: u64,
    pub mode: u32,
    pub uid: u32,
    pub gid: u32,
    pub modified: Time,
    /// A writer can put the modification time back, but not this.
    pub changed: Time,
    pub file_system: u64,
    pub inode: u64,
    /// How many names it has.
    pub links: u64,
    /// A device's major and minor number.
    pub device: (u32, u32),
}

impl Facts {
    pub fn identity(&self) -> Identity {
        (self.file_system, self.inode)
    }

    pub fn times(&self) -> (Time, Time) {
        (self.modified, self.changed)
    }
}

/// A folder has both kinds of ACL: its own, and the one that new files in it get.
#[derive(Clone, Copy)]
pub enum AclKind {
    Access,
    Default,
}

pub fn names(path: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/').filter(|name| !matches!(*name, b"" | b"."))
}

pub fn push_name(path: &mut Vec<u8>, name: &[u8]) {
    if !path.is_empty() && !name.is_empty() {
        path.push(b'/');
    }
    path.extend_from_slice(name);
}

/// A path's folder, and its last name.
pub fn split_last(path: &[u8]) -> (&[u8], &[u8]) {
    match path.iter().rposition(|&byte| byte == b'/') {
        Some(slash) => (&path[..slash], &path[slash + 1..]),
        None => (&[], path),
    }
}

/// Whether `path` is `folder` or lies in it.
pub fn is_within(path: &[u8], folder: &[u8]) -> bool {
    folder.is_empty() || matches!(path.strip_prefix(folder), Some([] | [b'/', ..]))
}

/// The path, and each folder above it.
pub fn with_folders(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::successors(Some(path), |path| (!path.is_empty()).then(|| split_last(path).0))
}

pub fn check_len(path: &[u8]) -> std::io::Result<()> {
    match path.len() > MAX_PATH || path.len() > MAX_DEPTH && names(path).count() > MAX_DEPTH {
        true => Err(std::io::Error::other(format!(
            "its path has more than {MAX_PATH} bytes or {MAX_DEPTH} levels"
        ))),
        false => Ok(()),
    }
}

/// A whole path as text that is safe to print.
pub fn spelt_out(path: &[u8]) -> String {
    shown(os_str(path))
}

/// The same for a message, where a long one loses its middle.
pub fn brief(path: &[u8]) -> String {
    const END: usize = 200;
    match path.len() {
        0 => ".".into(),
        len if len <= 3 * END => spelt_out(path),
        len => format!("{}...{}", spelt_out(&path[..END]), spelt_out(&path[len - END..])),
    }
}
