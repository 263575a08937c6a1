//! Writes several shares so that none appears before all are complete.

use std::ffi::OsString;
use std::io;
use std::sync::Arc;

use sake_engine::stream::Error;

use crate::failure::{Exit, Failure, Outcome, cannot};
use crate::local::draft::Existing;
use crate::parallel;
use crate::site::{Draft, Site, share_name};
use crate::terminal::interrupt;

/// A share that is to be written.
pub struct NewShare {
    pub site: Arc<dyn Site>,
    pub index: usize,
    pub file: OsString,
    pub existing: Existing,
    /// Where to move the file that has this name now, once the new one is complete.
    pub set_aside_as: Option<OsString>,
}

/// Shares that are written but not yet visible.
pub struct Unpublished<'a> {
    shares: &'a [NewShare],
    drafts: Vec<Box<dyn Draft>>,
}

/// Publishing failed for some shares, or for all.
pub struct PartlyPublished<'a> {
    pub done: Vec<&'a NewShare>,
    pub failure: Failure,
}

impl NewShare {
    pub fn new(site: Arc<dyn Site>, name: &std::ffi::OsStr, index: usize) -> Outcome<Self> {
        let file = share_name::of(name, index);
        match site.objection_to(&file) {
            Some(objection) => Err(Exit::Usage.because(format!(
                "site {} cannot take this name: {objection}; choose another with --name",
                site.label()
            ))),
            None => Ok(Self { site, index, file, existing: Existing::Keep, set_aside_as: None }),
        }
    }

    pub fn label(&self) -> String {
        self.site.label_of(&self.file)
    }

    fn unwritable(&self, cause: &io::Error) -> Failure {
        cannot(format!("write {}", self.label()), cause)
    }
}

/// Lets `write` fill a draft of each share. The outer error is a site's, and the inner one `write`'s own.
pub fn write_shares<T>(
    shares: &[NewShare],
    most_len: Option<u64>,
    write: impl FnOnce(&mut [Box<dyn Draft>]) -> Result<T, Error>,
) -> Outcome<Result<(T, Unpublished<'_>), Error>> {
    let create = |share: &NewShare| {
        share.site.create(&share.file, most_len).map_err(|cause| share.unwritable(&cause))
    };
    let mut drafts = shares.iter().map(create).collect::<Outcome<Vec<_>>>()?;
    match write(&mut drafts) {
        Err(Error::Output { position, cause }) => Err(shares[position].unwritable(&cause)),
        written => Ok(written.map(|value| (value, Unpublished { shares, drafts }))),
    }
}

impl<'a> Unpublished<'a> {
    /// Waits until every site holds its whole share, and only then names them.
    pub fn publish(mut self) -> Result<(), PartlyPublished<'a>> {
        let finished = parallel::map(self.shares.iter().zip(&mut self.drafts), |(share, draft)| {
            let must_be_free = share.existing == Existing::Keep && share.set_aside_as.is_none();
            draft.finish(must_be_free).map_err(|cause| share.unwritable(&cause))
        });
        let finished: Outcome = finished.into_iter().collect();
        finished.map_err(|failure| PartlyPublished { done: Vec::new(), failure })?;

        let _whole = interrupt::postpone();
        let publish = |(share, draft): (&'a NewShare, Box<dyn Draft>)| {
            let aside = share.set_aside_as.as_ref();
            let cleared = aside.map_or(Ok(()), |aside| share.site.rename(&share.file, aside));
            let published = cleared.and_then(|()| draft.publish(share.existing));
            published.map(|()| share).map_err(|cause| share.unwritable(&cause).message)
        };
        // The first goes alone, so that of two runs that race for a name, one gets all the sites.
        let mut drafts = self.shares.iter().zip(self.drafts);
        let mut results = Vec::from_iter(drafts.next().map(publish));
        if results.iter().all(Result::is_ok) {
            results.extend(parallel::map(drafts, publish));
        }
        let failures: Vec<String> =
            results.iter().filter_map(|result| result.clone().err()).collect();
        if failures.is_empty() {
            return Ok(());
        }
        let done = results.into_iter().flatten().collect();
        Err(PartlyPublished { done, failure: Exit::Io.because(failures.join("\n")) })
    }
}
