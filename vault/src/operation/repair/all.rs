//! Mends a set without being told what is wrong with it, as a repair of all sets has to.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Destination;
use super::job::Job;
use crate::archive::{Home, KnownSets, Listed, Need, needs};
use crate::operation::batch::Judged;
use crate::report::{RepairReport, State};
use crate::site::Site;
use crate::text::shown;
use crate::{ErrorKind, Result, Status};

/// Whether they are one site alone, or each has a number of its own.
pub(super) fn are_unambiguous(destinations: &[Destination]) -> bool {
    let mut seen = BTreeSet::new();
    let has_own_number =
        |given: &Destination| given.number.is_some_and(|number| number > 0 && seen.insert(number));
    matches!(destinations, [Destination { number: None, .. }])
        || destinations.iter().all(has_own_number)
}

/// As [`mend`], for one set among all. Keys that do not open it are reported, and stop nothing.
pub(super) fn mend_listed(
    mut job: Job<'_>,
    listed: &Listed,
    destinations: &[Destination],
    known: &KnownSets,
) -> Result<Judged<RepairReport>> {
    let session = job.session;
    let may_write = || listed.check_vouched_for(session, None);
    match mend(&mut job, destinations, known, may_write) {
        Err(error) if error.kind() == ErrorKind::WrongKey => {
            session.warn(format!("{} was checked without a key: {error}", shown(&listed.name)));
            job.do_without_keys();
            let judged = mend(&mut job, destinations, known, may_write)?;
            Ok(Judged { status: Status::WrongKey, ..judged })
        }
        judged => judged,
    }
}

/// `may_write` is asked only if there is a file to write or delete.
pub(super) fn mend(
    job: &mut Job<'_>,
    destinations: &[Destination],
    known: &KnownSets,
    may_write: impl Fn() -> Result,
) -> Result<Judged<RepairReport>> {
    let mut verdict = job.read_through()?;
    let (placed, mut lost) = place(needs(&job.candidates, &job.set), destinations);
    if !placed.is_empty() {
        may_write()?;
    }
    let (indices, sites): (Vec<_>, Vec<_>) = placed.into_iter().unzip();
    if job.aim_at(sites, known)? {
        verdict = job.read_through()?;
    }
    let shares = job.write(&indices, &verdict)?;
    let leftovers = job.leftovers(&verdict, &shares);
    if !leftovers.is_empty() {
        may_write()?;
    }
    let has_cleared = job.clear(leftovers)?;

    // Whoever gives a new site takes a share that is not at hand for lost.
    lost.retain(|need| !matches!(need.home, Home::NotGiven) || !destinations.is_empty());
    // A repair writes only shares that have no sound copy.
    let is_spare_damaged = indices.is_empty() && job.has_damage();
    let (state, status) = match shares.len() {
        _ if is_spare_damaged || !lost.is_empty() => (State::StillDamaged, Status::Repairable),
        0 if !has_cleared => (State::Sound, Status::Done),
        _ => (State::Repaired, Status::Done),
    };
    Ok(Judged { state, status, report: job.report(&verdict, &shares, &lost) })
}

type Placed = Vec<(usize, Arc<dyn Site>)>;

/// Gives a damaged share its own site, and a missing one its new site. Also returns those without.
fn place(needs: Vec<Need>, destinations: &[Destination]) -> (Placed, Vec<Need>) {
    let missing = needs.iter().filter(|need| !matches!(need.home, Home::Holder(_))).count();
    let mut placed = Vec::new();
    let mut left = Vec::new();
    for need in needs {
        // Of two missing shares, the new site may be hiding one in order to get the other.
        let is_for_it = |destination: &&Destination| {
            destination.number.map_or(missing == 1, |number| number == need.index + 1)
        };
        match (&need.home, destinations.iter().find(is_for_it)) {
            (Home::Holder(site), _) | (_, Some(Destination { site, .. })) => {
                placed.push((need.index, site.clone()));
            }
            (_, None) => left.push(need),
        }
    }
    (placed, left)
}
