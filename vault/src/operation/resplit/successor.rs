//! Makes the new set, or checks the one that an earlier run made. It never touches the old one.

use std::collections::{BTreeSet, HashSet};
use std::ffi::OsStr;
use std::io::{Read, Write};
use std::sync::Arc;

use sake_engine::stream::{self, Fingerprint, SetInfo, ShareSet, Splitter};
use zeroize::Zeroizing;

use super::locks::Locks;
use super::old::{CHUNK, Old, Word, engine_error};
use crate::advice::Advice;
use crate::archive::{self, Candidate, Candidates, NewShare, Opened, Session};
use crate::error::cannot;
use crate::report::ShareFile;
use crate::site::{self, Site};
use crate::{Error, ErrorKind, Result, Stage, Status, local, order, parallel};

/// A new set that is still to be made.
pub(super) struct Successor<'a> {
    pub session: &'a Session,
    pub sites: &'a [Arc<dyn Site>],
    pub name: &'a OsStr,
    /// It marks its sets as successors of the old one.
    pub splitter: Splitter,
    pub locks: Locks,
}

/// The new set, once it has been read back.
pub(super) struct Made {
    pub set: SetInfo,
    pub len: Option<u64>,
    pub shares: Vec<ShareFile>,
    /// An earlier run had finished it.
    pub was_there: bool,
    /// On whose word it has the old set's content. `None` if that could not be compared.
    pub word: Option<Word>,
}

impl Successor<'_> {
    pub fn make(&self, old: Old<'_>) -> Result<Made> {
        let (shares, namesakes) =
            archive::shares_and_namesakes(self.session, self.sites, self.name)?;
        match self.finished_earlier(&namesakes)? {
            Some(fingerprint) => self.check(old, &Candidates::of(namesakes), fingerprint),
            None => self.write(old, &shares, &namesakes),
        }
    }

    /// Fails unless all files in the way bear this resplit's mark. `None` if they are no whole set.
    fn finished_earlier(&self, namesakes: &[Candidate]) -> Result<Option<Fingerprint>> {
        let headers = parallel::map(namesakes, Candidate::inspect);
        let mut shares = Vec::new();
        for (namesake, header) in namesakes.iter().zip(headers) {
            match header {
                Ok(share) if self.splitter.made(&share) => shares.push((namesake, share)),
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
        let Some((_, first)) = shares.first() else { return Ok(None) };
        let ours = shares.iter().filter(|(_, share)| share.set == first.set);
        let votes = archive::votes(ours.map(|(file, share)| (*file, share.index)));
        if [votes, namesakes.len()] == [self.sites.len(); 2] {
            return Ok(Some(first.set.fingerprint));
        }
        // What is set aside stays at the sites, so a dropped key must not open that either.
        let files = Candidates::of(namesakes.to_vec());
        let mut seen = HashSet::new();
        for (_, header) in shares.iter().filter(|(_, share)| seen.insert(share.set.fingerprint)) {
            let fingerprint = header.set.fingerprint;
            let mut set = files.open(self.session, Some(fingerprint))?;
            if let Err(stream::Error::WrongKey) = self.locks.open_exactly(&mut set, header) {
                return Err(self.taken(fingerprint, "it is unfinished, and under other keys"));
            }
        }
        Ok(None)
    }

    /// The shares get their names only if the old set authenticated to its end.
    fn write(
        &self,
        mut old: Old<'_>,
        shares: &[NewShare],
        in_the_way: &[Candidate],
    ) -> Result<Made> {
        let max_len = self.splitter.most_share_len(old.file_len()?);
        let drafts = archive::create_drafts(shares, Some(max_len))?;
        let mut writer = order::with_keys(|| self.splitter.writer(&self.locks.0, drafts))?;
        let unwritable = |error| archive::write_failure(shares, error);
        let word = old.pour(|bytes| {
            writer.write_all(bytes).or_else(|error| Err(unwritable(engine_error(error)?)))
        })?;
        let (split, drafts) = writer.finish().map_err(unwritable)?;
        self.session.check()?;
        in_the_way.iter().try_for_each(|file| self.set_aside(file))?;
        archive::publish(self.session, shares, drafts).map_err(|partly| {
            partly.error.and("\nThe old set is untouched. Run the same command again to finish.")
        })?;
        let written =
            shares.iter().flat_map(|share| Candidate::at(&share.site, [share.file.clone()], true));
        let (made, _) = self.read_back(&Candidates::of(written.collect()), split.fingerprint)?;
        Ok(Made { word: Some(word), ..made })
    }

    /// The mark only says where to look. What counts is that the set opens, and has the old one's content.
    fn check(&self, old: Old<'_>, files: &Candidates, fingerprint: Fingerprint) -> Result<Made> {
        let (made, set) = self.read_back(files, fingerprint)?;
        if !self.locks.can_open() {
            return Ok(Made { was_there: true, ..made });
        }
        let differs = || {
            self.taken(fingerprint, "its content is not the old set's, so one of them was forged")
        };
        let mut new = set.into_reader()?;
        let mut left = new.len();
        let mut buffer = Zeroizing::new(vec![0; CHUNK]);
        let word = old.pour(|bytes| {
            left = left.checked_sub(bytes.len() as u64).ok_or_else(differs)?;
            let found = &mut buffer[..bytes.len()];
            new.read_exact(found)
                .map_err(|error| self.unsound(files, fingerprint, &error.to_string()))?;
            are_same(found, bytes).then_some(()).ok_or_else(differs)
        });
        let word = word.map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => error,
            _ => error
                .and(format!("\nKeep the new set {fingerprint}, which may be the only one left.")),
        })?;
        (left == 0)
            .then_some(Made { was_there: true, word: Some(word), ..made })
            .ok_or_else(differs)
    }

    /// Not deleted, since it may also be part of a finished successor whose other sites were not given.
    fn set_aside(&self, Candidate { site, file, .. }: &Candidate) -> Result {
        let taken = BTreeSet::from_iter(site::listing(&**site)?);
        let aside = site::free_name(&**site, file, "unfinished", &taken);
        site.rename(file, &aside)
            .map_err(|cause| cannot(format!("move {} aside", site.label_of(file)), &cause))?;
        self.session.warn_of_leftover(format!(
            "a share from an earlier, unfinished resplit of this set is kept as {}",
            site.label_of(&aside)
        ));
        Ok(())
    }

    /// Fails unless all shares are sound, and locked as was asked.
    fn read_back(
        &self,
        files: &Candidates,
        fingerprint: Fingerprint,
    ) -> Result<(Made, ShareSet<Opened>)> {
        let session = self.session;
        files.local_paths().iter().for_each(|path| local::drop_from_cache(path));
        let unsound = |problem: String| self.unsound(files, fingerprint, &problem);
        let opened = files.open(session, Some(fingerprint));
        let mut set = opened.map_err(|error| unsound(error.to_string()))?;
        let header =
            files.sound_header(&set).ok_or_else(|| unsound(files.damage(&set).join("; ")))?;
        self.locks.open_exactly(&mut set, &header).map_err(|error| match error {
            stream::Error::WrongKey => self.taken(fingerprint, "it is under other keys"),
            other => unsound(other.to_string()),
        })?;
        let _progress = files.progress(session, Stage::ReadingBack, &set, files.files.len());
        let verdict = set.verify()?;
        session.check()?;
        let mut problems = files.damage(&set);
        problems.extend(verdict.shortfall.map(|error| error.to_string()));
        // Sound files are too few only if a site has swapped its file since it was written or counted.
        if !problems.is_empty() || files.votes(&set) < self.sites.len() {
            return Err(unsound(problems.join("; ")));
        }
        let shares = files.reports(&set).filter_map(|(file, report)| {
            Some(ShareFile { path: file.label(), number: report.index? + 1 })
        });
        let shares = shares.collect();
        Ok((Made { set: set.info(), len: verdict.len, shares, was_there: false, word: None }, set))
    }

    fn unsound(&self, files: &Candidates, fingerprint: Fingerprint, problem: &str) -> Error {
        let advice = self.session.advise(Advice::MendNewSet);
        let message = format!(
            "the new set {fingerprint} did not read back sound: {problem}. Keep both sets; {advice}"
        );
        let kind = files.hindrance().unwrap_or(ErrorKind::Damaged);
        Error::new(kind, message).with_status(Status::Failed)
    }

    fn taken(&self, fingerprint: Fingerprint, problem: &str) -> Error {
        let advice = self.session.advise(Advice::NewName);
        let message = format!(
            "an earlier resplit left the set {fingerprint} at these sites, but {problem}. Nothing was changed. {advice}"
        );
        Error::new(ErrorKind::AlreadyExists, message)
    }
}

/// Looks at every byte, so that the time says nothing of where two plaintexts differ.
fn are_same(one: &[u8], other: &[u8]) -> bool {
    one.iter().zip(other).fold(0, |difference, (a, b)| difference | a ^ b) == 0
}
