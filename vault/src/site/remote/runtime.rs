//! The threads that drive a vault's requests, and how blocking code waits for them.

use std::{io, panic, thread};

use tokio::runtime::{Builder, Handle};
use tokio::task::coop::unconstrained;

/// A tokio runtime that can be used and dropped from anywhere, also from within another.
pub struct Runtime {
    handle: Handle,
    /// `None` only while it is dropped.
    threads: Option<tokio::runtime::Runtime>,
}

impl Runtime {
    pub fn start() -> io::Result<Self> {
        let at_limit = || io::Error::other("a limit was reached; raise `ulimit -u` or `ulimit -n`");
        // Tokio panics if the system refuses it a thread, and catching that does not keep it quiet.
        let probe = thread::Builder::new().spawn(|| ()).map_err(|_| at_limit())?;
        let _ = probe.join();
        let build = || {
            Builder::new_multi_thread()
                .worker_threads(2)
                .thread_name("sake-stores")
                .enable_all()
                .build()
        };
        let threads = panic::catch_unwind(build).map_err(|_| at_limit())??;
        Ok(Self { handle: threads.handle().clone(), threads: Some(threads) })
    }

    pub fn handle(&self) -> &Handle {
        &self.handle
    }

    /// Tokio's own `block_on` would panic on a thread that is running a task of the caller's. There
    /// the work must also be kept out of that task's budget, which nothing would refill meanwhile.
    pub fn wait<T>(&self, work: impl Future<Output = T>) -> T {
        let _sockets_and_timers = self.handle.enter();
        pollster::block_on(unconstrained(work))
    }
}

impl Drop for Runtime {
    /// The usual drop waits for the threads, and panics within a task.
    fn drop(&mut self) {
        if let Some(threads) = self.threads.take() {
            threads.shutdown_background();
        }
    }
}
