//! The full check that `verify` reports and `repair` starts from.

use sake_engine::stream::{Error, ShareSet, Verdict};

use super::Context;
use super::keyring::Keyring;
use crate::archive::{Candidates, Opened};
use crate::failure::{Outcome, check_handles};

/// Reads all shares through, with the key if there is one and enough shares to use it.
pub fn scan(
    context: &Context,
    candidates: &Candidates,
    set: &mut ShareSet<Opened>,
    keyring: &mut Keyring<'_>,
) -> Outcome<Verdict> {
    let unlocked =
        if keyring.is_empty() { Ok(()) } else { keyring.unlock(&context.console, set)? };
    let locked_out = match unlocked {
        Ok(()) => None,
        Err(error @ Error::TooFewShares { .. }) => Some(error),
        Err(error) => return Err(error.into()),
    };
    let _progress = candidates.progress(&context.console, "Verifying", set, candidates.files.len());
    let mut verdict = set.verify()?;
    check_handles()?;
    if !matches!(verdict.shortfall, Some(Error::Disputed { .. })) {
        verdict.shortfall = locked_out.or(verdict.shortfall);
    } else if locked_out.is_some() {
        context.console.warn("these shares are too few for the key to decide; add more sites");
    }
    Ok(verdict)
}
