//! Single samples on request, for a caller that decides whose turn it is.

use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::{Arena, Bench, Contestant};
use crate::results::case::Case;
use crate::size::MIB;

/// Above this, a sample is one call on cold buffers.
const CACHED_UP_TO: usize = MIB;

/// One case at a time, on buffers that outlive it.
pub struct Probe {
    bench: Bench,
    touched: usize,
    contestant: Option<Contestant>,
}

impl Probe {
    pub fn new() -> Result<Self> {
        Ok(Probe { bench: Bench::new(&[], None)?, touched: 0, contestant: None })
    }

    /// Sets aside buffers of `room` bytes, and gives pages to the first `touched` of each.
    pub fn reserve(&mut self, room: usize, touched: usize) -> Result<()> {
        if room != self.bench.arena.room() {
            self.bench.arena = Arena::untouched(room)?;
            self.touched = 0;
            self.contestant = None;
        }
        let touched = touched.clamp(self.touched, room);
        self.bench.arena.touch(self.touched..touched);
        self.touched = touched;
        Ok(())
    }

    /// Checks the case's answer and returns how many calls fill a sample. A case on one thread is
    /// pinned to the core of this number, counted round those that the process may use.
    pub fn load(&mut self, case: &Case, core: usize) -> Result<u32> {
        self.contestant = None;
        let mut contestant = Contestant::new(case)?;
        let setting = case.setting;
        let needed = setting.bytes.max(contestant.workload.stored_len());
        ensure!(
            needed <= self.touched,
            "{case} needs buffers of {needed} bytes; reserve them first"
        );
        self.bench.arena.rewind();
        self.bench.add_pool(setting.threads)?;
        if setting.threads == 1 {
            self.bench.pools[&1].pin(core);
        }
        self.bench.enter(&mut contestant, Contestant::check)?;
        if setting.bytes <= CACHED_UP_TO {
            self.bench.enter(&mut contestant, Contestant::calibrate)?;
        }
        Ok(self.contestant.insert(contestant).measurements[0].calls)
    }

    /// Times so many calls of the loaded case.
    pub fn sample(&mut self, calls: u32) -> Result<Duration> {
        let contestant = self.contestant.as_mut().context("no case is loaded")?;
        let setting = contestant.case().setting;
        if setting.bytes > CACHED_UP_TO {
            // The check left the shares in the buffers, and there is no cache to warm.
            return self.bench.enter(contestant, |contestant, buffers| {
                contestant.workload.run(setting.op, buffers, calls)
            });
        }
        // Which physical pages a buffer has decides how well it fits the cache. Moving on for each
        // sample turns that luck from a bias of the process into noise that the median removes.
        self.bench.arena.advance(setting.bytes.max(contestant.workload.stored_len()));
        contestant.measurements[0].calls = calls;
        self.bench.enter(contestant, Contestant::sample)?;
        let nanos = contestant.measurements[0].nanos.pop().context("no sample was taken")?;
        Ok(Duration::from_nanos(nanos))
    }
}
