//! Does one piece of work on every set at the sites.

use crate::archive::{Candidates, Catalogue, Listed, Session};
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

/// A failure of `work` is that set's result, and does not stop the rest. `each` gets the results in
/// the order of the sets' names.
pub fn for_each_set<T>(
    session: &Session,
    work: impl Fn(Candidates, &Query, &Listed) -> Result<Judged<T>> + Sync,
    mut each: impl FnMut(&SetReport<T>) -> Result,
) -> Result<BatchReport<T>> {
    let catalogue = find_sets(session)?;
    let progress = session.start(Stage::Sets, Some(catalogue.sets.len() as u64));
    let mut sets = Vec::new();
    for (position, listed) in catalogue.sets.iter().enumerate() {
        session.check()?;
        let fingerprint = listed.set.map(|set| set.fingerprint);
        let query = Query { fingerprint, ..Query::named(&listed.name) };
        let (state, status, result) =
            match work(catalogue.candidates(session, listed), &query, listed) {
                Ok(Judged { state, status, report }) => (state, status, Ok(report)),
                Err(error) => {
                    session.check()?;
                    (State::Failed, error.status(), Err(error))
                }
            };
        let name = listed.name.clone();
        let has_namesake = has_namesake(&catalogue.sets, position);
        if has_namesake {
            session.warn(format!(
                "several sets are named {}; someone with the key or recipient could have planted one",
                shown(&name)
            ));
        }
        let set = SetReport { name, fingerprint, has_namesake, state, status, result };
        each(&set)?;
        sets.push(set);
        progress.advance(1);
    }
    let rank = |status: &Status| RANKING.iter().position(|ranked| ranked == status);
    let status = match sets.iter().map(|set| set.status).max_by_key(rank) {
        Some(worst) if worst != Status::Done => worst,
        // A site that could not be listed may hold sets that nobody has looked at.
        _ if !catalogue.unlisted.is_empty() => Status::Failed,
        _ => Status::Done,
    };
    Ok(BatchReport { sets, status })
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
