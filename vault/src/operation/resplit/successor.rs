//! Streams a set into a fresh one, with a new IV and file key, and never touches the old one.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::io::{self, Read, Write};
use std::slice;
use std::sync::Arc;

use sake_engine::stream::{self, Credential, Fingerprint, SetInfo, ShareSet, Splitter};
use zeroize::Zeroizing;

use crate::advice::Advice;
use crate::archive::{self, Candidate, Candidates, Drafts, NewShare, Opened, Session};
use crate::error::cannot;
use crate::report::ShareFile;
use crate::site::{self, Site};
use crate::{Error, ErrorKind, Result, Stage, Status, keys, local, parallel};

/// A new set that is still to be made.
pub(super) struct Successor<'a> {
    pub session: &'a Session,
    pub sites: &'a [Arc<dyn Site>],
    pub name: &'a OsStr,
    /// It marks its sets as successors of the old one.
    pub splitter: Splitter,
    pub credentials: &'a [Credential],
}

/// The new set, once it has been read back.
pub(super) struct ReadBack {
    pub set: SetInfo,
    pub len: Option<u64>,
    pub shares: Vec<ShareFile>,
    pub is_authenticated: bool,
    /// An earlier run had finished it.
    pub was_there: bool,
}

impl Successor<'_> {
    /// `old` has been unlocked, and is that of the `candidates`.
    pub fn make(&self, candidates: &Candidates, old: ShareSet<Opened>) -> Result<ReadBack> {
        let (shares, namesakes) =
            archive::shares_and_namesakes(self.session, self.sites, self.name)?;
        if let Some(fingerprint) = self.finished_earlier(&namesakes)? {
            return self.read_back(namesakes, fingerprint, true);
        }
        let (fingerprint, drafts) = self.write(candidates, old, &shares)?;
        self.session.check()?;
        namesakes.iter().try_for_each(|file| self.set_aside(file))?;
        archive::publish(self.session, &shares, drafts).map_err(|partly| {
            partly.error.and("\nThe old set is untouched. Run the same command again to finish.")
        })?;
        let written =
            shares.iter().flat_map(|share| Candidate::at(&share.site, [share.file.clone()], true));
        self.read_back(written.collect(), fingerprint, false)
    }

    /// Fails unless all files in the way are an earlier run's work. `None` if that run did not finish.
    fn finished_earlier(&self, namesakes: &[Candidate]) -> Result<Option<Fingerprint>> {
        let headers = parallel::map(namesakes, Candidate::inspect);
        let mut shares = Vec::new();
        for (namesake, header) in namesakes.iter().zip(headers) {
            match header {
                Ok(share) if self.splitter.made(&share) => {
                    shares.push((share, &namesake.site_identity));
                }
                // Some file systems claim a name with an empty file first.
                _ if namesake.is_empty() => {}
                _ => {
                    let advice = self.session.advise(Advice::NewName);
                    let next_step =
                        format!("They are not an earlier try of this resplit. {advice}");
                    return Err(archive::name_is_taken(self.name, namesakes, &next_step));
                }
            }
        }
        let Some((first, _)) = shares.first() else { return Ok(None) };
        let ours = shares.iter().filter(|(share, _)| share.set == first.set);
        let (indices, sites): (BTreeSet<usize>, BTreeSet<&OsStr>) =
            ours.map(|(share, site)| (share.index, site.as_os_str())).unzip();
        let is_whole = [indices.len(), sites.len(), namesakes.len()] == [self.sites.len(); 3];
        Ok(is_whole.then_some(first.set.fingerprint))
    }

    /// Succeeds only if the old set authenticated to its end.
    fn write(
        &self,
        candidates: &Candidates,
        mut old: ShareSet<Opened>,
        shares: &[NewShare],
    ) -> Result<(Fingerprint, Drafts)> {
        let session = self.session;
        let failure = |error, old: &ShareSet<Opened>| {
            candidates.warn_of_damage(session, old);
            match error {
                stream::Error::Output { .. } => archive::write_failure(shares, error),
                _ => candidates.explain(session, error, Some(old)),
            }
        };
        let len = old.file_len().map_err(|error| failure(error, &old))?;
        let drafts = archive::create_drafts(shares, Some(self.splitter.most_share_len(len)))?;
        let mut writer = self.splitter.writer(self.credentials, drafts)?;
        let progress = candidates.progress(session, Stage::Resplitting, &old, old.info().k);
        let mut reader = old.into_reader()?;
        let copied = copy(&mut reader, &mut writer);
        let old = reader.into_set();
        drop(progress);
        if let Err(error) = copied {
            return Err(failure(error.downcast().map_err(Error::io)?, &old));
        }
        let (split, drafts) = writer.finish().map_err(|error| failure(error, &old))?;
        candidates.warn_of_damage(session, &old);
        candidates.warn_of_lone_witness(session, &old);
        Ok((split.fingerprint, drafts))
    }

    /// Not deleted, since it may also be part of a finished successor whose other sites were not given.
    fn set_aside(&self, Candidate { site, file, .. }: &Candidate) -> Result {
        let taken = BTreeSet::from_iter(site::listing(&**site)?);
        let aside = site::free_name(&**site, file, "unfinished", &taken);
        site.rename(file, &aside)
            .map_err(|cause| cannot(format!("move {} aside", site.label_of(file)), &cause))?;
        self.session.warn_of_leftover(format!(
            "a share from an earlier, unfinished resplit of this set is kept as {}; delete it unless you need that set",
            site.label_of(&aside)
        ));
        Ok(())
    }

    fn read_back(
        &self,
        files: Vec<Candidate>,
        fingerprint: Fingerprint,
        was_there: bool,
    ) -> Result<ReadBack> {
        let session = self.session;
        let candidates = Candidates::of(files);
        candidates.local_paths().iter().for_each(|path| local::drop_from_cache(path));
        let unsound = |problem: String| {
            let advice = session.advise(Advice::RemoveUnsound);
            let message = format!(
                "the new set {fingerprint} did not read back sound: {problem}. Keep the old set; {advice}"
            );
            let kind = candidates.hindrance().unwrap_or(ErrorKind::Damaged);
            Error::new(kind, message).with_status(Status::Failed)
        };
        let opened = candidates.open(session, Some(fingerprint));
        let mut set = opened.map_err(|error| unsound(error.to_string()))?;
        for secret in self.credentials.iter().filter(|credential| keys::can_open(credential)) {
            set.unlock(slice::from_ref(secret)).map_err(|error| match error {
                stream::Error::WrongKey if was_there => self.has_other_keys(),
                other => unsound(other.to_string()),
            })?;
        }
        let _progress =
            candidates.progress(session, Stage::ReadingBack, &set, candidates.files.len());
        let verdict = set.verify()?;
        session.check()?;
        let mut problems = candidates.damage(&set);
        problems.extend(verdict.shortfall.map(|error| error.to_string()));
        if !problems.is_empty() || !verdict.missing.is_empty() {
            return Err(unsound(problems.join("; ")));
        }
        let shares = candidates.reports(&set).filter_map(|(file, report)| {
            Some(ShareFile { path: file.label(), number: report.index? + 1 })
        });
        Ok(ReadBack {
            set: set.info(),
            len: verdict.len,
            shares: shares.collect(),
            is_authenticated: verdict.authenticated,
            was_there,
        })
    }

    fn has_other_keys(&self) -> Error {
        let advice = self.session.advise(Advice::RemoveEarlier);
        let message =
            format!("this set was resplit to these sites before, under other keys; {advice}");
        Error::new(ErrorKind::AlreadyExists, message)
    }
}

/// `io::copy` would leave plaintext behind in its buffer, which is also too short to start reading ahead.
fn copy(reader: &mut impl Read, writer: &mut impl Write) -> io::Result<()> {
    let mut buffer = Zeroizing::new(vec![0; 128 << 10]);
    loop {
        match reader.read(&mut buffer)? {
            0 => return Ok(()),
            len => writer.write_all(&buffer[..len])?,
        }
    }
}
