//! Reads sets through, and gives the verdict on each.

use sake_engine::stream::{self, Credential, ShareSet};

use super::batch::{Judged, for_each_set};
use crate::archive::{Candidates, Home, Listed, Opened, Session, needs, scan};
use crate::report::{BatchReport, Need, SetReport, State, Verdict, VerifyReport};
use crate::text::{numbers, shown};
use crate::{ErrorKind, Keys, Query, Result, Status, Vault};

impl Vault {
    /// Reads every byte of every share of a set. Damage is no error, but the report's content.
    ///
    /// With `&[]` for the `keys`, or with fewer than `k` shares, it finds accidents but not forgery.
    pub fn verify(&self, query: impl Into<Query>, keys: impl Keys) -> Result<VerifyReport> {
        let query = query.into();
        self.call(|session| check(session, &Candidates::find(session, &query)?, &query, &keys))
    }

    /// Verifies every set at the sites. A set that the `keys` do not open is still checked for accidents.
    ///
    /// Several small sets are worked on at once, but `each` is called on this thread with each set's
    /// result, in the order of their names. If it returns an error, the call finishes the sets that are
    /// under way and stops with that. It also fails if there is no set at all.
    pub fn verify_all(
        &self,
        keys: impl Keys,
        each: impl FnMut(&SetReport<VerifyReport>) -> Result<()>,
    ) -> Result<BatchReport<VerifyReport>> {
        self.call(|session| {
            let scrub = |found, query: &Query, listed: &Listed| {
                let mut judged = scrub(session, &found, query, &keys)?;
                if listed.check_vouched_for(session, None).is_err() {
                    // A repair would give a planted set its second site.
                    judged.report.needs.clear();
                }
                Ok(judged)
            };
            for_each_set(session, scrub, each)
        })
    }
}

/// Here all sites were given, so a set with too few shares is lost, and not just undecided.
fn scrub(
    session: &Session,
    candidates: &Candidates,
    query: &Query,
    keys: &dyn Keys,
) -> Result<Judged<VerifyReport>> {
    let mut report = match check(session, candidates, query, keys) {
        Err(error) if error.kind() == ErrorKind::WrongKey => {
            let no_keys: &[Credential] = &[];
            VerifyReport { key_error: Some(error), ..check(session, candidates, query, &no_keys)? }
        }
        report => report?,
    };
    let (state, status) = match report.status {
        status if status != Status::Done && !report.unreached.is_empty() => {
            (State::NotAllReached, status)
        }
        _ if report.restorable != Some(true) => (State::NotRestorable, Status::TooFew),
        _ if report.key_error.is_some() => (State::NotOpened, Status::WrongKey),
        Status::Done => (State::Sound, Status::Done),
        status => (State::Damaged, status),
    };
    report.restorable = Some(status != Status::TooFew);
    Ok(Judged { state, status, report })
}

fn check(
    session: &Session,
    candidates: &Candidates,
    query: &Query,
    keys: &dyn Keys,
) -> Result<VerifyReport> {
    let mut set = candidates.open(session, query.fingerprint)?;
    let found = scan(session, candidates, &mut set, keys)?;
    let info = set.info();
    let is_damaged = candidates.has_damage(&set);
    let is_disputed = matches!(
        found.shortfall,
        Some(stream::Error::Disputed { .. } | stream::Error::Forked { .. })
    );
    let has_obstacle = found.repair_obstacle.is_some();
    let has_enough = info.n - found.missing.len() >= info.k;
    let explain = |error| candidates.explain(session, error, Some(&set));
    let verdict = match (found.shortfall, found.repair_obstacle) {
        (None, None) => Verdict::Restorable,
        (None, Some(obstacle)) => Verdict::NotRepairable(explain(obstacle)),
        (Some(_), _) if !is_damaged && !has_enough && !is_disputed => Verdict::Undecided,
        (Some(shortfall), _) => Verdict::NotRestorable(explain(shortfall)),
    };
    let (status, restorable) = match verdict {
        Verdict::NotRestorable(_) => (Status::TooFew, Some(false)),
        Verdict::Undecided => (Status::Done, None),
        _ if is_damaged => (Status::Repairable, Some(true)),
        _ => (Status::Done, Some(true)),
    };
    let can_repair = status == Status::Repairable && !has_obstacle;
    warn_of_crowded_sites(session, candidates, &set, query);
    Ok(VerifyReport {
        fingerprint: info.fingerprint,
        k: info.k,
        n: info.n,
        bytes: found.len,
        authenticated: found.authenticated,
        restorable,
        disputed: is_disputed || has_obstacle,
        missing: found.missing.iter().map(|index| index + 1).collect(),
        shares: candidates.checked_states(&set),
        status,
        verdict,
        needs: if can_repair { to_write(candidates, &set) } else { Vec::new() },
        unreached: candidates.unreached(Some(&set)),
        key_error: None,
    })
}

fn to_write(candidates: &Candidates, set: &ShareSet<Opened>) -> Vec<Need> {
    let needs = needs(candidates, set).into_iter().filter_map(|need| {
        let site = match need.home {
            Home::Holder(site) => Some(site.label()),
            Home::Unknown => None,
            Home::NotGiven => return None,
        };
        Some(Need { number: need.index + 1, site })
    });
    needs.collect()
}

fn warn_of_crowded_sites(
    session: &Session,
    candidates: &Candidates,
    set: &ShareSet<Opened>,
    query: &Query,
) {
    for (site, indices) in candidates.holdings(set).filter(|(_, indices)| indices.len() > 1) {
        session.warn(format!(
            "{} holds shares {} of {}, which all count for whoever has that site; move all but one to sites of their own",
            site.label(),
            numbers(&indices),
            query.name.as_ref().map_or("the set".into(), shown)
        ));
    }
}
