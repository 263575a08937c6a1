//! Reads the ends of many sources, side by side where that is worth threads.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};
use std::{iter, mem, panic, thread};

use super::member::Member;
use crate::parallel::lock;
use crate::secret::on_wiped_stack;
use crate::stream::Source;

/// Sources whose ends are read at once, so that slow ones wait side by side.
const PROBES_AT_ONCE: usize = 64;

/// A source that takes longer is worth a thread.
const QUICK: Duration = Duration::from_micros(200);

/// Takes each source with its site, and keeps their order.
pub(crate) fn probe_all<S: Source>(sources: impl Iterator<Item = (usize, S)>) -> Vec<Member<S>> {
    let mut sources = sources.enumerate().peekable();
    let mut members = Vec::new();
    let probe = |(position, (site, source))| Member::new(position, site, source);
    let mut all_were_quick = true;
    while let Some(next) =
        sources.next_if(|(_, (_, source))| all_were_quick && !source.reads_may_wait())
    {
        let start = Instant::now();
        members.push(probe(next));
        all_were_quick = start.elapsed() < QUICK;
    }
    let rest: Vec<_> = sources.collect();
    let helpers = rest.len().min(PROBES_AT_ONCE).saturating_sub(1);
    let queue = Mutex::new(rest.into_iter());
    let probed = Mutex::new(BTreeMap::new());
    let worker = || {
        for member in iter::from_fn(|| lock(&queue).next()).map(probe) {
            lock(&probed).insert(member.position, member);
        }
    };
    thread::scope(|scope| {
        // If the system has no thread to spare, the others do its part.
        let helper = |_| thread::Builder::new().spawn_scoped(scope, || on_wiped_stack(worker)).ok();
        let helpers: Vec<_> = (0..helpers).map_while(helper).collect();
        worker();
        let joined = helpers.into_iter().try_for_each(|helper| helper.join());
        joined.unwrap_or_else(|cause| panic::resume_unwind(cause));
    });
    members.extend(mem::take(&mut *lock(&probed)).into_values());
    members
}
