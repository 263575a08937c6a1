//! Where the shares of a new set go, and what to do if only some of them got there.

use std::ffi::OsStr;
use std::sync::Arc;

use sake_engine::Scheme;
use sake_engine::stream::{self, Splitter};

use super::{Candidate, NewShare, PartlyPublished, Session};
use crate::advice::Advice;
use crate::site::{self, Site};
use crate::text::{listed, shown, without_secrets};
use crate::{Error, ErrorKind, Result, parallel};

pub fn splitter(session: &Session, scheme: Scheme, k: usize, n: usize) -> Result<Splitter> {
    match Splitter::new(scheme, k, n) {
        Ok(splitter) => Ok(splitter.with_threads(session.options().threads)),
        Err(error @ stream::Error::UnsupportedScheme { .. }) => Err(error.into()),
        Err(_) => Err(Error::usage(format!(
            "cannot split {k} of {n}; {}",
            session.advise(Advice::ValidShape)
        ))),
    }
}

/// One share for each site.
pub fn new_shares(
    session: &Session,
    sites: &[Arc<dyn Site>],
    name: &OsStr,
) -> Result<Vec<NewShare>> {
    let text = name.to_string_lossy();
    if without_secrets(&text) != text {
        let advice = session.advise(Advice::OtherName);
        return Err(Error::usage(format!("that name holds a key, and names are public; {advice}")));
    }
    let share =
        |(index, site): (usize, &Arc<dyn Site>)| NewShare::new(session, site.clone(), name, index);
    sites.iter().enumerate().map(share).collect()
}

/// The same, and the files in their way. A share of that name with another number
/// counts too, since the two sets would be mixed up.
pub fn shares_and_namesakes(
    session: &Session,
    sites: &[Arc<dyn Site>],
    name: &OsStr,
) -> Result<(Vec<NewShare>, Vec<Candidate>)> {
    let shares = new_shares(session, sites, name)?;
    let listings = parallel::map(sites, |site| namesakes(site, name));
    Ok((shares, listings.into_iter().collect::<Result<Vec<_>>>()?.concat()))
}

/// A site's files that are called like shares of `name`.
pub fn namesakes(site: &Arc<dyn Site>, name: &OsStr) -> Result<Vec<Candidate>> {
    let files = site::shares_named(&**site, name);
    let files = files.map_err(|cause| site::cannot_reach("list", &**site, &cause))?;
    Ok(Candidate::at(site, files, true))
}

pub fn name_is_taken(name: &OsStr, namesakes: &[Candidate], next_step: &str) -> Error {
    let files: String = namesakes.iter().map(|file| format!("\n  {}", file.label())).collect();
    let message = format!(
        "shares named {} exist already, and are never replaced:{files}\n{next_step}",
        shown(name)
    );
    Error::new(ErrorKind::AlreadyExists, message)
}

pub fn warn_of_related_sites(session: &Session, sites: &[Arc<dyn Site>]) {
    let related = site::sharing_a_fate(&sites.iter().map(|site| &**site).collect::<Vec<_>>());
    if !related.is_empty() {
        session.warn(format!(
            "sites {} share a file system, bucket or host, or lie one inside another, so they can be lost or stolen together; if one should be a drive of its own, check that it is mounted",
            listed(related, 10)
        ));
    }
}

/// For when a site failed at the very end. Deletes shares that are too few to restore anything, or whose
/// name another set has taken. If some remain, it says how to finish or clear them.
pub fn undo_or_explain(
    session: &Session,
    shares: &[NewShare],
    k: usize,
    PartlyPublished { mut done, error, .. }: PartlyPublished,
    has_rival: bool,
) -> Error {
    let _despite_cancelling = session.shield();
    if done.len() < k || has_rival {
        done.retain(|share| share.site.remove(&share.file).is_err());
    }
    if done.is_empty() {
        return error;
    }
    let missing = shares.iter().filter(|share| done.iter().all(|done| done.index != share.index));
    let missing = Vec::from_iter(missing.map(|share| (share.index + 1, share.site.label())));
    let done: Vec<String> = done.into_iter().map(NewShare::label).collect();
    let is_stored = done.len() >= k;
    let next_step = match is_stored {
        true if missing.is_empty() => "They restore the file, but verify them.".into(),
        true => {
            let finish = session.advise(Advice::FinishSet { done: &done, missing: &missing });
            format!("They restore the file. {finish}")
        }
        false => format!(
            "It takes {k} to restore the file, so keep the input, delete these and split again."
        ),
    };
    let which = if missing.is_empty() { "All" } else { "Only these" };
    let list = format!("\n{which} shares were completed:\n  {}\n{next_step}", done.join("\n  "));
    error.and(list).with_stored(is_stored)
}
