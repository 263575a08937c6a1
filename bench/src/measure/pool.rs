//! A thread pool that decides on which cores its work runs.

use std::sync::Mutex;

use anyhow::{Context, Result};
use rayon::{ThreadPool, ThreadPoolBuilder};

pub struct Pool(ThreadPool);

impl Pool {
    pub fn new(threads: usize) -> Result<Self> {
        let pool = ThreadPoolBuilder::new().num_threads(threads).build();
        pool.map(Pool).with_context(|| format!("cannot start {threads} threads"))
    }

    /// Pins thread `i` to core `first + i`, counted round those that the process may use.
    pub fn pin(&self, first: usize) {
        let cores = core_affinity::get_core_ids().unwrap_or_default();
        if !cores.is_empty() {
            // Where the system refuses, the samples are only noisier.
            self.0.broadcast(|thread| {
                core_affinity::set_for_current(cores[(first + thread.index()) % cores.len()])
            });
        }
    }

    /// Runs `work` on thread 0. Left to rayon it would land on any, and cores differ in speed.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        let work = Mutex::new(Some(work));
        let mut results = self.0.broadcast(|thread| {
            let work = if thread.index() == 0 { work.lock().ok()?.take() } else { None };
            work.map(|work| work())
        });
        results.swap_remove(0).expect("thread 0 takes the work")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_runs_on_the_first_thread_with_the_others_free_to_help() {
        let pool = Pool::new(2).unwrap();
        let both = std::sync::Barrier::new(2);
        for _ in 0..20 {
            assert_eq!(pool.run(rayon::current_thread_index), Some(0));
            pool.run(|| rayon::join(|| both.wait(), || both.wait()));
        }
    }
}
