//! Decides whether a failed request to one site is tried again, and when.
//!
//! A site that has answered is there, so its failures are an outage and worth `retry_for`. One that
//! never has is more likely mistyped, and gets a few seconds. A site gets the long wait only once
//! in a call, or it could make that wait for each of its files in turn.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use super::budget::{Budget, Room};
use super::{Kind, Pace, SMALL_FILE, TICK, Trouble};
use crate::Event;
use crate::advice::Advice;
use crate::call::Call;
use crate::parallel::lock;
use crate::site::Owned;
use crate::text::shown;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
const QUICK_RETRIES: u32 = 6;
const HURRIED_RETRIES: u32 = 2;
/// A shorter outage is not worth a message.
const NOTICEABLE: Duration = Duration::from_secs(1);
/// Between two messages that it waits, and between two tries of a site that was given up.
const INTERVAL: Duration = Duration::from_secs(60);

/// What holds for a site in all calls.
#[derive(Default)]
pub struct Standing {
    budget: Budget,
    has_answered: AtomicBool,
    /// Until when it has asked to be left alone.
    not_before: Mutex<Option<Instant>>,
    has_passed_trial: Mutex<bool>,
}

/// One call's dealings with one site.
pub struct Link {
    pub call: Arc<Call>,
    pace: Arc<Pace>,
    label: String,
    standing: Arc<Standing>,
    state: Mutex<State>,
    /// The files that a listing showed as small enough to fetch whole.
    small_files: Mutex<HashSet<Box<str>>>,
    process: Owned<()>,
}

#[derive(Default)]
struct State {
    has_had_its_wait: bool,
    /// When it was given up and why, if it has not answered since.
    given_up: Option<(Instant, Trouble)>,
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
    pub fn new(
        call: &Arc<Call>,
        pace: &Arc<Pace>,
        label: String,
        standing: &Arc<Standing>,
    ) -> Self {
        Self {
            call: call.clone(),
            pace: pace.clone(),
            label,
            standing: standing.clone(),
            state: Mutex::default(),
            small_files: Mutex::default(),
            process: Owned::new(()),
        }
    }

    pub fn label(&self) -> &str {
        &self.label
    }

    /// The label of a file, at a site whose own is a path.
    pub fn label_of(&self, file: &OsStr) -> String {
        let slash = if self.label.ends_with('/') { "" } else { "/" };
        format!("{}{slash}{}", self.label, shown(file))
    }

    pub fn note_listed(&self, name: &str, size: Option<u64>) {
        if size.is_some_and(|size| size <= SMALL_FILE) {
            lock(&self.small_files).insert(name.into());
        }
    }

    /// A hint that saves round trips. The file may have changed since it was listed.
    pub fn is_small(&self, name: &str) -> bool {
        lock(&self.small_files).contains(name)
    }

    /// Runs `trial` unless the site has passed it, in this call or another.
    pub fn once_for_the_site(
        &self,
        trial: impl FnOnce() -> Result<(), Trouble>,
    ) -> Result<(), Trouble> {
        let mut has_passed = lock(&self.standing.has_passed_trial);
        if !*has_passed {
            trial()?;
            *has_passed = true;
        }
        Ok(())
    }

    pub fn pace(&self) -> &Pace {
        &self.pace
    }

    pub fn room(&self, len: u64) -> Option<Room> {
        self.standing.budget.take(len)
    }

    pub fn is_unreachable(&self) -> bool {
        self.call.is_unreachable(&self.label)
    }

    pub fn note_answer(&self) {
        self.standing.has_answered.store(true, Relaxed);
        lock(&self.state).given_up = None;
    }

    /// How long a new request has to wait. Fails at once if the site has just been found dead.
    pub fn admit(&self) -> Result<Duration, Trouble> {
        self.process.get().map_err(|cause| Kind::Refused.because(cause))?;
        if let Some((when, trouble)) = &lock(&self.state).given_up
            && trouble.kind != Kind::Failing
            && when.elapsed() < INTERVAL
        {
            return Err(trouble.clone());
        }
        let not_before = *lock(&self.standing.not_before);
        Ok(not_before.map_or(Duration::ZERO, |time| time.saturating_duration_since(Instant::now())))
    }

    /// The pause before the next try, or the trouble again if there is to be none.
    pub fn pause(&self, backoff: &mut Backoff, trouble: Trouble) -> Result<Duration, Trouble> {
        if trouble.lacks_handles {
            self.call.note_lack_of_handles();
        }
        if !trouble.may_pass() {
            return Err(trouble);
        }
        // A bare 503 may come from a gateway in front of nothing.
        self.standing.has_answered.fetch_or(trouble.retry_after.is_some(), Relaxed);
        backoff.silences += u32::from(trouble.kind == Kind::Silent);
        let failing_for = backoff.since.get_or_insert_with(Instant::now).elapsed();
        let left = self.call.options().retry_for.saturating_sub(failing_for);
        let asked = trouble.retry_after.unwrap_or_default();
        if asked < left {
            let mut not_before = lock(&self.standing.not_before);
            *not_before = (*not_before).max(Instant::now().checked_add(asked));
        }
        let is_patient = self.is_patient();
        if asked >= left || !self.may_retry(backoff, &trouble, is_patient) {
            return Err(self.give_up(match is_patient && backoff.retries > 0 {
                true => trouble.and(format!(
                    "it was tried for {}, {}",
                    seconds(failing_for),
                    self.call.advise(Advice::RetryFor)
                )),
                false => trouble,
            }));
        }
        let longest = FIRST_PAUSE.saturating_mul(1 << backoff.retries.min(16)).min(LONGEST_PAUSE);
        // Jitter keeps many requests from coming back at the same moment.
        let pause = longest.mul_f64(0.5 + fastrand::f64() / 2.0).max(asked).min(left);
        backoff.retries += 1;
        if is_patient && failing_for + pause >= NOTICEABLE {
            self.announce_wait(&trouble, left);
        }
        Ok(pause)
    }

    fn is_patient(&self) -> bool {
        self.pace.allowance().is_none()
            && self.standing.has_answered.load(Relaxed)
            && !lock(&self.state).has_had_its_wait
    }

    fn may_retry(&self, backoff: &Backoff, trouble: &Trouble, is_patient: bool) -> bool {
        if trouble.kind == Kind::Slow || lock(&self.state).given_up.is_some() {
            return false;
        }
        if self.pace.allowance().is_some() {
            return backoff.retries < HURRIED_RETRIES;
        }
        let is_soon = trouble.retry_after.is_none_or(|asked| asked <= LONGEST_PAUSE);
        is_patient || backoff.retries < QUICK_RETRIES && backoff.silences < 2 && is_soon
    }

    fn announce_wait(&self, trouble: &Trouble, left: Duration) {
        let mut state = lock(&self.state);
        if state.announced.is_some_and(|when| when.elapsed() < INTERVAL) {
            return;
        }
        state.announced = Some(Instant::now());
        drop(state);
        let site = &self.label;
        let cause = trouble.message.split("; ").next().unwrap_or_default();
        let message = format!("waiting for {site}, for up to {} more: {cause}", seconds(left));
        self.call.notify(Event::Waiting { site, message: &message });
    }

    /// Records a trouble that may pass, but that this request has stopped waiting for.
    pub fn give_up(&self, trouble: Trouble) -> Trouble {
        if trouble.kind == Kind::Cancelled {
            return trouble;
        }
        self.call.note_unreachable(&self.label);
        if self.pace.allowance().is_some() {
            self.pace.note_drop();
        } else if trouble.kind != Kind::Slow {
            let mut state = lock(&self.state);
            state.has_had_its_wait |= self.standing.has_answered.load(Relaxed);
            state.given_up = Some((Instant::now(), trouble.clone()));
        }
        trouble
    }

    /// Repeats a blocking request until it succeeds, is given up or is cancelled.
    pub fn retry<T>(&self, mut request: impl FnMut() -> Result<T, Trouble>) -> Result<T, Trouble> {
        let mut backoff = Backoff::default();
        let mut pause = self.admit()?;
        loop {
            self.rest(pause)?;
            match request() {
                Err(trouble) => pause = self.pause(&mut backoff, trouble)?,
                done => return done,
            }
        }
    }

    /// The same, for a request whose success shows that the site is there.
    pub fn ask<T>(&self, request: impl FnMut() -> Result<T, Trouble>) -> Result<T, Trouble> {
        self.retry(request).inspect(|_| self.note_answer())
    }

    fn rest(&self, mut time: Duration) -> Result<(), Trouble> {
        while !time.is_zero() {
            self.pace.check()?;
            thread::sleep(time.min(TICK));
            time = time.saturating_sub(TICK);
        }
        self.pace.check()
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
    use crate::Options;
    use crate::call::Common;
    use crate::observer::Nobody;

    fn link(retry_for: u64) -> Link {
        let common = Common::new(Options::new().retry_for(Duration::from_secs(retry_for)));
        let call = Arc::new(Call::new(Arc::new(common), Arc::new(Nobody)));
        Link::new(&call, &Arc::default(), "site".into(), &Arc::default())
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
