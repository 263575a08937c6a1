//! Stores a file as a new set: from a whole input in one call, or piecemeal through a [`Writer`].

mod quorum;
mod writer;

use std::ffi::{OsStr, OsString};
use std::io::{self, Read};
use std::sync::Arc;

use sake_engine::stream::{self, Credential, Fingerprint, Split, Splitter};

pub use self::quorum::MissingShare;
use self::quorum::Quorum;
pub use self::writer::Writer;
use crate::advice::Advice;
use crate::archive::{self, Candidate, Drafts, NewShare, PartlyPublished, Session};
use crate::call::Task;
use crate::report::SplitReport;
use crate::site::{self, share_name};
use crate::{Error, Result, Stage, Vault, parallel};

impl Vault {
    /// Starts a new set with one share at each site. Any one of the `credentials` opens it.
    ///
    /// The `name` is public, and must be a plain file name. If a site has a share of that name, it fails
    /// with [`ErrorKind::AlreadyExists`](crate::ErrorKind::AlreadyExists): nothing is ever replaced.
    pub fn create(&self, name: impl AsRef<OsStr>, credentials: &[Credential]) -> Result<Writer> {
        Writer::start(self.new_set(name.as_ref(), credentials)?, credentials)
    }

    /// As [`create`](Self::create), for all that an `input` gives. If reading it fails, nothing is stored.
    pub fn store(
        &self,
        name: impl AsRef<OsStr>,
        credentials: &[Credential],
        input: impl Read + Send,
    ) -> Result<SplitReport> {
        let set = self.new_set(name.as_ref(), credentials)?;
        set.store(credentials, input, None, None).map(|(report, _)| report)
    }

    fn new_set(&self, name: &OsStr, credentials: &[Credential]) -> Result<NewSet> {
        let set = NewSet::plan(self, name, None)?;
        let concerns = credentials.iter().flat_map(Credential::concerns);
        concerns.for_each(|concern| set.session.warn(concern));
        Ok(set)
    }
}

/// A set whose sites were found ready, and of which nothing is written yet.
pub struct NewSet {
    name: OsString,
    k: usize,
    splitter: Splitter,
    /// One for each site, whether or not the `quorum` has it.
    shares: Vec<NewShare>,
    quorum: Arc<Quorum>,
    session: Session,
}

impl NewSet {
    /// Fails if any site has a share of this name already. With `min_sites`, the set is stored as long
    /// as that many sites work.
    pub fn plan(vault: &Vault, name: &OsStr, min_sites: Option<usize>) -> Result<Self> {
        let session = vault.session()?;
        let n = session.addresses.len();
        let k = session.options().k.unwrap_or(n);
        let splitter = archive::splitter(&session, session.options().scheme, k, n)?;
        let quorum = Arc::new(Quorum::new(session.call.clone(), k, n, min_sites)?);
        share_name::check(&session, name)?;
        let shares = archive::new_shares(&session, &session.sites.all(&session.addresses)?, name)?;
        let set = Self { name: name.into(), k, splitter, shares, quorum, session };
        set.check_sites().map_err(|error| set.session.blame(error))?;
        Ok(set)
    }

    /// `len` is the input's length, and `max_len` a bound on it, as far as they are known. A store
    /// plans its parts by them.
    pub fn store(
        self,
        credentials: &[Credential],
        input: impl Read + Send,
        len: Option<u64>,
        max_len: Option<u64>,
    ) -> Result<(SplitReport, Vec<MissingShare>)> {
        let mut drafts = self.create_drafts(len.or(max_len))?;
        let progress = self.session.start(Stage::Splitting, len);
        let input = Watched { input, session: &self.session, progress };
        let split = self.splitter.split(credentials, input, &mut drafts);
        let report = self.publish(split.map_err(|error| self.failure(error))?, drafts)?;
        Ok((report, self.quorum.missing()))
    }

    /// The shares whose sites have not failed so far.
    fn live_shares(&self) -> impl Iterator<Item = &NewShare> {
        self.shares.iter().filter(|share| self.quorum.has(share))
    }

    fn check_sites(&self) -> Result {
        let Self { name, shares, quorum, session, .. } = self;
        let listings = parallel::map(shares, |NewShare { site, .. }| {
            site.identity().map_err(|cause| site::cannot_reach("use", &**site, &cause))?;
            archive::namesakes(site, name)
        });
        let mut namesakes = Vec::new();
        for (share, listing) in shares.iter().zip(listings) {
            match listing {
                Ok(files) => namesakes.extend(files),
                Err(error) => quorum.excuse(share, error)?,
            }
        }
        session.sites.distinct(self.live_shares().map(|share| &session.addresses[share.index]))?;
        self.refuse(&namesakes)
    }

    fn refuse(&self, namesakes: &[Candidate]) -> Result {
        if namesakes.is_empty() {
            return Ok(());
        }
        let next_step = self.session.advise(Advice::OtherNameOrRemove);
        Err(archive::name_is_taken(&self.name, namesakes, &next_step))
    }

    /// The shares of another set of this name. A writer who has the sites in another order gives each
    /// another number, and so meets no taken name. Both look once their shares are named, so at least the
    /// later one sees the other. The files of the shares that are `done` need no reading.
    fn rivals(&self, done: &[&NewShare], split: &Split) -> Vec<Candidate> {
        let _despite_cancelling = self.session.shield();
        let reachable = self.live_shares().filter(|share| !share.site.is_unreachable());
        let rivals = parallel::map(reachable, |share| {
            let is_done = done.iter().any(|done| done.index == share.index);
            let mut files = archive::namesakes(&share.site, &self.name).unwrap_or_default();
            files.retain(|other| !is_done || other.file != share.file);
            files.retain(|other| set_in(other).is_some_and(|set| set != split.fingerprint));
            files
        });
        rivals.concat()
    }

    /// A share can have its name though its site reported a failure, as of the sync after it.
    fn has_its_name(&self, share: &NewShare, split: &Split) -> bool {
        let _despite_cancelling = self.session.shield();
        let file = Candidate::at(&share.site, [share.file.clone()], false);
        !share.site.is_unreachable()
            && file.iter().any(|file| set_in(file) == Some(split.fingerprint))
    }

    /// Warns before the work, so that there is time to think again.
    fn create_drafts(&self, max_len: Option<u64>) -> Result<Drafts> {
        let session = &self.session;
        if session.options().k.is_none() {
            session.warn(session.advise(Advice::ChooseK { n: self.shares.len() }));
        }
        let sites = Vec::from_iter(self.live_shares().map(|share| share.site.clone()));
        archive::warn_of_related_sites(session, &sites);
        let max_share_len = max_len.map(|len| self.splitter.most_share_len(len));
        let drafts = parallel::map(&self.shares, |share| self.quorum.draft(share, max_share_len));
        drafts.into_iter().collect::<Result<_>>().map_err(|error| session.blame(error))
    }

    fn failure(&self, error: stream::Error) -> Error {
        let is_of_a_site = matches!(error, stream::Error::Output { .. });
        let error = archive::write_failure(&self.shares, error);
        self.session.blame(if is_of_a_site { self.quorum.explain(error) } else { error })
    }

    fn publish(&self, split: Split, drafts: Drafts) -> Result<SplitReport> {
        let Self { session, shares, k, quorum, .. } = self;
        let live = shares.iter().cloned().zip(drafts).filter(|(share, _)| quorum.has(share));
        let (live, drafts): (Vec<_>, _) = live.unzip();
        let (mut done, tried, error) = match archive::publish(session, &live, drafts) {
            Ok(()) => (live.iter().collect(), live.len(), None),
            Err(PartlyPublished { done, tried, error }) => {
                (done, tried, Some(session.blame(quorum.explain(error))))
            }
        };
        done.retain(|share| quorum.has(share));
        let rivals = if done.is_empty() { Vec::new() } else { self.rivals(&done, &split) };
        if let Some(error) = self.refuse(&rivals).err().or(error) {
            let is_named = |share: &&NewShare| {
                done.iter().any(|done| done.index == share.index)
                    || self.has_its_name(share, &split)
            };
            let done = live[..tried].iter().filter(is_named).collect();
            let partly = PartlyPublished { done, tried, error };
            return Err(archive::undo_or_explain(session, shares, *k, partly, !rivals.is_empty()));
        }
        Ok(SplitReport {
            name: self.name.clone(),
            fingerprint: split.fingerprint,
            scheme: session.options().scheme,
            k: *k,
            n: shares.len(),
            bytes: split.len,
            shares: self.live_shares().map(NewShare::report).collect(),
        })
    }
}

fn set_in(file: &Candidate) -> Option<Fingerprint> {
    Some(file.inspect().ok()?.set.fingerprint)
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
