//! The full check that `verify` reports and `repair` starts from.

use sake_engine::stream::{self, ShareSet, Verdict};

use super::{Candidates, Opened, Session};
use crate::{Keys, Result, Stage, keys};

/// Reads all shares through, with the key if there is one and enough shares to use it.
pub fn scan(
    session: &Session,
    candidates: &Candidates,
    set: &mut ShareSet<Opened>,
    keys: &dyn Keys,
) -> Result<Verdict> {
    let refusal = if keys.is_empty() { None } else { keys::unlock(keys, set)?.err() };
    let locked_out = match refusal {
        None | Some(stream::Error::TooFewShares { .. }) => refusal,
        Some(error) => return Err(error.into()),
    };
    let _progress = candidates.progress(session, Stage::Verifying, set, candidates.files.len());
    let mut verdict = set.verify()?;
    session.check()?;
    if !matches!(verdict.shortfall, Some(stream::Error::Disputed { .. })) {
        verdict.shortfall = locked_out.or(verdict.shortfall);
    } else if locked_out.is_some() {
        session.warn("these shares are too few for the key to decide; add more sites");
    }
    Ok(verdict)
}
