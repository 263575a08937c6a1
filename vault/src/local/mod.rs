//! Files on this machine: drafts, which get their names only when they are whole, and what the system
//! allows and forbids.

pub mod draft;
pub mod handles;
pub mod unfinished;
pub mod windows;

/// With room for a stripe, a pipe's two ends seldom wait for each other.
#[cfg(target_os = "linux")]
pub fn widen_pipe(end: impl std::os::fd::AsFd) {
    let _ = rustix::pipe::fcntl_setpipe_size(end, 1 << 20);
}

/// Only Linux can widen a pipe.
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
