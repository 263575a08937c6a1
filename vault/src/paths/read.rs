//! Which version of a path a reader takes, and what can be said of it without reading.

use std::collections::{BTreeSet, HashMap};
use std::io;
use std::time::SystemTime;

use sake_engine::stream::{Fingerprint, ShareInfo};

use super::Paths;
use super::lookup::until_settled;
use super::name::{self, Version};
use super::survey::{Shown, Survey, depth_in};
use crate::archive::{Candidate, Session};
use crate::text::{listed, shown};
use crate::{Error, ErrorKind, Keys, Query, Reader, Result, parallel};

/// What `k` sites agree on about a file.
#[derive(Clone, Copy, Debug)]
pub struct Facts {
    pub fingerprint: Fingerprint,
    pub len: u64,
    /// The median of the sites' times.
    pub modified: SystemTime,
}

/// A version of which `k` sites have one set.
struct Vouched {
    query: Query,
    fingerprint: Fingerprint,
    /// `None` unless they also agree on it.
    len: Option<u64>,
}

/// The work on one path, after one look at the sites.
struct Choice<'a, K> {
    paths: &'a Paths,
    session: &'a Session,
    survey: &'a Survey,
    path: &'a str,
    keys: K,
}

impl Paths {
    /// Fails with [`ErrorKind::NotFound`] only if no site shows the path, and none that is out of reach
    /// could make it a file.
    pub fn read(&self, path: &str, keys: impl Keys + Copy) -> Result<Reader> {
        name::check(path)?;
        self.0.call(|session| {
            let open = |survey: &Survey| Choice { paths: self, session, survey, path, keys }.read();
            until_settled(session, || Survey::of_file(session, path), open)
        })
    }

    /// The file at `path` and all beneath it, in order. The empty path is the whole vault.
    ///
    /// Files down to `facts_depth` come with their facts, or with the reason why they cannot be read.
    /// The `keys` are asked only where the shares' headers leave a doubt.
    pub fn list(
        &self,
        path: &str,
        facts_depth: Option<usize>,
        keys: impl Keys + Copy,
    ) -> Result<Vec<(String, Option<Result<Facts>>)>> {
        if !path.is_empty() {
            name::check(path)?;
        }
        self.0.call(|session| {
            let describe = |survey: &Survey| {
                survey.check_complete()?;
                let wanted = survey.paths.keys().filter(|file| depth_in(path, file) <= facts_depth);
                let mut facts = HashMap::<_, _>::from_iter(parallel::map(wanted, |path| {
                    (path, Choice { paths: self, session, survey, path, keys }.facts())
                }));
                let files = survey.paths.keys().map(|file| (file.clone(), facts.remove(file)));
                Some(Vec::from_iter(files)).filter(|files| !files.is_empty()).ok_or(absent(path))
            };
            let files = match until_settled(session, || Survey::of_tree(session, path), describe) {
                Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
                files => files?,
            };
            // A file that failed may only have been overwritten or removed meanwhile.
            let mut files = parallel::map(files, |(file, facts)| {
                let facts = facts.map(|facts| facts.or_else(|_| self.facts(&file, keys)));
                (file, facts)
            });
            session.check()?;
            files.retain(|(_, facts)| {
                !matches!(facts, Some(Err(error)) if error.kind() == ErrorKind::NotFound)
            });
            Ok(files)
        })
    }

    fn facts(&self, path: &str, keys: impl Keys + Copy) -> Result<Facts> {
        self.0.call(|session| {
            let tell =
                |survey: &Survey| Choice { paths: self, session, survey, path, keys }.facts();
            until_settled(session, || Survey::of_file(session, path), tell)
        })
    }
}

impl<K: Keys + Copy> Choice<'_, K> {
    fn read(&self) -> Result<Reader> {
        self.open(self.newest()?.0.query)
    }

    fn facts(&self) -> Result<Facts> {
        let (Vouched { query, fingerprint, len }, shown) = self.newest()?;
        let len = len.map_or_else(|| self.open(query).map(|reader| reader.len()), Ok)?;
        Ok(Facts { fingerprint, len, modified: self.modified(shown) })
    }

    fn open(&self, query: Query) -> Result<Reader> {
        self.paths.0.read(query, self.keys).map_err(|error| match error.kind() {
            // Sites have just shown it.
            ErrorKind::NotFound => error.with_kind(ErrorKind::TooFewShares),
            _ => error,
        })
    }

    /// The highest version that `k` sites show. One that some site lacks may be unfinished, with no
    /// share to spare, so it displaces an older one only if it can be read to its end.
    fn newest(&self) -> Result<(Vouched, &Shown)> {
        self.session.check()?;
        let Survey { paths, sites, k, .. } = self.survey;
        let Some(versions) = paths.get(self.path) else {
            self.survey.check_complete()?;
            return Err(absent(self.path));
        };
        let mut candidates = versions.iter().rev().filter(|(_, at)| at.len() >= *k).peekable();
        while let Some((&version, at)) = candidates.next() {
            let mut vouched = self.vouched(version, at);
            if at.len() < sites.len() && candidates.peek().is_some() {
                vouched = vouched.and_then(|vouched| self.read_through(vouched));
                if vouched.as_ref().is_err_and(is_lack_of_shares) {
                    continue;
                }
            }
            if versions.keys().next_back() != Some(&version) {
                self.session.warn(format!(
                    "a later write of {} is unfinished or has too few sound shares, so the one before it is used",
                    shown(self.path)
                ));
            }
            return Ok((vouched?, at));
        }
        Err(self.too_few(versions.values().map(Shown::len).max().unwrap_or(0), Vec::new()))
    }

    /// Goes by the headers, so that one site can neither pass off a set of its own under this name nor
    /// get in the way with it.
    fn vouched(&self, version: Version, at: &Shown) -> Result<Vouched> {
        let Survey { sites, unlisted, k, .. } = self.survey;
        let files_at = |position| at.get(&position).into_iter().flat_map(|it| it.keys().cloned());
        let headers = parallel::map(at.keys(), |&position| {
            let files = Candidate::at(&sites[position], files_at(position), true);
            Vec::from_iter(files.into_iter().map(|file| (position, file.inspect(), file)))
        });
        let headers = Vec::from_iter(headers.into_iter().flatten());
        let sites_with = |is_meant: &dyn Fn(&ShareInfo) -> bool| {
            let meant = headers.iter().filter(|(_, header, _)| header.as_ref().is_ok_and(is_meant));
            BTreeSet::from_iter(meant.map(|(position, ..)| position)).len()
        };
        let shares = || headers.iter().filter_map(|(_, header, _)| header.as_ref().ok());
        let votes = |share: &ShareInfo| sites_with(&|other| other.set == share.set);
        let mut vouched = shares().filter(|share| votes(share) >= *k);
        let Some(set) = vouched.next().map(|share| share.set) else {
            let faults = headers.iter().filter_map(|(_, header, file)| {
                let message = format!("{}: {}", file.label(), header.as_ref().err()?);
                Some(Error::new(file.failure().unwrap_or(ErrorKind::Damaged), message))
            });
            return Err(self.too_few(shares().map(votes).max().unwrap_or(0), faults.collect()));
        };
        if vouched.any(|share| share.set != set) {
            let message = format!(
                "{} names several sets that {k} sites each hold; list the vault, and remove the wrong one by its fingerprint",
                shown(self.path)
            );
            return Err(Error::new(ErrorKind::Ambiguous, message));
        }
        let len = shares().filter_map(|share| share.file_len).find(|&len| {
            sites_with(&|share| share.set == set && share.file_len == Some(len)) >= *k
        });
        let answer =
            |position| (!unlisted.contains_key(&position)).then(|| files_at(position).collect());
        let query = Query::named(name::of(self.path, version))
            .fingerprint(set.fingerprint)
            .listed((0..sites.len()).map(answer).collect());
        Ok(Vouched { query, fingerprint: set.fingerprint, len })
    }

    fn read_through(&self, vouched: Vouched) -> Result<Vouched> {
        let restored = self.paths.0.restore(vouched.query.clone(), self.keys, io::sink());
        match restored {
            Ok(report) => Ok(Vouched { len: Some(report.bytes), ..vouched }),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                Err(error.with_kind(ErrorKind::TooFewShares))
            }
            Err(error) => Err(error),
        }
    }

    fn modified(&self, at: &Shown) -> SystemTime {
        let times = at.iter().filter_map(|(&position, files)| {
            let (file, listed) = files.first_key_value()?;
            let local = || self.survey.sites[position].local_path(file)?.metadata().ok();
            listed.or_else(|| local()?.modified().ok())
        });
        let mut times = Vec::from_iter(times);
        times.sort_unstable();
        times.get(times.len().saturating_sub(1) / 2).copied().unwrap_or(SystemTime::UNIX_EPOCH)
    }

    fn too_few(&self, have: usize, faults: Vec<Error>) -> Error {
        let causes = Vec::from_iter(self.survey.unlisted.values().chain(&faults));
        let hindrance = causes
            .iter()
            .map(|cause| cause.kind())
            .find(|kind| matches!(kind, ErrorKind::Unreachable | ErrorKind::Archived));
        let next_step = match hindrance {
            Some(_) => "nothing shows that it is lost, so check the sites and try again",
            None => {
                "check that all sites are mounted; if it is the rest of an interrupted write or removal, write or remove it again"
            }
        };
        let message = format!(
            "{} has shares at {have} of the {} sites that it takes; {next_step}",
            shown(self.path),
            self.survey.k
        );
        let error = Error::new(hindrance.unwrap_or(ErrorKind::TooFewShares), message);
        if causes.is_empty() { error } else { error.and(format!("\n{}", listed(causes, 10))) }
    }
}

fn is_lack_of_shares(error: &Error) -> bool {
    use ErrorKind::*;
    matches!(error.kind(), TooFewShares | Damaged | Disputed | Unreachable)
}

pub fn absent(path: &str) -> Error {
    Error::new(ErrorKind::NotFound, format!("there is no file {}; check the path", shown(path)))
}
