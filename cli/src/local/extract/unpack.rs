//! Makes each wanted entry of an archive.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Range;
use std::{mem, slice, thread};

use super::aside::{Aside, needs_a_place};
use super::attributes::Stamp;
use super::crew::{Crew, write_file};
use super::cursor::{self, Cursor};
use super::links;
use super::notes::{Fault, Lapse, Notes, is_general};
use crate::failure::Result;
use crate::local::archive::{Archive, Attributes, Body, Contents, Entry, Selection, Trust};
use crate::local::dir::{self, Dir, Kind};
use crate::terminal::interrupt;

/// A file up to this size is left to the crew. A longer one is copied in pieces of this size.
const PIECE: usize = 256 << 10;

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
        let links = unpacker.add_wanted(&mut wanted)?;
        match wanted.unmatched() {
            // It may be among what is lost.
            Some(error) if unpacker.archive.source().is_lost(0..u64::MAX) => {
                notes.warn(error.to_string())
            }
            Some(error) => return Err(error),
            None => {}
        }
        unpacker.add_links(links, &wanted)?;
        unpacker.crew.wait()?;
        unpacker.close_folders()
    })
}

impl Unpacker<'_> {
    /// Returns the hard links that have to wait, since their target's name alone does not lead to it.
    fn add_wanted(&mut self, wanted: &mut Selection) -> Result<Vec<Entry>> {
        let mut waiting = Vec::new();
        while let Some(mut entry) = self.archive.next_by_trust()? {
            let is_wanted = wanted.takes(&entry.path);
            let is_plain = entry.run.start == 0 && self.aside.is_empty();
            match &entry.body {
                Body::HardLink(target)
                    if is_wanted
                        && *target != entry.path
                        && !(is_plain && wanted.covers(target)) =>
                {
                    if self.archive.is_salvage() {
                        self.aside.reserve(&entry, &mut self.cursor);
                    }
                    waiting.push(entry);
                }
                // So that a private folder is private in the copy too.
                Body::Bare(Kind::Folder) if !is_wanted && wanted.leads_through(&entry.path) => {
                    self.add(&mut entry, false)?
                }
                _ if is_wanted => self.add(&mut entry, false)?,
                _ => {}
            }
        }
        Ok(waiting)
    }

    /// An entry that was not made itself is restored under the name of the first link to it.
    fn add_links(&mut self, links: Vec<Entry>, wanted: &Selection) -> Result {
        let sources = links::sources(self.archive, &links)?;
        let mut adopted = HashMap::<u64, Vec<u8>>::new();
        for (mut link, source) in links.into_iter().zip(sources) {
            if let Body::HardLink(target) = &source.body {
                self.notes.judge(&link.path, Err(lacks(target)))?;
                continue;
            }
            let was_made = wanted.covers(&source.path) && needs_a_place(&source);
            link.body = match adopted.get(&source.position) {
                Some(place) => Body::HardLink(place.clone()),
                None if was_made => Body::HardLink(self.aside.place_of(&source).into()),
                None => source.body,
            };
            link.attributes = source.attributes;
            // A later version of the target may have been lost in the gap.
            let is_across_a_gap = source.run != link.run;
            self.add(&mut link, is_across_a_gap)?;
            if !was_made {
                adopted.entry(source.position).or_insert(link.path);
            }
        }
        Ok(())
    }

    /// Leaves the entry with the path that it got.
    fn add(&mut self, entry: &mut Entry, links_across_a_gap: bool) -> Result {
        // Stops here once a signal's clean-up has begun.
        drop(interrupt::postpone());
        let is_salvage = self.archive.is_salvage();
        let own_path = is_salvage.then(|| self.aside.place(entry, &mut self.cursor)).flatten();
        let made = cursor::check(&entry.path).and_then(|()| self.make(entry));
        let is_doubtful = links_across_a_gap || entry.run.trust != Trust::Sure;
        match (&own_path, &made) {
            (Some(own_path), Ok(())) => {
                self.notes.set_aside(own_path, &entry.path, entry.run.trust)
            }
            (None, Ok(())) if is_doubtful && !matches!(entry.body, Body::Bare(_)) => {
                self.notes.doubt(&entry.path)
            }
            _ => {}
        }
        self.notes.judge(own_path.as_ref().unwrap_or(&entry.path), made)
    }

    fn make(&mut self, Entry { path, body, attributes, run, .. }: &Entry) -> Result<(), Fault> {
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
