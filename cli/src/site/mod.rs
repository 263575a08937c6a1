//! Storage sites, behind one interface that the commands use for every kind.

mod folder;
mod s3;
pub mod share_name;

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use sake_engine::stream::Source;

use folder::Folder;
use s3::Stores;
pub use s3::{MOST_PARTS, PART_LENS, Pace};

use crate::config::Vault;
use crate::failure::{Exit, Outcome, cannot};
use crate::local::draft::Existing;
use crate::parallel;

/// A place that holds files by name.
pub trait Site: Send + Sync {
    /// The site as the user gave it, safe to print.
    fn label(&self) -> String;

    /// One of its files as the user could give it, safe to print.
    fn label_of(&self, file: &OsStr) -> String;

    /// Equal for two ways of naming one site. May fail if there is no such site.
    fn identity(&self) -> io::Result<OsString>;

    /// Equal for sites that would be lost together: the file system, or the bucket.
    fn medium(&self) -> Option<OsString>;

    /// The file that `file` leads to, and its site, if it is a link.
    fn behind_link(&self, _file: &OsStr) -> Option<(Arc<dyn Site>, OsString)> {
        None
    }

    /// Where a file is on this machine, if it is.
    fn local_path(&self, file: &OsStr) -> Option<PathBuf>;

    /// Why no file here can have this name, if so.
    fn objection_to(&self, file: &OsStr) -> Option<String>;

    /// Those of its files whose names start with `start`, and perhaps others.
    fn entries(&self, start: &OsStr) -> io::Result<Vec<Entry>>;

    /// The names of all its files.
    fn list(&self) -> io::Result<Vec<OsString>> {
        Ok(self.entries("".as_ref())?.into_iter().map(|entry| entry.name).collect())
    }

    fn open(&self, file: &OsStr) -> io::Result<Box<dyn Source>>;

    /// Starts a file of at most `most_len` bytes, if that is known.
    fn create(&self, file: &OsStr, most_len: Option<u64>) -> io::Result<Box<dyn Draft>>;

    /// Renames a file to a name that is free.
    fn rename(&self, file: &OsStr, new_name: &OsStr) -> io::Result<()>;

    /// Deletes a file. That it is gone already is no error.
    fn remove(&self, file: &OsStr) -> io::Result<()>;
}

/// A file in a listing.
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

/// What an argument names: a site, and perhaps one file there.
pub struct Place {
    pub site: Arc<dyn Site>,
    pub file: Option<OsString>,
}

/// Turns arguments into sites.
pub struct Sites(Stores);

impl Sites {
    pub fn new(config_file: Option<PathBuf>) -> Self {
        Self(Stores::new(config_file))
    }

    /// The one that was given on the command line.
    pub fn config_file(&self) -> Option<&Path> {
        self.0.config_file.as_deref()
    }

    pub fn vault(&self, name: &str) -> Outcome<&Vault> {
        self.0.config()?.vault(name).map_err(|problem| Exit::Usage.because(problem))
    }

    pub fn pace(&self) -> &Pace {
        &self.0.pace
    }

    pub fn site(&self, argument: &OsStr) -> Outcome<Arc<dyn Site>> {
        if crate::local::input::is_dash(argument) {
            return Err(Exit::Usage.because(
                "shares cannot pass through standard input or output; name a file or a site",
            ));
        }
        Ok(match self.0.find(argument)? {
            Some(store) => Arc::new(store),
            None => Arc::new(Folder::new(argument.into())),
        })
    }

    /// Shares or sites. What does not exist counts as a site only if sites are `expected`.
    pub fn places(&self, arguments: &[OsString], sites_expected: bool) -> Outcome<Vec<Place>> {
        // All are checked before the first is contacted.
        let stores = arguments.iter().map(|argument| self.0.find(argument));
        let stores = stores.collect::<Outcome<Vec<_>>>()?;
        let places = parallel::map(arguments.iter().zip(stores), |(argument, store)| match store {
            Some(store) => Ok(store.into_place(argument, sites_expected)),
            None => self.local_place(argument, sites_expected),
        });
        places.into_iter().collect()
    }

    fn local_place(&self, argument: &OsStr, sites_expected: bool) -> Outcome<Place> {
        let (site, path) = (self.site(argument)?, Path::new(argument));
        let is_site = if path.exists() {
            path.is_dir()
        } else {
            sites_expected && !share_name::has_suffix(argument)
        };
        Ok(match (path.parent(), path.file_name()) {
            (Some(folder), Some(file)) if !is_site => {
                Place { site: Arc::new(Folder::new(folder.into())), file: Some(file.into()) }
            }
            _ => Place { site, file: None },
        })
    }

    /// Sites to write to. Each must exist, and none may be another under a second name.
    pub fn distinct<'a>(
        &self,
        arguments: impl IntoIterator<Item = &'a OsStr>,
    ) -> Outcome<Vec<Arc<dyn Site>>> {
        let mut sites: Vec<(Arc<dyn Site>, OsString)> = Vec::new();
        for argument in arguments {
            let site = self.site(argument)?;
            let identity = site
                .identity()
                .map_err(|cause| cannot(format!("use site {}", site.label()), &cause))?;
            if let Some((twin, _)) = sites.iter().find(|(_, known)| *known == identity) {
                return Err(Exit::Usage.because(format!(
                    "{} and {} are the same site, which would hold two shares; give each share a site of its own",
                    twin.label(),
                    site.label()
                )));
            }
            sites.push((site, identity));
        }
        Ok(sites.into_iter().map(|(site, _)| site).collect())
    }
}

/// The sites that lie on one file system or bucket with another, or one inside another.
pub fn sharing_a_fate(sites: &[&dyn Site]) -> Vec<String> {
    let facts = |site: &&dyn Site| {
        (site.medium(), site.local_path("".as_ref()).and_then(|path| path.canonicalize().ok()))
    };
    let facts: Vec<_> = sites.iter().map(facts).collect();
    let are_related = |one: usize, other: usize| {
        let ((medium, path), (other_medium, other_path)) = (&facts[one], &facts[other]);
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
pub fn listing(site: &dyn Site) -> Outcome<Vec<OsString>> {
    site.list().map_err(|cause| cannot(format!("list site {}", site.label()), &cause))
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
