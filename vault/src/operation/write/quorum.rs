//! Lets a new set do without some of its sites, as far as the user allows.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use serde::Serialize;

use crate::advice::Advice;
use crate::archive::NewShare;
use crate::call::Call;
use crate::local::draft::Existing;
use crate::parallel::lock;
use crate::site::Draft;
use crate::{Error, ErrorKind, Result};

/// A share that was not written.
#[derive(Clone, Serialize)]
pub struct MissingShare {
    pub site: String,
    #[serde(rename = "index")]
    pub number: usize,
    pub error: String,
}

pub struct Quorum {
    call: Arc<Call>,
    k: usize,
    n: usize,
    min_sites: Option<usize>,
    missing: Mutex<Vec<MissingShare>>,
}

impl Quorum {
    /// Without `min_sites`, it takes all `n`.
    pub fn new(call: Arc<Call>, k: usize, n: usize, min_sites: Option<usize>) -> Result<Self> {
        match min_sites.filter(|min| !(k..=n).contains(min)) {
            Some(min) if min < k && k == n => Err(Error::usage(format!(
                "the least number of sites cannot be {min}, since it takes all {n} shares to restore the file; choose a lower k"
            ))),
            Some(min) => Err(Error::usage(format!(
                "the least number of sites cannot be {min}, since it takes {k} of the {n} shares to restore the file; give a number from {k} to {n}"
            ))),
            None => Ok(Self { call, k, n, min_sites, missing: Mutex::default() }),
        }
    }

    /// In the order of their numbers.
    pub fn missing(&self) -> Vec<MissingShare> {
        let mut missing = lock(&self.missing).clone();
        missing.sort_by_key(|share| share.number);
        missing
    }

    pub fn has(&self, share: &NewShare) -> bool {
        lock(&self.missing).iter().all(|missing| missing.number != share.index + 1)
    }

    /// Goes on without the share whose site gave this `error`, or fails with it.
    pub fn excuse(&self, share: &NewShare, error: Error) -> Result {
        match self.try_to_excuse(share, &error) {
            true => Ok(()),
            false => Err(self.explain(error)),
        }
    }

    /// Adds to a site's failure why it ends the split.
    pub fn explain(&self, error: Error) -> Error {
        let earlier: String =
            self.missing().iter().map(|share| format!("\n{}", share.error)).collect();
        match self.min_sites {
            _ if !is_excusable(&error) => error,
            Some(min) => error.and(format!("{earlier}\nThat leaves fewer than {min} sites.")),
            None if self.k == self.n => error,
            None => error.and(format!("\n{}", self.call.advise(Advice::FewerSites { k: self.k }))),
        }
    }

    /// A draft for the `share` that swallows its site's failure if the set can do without it.
    pub fn draft(
        self: &Arc<Self>,
        share: &NewShare,
        max_len: Option<u64>,
    ) -> Result<Box<dyn Draft>> {
        let created = self.has(share).then(|| share.site.create(&share.file, max_len)).transpose();
        let draft =
            created.or_else(|cause| self.excuse(share, share.unwritable(&cause)).map(|()| None))?;
        Ok(Box::new(Expendable { draft, share: share.clone(), quorum: self.clone() }))
    }

    fn try_to_excuse(&self, share: &NewShare, error: &Error) -> bool {
        if !is_excusable(error) || self.call.check().is_err() {
            return false;
        }
        let mut missing = lock(&self.missing);
        let has_spare = self.n - missing.len() > self.min_sites.unwrap_or(self.n);
        if has_spare {
            let (site, number) = (share.site.label(), share.index + 1);
            missing.push(MissingShare { site, number, error: error.to_string() });
        }
        has_spare
    }
}

/// A name that is taken is no fault of its site: another run may be storing a set of that name.
fn is_excusable(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Unreachable | ErrorKind::Io)
}

struct Expendable {
    /// `None` once its site is done without.
    draft: Option<Box<dyn Draft>>,
    share: NewShare,
    quorum: Arc<Quorum>,
}

impl Expendable {
    /// `None` if there is no draft any more.
    fn attempt<T>(
        &mut self,
        step: impl FnOnce(&mut dyn Draft) -> io::Result<T>,
    ) -> io::Result<Option<T>> {
        let done = self.draft.as_mut().map(|draft| step(&mut **draft)).transpose();
        done.or_else(|cause| self.give_up(cause).map(|()| None))
    }

    fn give_up(&mut self, cause: io::Error) -> io::Result<()> {
        if cause.kind() == io::ErrorKind::Interrupted
            || !self.quorum.try_to_excuse(&self.share, &self.share.unwritable(&cause))
        {
            return Err(cause);
        }
        self.draft = None;
        Ok(())
    }
}

impl Write for Expendable {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(self.attempt(|draft| draft.write(bytes))?.unwrap_or(bytes.len()))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|draft| draft.flush()).map(drop)
    }
}

impl Draft for Expendable {
    fn finish(&mut self, name_must_be_free: bool) -> io::Result<()> {
        self.attempt(|draft| draft.finish(name_must_be_free)).map(drop)
    }

    fn publish(mut self: Box<Self>, existing: Existing) -> io::Result<()> {
        let published = self.draft.take().map_or(Ok(()), |draft| draft.publish(existing));
        published.or_else(|cause| self.give_up(cause))
    }
}
