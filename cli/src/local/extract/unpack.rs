//! Makes each wanted entry of an archive.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Range;
use std::{mem, slice, thread};

use super::aside::Aside;
use super::attributes::Stamp;
use super::crew::{Crew, write_file};
use super::cursor::{self, Cursor};
use super::notes::{Fault, Lapse, Notes, is_general};
use crate::failure::Result;
use crate::local::archive::{Archive, Attributes, Body, Contents, Entry, Run, Selection, Trust};
use crate::local::dir::{self, Dir, Kind};
use crate::terminal::interrupt;

/// A file up to this size is left to the crew. A longer one is copied in pieces of this size.
const PIECE: usize = 256 << 10;
/// A hard link may lead to another, and each takes a pass through the archive's headers.
const MAX_PASSES: usize = 8;

/// Hard links by the paths of their targets, which were not asked for.
type Orphans = BTreeMap<Vec<u8>, Vec<(Vec<u8>, Run)>>;

struct Unpacker<'a> {
    archive: &'a mut Archive,
    notes: &'a Notes<'a>,
    crew: Crew<'a>,
    cursor: Cursor,
    /// For the targets of hard links.
    target_cursor: Cursor,
    /// They get their attributes last, since filling a folder needs its mode and changes its time.
    folders: Vec<(Vec<u8>, Trust, Attributes)>,
    aside: Aside,
    buffer: Vec<u8>,
}

pub fn unpack(
    archive: &mut Archive,
    mut wanted: Selection,
    root: &Dir,
    notes: &Notes,
    threads: usize,
) -> Result {
    let cursor = |creates_folders| {
        Cursor::new(root, creates_folders).map_err(|cause| notes.unwritable(&cause))
    };
    thread::scope(|scope| {
        let mut unpacker = Unpacker {
            archive,
            notes,
            crew: Crew::start(scope, notes, threads),
            cursor: cursor(true)?,
            target_cursor: cursor(false)?,
            folders: Vec::new(),
            aside: Aside::default(),
            buffer: vec![0; PIECE],
        };
        let orphans = unpacker.add_wanted(&mut wanted)?;
        match wanted.unmatched() {
            // It may be among what is lost.
            Some(error) if unpacker.archive.source().is_lost(0..u64::MAX) => {
                notes.warn(error.to_string())
            }
            Some(error) => return Err(error),
            None => {}
        }
        unpacker.adopt(orphans)?;
        unpacker.crew.wait()?;
        unpacker.close_folders()
    })
}

impl Unpacker<'_> {
    fn add_wanted(&mut self, wanted: &mut Selection) -> Result<Orphans> {
        let mut orphans = Orphans::new();
        let mut waiting_links = Vec::new();
        while let Some(mut entry) = self.archive.next_by_trust()? {
            let is_wanted = wanted.takes(&entry.path);
            match &entry.body {
                Body::HardLink(target) if is_wanted && !wanted.covers(target) => {
                    self.aside.reserve(&entry);
                    orphans.entry(target.clone()).or_default().push((entry.path, entry.run));
                }
                Body::HardLink(target) if is_wanted && self.may_come_later(target, entry.run) => {
                    self.aside.reserve(&entry);
                    waiting_links.push(entry);
                }
                // So that a private folder is private in the copy too.
                Body::Bare(Kind::Folder) if !is_wanted && wanted.leads_through(&entry.path) => {
                    self.add(&mut entry)?
                }
                _ if is_wanted => self.add(&mut entry)?,
                _ => {}
            }
        }
        waiting_links.iter_mut().try_for_each(|link| self.add(link))?;
        Ok(orphans)
    }

    /// A sure link after a gap may lead to a doubtful entry, and those are made last.
    fn may_come_later(&mut self, target: &[u8], run: Run) -> bool {
        let (folder, name) = dir::split_last(target);
        run.start > 0
            && run.trust == Trust::Sure
            && !self.target_cursor.go_to(folder).is_ok_and(|there| there.facts_of(name).is_ok())
    }

    /// Restores each missing target under the name of the first link to it.
    fn adopt(&mut self, mut orphans: Orphans) -> Result {
        let mut may_be_found = !orphans.is_empty();
        for _ in 0..MAX_PASSES {
            if !mem::take(&mut may_be_found) {
                break;
            }
            self.archive.rewind();
            while let Some(mut entry) = self.archive.next_by_trust()? {
                let Some(mut links) = orphans.remove(&entry.path) else { continue };
                if let Body::HardLink(target) = entry.body {
                    orphans.entry(target).or_default().append(&mut links);
                    may_be_found = true;
                    continue;
                }
                let mut first = None;
                for link in links {
                    (entry.path, entry.run) = link;
                    self.add(&mut entry)?;
                    entry.body = Body::HardLink(first.get_or_insert(entry.path).clone());
                }
            }
        }
        let mut links =
            orphans.iter().flat_map(|(target, links)| links.iter().map(move |link| (target, link)));
        links.try_for_each(|(target, (link, _))| self.notes.judge(link, Err(lacks(target))))
    }

    /// Leaves the entry with the path that it got.
    fn add(&mut self, entry: &mut Entry) -> Result {
        // Stops here once a signal's clean-up has begun.
        drop(interrupt::postpone());
        let is_salvage = self.archive.is_salvage();
        let own_path = is_salvage.then(|| self.aside.place(entry, &mut self.cursor)).flatten();
        let made = cursor::check(&entry.path).and_then(|()| self.make(entry));
        if let (Some(own_path), Ok(())) = (&own_path, &made) {
            self.notes.set_aside(own_path, &entry.path, entry.run.trust);
        }
        self.notes.judge(own_path.as_ref().unwrap_or(&entry.path), made)
    }

    fn make(&mut self, Entry { path, body, attributes, run }: &Entry) -> Result<(), Fault> {
        let notes = self.notes;
        let stamp = Stamp { path, attributes, notes };
        let (folder, name) = dir::split_last(path);
        match body {
            Body::Bare(Kind::Folder) => self.make_folder(folder, name, run.trust, attributes),
            Body::Unusable(cause) => Err(io::Error::other(*cause).into()),
            _ if name.is_empty() => Err(Fault::Unsafe("it has no name")),
            Body::File(contents) => self.make_file(folder, contents, &stamp),
            Body::HardLink(target) => self.make_hard_link(target, &stamp),
            Body::Symlink(target) => {
                let here = self.cursor.go_to(folder)?;
                here.create_symlink(name, target)
                    .map_err(|cause| Fault::of_creating(here, name, cause))?;
                Ok(stamp.apply_to_link(here, name)?)
            }
            Body::Bare(kind) => {
                let here = self.cursor.go_to(folder)?;
                // A device would give whoever made the archive a way to this machine's disks.
                let fifo = if *kind == Kind::Fifo { here.create_fifo(name) } else { Ok(None) };
                match fifo.map_err(|cause| Fault::of_creating(here, name, cause))? {
                    Some(fifo) => stamp.apply(&fifo)?,
                    None => notes.lapse(path, Lapse::Device),
                }
                Ok(())
            }
        }
    }

    /// An empty `name` is the root's.
    fn make_folder(
        &mut self,
        folder: &[u8],
        name: &[u8],
        trust: Trust,
        attributes: &Attributes,
    ) -> Result<(), Fault> {
        let here = self.cursor.go_to(folder)?;
        if !name.is_empty()
            && let Err(cause) = here.create_folder(name)
            && !here.facts_of(name).is_ok_and(|facts| facts.kind == Kind::Folder)
        {
            return Err(Fault::of_creating(here, name, cause));
        }
        let mut path = self.cursor.path().to_vec();
        dir::push_name(&mut path, name);
        self.folders.push((path, trust, attributes.clone()));
        Ok(())
    }

    fn make_file(
        &mut self,
        folder: &[u8],
        contents: &Contents,
        stamp: &Stamp,
    ) -> Result<(), Fault> {
        let here = self.cursor.go_to(folder)?.clone();
        let Contents { stored, len, extents } = contents;
        // A salvage has to see which names are taken, so it leaves nothing to the crew.
        if extents.is_none() && *len <= PIECE as u64 && !self.archive.is_salvage() {
            let count = self.read(stored.clone())?;
            let queued = self.crew.add(&here, stamp.path, stamp.attributes, &self.buffer[..count]);
            return queued.map_err(Fault::Fatal);
        }
        let mut is_whole = false;
        write_file(&here, stamp, |file| self.copy(contents, file).map(|copied| is_whole = copied))?;
        if !is_whole {
            self.notes.holes(stamp.path, "is cut short, since its end is lost");
        } else if self.archive.source().is_lost(stored.clone()) {
            self.notes.holes(stamp.path, "has holes: zeros stand for the parts that are lost");
        }
        Ok(())
    }

    /// Returns whether the archive had all of it.
    fn copy(&mut self, contents: &Contents, mut file: &File) -> Result<bool, Fault> {
        let whole = 0..contents.len;
        let mut from = contents.stored.start;
        for extent in contents.extents.as_deref().unwrap_or(slice::from_ref(&whole)) {
            let end = from + (extent.end - extent.start);
            file.seek(SeekFrom::Start(extent.start))?;
            while from < end {
                let count = self.read(from..end)?;
                if count == 0 {
                    return Ok(false);
                }
                file.write_all(&self.buffer[..count])?;
                from += count as u64;
            }
        }
        if contents.extents.is_some() {
            file.set_len(contents.len)?;
        }
        Ok(true)
    }

    /// Reads a piece from the range's start into the buffer. Only a salvage takes a short one.
    fn read(&mut self, range: Range<u64>) -> Result<usize, Fault> {
        let wanted = (range.end - range.start).min(PIECE as u64) as usize;
        match self.archive.source().read_at(range.start, &mut self.buffer[..wanted]) {
            Ok(count) if count < wanted && !self.archive.is_salvage() => {
                Err(Fault::Fatal(Archive::not_whole()))
            }
            read => read.map_err(Fault::Fatal),
        }
    }

    fn make_hard_link(&mut self, target: &[u8], stamp: &Stamp) -> Result<(), Fault> {
        // GNU tar writes such a link for a file that it was given twice.
        if target == stamp.path {
            return Ok(());
        }
        cursor::check(target)?;
        let is_absent = |made: &Result<(), Fault>| matches!(made, Err(Fault::Target(cause)) if cause.kind() == io::ErrorKind::NotFound);
        let mut made = self.link(target, stamp);
        if is_absent(&made) {
            self.crew.wait().map_err(Fault::Fatal)?;
            made = self.link(target, stamp);
        }
        if is_absent(&made) {
            return Err(lacks(target));
        } else if made.is_ok() && self.notes.has_holes(target) {
            self.notes.holes(stamp.path, "is a hard link to a file with holes");
        }
        made
    }

    /// Where the target has no hard links, a file is copied.
    fn link(&mut self, target: &[u8], stamp: &Stamp) -> Result<(), Fault> {
        let (target_folder, target_name) = dir::split_last(target);
        let (folder, name) = dir::split_last(stamp.path);
        let there = self.target_cursor.go_to(target_folder)?;
        let here = self.cursor.go_to(folder)?;
        let Err(cause) = here.create_hard_link(name, there, target_name) else { return Ok(()) };
        if is_general(&cause)
            || matches!(cause.kind(), io::ErrorKind::NotFound | io::ErrorKind::AlreadyExists)
        {
            return Err(Fault::of_creating(here, name, cause));
        }
        self.crew.wait().map_err(Fault::Fatal)?;
        if there.facts_of(target_name)?.kind != Kind::File {
            return Err(cause.into());
        }
        let mut original = there.open_file(target_name)?;
        write_file(here, stamp, |mut copy| Ok(io::copy(&mut original, &mut copy).map(drop)?))?;
        self.notes.lapse(stamp.path, Lapse::Copied);
        Ok(())
    }

    /// Each comes after all that is in it, so the cursor never has to pass through a closed one.
    fn close_folders(&mut self) -> Result {
        let mut folders = mem::take(&mut self.folders);
        // Of two entries for one folder, the more trusted counts, and then the later.
        folders.reverse();
        folders.sort_by(|one, other| other.0.cmp(&one.0).then(one.1.cmp(&other.1)));
        folders.dedup_by(|one, other| one.0 == other.0);
        for (path, _, attributes) in &folders {
            drop(interrupt::postpone());
            let stamp = Stamp { path, attributes, notes: self.notes };
            let (folder, name) = dir::split_last(path);
            let closed = self.cursor.go_to(folder).and_then(|here| {
                let own = if name.is_empty() { here.try_clone() } else { here.folder(name) }?;
                Ok(own.as_file().map_or(Ok(()), |own| stamp.apply(own))?)
            });
            self.notes.judge(path, closed)?;
        }
        Ok(())
    }
}

fn lacks(target: &[u8]) -> Fault {
    io::Error::other(format!("it is a hard link to {}, which is not there", dir::brief(target)))
        .into()
}
