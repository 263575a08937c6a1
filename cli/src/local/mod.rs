//! Files on this machine: the input of a split, the output of a join, and drafts of either kind of
//! output, which get their names only when they are whole.

pub mod draft;
mod extract;
pub mod handles;
pub mod input;
pub mod output;
mod tar_header;
pub mod windows;

use std::io::{self, PipeReader, PipeWriter};

/// Carries plaintext from one thread to another, and so never touches a disk.
pub fn pipe() -> io::Result<(PipeReader, PipeWriter)> {
    let (reader, writer) = io::pipe()?;
    widen_pipe(&writer);
    Ok((reader, writer))
}

/// With room for a stripe, a pipe's two ends seldom wait for each other.
#[cfg(target_os = "linux")]
pub fn widen_pipe(end: impl std::os::fd::AsFd) {
    let _ = rustix::pipe::fcntl_setpipe_size(end, 1 << 20);
}

#[cfg(not(target_os = "linux"))]
pub fn widen_pipe<End>(_: End) {}

/// Makes the next reading of a synced file come from its device, where the system offers that.
pub fn drop_from_cache(path: &std::path::Path) {
    #[cfg(target_os = "linux")]
    if let Ok(file) = std::fs::File::open(path) {
        let _ = rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed);
    }
    let _ = path;
}
