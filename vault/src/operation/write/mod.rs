//! Stores a file as a new set: from a whole input in one call, or piecemeal through a [`Writer`].

mod writer;

use std::ffi::{OsStr, OsString};
use std::io::{self, Read};
use std::sync::Arc;

use sake_engine::stream::{Credential, Split, Splitter};

pub use self::writer::Writer;
use crate::advice::Advice;
use crate::archive::{self, Drafts, NewShare, Session};
use crate::call::Task;
use crate::report::SplitReport;
use crate::site::{Site, share_name};
use crate::{Error, Result, Stage, Vault};

impl Vault {
    /// Starts a new set with one share at each site. Any one of the `credentials` opens it.
    ///
    /// The `name` is public, and must be a plain file name. If a site has a share of that name, it fails
    /// with [`ErrorKind::AlreadyExists`](crate::ErrorKind::AlreadyExists): nothing is ever replaced.
    pub fn create(&self, name: impl AsRef<OsStr>, credentials: &[Credential]) -> Result<Writer> {
        Writer::start(NewSet::plan(self, name.as_ref())?, credentials)
    }

    /// As [`create`](Self::create), for all that an `input` gives. If reading it fails, nothing is stored.
    pub fn store(
        &self,
        name: impl AsRef<OsStr>,
        credentials: &[Credential],
        input: impl Read + Send,
    ) -> Result<SplitReport> {
        NewSet::plan(self, name.as_ref())?.store(credentials, input, None, None)
    }
}

/// A set whose sites were found ready, and of which nothing is written yet.
pub struct NewSet {
    name: OsString,
    k: usize,
    splitter: Splitter,
    sites: Vec<Arc<dyn Site>>,
    shares: Vec<NewShare>,
    session: Session,
}

impl NewSet {
    /// Fails if any site has a share of this name already.
    pub fn plan(vault: &Vault, name: &OsStr) -> Result<Self> {
        let session = vault.session()?;
        let n = session.addresses.len();
        let k = session.options().k.unwrap_or(n);
        let splitter = archive::splitter(&session, session.options().scheme, k, n)?;
        share_name::check(&session, name)?;
        let blame = |error| session.blame(error);
        let sites = session.sites.distinct(&*session.addresses).map_err(blame)?;
        let (shares, namesakes) =
            archive::shares_and_namesakes(&session, &sites, name).map_err(blame)?;
        if !namesakes.is_empty() {
            let next_step = session.advise(Advice::OtherNameOrRemove);
            return Err(archive::name_is_taken(name, &namesakes, &next_step));
        }
        Ok(Self { name: name.into(), k, splitter, sites, shares, session })
    }

    /// `len` is the input's length, and `max_len` a bound on it, as far as they are known. A store
    /// plans its parts by them.
    pub fn store(
        self,
        credentials: &[Credential],
        input: impl Read + Send,
        len: Option<u64>,
        max_len: Option<u64>,
    ) -> Result<SplitReport> {
        let mut drafts = self.create_drafts(len.or(max_len))?;
        let progress = self.session.start(Stage::Splitting, len);
        let input = Watched { input, session: &self.session, progress };
        let split = self.splitter.split(credentials, input, &mut drafts);
        self.publish(split.map_err(|error| self.failure(error))?, drafts)
    }

    /// Warns before the work, so that there is time to think again.
    fn create_drafts(&self, max_len: Option<u64>) -> Result<Drafts> {
        let session = &self.session;
        if session.options().k.is_none() {
            session.warn(session.advise(Advice::ChooseK { n: self.sites.len() }));
        }
        archive::warn_of_related_sites(session, &self.sites);
        let max_share_len = max_len.map(|len| self.splitter.most_share_len(len));
        archive::create_drafts(&self.shares, max_share_len).map_err(|error| session.blame(error))
    }

    fn failure(&self, error: sake_engine::stream::Error) -> Error {
        self.session.blame(archive::write_failure(&self.shares, error))
    }

    fn publish(&self, split: Split, drafts: Drafts) -> Result<SplitReport> {
        let Self { session, shares, k, .. } = self;
        archive::publish(session, shares, drafts).map_err(|partly| {
            session.blame(archive::undo_or_explain(session, shares, *k, partly))
        })?;
        Ok(SplitReport {
            name: self.name.clone(),
            fingerprint: split.fingerprint,
            scheme: session.options().scheme,
            k: *k,
            n: shares.len(),
            bytes: split.len,
            shares: shares.iter().map(NewShare::report).collect(),
        })
    }
}

/// An input whose reading shows as progress, and can be cancelled.
struct Watched<'a, R> {
    input: R,
    session: &'a Session,
    progress: Task,
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.session.check()?;
        self.input.read(buffer).inspect(|&len| self.progress.advance(len as u64))
    }
}
