//! Looks at the sites again until the answer holds, since others write and remove meanwhile.

use std::thread;
use std::time::Duration;

use super::survey::Survey;
use crate::archive::Session;
use crate::{ErrorKind, Result};

/// Seconds that a site may keep the first round and the second waiting. The third is patient.
const HURRIED_ROUNDS: [u64; 2] = [2, 8];
/// For a writer or a remover to get from its first site to its last.
const PAUSES_MS: [u64; 6] = [10, 40, 100, 100, 200, 300];
/// A dishonest site can show something new every time.
const MAX_LOOKS: usize = 100;

/// Repeats `look` and `work`, for as long as a failure may come from a slow site or from a change that
/// is under way. Nothing is called absent before a second look.
pub fn until_settled<T>(
    session: &Session,
    look: impl Fn() -> Result<Survey>,
    mut work: impl FnMut(&Survey) -> Result<T>,
) -> Result<T> {
    let mut rounds = HURRIED_ROUNDS.into_iter();
    let mut allowance = rounds.next();
    let mut pauses = PAUSES_MS.into_iter();
    let mut seen_before = None;
    let mut looks = 0;
    loop {
        session.forget_unreachable();
        session.sites.pace.start_round(allowance);
        let survey = look()?;
        looks += 1;
        let error = match work(&survey) {
            Ok(value) => {
                survey.warn_of_unlisted(session);
                return Ok(value);
            }
            Err(error) => error,
        };
        session.check()?;
        let has_changed = seen_before.as_ref() != Some(&survey.paths);
        match error.kind() {
            ErrorKind::WrongKey | ErrorKind::InvalidInput | ErrorKind::Io => return Err(error),
            _ if looks == MAX_LOOKS => return Err(error),
            ErrorKind::NotFound if !has_changed => {
                survey.warn_of_unlisted(session);
                return Err(error);
            }
            ErrorKind::NotFound => {}
            _ if session.sites.pace.dropped() > 0 => allowance = rounds.next(),
            _ if has_changed => {}
            ErrorKind::TooFewShares => pause(pauses.next().ok_or(error)?),
            _ => return Err(error),
        }
        seen_before = Some(survey.paths);
    }
}

/// Repeats `look` until it finds something, for a moment at most.
pub fn soon<T>(look: impl Fn() -> Result<Option<T>>) -> Result<Option<T>> {
    for milliseconds in PAUSES_MS {
        match look()? {
            None => pause(milliseconds),
            found => return Ok(found),
        }
    }
    look()
}

fn pause(milliseconds: u64) {
    // The tests of the rules go through thousands of states in which nothing is under way.
    if !cfg!(test) {
        thread::sleep(Duration::from_millis(milliseconds));
    }
}
