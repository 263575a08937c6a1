//! Decides whether a failed request to one site is tried again, and when.
//!
//! A site that has answered is there, so its failures are an outage and worth `--retry-for`. One that
//! never has is more likely mistyped, and gets a few seconds. A site gets the long wait only once,
//! or it could make a command wait for each of its files in turn.

use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use super::budget::{Budget, Room};
use super::{Kind, Pace, Remotes, Trouble};
use crate::parallel::lock;
use crate::terminal::console;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
const QUICK_RETRIES: u32 = 6;
const HURRIED_RETRIES: u32 = 2;
/// A shorter outage is not worth a message.
const NOTICEABLE: Duration = Duration::from_secs(1);
/// Between two messages that it waits, and between two tries of a site that was given up.
const INTERVAL: Duration = Duration::from_secs(60);

pub struct Link {
    pub remotes: Arc<Remotes>,
    label: String,
    budget: Budget,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    has_answered: bool,
    has_had_its_wait: bool,
    /// When it was given up and why, if it has not answered since.
    given_up: Option<(Instant, Trouble)>,
    not_before: Option<Instant>,
    announced: Option<Instant>,
}

/// The failures in a row of one request.
#[derive(Default)]
pub struct Backoff {
    since: Option<Instant>,
    retries: u32,
    silences: u32,
}

impl Link {
    pub fn new(remotes: Arc<Remotes>, label: String) -> Self {
        Self { remotes, label, budget: Budget::default(), state: Mutex::default() }
    }

    pub fn pace(&self) -> &Pace {
        &self.remotes.pace
    }

    pub fn room(&self, len: u64) -> Option<Room> {
        self.budget.take(len)
    }

    pub fn is_unreachable(&self) -> bool {
        self.remotes.unreachable.contains(&self.label)
    }

    pub fn note_answer(&self) {
        let mut state = lock(&self.state);
        (state.has_answered, state.given_up) = (true, None);
    }

    /// How long a new request has to wait. Fails at once if the site has just been found dead.
    pub fn admit(&self) -> Result<Duration, Trouble> {
        let state = lock(&self.state);
        match &state.given_up {
            Some((when, trouble)) if trouble.kind != Kind::Failing && when.elapsed() < INTERVAL => {
                Err(trouble.clone())
            }
            _ => Ok(state
                .not_before
                .map_or(Duration::ZERO, |time| time.saturating_duration_since(Instant::now()))),
        }
    }

    /// The pause before the next try, or the trouble again if there is to be none.
    pub fn pause(&self, backoff: &mut Backoff, trouble: Trouble) -> Result<Duration, Trouble> {
        if !trouble.may_pass() {
            return Err(trouble);
        }
        let (mut state, retry_for) = (lock(&self.state), self.remotes.retry_for);
        // A bare 503 may come from a gateway in front of nothing.
        state.has_answered |= trouble.retry_after.is_some();
        let (failing_for, asked) = (
            backoff.since.get_or_insert_with(Instant::now).elapsed(),
            trouble.retry_after.unwrap_or_default(),
        );
        backoff.silences += u32::from(trouble.kind == Kind::Silent);
        let is_hurried = self.pace().allowance().is_some();
        let is_patient = !is_hurried && state.has_answered && !state.has_had_its_wait;
        let may_retry = match () {
            _ if trouble.kind == Kind::Slow || state.given_up.is_some() => false,
            _ if is_hurried => backoff.retries < HURRIED_RETRIES,
            _ => {
                is_patient
                    || backoff.retries < QUICK_RETRIES
                        && backoff.silences < 2
                        && asked <= LONGEST_PAUSE
            }
        };
        let left = retry_for.saturating_sub(failing_for);
        if asked < left {
            state.not_before = state.not_before.max(Instant::now().checked_add(asked));
        }
        if !may_retry || asked >= left {
            drop(state);
            return Err(self.give_up(match is_patient && backoff.retries > 0 {
                true => trouble.and(format!(
                    "it was tried for {}, which --retry-for sets",
                    seconds(failing_for)
                )),
                false => trouble,
            }));
        }
        let longest = FIRST_PAUSE.saturating_mul(1 << backoff.retries.min(16)).min(LONGEST_PAUSE);
        // Jitter keeps many requests from coming back at the same moment.
        let pause = longest.mul_f64(0.5 + fastrand::f64() / 2.0).max(asked).min(left);
        backoff.retries += 1;
        let is_news = state.announced.is_none_or(|when| when.elapsed() >= INTERVAL);
        if is_patient && is_news && failing_for + pause >= NOTICEABLE && !self.remotes.quiet {
            state.announced = Some(Instant::now());
            let cause = trouble.message.split("; ").next().unwrap_or_default();
            console::tell(
                "note",
                format!("waiting for {}, for up to {} more: {cause}", self.label, seconds(left)),
            );
        }
        Ok(pause)
    }

    /// Records a trouble that may pass, but that this request has stopped waiting for.
    pub fn give_up(&self, trouble: Trouble) -> Trouble {
        self.remotes.unreachable.add(&self.label);
        if self.pace().allowance().is_some() {
            self.pace().note_drop();
        } else if trouble.kind != Kind::Slow {
            let mut state = lock(&self.state);
            state.has_had_its_wait |= state.has_answered;
            state.given_up = Some((Instant::now(), trouble.clone()));
        }
        trouble
    }

    /// Repeats a blocking request until it succeeds or is given up.
    pub fn retry<T>(&self, mut request: impl FnMut() -> Result<T, Trouble>) -> Result<T, Trouble> {
        let (mut backoff, mut pause) = (Backoff::default(), self.admit()?);
        loop {
            thread::sleep(pause);
            match request() {
                Err(trouble) => pause = self.pause(&mut backoff, trouble)?,
                done => return done,
            }
        }
    }
}

fn seconds(time: Duration) -> humantime::FormattedDuration {
    humantime::format_duration(Duration::from_secs(
        time.as_secs().saturating_add(time.subsec_millis() as u64 / 500),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn link(retry_for: u64) -> Link {
        let remotes = Remotes {
            retry_for: Duration::from_secs(retry_for),
            quiet: true,
            ..Remotes::default()
        };
        Link::new(Arc::new(remotes), "site".into())
    }

    /// The pauses that one request is given, up to 50, with no time passing.
    fn pauses(link: &Link, trouble: &Trouble) -> Vec<Duration> {
        let mut backoff = Backoff::default();
        (0..50).map_while(|_| link.pause(&mut backoff, trouble.clone()).ok()).collect()
    }

    #[test]
    fn only_a_site_that_has_answered_is_waited_for_and_only_once() {
        let (broken, failing) = (Kind::Broken.because("x"), Kind::Failing.because("x"));
        let stranger = link(300);
        assert_eq!(pauses(&stranger, &broken).len(), 6);
        assert!(stranger.admit().is_err() && stranger.is_unreachable());

        let known = link(300);
        known.note_answer();
        assert!(pauses(&known, &Kind::Refused.because("x")).is_empty() && !known.is_unreachable());
        let long = pauses(&known, &broken);
        assert!(long.len() == 50 && long[0] <= FIRST_PAUSE);
        assert!(long[10..].iter().all(|pause| (LONGEST_PAUSE / 2..=LONGEST_PAUSE).contains(pause)));
        assert!(long[10..].iter().any(|pause| *pause != long[10]));

        known.give_up(failing.clone());
        assert!(known.admit().is_ok() && pauses(&known, &failing).is_empty());
        known.note_answer();
        assert_eq!(pauses(&known, &failing).len(), 6);
    }

    #[test]
    fn retry_after_holds_for_all_requests_unless_it_is_beyond_the_limit() {
        let busy = |seconds| Trouble {
            retry_after: Some(Duration::from_secs(seconds)),
            ..Kind::Failing.because("x")
        };
        let site = link(300);
        assert_eq!(pauses(&site, &busy(30))[0], Duration::from_secs(30));
        assert!(site.admit().unwrap() > Duration::from_secs(20));
        let site = link(300);
        assert!(pauses(&site, &busy(u64::MAX)).is_empty() && site.admit().unwrap().is_zero());
    }
}
