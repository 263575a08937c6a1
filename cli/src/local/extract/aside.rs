//! Gives a salvaged entry another place if it cannot have its own, so that none is lost for its name.

use std::collections::{HashMap, HashSet};

use super::cursor::{self, Cursor};
use super::notes::Fault;
use crate::local::archive::{Body, Entry, Run, Trust};
use crate::local::dir::{self, Kind};

#[derive(Default)]
pub struct Aside {
    /// The names of sure entries that are still to be made.
    reserved: HashSet<Vec<u8>>,
    /// The number of the folder that each path of the `run` last went to.
    moved: HashMap<Vec<u8>, usize>,
    run: Run,
}

impl Aside {
    /// For an entry that has to wait, so that no doubtful one takes its name meanwhile.
    pub fn reserve(&mut self, entry: &Entry) {
        if entry.run.trust == Trust::Sure {
            self.reserved.insert(entry.path.clone());
        }
    }

    /// Moves the entry to the first folder `aside-N` that has room for it, unless its own place is free.
    /// Returns the path that it had, if it moved.
    pub fn place(&mut self, entry: &mut Entry, cursor: &mut Cursor) -> Option<Vec<u8>> {
        if std::mem::replace(&mut self.run, entry.run) != entry.run {
            self.moved.clear();
        }
        if !needs_a_place(entry) {
            return None;
        }
        if let Body::HardLink(target) = &mut entry.body
            && let Some(&number) = self.moved.get(target)
        {
            *target = path_aside(number, target);
        }
        let may_stay = match entry.run.trust {
            Trust::Sure => true,
            Trust::Doubtful => !self.reserved.contains(&entry.path),
            Trust::Unlikely => false,
        };
        let is_folder = matches!(entry.body, Body::Bare(Kind::Folder));
        if may_stay && !is_taken(cursor, &entry.path, is_folder) {
            return None;
        }
        let last = self.moved.entry(entry.path.clone()).or_default();
        loop {
            *last += 1;
            let path = path_aside(*last, &entry.path);
            if !is_taken(cursor, &path, is_folder) {
                return Some(std::mem::replace(&mut entry.path, path));
            }
        }
    }
}

/// One that makes nothing, or is refused wherever it goes, does not.
fn needs_a_place(Entry { path, body, .. }: &Entry) -> bool {
    let makes_something = match body {
        Body::File(_) | Body::Symlink(_) | Body::Bare(Kind::Folder | Kind::Fifo) => true,
        Body::HardLink(target) => target != path && cursor::check(target).is_ok(),
        Body::Bare(_) | Body::Unusable(_) => false,
    };
    makes_something && !path.is_empty() && cursor::check(path).is_ok()
}

/// Whether another entry has the name, or is in the way to it. Two folders can be one.
fn is_taken(cursor: &mut Cursor, path: &[u8], is_folder: bool) -> bool {
    let (folder, name) = dir::split_last(path);
    match cursor.go_to(folder) {
        Ok(here) => here.facts_of(name).is_ok_and(|old| !is_folder || old.kind != Kind::Folder),
        Err(fault) => matches!(fault, Fault::Unsafe(_)),
    }
}

fn path_aside(number: usize, path: &[u8]) -> Vec<u8> {
    [format!("aside-{number}/").as_bytes(), path].concat()
}
