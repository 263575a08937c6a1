//! Turns an archive's paths into open folders, and never leaves the root.
//!
//! It opens one name at a time and lets the system follow no link. Where a link is on the way, it reads
//! the link and walks that path itself, so that it always knows where it is.

use std::io;
use std::sync::Arc;

use super::notes::Fault;
use crate::local::dir::{self, Dir, Kind};

const LEADS_OUT: Fault = Fault::Unsafe("its name leads out of the folder");
/// As many as Linux follows.
const MAX_LINKS: usize = 40;

pub struct Cursor {
    here: Arc<Dir>,
    /// From the root. It has no link in it.
    path: Vec<u8>,
    creates_folders: bool,
}

/// Refuses a tidy path that no folder could hold, or that climbs.
pub fn check(path: &[u8]) -> Result<(), Fault> {
    if dir::names(path).any(|name| name == b"..") {
        return Err(LEADS_OUT);
    }
    Ok(dir::check_len(path)?)
}

impl Cursor {
    pub fn new(root: &Dir, creates_folders: bool) -> io::Result<Self> {
        Ok(Self { here: Arc::new(root.try_clone()?), path: Vec::new(), creates_folders })
    }

    pub fn path(&self) -> &[u8] {
        &self.path
    }

    /// Opens the folder at a tidy path, by way of the folder that it shares with the last one.
    pub fn go_to(&mut self, path: &[u8]) -> Result<&Arc<Dir>, Fault> {
        self.go(path, MAX_LINKS)
    }

    /// Refuses any link on the way as [`Fault::Unsafe`].
    pub fn go_straight_to(&mut self, path: &[u8]) -> Result<&Arc<Dir>, Fault> {
        self.go(path, 0)
    }

    /// It follows at most this many `links`.
    fn go(&mut self, path: &[u8], mut links: usize) -> Result<&Arc<Dir>, Fault> {
        while !dir::is_within(path, &self.path) {
            self.go_up()?;
        }
        self.walk(&path[self.path.len()..], &mut links)?;
        Ok(&self.here)
    }

    fn walk(&mut self, path: &[u8], links: &mut usize) -> Result<(), Fault> {
        dir::names(path).try_for_each(|name| match name {
            b".." => self.go_up(),
            _ => self.go_down(name, links),
        })
    }

    fn go_up(&mut self) -> Result<(), Fault> {
        if self.path.is_empty() {
            return Err(LEADS_OUT);
        }
        self.here = Arc::new(self.here.parent()?);
        self.path.truncate(dir::split_last(&self.path).0.len());
        Ok(())
    }

    fn go_down(&mut self, name: &[u8], links: &mut usize) -> Result<(), Fault> {
        let folder = match self.here.folder(name) {
            Ok(folder) => folder,
            Err(cause) if cause.kind() == io::ErrorKind::NotFound && self.creates_folders => {
                // Links could otherwise lead to any depth.
                dir::check_len(&self.path)?;
                self.here.create_folder(name)?;
                self.here.folder(name)?
            }
            Err(cause) => {
                return match self.here.facts_of(name).map(|facts| facts.kind) {
                    Ok(Kind::Symlink) => self.follow(name, links),
                    Ok(Kind::Folder) | Err(_) => Err(cause.into()),
                    Ok(_) => {
                        Err(Fault::Unsafe("the archive has a file in the place of its folder"))
                    }
                };
            }
        };
        self.here = Arc::new(folder);
        dir::push_name(&mut self.path, name);
        Ok(())
    }

    fn follow(&mut self, name: &[u8], links: &mut usize) -> Result<(), Fault> {
        let target = self.here.read_link(name)?;
        if *links == 0 {
            return Err(Fault::Unsafe("its name leads through links without end"));
        } else if target.starts_with(b"/") {
            return Err(LEADS_OUT);
        }
        *links -= 1;
        self.walk(&target, links)
    }
}
