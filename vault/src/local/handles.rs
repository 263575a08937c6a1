//! Keeps within the limit on open files, which may be below the number of shares.
//!
//! A file stays open while handles are plentiful. Otherwise it is opened for each use, one at a time.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use crate::parallel::lock;

/// A share of the process's handles, measured when it is first needed.
#[derive(Default)]
pub struct Handles {
    spare: OnceLock<AtomicUsize>,
    one_at_a_time: Mutex<()>,
}

/// The right to keep one file open.
pub struct Permit(Arc<Handles>);

impl Drop for Permit {
    fn drop(&mut self) {
        self.0.spare().fetch_add(1, Relaxed);
    }
}

impl Handles {
    pub fn permit(self: &Arc<Self>) -> Option<Permit> {
        let taken = self.spare().fetch_update(Relaxed, Relaxed, |spare| spare.checked_sub(1));
        taken.ok().map(|_| Permit(self.clone()))
    }

    /// For `work` that opens a file and closes it again. It must not call this itself.
    pub fn briefly<T>(self: &Arc<Self>, work: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
        let _turn = self.permit().ok_or_else(|| lock(&self.one_at_a_time));
        work()
    }

    /// About how many connections the process can afford, besides its files.
    pub fn for_connections(&self) -> usize {
        self.spare().load(Relaxed)
    }

    fn spare(&self) -> &AtomicUsize {
        self.spare.get_or_init(|| AtomicUsize::new(budget()))
    }
}

/// Whether the process or the system had no handle left.
pub fn ran_out(error: &io::Error) -> bool {
    #[cfg(unix)]
    {
        use rustix::io::Errno;
        matches!(Errno::from_io_error(error), Some(Errno::MFILE | Errno::NFILE))
    }
    #[cfg(not(unix))]
    {
        let _ = error;
        false
    }
}

/// Half of what is free. The rest is for connections, keys, the input and brief uses.
#[cfg(unix)]
fn budget() -> usize {
    use rustix::process::{Resource, getrlimit};
    const PLENTY: u64 = 4096;
    const RESERVED: usize = 12;
    let limit = getrlimit(Resource::Nofile).current.unwrap_or(PLENTY);
    let in_use = std::fs::read_dir("/dev/fd").map_or(3, Iterator::count);
    let free = usize::try_from(limit).unwrap_or(usize::MAX).saturating_sub(in_use + RESERVED);
    free.min(PLENTY as usize) / 2
}

#[cfg(not(unix))]
fn budget() -> usize {
    2048
}
