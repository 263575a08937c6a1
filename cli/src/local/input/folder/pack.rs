//! Turns the steps of a walk into the bytes of an archive, which stays well formed whatever a file does.

use std::collections::hash_map::{Entry, HashMap};
use std::fs::File;
use std::io::{self, Read};
use std::mem;

use super::Folder;
use super::troubles::{Trouble, Troubles};
use super::walk::{Step, Walk};
use crate::failure::{Error, Result, cannot};
use crate::local::archive::acl::{Acl, Acls};
use crate::local::archive::write::{END_MARK, Link, padding, put_headers};
use crate::local::dir::{self, AclKind, Facts, Identity, Kind};
use crate::local::input::Input;
use crate::local::input::watch::Watch;
use crate::local::problem::Problem;
use crate::text::{listed, shown};

/// A file up to this size is read whole before any of its entry is given out. So it can still be left
/// out, or stored with another length.
const SMALL: u64 = 128 << 10;

pub struct FolderInput<'a> {
    folder: &'a Folder,
    walk: Walk<'a>,
    troubles: Troubles<'a>,
    /// The present entry's name in the archive.
    name: Vec<u8>,
    /// Bytes that come before any more of a large file, and how many of them were given out.
    pending: Vec<u8>,
    given: usize,
    large: Option<Box<LargeFile>>,
    /// For a file with several hard links, its first name and how many are still to come.
    linked: HashMap<Identity, (Box<[u8]>, u64)>,
    sockets: Vec<String>,
    steps: u64,
    is_done: bool,
    failure: Option<Error>,
}

struct LargeFile {
    /// `None` once it has failed or ended early. Zeros then make up the length that its header states.
    file: Option<File>,
    watch: Watch,
    left: u64,
}

impl<'a> FolderInput<'a> {
    pub fn open(folder: &'a Folder) -> Result<Self> {
        let walk = Walk::start(&folder.root, &folder.filter).map_err(|cause| {
            cannot(format!("read {}, so nothing was written", shown(&folder.given)), &cause)
        })?;
        Ok(Self {
            folder,
            walk,
            troubles: Troubles::new(folder),
            name: Vec::new(),
            pending: Vec::new(),
            given: 0,
            large: None,
            linked: HashMap::new(),
            sockets: Vec::new(),
            steps: 0,
            is_done: false,
            failure: None,
        })
    }

    fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        loop {
            let count = (&self.pending[self.given..]).read(buffer).unwrap_or(0);
            self.given += count;
            if count > 0 || self.is_done {
                return Ok(count);
            }
            self.pending.clear();
            self.given = 0;
            match self.large.take() {
                Some(large) if large.left > 0 => return self.read_large(large, buffer),
                Some(large) => self.end_large(*large)?,
                None => self.advance()?,
            }
        }
    }

    fn note(&mut self, trouble: Trouble) -> Result {
        self.troubles.note(self.walk.path(), trouble)
    }

    /// Makes the next entry, or the archive's end.
    fn advance(&mut self) -> Result {
        let Some(step) = self.walk.next() else {
            self.pending.extend(END_MARK);
            self.is_done = true;
            return Ok(());
        };
        self.steps += 1;
        self.name.clear();
        self.name.extend(self.folder.top.as_encoded_bytes());
        dir::push_name(&mut self.name, self.walk.path());
        let is_entered = matches!(step, Step::Folder(_));
        let added = dir::check_len(&self.name).and_then(|()| match step {
            Step::Folder(facts) => self.folder_acls().map(|acls| self.add_folder(&facts, &acls)),
            Step::MountPoint(facts) => Ok(self.add_folder(&facts, &Acls::default())),
            Step::Other(Kind::File) => self.add_file(),
            Step::Other(_) => self.add_special().map(|()| None),
            Step::Unreadable(cause) => Err(cause),
            Step::Changed { gained } => Ok(Some(Trouble::FolderChanged { gained })),
        });
        let trouble = added.unwrap_or_else(|cause| {
            self.pending.clear();
            if is_entered {
                self.walk.skip_folder();
            }
            Some(Trouble::Unreadable(cause))
        });
        trouble.map_or(Ok(()), |trouble| self.note(trouble))
    }

    fn folder_acls(&self) -> io::Result<Acls> {
        let Some(folder) = self.walk.here()?.0.as_file() else { return Ok(Acls::default()) };
        Ok(acls(dir::acl(folder, AclKind::Access)?, dir::acl(folder, AclKind::Default)?))
    }

    fn add_folder(&mut self, facts: &Facts, acls: &Acls) -> Option<Trouble> {
        self.name.extend(if self.name.is_empty() { &b"./"[..] } else { b"/" });
        put_headers(&mut self.pending, &self.name, facts, None, acls);
        None
    }

    fn add_file(&mut self) -> io::Result<Option<Trouble>> {
        let (here, name) = self.walk.here()?;
        let file = here.open_file(name)?;
        let facts = dir::facts(&file)?;
        if facts.kind != Kind::File {
            return Err(replaced());
        } else if self.add_hard_link(&facts) {
            return Ok(None);
        }
        let acls = acls(dir::acl(&file, AclKind::Access)?, None);
        put_headers(&mut self.pending, &self.name, &facts, None, &acls);
        let mut trouble = None;
        if facts.len <= SMALL {
            trouble = self.add_small(&file, &facts, &acls)?;
        } else {
            let watch = Watch::new(facts, 0);
            self.large = Some(Box::new(LargeFile { file: Some(file), watch, left: facts.len }));
        }
        self.expect_links(&facts);
        Ok(trouble)
    }

    /// Appends a file's contents to its headers.
    fn add_small(
        &mut self,
        file: &File,
        facts: &Facts,
        acls: &Acls,
    ) -> io::Result<Option<Trouble>> {
        let (start, len) = (self.pending.len(), facts.len as usize);
        // Asking for a byte too many finds the end without another call.
        self.pending.resize(start + len + 1, 0);
        let mut count = 0;
        loop {
            let more = read(file, &mut self.pending[start + count..])?;
            count += more;
            if more == 0 || count >= len {
                break;
            }
        }
        let is_untouched = dir::facts(file).is_ok_and(|after| after == *facts);
        let has_changed = !is_untouched && {
            let mut watch = Watch::new(*facts, 0);
            watch.note(&self.pending[start..start + count]);
            watch.has_changed(file)
        };
        let stored = count.min(len);
        self.pending.truncate(start + stored);
        if stored < len {
            let contents = self.pending.split_off(start);
            self.pending.clear();
            put_headers(
                &mut self.pending,
                &self.name,
                &Facts { len: stored as u64, ..*facts },
                None,
                acls,
            );
            self.pending.extend(contents);
        }
        self.pending.extend_from_slice(padding(stored as u64));
        Ok(verdict(has_changed, count == len))
    }

    fn read_large(&mut self, mut large: Box<LargeFile>, buffer: &mut [u8]) -> Result<usize> {
        let wanted = large.left.min(buffer.len() as u64) as usize;
        let buffer = &mut buffer[..wanted];
        let trouble = match large.file.as_ref().map(|file| (file, read(file, buffer))) {
            Some((_, Ok(count @ 1..))) => {
                large.watch.note(&buffer[..count]);
                large.left -= count as u64;
                self.large = Some(large);
                return Ok(count);
            }
            Some((file, Ok(0))) => verdict(large.watch.has_changed(file), false),
            Some((_, Err(cause))) => Some(Trouble::PartlyUnreadable(cause)),
            None => None,
        };
        trouble.map_or(Ok(()), |trouble| self.note(trouble))?;
        buffer.fill(0);
        large.file = None;
        large.left -= wanted as u64;
        self.large = Some(large);
        Ok(wanted)
    }

    fn end_large(&mut self, LargeFile { file, watch, .. }: LargeFile) -> Result {
        self.pending.extend_from_slice(padding(watch.stated_len()));
        let trouble = file.and_then(|file| {
            let has_ended = matches!(read(&file, &mut [0]), Ok(0));
            verdict(watch.has_changed(&file), has_ended)
        });
        trouble.map_or(Ok(()), |trouble| self.note(trouble))
    }

    /// Anything but a folder or a plain file.
    fn add_special(&mut self) -> io::Result<()> {
        let (here, name) = self.walk.here()?;
        let facts = here.facts_of(name)?;
        let (target, acl) = match facts.kind {
            Kind::File | Kind::Folder => return Err(replaced()),
            Kind::Socket => {
                self.sockets.push(dir::brief(&self.troubles.whole_path(self.walk.path())));
                return Ok(());
            }
            Kind::Symlink => (Some(here.read_link(name)?), None),
            _ => (None, here.acl_of(name)?),
        };
        if !self.add_hard_link(&facts) {
            let link = target.as_deref().map(Link::Symbolic);
            put_headers(&mut self.pending, &self.name, &facts, link, &acls(acl, None));
            self.expect_links(&facts);
        }
        Ok(())
    }

    /// Whether the archive has this file already, so that a link to that entry was all it took.
    fn add_hard_link(&mut self, facts: &Facts) -> bool {
        let known = (facts.links > 1).then(|| self.linked.entry(facts.identity()));
        let Some(Entry::Occupied(mut known)) = known else { return false };
        let (first, to_come) = known.get_mut();
        put_headers(
            &mut self.pending,
            &self.name,
            facts,
            Some(Link::Hard(first)),
            &Acls::default(),
        );
        *to_come -= 1;
        if *to_come == 0 {
            known.remove();
        }
        true
    }

    fn expect_links(&mut self, facts: &Facts) {
        if facts.links > 1 {
            self.linked.insert(facts.identity(), (self.name[..].into(), facts.links - 1));
        }
    }
}

impl Read for FolderInput<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        self.fill(buffer)
            .map_err(|failure| io::Error::other(self.failure.insert(failure).to_string()))
    }
}

impl Input for FolderInput<'_> {
    fn expected_len(&self) -> Option<u64> {
        None
    }

    fn unreadable(&mut self, cause: &io::Error) -> Error {
        let label = shown(&self.folder.given);
        self.failure.take().unwrap_or_else(|| cannot(format!("read {label}"), cause))
    }

    fn finish(&mut self) -> Result<Vec<String>> {
        let empty = (self.steps == 1).then(|| {
            format!(
                "{} is empty, or all in it is left out; if it should not be, check that it is mounted",
                shown(&self.folder.given)
            )
        });
        let sockets = (!self.sockets.is_empty()).then(|| {
            format!(
                "an archive cannot hold sockets, so these were left out: {}",
                listed(&self.sockets, 10)
            )
        });
        Ok(empty.into_iter().chain(sockets).collect())
    }

    fn problems(&mut self) -> Vec<Problem> {
        mem::take(&mut self.troubles.problems)
    }
}

fn verdict(has_changed: bool, had_its_length: bool) -> Option<Trouble> {
    match has_changed {
        true => Some(Trouble::Changed),
        false => (!had_its_length).then_some(Trouble::WrongLength),
    }
}

fn acls(access: Option<Vec<u8>>, default: Option<Vec<u8>>) -> Acls {
    let acl = |value: Option<Vec<u8>>| Acl::from_xattr(&value?);
    Acls { access: acl(access), default: acl(default), has_foreign: false }
}

fn replaced() -> io::Error {
    io::Error::other("it was replaced while its folder was read")
}

fn read(mut file: &File, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match file.read(buffer) {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            other => return other,
        }
    }
}
