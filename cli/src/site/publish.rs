//! Writes several shares so that none appears before all are complete.

use std::ffi::OsString;
use std::sync::Arc;
use std::{io, thread};

use sake_engine::stream::Error;

use super::{Draft, Site};
use crate::draft::Existing;
use crate::failure::{Exit, Failure, Outcome, cannot};
use crate::{interrupt, share_name};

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

/// Publishing failed at one share, after those in front of it had appeared.
pub struct PartlyPublished {
    pub count: usize,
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

impl Unpublished<'_> {
    /// Waits until every site holds its whole share, and only then names them.
    pub fn publish(mut self) -> Result<(), PartlyPublished> {
        let finished: Vec<io::Result<()>> = thread::scope(|scope| {
            let waits: Vec<_> =
                self.drafts.iter_mut().map(|draft| scope.spawn(|| draft.finish())).collect();
            waits
                .into_iter()
                .map(|wait| wait.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .collect()
        });
        for (share, result) in self.shares.iter().zip(finished) {
            result
                .map_err(|cause| PartlyPublished { count: 0, failure: share.unwritable(&cause) })?;
        }
        let _whole = interrupt::postpone();
        for (count, (share, draft)) in self.shares.iter().zip(self.drafts).enumerate() {
            let cleared = share
                .set_aside_as
                .as_ref()
                .map_or(Ok(()), |aside| share.site.rename(&share.file, aside));
            let published = cleared.and_then(|()| draft.publish(share.existing));
            published
                .map_err(|cause| PartlyPublished { count, failure: share.unwritable(&cause) })?;
        }
        Ok(())
    }
}
