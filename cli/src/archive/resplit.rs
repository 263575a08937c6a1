//! Streams a set into a fresh one, with a new IV and file key, and never touches the old one.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::sync::Arc;
use std::{panic, slice, thread};

use sake_engine::Scheme;
use sake_engine::stream::{Credential, Error, Fingerprint, SetInfo, ShareSet, Source, Splitter};

use super::Session;
use super::candidates::{Candidate, Candidates, Opened};
use super::new_set::{name_is_taken, shares_and_namesakes, splitter};
use super::publish::{NewShare, write_shares};
use crate::failure::{Exit, Outcome, cannot, check_handles};
use crate::site::{self, Site};
use crate::{local, parallel};

/// Where the new set goes. What is `None` stays as in the old one.
pub struct Resplit<'a> {
    pub session: Session<'a>,
    pub sites: &'a [Arc<dyn Site>],
    pub k: Option<usize>,
    pub scheme: Option<Scheme>,
}

#[derive(Clone, Copy)]
pub struct NewKeys<'a> {
    pub all: &'a [Credential],
    /// Those of them that also open a set, which recipients do not.
    pub secret: &'a [Credential],
}

/// The new set, once it has been read back.
pub struct Successor {
    pub set: SetInfo,
    pub len: Option<u64>,
    /// Each share's index and label.
    pub shares: Vec<(usize, String)>,
    pub is_authenticated: bool,
    /// An earlier run had finished it.
    pub was_there: bool,
}

impl Resplit<'_> {
    /// `old` has been unlocked, and is that of the `candidates`.
    pub fn run(
        &self,
        candidates: &Candidates,
        old: &mut ShareSet<Opened>,
        name: &OsStr,
        keys: NewKeys<'_>,
    ) -> Outcome<Successor> {
        let (scheme, k) =
            (self.scheme.unwrap_or(old.info().scheme), self.k.unwrap_or(old.info().k));
        let splitter = splitter(scheme, k, self.sites.len())?.with_threads(self.session.threads);
        let splitter = splitter.succeeding(old, keys.all)?;
        let (shares, namesakes) = shares_and_namesakes(self.sites, name)?;
        if let Some(fingerprint) = self.finished_earlier(&splitter, name, &namesakes)? {
            return self.read_back(namesakes, fingerprint, keys, true);
        }
        let fingerprint = self.write(&splitter, candidates, old, keys, &shares, &namesakes)?;
        let written =
            shares.iter().flat_map(|share| Candidate::at(&share.site, [share.file.clone()], true));
        self.read_back(written.collect(), fingerprint, keys, false)
    }

    /// Fails unless all files in the way are an earlier run's work. `None` if that run did not finish.
    fn finished_earlier(
        &self,
        splitter: &Splitter,
        name: &OsStr,
        namesakes: &[Candidate],
    ) -> Outcome<Option<Fingerprint>> {
        let mut shares = Vec::new();
        for (namesake, header) in namesakes.iter().zip(parallel::map(namesakes, Candidate::inspect))
        {
            match header {
                Ok(share) if splitter.made(&share) => shares.push((share, &namesake.site_identity)),
                // Some file systems claim a name with an empty file first.
                _ if namesake.open().size().is_ok_and(|size| size == 0) => {}
                _ => {
                    return Err(name_is_taken(
                        name,
                        namesakes,
                        "They are not an earlier try of this resplit. Choose other sites or folders, or give --new-name.",
                    ));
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

    fn write(
        &self,
        splitter: &Splitter,
        candidates: &Candidates,
        old: &mut ShareSet<Opened>,
        keys: NewKeys<'_>,
        shares: &[NewShare],
        unfinished: &[Candidate],
    ) -> Outcome<Fingerprint> {
        let (observer, k) = (self.session.observer, old.info().k);
        let room = splitter.most_share_len(old.estimated_len().saturating_add(k as u64));
        let (reader, writer) = local::pipe().map_err(|cause| cannot("make a pipe", &cause))?;
        let progress = candidates.progress(observer, "Resplitting", old, k);
        let (joined, written) = thread::scope(|scope| {
            let join = thread::Builder::new().spawn_scoped(scope, || old.join(writer));
            let join = join.map_err(|cause| cannot("start a thread; raise `ulimit -u`", &cause))?;
            let written =
                write_shares(shares, Some(room), |drafts| splitter.split(keys.all, reader, drafts));
            Outcome::Ok((join.join().unwrap_or_else(|cause| panic::resume_unwind(cause)), written))
        })?;
        drop(progress);
        candidates.warn_of_damage(observer, old);
        // A failed split breaks the pipe, and so comes first. A failed join looks to the split like
        // the end of the file, so nothing is published before its outcome is known.
        let (split, unpublished) = written??;
        joined.map_err(|error| candidates.explain(self.session, error, Some(old)))?;
        candidates.warn_of_lone_witness(observer, old);
        unfinished.iter().try_for_each(|file| self.set_aside(file))?;
        unpublished.publish().map_err(|partly| {
            let message = format!(
                "{}\nThe old set is untouched. Run the same command again to finish.",
                partly.failure.message
            );
            partly.failure.exit.because(message)
        })?;
        Ok(split.fingerprint)
    }

    /// Not deleted, since it may also be part of a finished successor whose other sites were not given.
    fn set_aside(&self, Candidate { site, file, .. }: &Candidate) -> Outcome {
        let aside = site::free_name(
            &**site,
            file,
            "unfinished",
            &BTreeSet::from_iter(site::listing(&**site)?),
        );
        site.rename(file, &aside)
            .map_err(|cause| cannot(format!("move {} aside", site.label_of(file)), &cause))?;
        self.session.observer.warn(format!(
            "a share from an earlier, unfinished resplit of this set is kept as {}; delete it unless you need that set",
            site.label_of(&aside)
        ));
        Ok(())
    }

    fn read_back(
        &self,
        files: Vec<Candidate>,
        fingerprint: Fingerprint,
        keys: NewKeys<'_>,
        was_there: bool,
    ) -> Outcome<Successor> {
        let candidates = Candidates::of(files);
        candidates.local_paths().iter().for_each(|path| local::drop_from_cache(path));
        let unsound = |problem: String| {
            Exit::Io.because(format!(
                "the new set {fingerprint} did not read back sound: {problem}. Keep the old set; delete the new one with `sake remove`, and try again"
            ))
        };
        let mut set = candidates
            .open(self.session, Some(fingerprint))
            .map_err(|failure| unsound(failure.message))?;
        for secret in keys.secret {
            set.unlock(slice::from_ref(secret)).map_err(|error| match error {
                Error::WrongKey if was_there => Exit::Io.because(
                    "this set was resplit to these sites before, under other keys; choose other sites or folders, or delete that one with `sake remove`",
                ),
                other => unsound(other.to_string()),
            })?;
        }
        let _progress = candidates.progress(
            self.session.observer,
            "Reading back",
            &set,
            candidates.files.len(),
        );
        let verdict = set.verify()?;
        check_handles()?;
        let mut problems = candidates.damage(&set);
        problems.extend(verdict.shortfall.map(|error| error.to_string()));
        if !problems.is_empty() || !verdict.missing.is_empty() {
            return Err(unsound(problems.join("; ")));
        }
        let shares = candidates
            .reports(&set)
            .filter_map(|(file, report)| Some((report.index?, file.label())));
        Ok(Successor {
            set: set.info(),
            len: verdict.len,
            shares: shares.collect(),
            is_authenticated: verdict.authenticated,
            was_there,
        })
    }
}
