//! Does one piece of work on every set at the sites.

mod schedule;

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex};

use crate::archive::{Candidates, Catalogue, Listed, Session};
use crate::parallel::lock;
use crate::report::{BatchReport, SetReport, State};
use crate::site::share_name;
use crate::text::{listed, shown};
use crate::{Error, ErrorKind, Query, Result, Stage, Status};

/// From the best to the worst. Data that cannot be restored outranks everything.
const RANKING: [Status; 6] = [
    Status::Done,
    Status::Repairable,
    Status::Usage,
    Status::Failed,
    Status::WrongKey,
    Status::TooFew,
];

/// What the work made of one set.
pub struct Judged<T> {
    pub state: State,
    pub status: Status,
    pub report: T,
}

/// The `work` is done for several sets at once. Its failure is that set's result, and does not stop the
/// rest. `each` gets the results in the order of the sets' names.
pub fn for_each_set<T: Send>(
    session: &Session,
    work: impl Fn(Candidates, &Query, &Listed) -> Result<Judged<T>> + Sync,
    mut each: impl FnMut(&SetReport<T>) -> Result,
) -> Result<BatchReport<T>> {
    let catalogue = find_sets(session)?;
    let progress = session.start(Stage::Sets, Some(catalogue.sets.len() as u64));
    let mut counts = HashMap::<String, usize>::new();
    for listed in &catalogue.sets {
        *counts.entry(share_name::folded(&listed.name)).or_default() += 1;
    }
    // Sets of one name would get in each other's way.
    let weight = |listed: &Listed| {
        let sizes = listed.shares().map(|(_, share)| share.size);
        (counts[&share_name::folded(&listed.name)] == 1).then(|| sizes.fold(0, u64::saturating_add))
    };
    let weights = Vec::from_iter(catalogue.sets.iter().map(weight));
    // A set may be written while an earlier one holds up its result. If the work stops, that is said.
    let unreported = Arc::new(Mutex::new(BTreeMap::new()));
    let name_unreported = {
        let call = session.call.clone();
        let unreported = unreported.clone();
        move || {
            let names = std::mem::take(&mut *lock(&unreported));
            if !names.is_empty() {
                let names = listed(names.into_values(), usize::MAX);
                call.warn_of_leftover(format!("these sets have got their new shares too: {names}"));
            }
        }
    };
    let _on_interrupt = session.options().unfinished.register(name_unreported.clone());
    let work_on = |position: usize| {
        let listed = &catalogue.sets[position];
        let fingerprint = listed.set.map(|set| set.fingerprint);
        let query = Query { fingerprint, ..Query::named(&listed.name) };
        work(catalogue.candidates(session, listed), &query, listed).inspect(|judged| {
            if matches!(judged.state, State::Repaired | State::Resplit) {
                lock(&unreported).insert(position, shown(&listed.name));
            }
        })
    };
    let mut sets = Vec::new();
    let report = |position: usize, judged: Result<Judged<T>>| {
        let (state, status, result) = match judged {
            Ok(Judged { state, status, report }) => (state, status, Ok(report)),
            Err(error) => {
                session.check()?;
                (State::Failed, error.status(), Err(error))
            }
        };
        let listed = &catalogue.sets[position];
        let name = listed.name.clone();
        let has_namesake = has_namesake(&catalogue.sets, position);
        if has_namesake {
            session.warn(format!(
                "several sets are named {}; someone with the key or recipient could have planted one",
                shown(&name)
            ));
        }
        let fingerprint = listed.set.map(|set| set.fingerprint);
        let set = SetReport { name, fingerprint, has_namesake, state, status, result };
        each(&set)?;
        lock(&unreported).remove(&position);
        sets.push(set);
        progress.advance(1);
        Ok(())
    };
    schedule::in_order(session, &weights, sets_at_once(session), work_on, report)
        .inspect_err(|_| name_unreported())?;
    let rank = |status: &Status| RANKING.iter().position(|ranked| ranked == status);
    let status = match sets.iter().map(|set| set.status).max_by_key(rank) {
        Some(worst) if worst != Status::Done => worst,
        // A site that could not be listed may hold sets that nobody has looked at.
        _ if !catalogue.unlisted.is_empty() => Status::Failed,
        _ => Status::Done,
    };
    Ok(BatchReport { sets, status })
}

/// Work on local folders alone waits for little, so it takes no more threads than may compute.
fn sets_at_once(session: &Session) -> usize {
    match session.sites.remote_count() {
        0 => session.at_once(1).min(session.options().threads),
        remotes => session.at_once(remotes),
    }
}

/// Fails if there is no set at all, as when the drives are not mounted.
fn find_sets(session: &Session) -> Result<Catalogue> {
    let places = session.sites.places(&session.addresses, true)?;
    let catalogue = Catalogue::read(session, places, share_name::has_suffix)?;
    catalogue.listing_problems().iter().for_each(|problem| session.warn(problem));
    let strays = catalogue.strays.iter().filter_map(|stray| stray.problem());
    strays.for_each(|problem| session.warn(problem));
    if !catalogue.sets.is_empty() {
        return Ok(catalogue);
    }
    if catalogue.unlisted.is_empty() {
        let message =
            "no set was found at these sites; check that they are the right ones, and mounted";
        return Err(Error::new(ErrorKind::NotFound, message));
    }
    let message = format!(
        "{} could not be reached, and no set was found elsewhere; check the path, the mount or the network",
        listed(catalogue.unlisted.iter().map(|absent| absent.site.label()), 10)
    );
    Err(Error::new(ErrorKind::Unreachable, message).with_status(Status::TooFew))
}

/// The `sets` are in the order of their names.
fn has_namesake(sets: &[Listed], position: usize) -> bool {
    let neighbours = &sets[position.saturating_sub(1)..sets.len().min(position + 2)];
    neighbours.iter().filter(|other| other.name == sets[position].name).count() > 1
}
