//! Storage sites, behind one interface for every kind.

mod folder;
#[cfg(test)]
pub mod memory;
mod pool;
mod process;
mod rclone;
pub mod remote;
mod s3;
mod sftp;
pub mod share_name;
mod sites;

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use sake_engine::stream::Source;

pub use self::pool::Pool;
pub use self::process::Owned;
use self::remote::Pace;
pub use self::s3::PART_LENS;
pub use self::sites::{Place, Sites};
use crate::call::Call;
use crate::error::cannot;
use crate::local::draft::Existing;
use crate::{Error, ErrorKind, Result};

/// A site across a network as it lasts from call to call, with its connections.
pub trait Remote: Send + Sync {
    /// The site for one call, which waits at that call's `pace` and tells its observer.
    fn site(self: Arc<Self>, call: &Arc<Call>, pace: &Arc<Pace>) -> Arc<dyn Site>;
}

/// A place that holds files by name, as one call sees it.
pub trait Site: Send + Sync {
    /// The site as the user gave it, safe to print.
    fn label(&self) -> String;

    /// One of its files as the user could give it, safe to print.
    fn label_of(&self, file: &OsStr) -> String;

    /// Equal for two ways of naming one site. May fail if there is no such site.
    fn identity(&self) -> io::Result<OsString>;

    /// Equal for sites that would be lost together: the file system, the bucket or the host.
    fn medium(&self) -> Option<OsString>;

    /// The file that `file` leads to, and its site, if it is a link.
    fn behind_link(&self, _file: &OsStr) -> Option<(Arc<dyn Site>, OsString)> {
        None
    }

    /// Where a file is on this machine, if it is.
    fn local_path(&self, _file: &OsStr) -> Option<PathBuf> {
        None
    }

    /// Whether a request to it was given up for an outage, so that its files may well be sound.
    fn is_unreachable(&self) -> bool {
        false
    }

    /// Why no file here can have this name, if so.
    fn objection_to(&self, file: &OsStr) -> Option<String>;

    /// Those of its files whose names start with `start`, and perhaps others.
    fn entries(&self, start: &OsStr) -> io::Result<Vec<Entry>>;

    /// The names of all its files.
    fn list(&self) -> io::Result<Vec<OsString>> {
        Ok(self.entries("".as_ref())?.into_iter().map(|entry| entry.name).collect())
    }

    fn open(&self, file: &OsStr) -> io::Result<Box<dyn Source>>;

    /// Starts a file of at most `max_len` bytes, if that is known.
    fn create(&self, file: &OsStr, max_len: Option<u64>) -> io::Result<Box<dyn Draft>>;

    /// Renames a file to a name that is free.
    fn rename(&self, file: &OsStr, new_name: &OsStr) -> io::Result<()>;

    /// Deletes a file for good, or warns of what the site may keep. That it is gone already is no error.
    fn remove(&self, file: &OsStr) -> io::Result<()>;
}

/// A file in a listing.
#[derive(Clone)]
pub struct Entry {
    pub name: OsString,
    /// `None` for a local file, since asking would slow every listing down.
    pub modified: Option<SystemTime>,
}

/// A file that nobody sees until it is published. Dropping it leaves nothing behind.
pub trait Draft: Write + Send {
    /// Returns once the site holds all that was written, durably.
    /// A site that cannot refuse a taken name atomically looks at it now, if it must be free.
    fn finish(&mut self, name_must_be_free: bool) -> io::Result<()>;

    fn publish(self: Box<Self>, existing: Existing) -> io::Result<()>;
}

/// The sites that lie on one file system, bucket or host with another, or one inside another.
pub fn sharing_a_fate(sites: &[&dyn Site]) -> Vec<String> {
    let facts = |site: &&dyn Site| {
        (site.medium(), site.local_path("".as_ref()).and_then(|path| path.canonicalize().ok()))
    };
    let facts: Vec<_> = sites.iter().map(facts).collect();
    let are_related = |one: usize, other: usize| {
        let (medium, path) = &facts[one];
        let (other_medium, other_path) = &facts[other];
        let is_nested = path
            .as_ref()
            .zip(other_path.as_ref())
            .is_some_and(|(a, b)| a.starts_with(b) || b.starts_with(a));
        one != other && (medium.is_some() && medium == other_medium || is_nested)
    };
    let related =
        (0..sites.len()).filter(|&one| (0..sites.len()).any(|other| are_related(one, other)));
    related.map(|position| sites[position].label()).collect()
}

/// A site's files that are called like shares of `name`, in order.
pub fn shares_named(site: &dyn Site, name: &OsStr) -> io::Result<Vec<OsString>> {
    let mut files: Vec<_> = site.entries(name)?.into_iter().map(|entry| entry.name).collect();
    files.retain(|file| share_name::name_in(file) == Some(name));
    files.sort();
    Ok(files)
}

/// A site's files, or a failure that names it.
pub fn listing(site: &dyn Site) -> Result<Vec<OsString>> {
    site.list().map_err(|cause| cannot_reach("list", site, &cause))
}

/// A failure to `verb` a site as a whole, which says nothing about what it holds.
pub fn cannot_reach(verb: &str, site: &dyn Site, cause: &io::Error) -> Error {
    cannot(format!("{verb} site {}", site.label()), cause).with_kind(ErrorKind::Unreachable)
}

/// `FILE.WORD`, or with a number if that is taken, for a file that is to be set aside.
pub fn free_name(
    site: &dyn Site,
    file: &OsStr,
    word: &str,
    taken: &BTreeSet<OsString>,
) -> OsString {
    let taken: BTreeSet<String> = taken.iter().map(|name| share_name::folded(name)).collect();
    let named = |count: usize| {
        let suffix = if count == 1 { format!(".{word}") } else { format!(".{word}-{count}") };
        let mut name = file.to_owned();
        name.push(&suffix);
        if site.objection_to(&name).is_some() { format!("share{suffix}").into() } else { name }
    };
    let is_free = |name: &OsString| !taken.contains(&share_name::folded(name));
    (1..).map(named).find(is_free).expect("a folder holds finitely many names")
}
