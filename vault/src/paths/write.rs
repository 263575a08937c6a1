//! Overwrites and removes, in an order that can be cut short anywhere.

use std::io::{self, Write};

use sake_engine::stream::Credential;

use super::Paths;
use super::lookup::soon;
use super::name::{self, MAX_GENERATION, Version};
use super::read::absent;
use super::survey::{Shown, Survey, Versions};
use crate::error::{all_of, cannot};
use crate::text::shown;
use crate::{Error, Result, Writer, parallel};

/// How far one site alone can raise a path's generation at each write. It would take a hundred million
/// writes to use them all up.
const MAX_LEAP: u64 = 100;

/// A new version of a path. Until [`finish`](Self::finish) readers get the old one, and a drop leaves
/// nothing.
pub struct PathWriter {
    writer: Writer,
    paths: Paths,
    path: String,
    pub(super) version: Version,
}

impl Paths {
    /// Starts a file, whether or not the path has one. It takes every site.
    pub fn create(&self, path: &str, credentials: &[Credential]) -> Result<PathWriter> {
        name::check(path)?;
        let survey = self.0.call(|session| {
            let survey = Survey::of_file(session, path)?.of_every_site()?;
            let k = session.options().k.unwrap_or(survey.sites.len());
            let is_short = |versions: &Versions| versions.values().all(|at| at.len() < k);
            if survey.paths.get(path).is_some_and(is_short) {
                session.warn(format!(
                    "only some sites show {}, too few to read it; if the others are empty mount points, mount them and write it again",
                    shown(path)
                ));
            }
            Ok(survey)
        })?;
        let generation = survey.paths.get(path).map_or(0, highest_generation) + 1;
        if generation > MAX_GENERATION {
            let path = shown(path);
            return Err(Error::usage(format!("{path} has used all generations; remove it first")));
        }
        // Not `fastrand`, whose state the children of a fork have in common.
        let id = getrandom::u64().map_err(|cause| Error::io(format!("no randomness: {cause}")))?;
        let version = Version { generation, id };
        let writer = self.0.create(name::of(path, version), credentials)?;
        Ok(PathWriter { writer, paths: Self(self.0.clone()), path: path.into(), version })
    }

    /// Deletes all versions of a file, the lowest first, so that no old one comes back if this is cut
    /// short. It takes every site.
    pub fn remove(&self, path: &str) -> Result {
        name::check(path)?;
        self.0.call(|session| {
            let look = || Survey::of_file(session, path)?.of_every_site();
            let mut survey = look()?;
            if survey.paths.is_empty() {
                survey = look()?;
            }
            let versions = survey.paths.get(path).ok_or_else(|| absent(path))?;
            versions.values().try_for_each(|at| delete(&survey, at))?;
            // A writer may have been between its first site and its last.
            if versions.values().any(|at| at.len() < survey.sites.len()) {
                let later = look()?;
                let rest = later.paths.values().flatten();
                rest.filter(|(version, _)| versions.contains_key(version))
                    .try_for_each(|(_, at)| delete(&later, at))?;
            }
            Ok(())
        })
    }

    /// Deletes what a version that was just published at all sites has made needless.
    pub(super) fn sweep(&self, path: &str, own: Version) -> Result {
        self.0.call(|session| {
            let confirmed = soon(|| {
                let survey = Survey::of_file(session, path)?.of_every_site()?;
                let kept = survey.paths.get(path).and_then(|it| kept(it, own, survey.sites.len()));
                Ok(kept.map(|kept| (survey, kept)))
            });
            let (survey, kept) = confirmed?.ok_or_else(|| {
                Error::io("some site does not list it; unless it was removed meanwhile, check that the sites keep names as they are given")
            })?;
            if kept != own {
                let path = shown(path);
                session.warn(format!("{path} keeps the content of a write that overlapped this one"));
            }
            survey.paths[path].range(..kept).try_for_each(|(_, at)| delete(&survey, at))
        })
    }
}

/// Leaves out what only one site shows and lies absurdly far above the rest.
fn highest_generation(versions: &Versions) -> u64 {
    let generations = || versions.iter().rev().map(|(version, at)| (version.generation, at.len()));
    let witnessed = generations().find(|&(_, sites)| sites > 1).map_or(0, |(it, _)| it);
    generations().map(|(it, _)| it).find(|&it| it <= witnessed + MAX_LEAP).unwrap_or(0)
}

/// The lowest version that has to stay: the writer's `own`, or a higher one that all `n` sites show.
/// `None` if a site shows neither its own nor any that could have displaced it.
fn kept(versions: &Versions, own: Version, n: usize) -> Option<Version> {
    let has_it = |position| versions.range(own..).any(|(_, at)| at.contains_key(&position));
    let complete = versions.range(own..).rfind(|(_, at)| at.len() == n);
    (0..n).all(has_it).then(|| complete.map_or(own, |(&version, _)| version))
}

fn delete(survey: &Survey, at: &Shown) -> Result {
    let deleted = parallel::map(at, |(&position, files)| {
        let site = &survey.sites[position];
        files.keys().try_for_each(|file| {
            let failure = |cause| cannot(format!("delete {}", site.label_of(file)), &cause);
            site.remove(file).map_err(failure)
        })
    });
    all_of(deleted.into_iter().filter_map(Result::err)).map_or(Ok(()), Err)
}

impl PathWriter {
    /// Publishes at all sites, and then deletes older versions. After an error the path has its old
    /// content or the new.
    pub fn finish(self) -> Result {
        let Self { writer, paths, path, version } = self;
        writer.finish()?;
        paths.sweep(&path, version).map_err(|error| {
            let path = shown(&path);
            let message = format!("{path} was written, but older content may remain: {error}");
            error.with_message(message)
        })
    }
}

impl Write for PathWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
