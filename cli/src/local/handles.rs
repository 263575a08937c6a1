//! Keeps within the limit on open files, which may be below the number of shares.
//!
//! A file stays open while handles are plentiful. Otherwise it is opened for each use, one at a time.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex};

use crate::failure::note_lack_of_handles;
use crate::parallel::lock;

static SPARE: LazyLock<AtomicUsize> = LazyLock::new(|| AtomicUsize::new(budget()));
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

/// The right to keep one file open.
pub struct Permit(());

impl Drop for Permit {
    fn drop(&mut self) {
        SPARE.fetch_add(1, Relaxed);
    }
}

pub fn permit() -> Option<Permit> {
    SPARE.fetch_update(Relaxed, Relaxed, |spare| spare.checked_sub(1)).ok().map(|_| Permit(()))
}

/// For `work` that opens a file and closes it again. It must not call this itself.
pub fn briefly<T>(work: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let _turn = permit().ok_or_else(|| lock(&ONE_AT_A_TIME));
    work().inspect_err(note_lack_of_handles)
}

/// Half of what is free. The rest is for connections, keys, the input and brief uses.
#[cfg(unix)]
fn budget() -> usize {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    const PLENTY: u64 = 4096;
    const RESERVED: usize = 12;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let (mut limit, wanted) = (current.unwrap_or(PLENTY), maximum.unwrap_or(PLENTY).min(PLENTY));
    if limit < wanted
        && setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum }).is_ok()
    {
        limit = wanted;
    }
    let in_use = std::fs::read_dir("/dev/fd").map_or(3, Iterator::count);
    (limit.min(PLENTY) as usize).saturating_sub(in_use + RESERVED) / 2
}

#[cfg(not(unix))]
fn budget() -> usize {
    2048
}
