//! Gives a salvaged entry another place if it cannot have its own, so that none is lost for its name.

use std::collections::{HashMap, HashSet};
use std::io;

use super::cursor::{self, Cursor};
use super::notes::Fault;
use crate::local::archive::{Body, Entry, Trust};
use crate::local::dir::{self, Kind};

#[derive(Default)]
pub struct Aside {
    /// The names of entries that are still to be made, with the best trust among those.
    reserved: HashMap<Vec<u8>, Trust>,
    /// The folders `aside-N` that were made here. Any other of such a name is the archive's.
    homes: HashSet<Vec<u8>>,
    /// For each path, the number at which the search for a place goes on.
    numbers: HashMap<Vec<u8>, usize>,
    /// The folders that were moved, by the start of their run.
    folders: HashMap<u64, HashSet<Vec<u8>>>,
    /// Where entries went, by their positions.
    places: HashMap<u64, Vec<u8>>,
}

impl Aside {
    /// For an entry that has to wait, so that no less trusted one takes its name or its folder's meanwhile.
    pub fn reserve(&mut self, entry: &Entry, cursor: &mut Cursor) {
        if entry.run.trust != Trust::Unlikely && needs_a_place(entry) {
            self.reserved.entry(entry.path.clone()).or_insert(entry.run.trust);
            // A failure comes again when the entry is made.
            let _ = cursor.go_straight_to(dir::split_last(&entry.path).0);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    /// The path under which an entry was made.
    pub fn place_of<'a>(&'a self, entry: &'a Entry) -> &'a [u8] {
        self.places.get(&entry.position).unwrap_or(&entry.path)
    }

    /// Moves the entry to the first folder `aside-N` that has room for it, unless its own place is free.
    /// Returns the path that it had, if it moved.
    pub fn place(&mut self, entry: &mut Entry, cursor: &mut Cursor) -> Option<Vec<u8>> {
        let is_folder = matches!(entry.body, Body::Bare(Kind::Folder));
        let may_follow_links = entry.run.trust == Trust::Sure;
        if !needs_a_place(entry)
            || self.may_stay(entry) && !is_taken(cursor, &entry.path, is_folder, may_follow_links)
        {
            return None;
        }
        let mut number = self.numbers.get(&entry.path).copied().unwrap_or(1);
        let place = loop {
            let home = format!("aside-{number}").into_bytes();
            let place = [&home, &entry.path[..]].join(&b'/');
            if self.claim(home, cursor) && !is_taken(cursor, &place, is_folder, false) {
                break place;
            }
            number += 1;
        };
        self.numbers.insert(entry.path.clone(), number);
        self.places.insert(entry.position, place.clone());
        if is_folder {
            self.folders.entry(entry.run.start).or_default().insert(entry.path.clone());
        }
        Some(std::mem::replace(&mut entry.path, place))
    }

    /// What lies in a folder that was moved goes with it.
    fn may_stay(&self, Entry { path, run, .. }: &Entry) -> bool {
        let moved = self.folders.get(&run.start);
        let is_barred = |path: &[u8]| {
            self.homes.contains(path)
                || self.reserved.get(path).is_some_and(|&trust| trust < run.trust)
                || moved.is_some_and(|moved| moved.contains(path))
        };
        run.trust != Trust::Unlikely && !dir::with_folders(path).any(is_barred)
    }

    /// Makes the folder `home`, unless the archive has that name. It is private, since the folders in it
    /// lack the modes that guarded their files.
    fn claim(&mut self, home: Vec<u8>, cursor: &mut Cursor) -> bool {
        if !self.homes.contains(&home)
            && let Ok(root) = cursor.go_to(b"")
        {
            match root.create_folder(&home).and_then(|()| root.unlock(&home)) {
                Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => return false,
                // The entry itself shows whether the target refuses folders or modes.
                _ => _ = self.homes.insert(home),
            }
        }
        true
    }
}

/// One that makes nothing, or is refused wherever it goes, does not.
pub fn needs_a_place(Entry { path, body, .. }: &Entry) -> bool {
    let makes_something = match body {
        Body::File(_) | Body::Symlink(_) | Body::Bare(Kind::Folder | Kind::Fifo) => true,
        Body::HardLink(target) => target != path && cursor::check(target).is_ok(),
        Body::Bare(_) | Body::Unusable(_) => false,
    };
    makes_something && !path.is_empty() && cursor::check(path).is_ok()
}

/// Whether another entry has the name, or is in the way to it. Two folders can be one.
fn is_taken(cursor: &mut Cursor, path: &[u8], is_folder: bool, may_follow_links: bool) -> bool {
    let (folder, name) = dir::split_last(path);
    match if may_follow_links { cursor.go_to(folder) } else { cursor.go_straight_to(folder) } {
        Ok(here) => here.facts_of(name).is_ok_and(|old| !is_folder || old.kind != Kind::Folder),
        Err(fault) => matches!(fault, Fault::Unsafe(_)),
    }
}
