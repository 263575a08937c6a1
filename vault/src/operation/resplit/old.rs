//! The set that is being left: its content, and how far its sites stand behind that.

use std::collections::BTreeSet;
use std::io::{self, Read};

use sake_engine::stream::{self, ShareSet};
use zeroize::Zeroizing;

use crate::archive::{Candidates, Opened, Session};
use crate::{Error, Result, Stage};

/// Long enough for a reader to start reading ahead.
pub(super) const CHUNK: usize = 128 << 10;

/// It has been unlocked.
pub(super) struct Old<'a> {
    pub session: &'a Session,
    pub candidates: &'a Candidates,
    pub set: ShareSet<Opened>,
}

/// On whose word the content was read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Word {
    /// That of `k` different sites.
    Confirmed,
    /// That of fewer, which are all that hold the set here.
    AllThereIs,
    /// Some site that holds the set did not confirm a part of it, and may have the true one.
    Doubtful,
}

impl Old<'_> {
    pub fn file_len(&mut self) -> Result<u64> {
        self.set.file_len().map_err(|error| self.failure(error))
    }

    /// Gives all the content to `take`, and succeeds only if it authenticated to its end.
    pub fn pour(mut self, mut take: impl FnMut(&[u8]) -> Result) -> Result<Word> {
        self.file_len()?;
        let Self { session, candidates, set } = self;
        let k = set.info().k;
        let progress = candidates.progress(session, Stage::Resplitting, &set, k);
        let mut reader = set.into_reader()?;
        let mut buffer = Zeroizing::new(vec![0; CHUNK]);
        let end = loop {
            match reader.read(&mut buffer) {
                Ok(len @ 1..) => take(&buffer[..len])?,
                end => break end,
            }
        };
        let old = Self { session, candidates, set: reader.into_set() };
        drop(progress);
        if let Err(error) = end {
            return Err(old.failure(engine_error(error)?));
        }
        candidates.warn_of_damage(session, &old.set);
        let votes = candidates.votes(&old.set);
        Ok(match old.set.witnesses().min(votes) {
            witnesses if witnesses >= k => Word::Confirmed,
            witnesses if witnesses >= old.sites().len() => Word::AllThereIs,
            _ => Word::Doubtful,
        })
    }

    /// Those that have a file of it.
    pub fn sites(&self) -> Vec<String> {
        let mut seen = BTreeSet::new();
        let files = self.candidates.reports(&self.set).filter(|(_, report)| !report.foreign);
        let first_files = files.filter(|(file, _)| seen.insert(&file.site_identity));
        first_files.map(|(file, _)| file.site.label()).collect()
    }

    fn failure(&self, error: stream::Error) -> Error {
        self.candidates.warn_of_damage(self.session, &self.set);
        self.candidates.explain(self.session, error, Some(&self.set))
    }
}

pub(super) fn engine_error(error: io::Error) -> Result<stream::Error> {
    error.downcast().map_err(Error::io)
}
