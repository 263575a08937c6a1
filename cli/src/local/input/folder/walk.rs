//! Goes through a folder in the order of its names, with two handles open however deep it is.

use std::io;
use std::path::Path;

use super::exclude::Excludes;
use crate::local::dir::{self, Dir, Facts, Kind};

/// What is left out.
pub struct Filter {
    pub excludes: Excludes,
    /// Only folders on this file system are entered.
    pub file_system: Option<u64>,
}

pub struct Walk<'a> {
    filter: &'a Filter,
    root: Dir,
    /// The last of the `folders`, unless it could not be found again.
    here: Option<Dir>,
    folders: Vec<OpenFolder>,
    /// Of the last step, from the root.
    path: Vec<u8>,
    first: Option<Step>,
}

pub enum Step {
    /// It is [`Walk::here`] now.
    Folder(Facts),
    /// A folder of another file system, which is not entered.
    MountPoint(Facts),
    /// Anything else, with the kind that it had when its folder was listed.
    Other(Kind),
    Unreadable(io::Error),
    /// A folder that is done has gained or lost entries. The gained ones were not met.
    Changed {
        gained: Vec<Vec<u8>>,
    },
}

struct OpenFolder {
    before: Facts,
    path_len: usize,
    /// All its names in one piece, since there may be millions.
    names: Vec<u8>,
    /// Sorted by name.
    items: Vec<Item>,
    done: usize,
}

#[derive(Clone, Copy)]
struct Item {
    start: usize,
    len: u32,
    kind: Kind,
}

impl Item {
    fn name(self, names: &[u8]) -> &[u8] {
        &names[self.start..][..self.len as usize]
    }
}

impl Filter {
    /// Whether a walk from `root` would enter the folder at this path from it.
    pub fn reaches(&self, root: &Path, path: &Path) -> bool {
        let mut walked = Vec::new();
        let mut whole = root.to_owned();
        path.iter().all(|name| {
            dir::push_name(&mut walked, name.as_encoded_bytes());
            whole.push(name);
            let facts = Dir::open(&whole).and_then(|folder| folder.facts());
            !self.excludes.leave_out(&walked, true) && facts.is_ok_and(|facts| self.enters(&facts))
        })
    }

    fn enters(&self, facts: &Facts) -> bool {
        self.file_system.is_none_or(|own| own == facts.file_system)
    }

    /// Gives the entries of the folder at `path` that are not left out.
    fn list(&self, folder: &Dir, path: &[u8], mut each: impl FnMut(&[u8], Kind)) -> io::Result<()> {
        let mut whole = path.to_vec();
        folder.list(|name, kind| {
            // If it cannot be asked, it cannot be opened either, which is when that is reported.
            let kind = kind
                .unwrap_or_else(|| folder.facts_of(name).map_or(Kind::File, |facts| facts.kind));
            whole.truncate(path.len());
            dir::push_name(&mut whole, name);
            if !self.excludes.leave_out(&whole, kind == Kind::Folder) {
                each(name, kind);
            }
        })
    }
}

impl<'a> Walk<'a> {
    pub fn start(root: &Path, filter: &'a Filter) -> io::Result<Self> {
        let root = Dir::open(root)?;
        let first_folder = root.try_clone()?;
        let mut walk =
            Self { filter, root, here: None, folders: Vec::new(), path: Vec::new(), first: None };
        walk.first = Some(walk.enter(first_folder)?);
        Ok(walk)
    }

    pub fn path(&self) -> &[u8] {
        &self.path
    }

    /// The open folder, and for a step within it that step's name.
    pub fn here(&self) -> io::Result<(&Dir, &[u8])> {
        Ok((self.here.as_ref().ok_or(io::ErrorKind::NotFound)?, dir::split_last(&self.path).1))
    }

    fn visit(&mut self, kind: Kind) -> io::Result<Step> {
        if kind != Kind::Folder {
            return Ok(Step::Other(kind));
        }
        let (here, name) = self.here()?;
        // Asked without opening it, which may not be allowed, or may mount it.
        let facts = self.filter.file_system.map(|_| here.facts_of(name)).transpose()?;
        match facts.filter(|facts| facts.kind == Kind::Folder && !self.filter.enters(facts)) {
            Some(facts) => Ok(Step::MountPoint(facts)),
            None => self.enter(here.folder(name)?),
        }
    }

    fn enter(&mut self, folder: Dir) -> io::Result<Step> {
        let before = folder.facts()?;
        let (mut names, mut items) = (Vec::new(), Vec::new());
        self.filter.list(&folder, &self.path, |name, kind| {
            items.push(Item { start: names.len(), len: name.len() as u32, kind });
            names.extend_from_slice(name);
        })?;
        items.sort_unstable_by(|one, other| one.name(&names).cmp(other.name(&names)));
        items.dedup_by(|one, other| one.name(&names) == other.name(&names));
        self.folders.push(OpenFolder { before, path_len: self.path.len(), names, items, done: 0 });
        self.here = Some(folder);
        Ok(Step::Folder(before))
    }

    /// Passes over all that is in the folder of the last step.
    pub fn skip_folder(&mut self) {
        self.folders.pop();
        self.here = self.find_again().ok();
    }

    /// Looks at a folder that is done. A file that was moved from an unread part into a part that was
    /// read would otherwise be missed without a word.
    fn compare(&self, done: &OpenFolder) -> io::Result<Option<Step>> {
        let Some(here) = &self.here else { return Ok(None) };
        if here.facts()?.times() == done.before.times() {
            return Ok(None);
        }
        let (mut kept, mut gained) = (0, Vec::new());
        self.filter.list(here, &self.path, |name, _| {
            match done.items.binary_search_by(|item| item.name(&done.names).cmp(name)) {
                Ok(_) => kept += 1,
                Err(_) => gained.push(name.into()),
            }
        })?;
        gained.sort();
        Ok((kept < done.items.len() || !gained.is_empty()).then_some(Step::Changed { gained }))
    }

    /// Opens the last of the `folders`. That is the parent of `here`, unless something was moved.
    fn find_again(&self) -> io::Result<Dir> {
        let wanted = self.folders.last().ok_or(io::ErrorKind::NotFound)?;
        let check = |folder: Dir| match folder.facts()?.identity() == wanted.before.identity() {
            true => Ok(folder),
            false => Err(io::ErrorKind::NotFound.into()),
        };
        self.here().and_then(|(here, _)| here.parent()).and_then(check).or_else(|_| {
            let mut names = dir::names(&self.path[..wanted.path_len]);
            names.try_fold(self.root.try_clone()?, |folder, name| folder.folder(name))
        })
    }
}

impl Iterator for Walk<'_> {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        if let Some(first) = self.first.take() {
            return Some(first);
        }
        loop {
            let folder = self.folders.last_mut()?;
            self.path.truncate(folder.path_len);
            if let Some(&item) = folder.items.get(folder.done) {
                folder.done += 1;
                dir::push_name(&mut self.path, item.name(&folder.names));
                return Some(self.visit(item.kind).unwrap_or_else(Step::Unreadable));
            }
            let done = self.folders.pop()?;
            let finding = self.compare(&done).unwrap_or_else(|cause| Some(Step::Unreadable(cause)));
            match self.find_again() {
                Err(cause) if dir::is_exhaustion(&cause) => return Some(Step::Unreadable(cause)),
                found => self.here = found.ok(),
            }
            if finding.is_some() {
                return finding;
            }
        }
    }
}
