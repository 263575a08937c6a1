//! Writes several shares so that none appears before all are complete.

use std::ffi::{OsStr, OsString};
use std::io;
use std::sync::Arc;

use sake_engine::stream;

use super::Session;
use crate::advice::Advice;
use crate::error::{all_of, cannot};
use crate::local::draft::Existing;
use crate::report::ShareFile;
use crate::site::{Draft, Site, share_name};
use crate::{Error, Result, parallel};

/// A share that is to be written.
#[derive(Clone)]
pub struct NewShare {
    pub site: Arc<dyn Site>,
    pub index: usize,
    pub file: OsString,
    pub existing: Existing,
    /// Where to move the file that has this name now, once the new one is complete.
    pub set_aside_as: Option<OsString>,
}

/// One for each new share, in their order. Dropping them leaves nothing.
pub type Drafts = Vec<Box<dyn Draft>>;

/// Publishing failed for some shares, or for all.
pub struct PartlyPublished<'a> {
    pub done: Vec<&'a NewShare>,
    /// How many of the first shares were to be named before it stopped.
    pub tried: usize,
    pub error: Error,
}

impl NewShare {
    pub fn new(session: &Session, site: Arc<dyn Site>, name: &OsStr, index: usize) -> Result<Self> {
        let file = share_name::of(name, index);
        match site.objection_to(&file) {
            Some(objection) => Err(Error::usage(format!(
                "site {} cannot take this name: {objection}; {}",
                site.label(),
                session.advise(Advice::OtherName)
            ))),
            None => Ok(Self { site, index, file, existing: Existing::Keep, set_aside_as: None }),
        }
    }

    pub fn label(&self) -> String {
        self.site.label_of(&self.file)
    }

    pub fn report(&self) -> ShareFile {
        ShareFile { path: self.label(), number: self.index + 1 }
    }

    pub fn unwritable(&self, cause: &io::Error) -> Error {
        cannot(format!("write {}", self.label()), cause)
    }

    fn finish(&self, draft: &mut dyn Draft) -> Result {
        let must_be_free = self.existing == Existing::Keep && self.set_aside_as.is_none();
        draft.finish(must_be_free).map_err(|cause| self.unwritable(&cause))
    }

    fn publish(&self, draft: Box<dyn Draft>) -> Result<&Self> {
        let aside = self.set_aside_as.as_ref();
        let cleared = aside.map_or(Ok(()), |aside| self.site.rename(&self.file, aside));
        let published = cleared.and_then(|()| draft.publish(self.existing));
        published.map(|()| self).map_err(|cause| self.unwritable(&cause))
    }
}

/// For shares of at most `max_len` bytes, if that is known.
pub fn create_drafts(shares: &[NewShare], max_len: Option<u64>) -> Result<Drafts> {
    let create = |share: &NewShare| {
        share.site.create(&share.file, max_len).map_err(|cause| share.unwritable(&cause))
    };
    parallel::map(shares, create).into_iter().collect()
}

/// An error that the engine gave while it wrote the `shares`' drafts.
pub fn write_failure(shares: &[NewShare], error: stream::Error) -> Error {
    match error {
        stream::Error::Output { position, cause } => shares[position].unwritable(&cause),
        other => other.into(),
    }
}

/// Waits until every site holds its whole share, and only then names them.
pub fn publish<'a>(
    session: &Session,
    shares: &'a [NewShare],
    mut drafts: Drafts,
) -> Result<(), PartlyPublished<'a>> {
    let finished =
        parallel::map(shares.iter().zip(&mut drafts), |(share, draft)| share.finish(&mut **draft));
    let ready = finished.into_iter().collect::<Result>().and_then(|()| session.check());
    ready.map_err(|error| PartlyPublished { done: Vec::new(), tried: 0, error })?;

    let _despite_cancelling = session.shield();
    let _despite_signals = session.options().unfinished.postpone();
    let publish = |(share, draft): (&'a NewShare, _)| share.publish(draft);
    // The first goes alone, so that of two runs that race for a name, one gets all the sites.
    let mut drafts = shares.iter().zip(drafts);
    let mut results = Vec::from_iter(drafts.next().map(publish));
    if results.iter().all(Result::is_ok) {
        results.extend(parallel::map(drafts, publish));
    }
    match all_of(results.iter().filter_map(|result| result.clone().err())) {
        Some(error) => {
            let tried = results.len();
            Err(PartlyPublished { done: results.into_iter().flatten().collect(), tried, error })
        }
        None => Ok(()),
    }
}
