//! Gives a new entry its time, owner, mode and ACLs, and notes whatever it does not get.

use std::fs::File;
use std::io;

use sake_vault::internals::draft::unless_unsupported;

use super::notes::{Lapse, Notes, is_general};
use crate::local::archive::Attributes;
use crate::local::dir::{self, AclKind, Dir, Facts, Kind};

/// The bits that would make a program run as someone else, on an untrusted archive's word.
const SET_ID: u32 = 0o6000;
/// FAT keeps times to this many seconds.
const COARSEST_TIME: u64 = 2;

pub struct Stamp<'a> {
    pub path: &'a [u8],
    pub attributes: &'a Attributes,
    pub notes: &'a Notes<'a>,
}

impl Stamp<'_> {
    /// The mode that it has until any ACL is in place. A file is created with it, and mostly needs no more.
    pub fn mode(&self) -> u32 {
        let Attributes { mode, acls, .. } = self.attributes;
        acls.as_ref().map_or(*mode, |acls| acls.safe_mode(*mode))
    }

    pub fn create_file(&self, folder: &Dir, name: &[u8]) -> io::Result<File> {
        folder.create_file(name, self.mode() & 0o777)
    }

    /// For a file, a folder or a FIFO whose contents are complete.
    pub fn apply(&self, file: &File) -> io::Result<()> {
        let timed = dir::set_time(file, self.attributes.modified);
        let facts = dir::facts(file)?;
        self.check_time(timed, &facts)?;
        self.own(&facts, |uid, gid| {
            // Anyone may hand a file to a group that they are in.
            dir::set_owner(file, Some(uid), gid)
                .inspect_err(|_| _ = dir::set_owner(file, None, gid))
        })?;
        let mode = if facts.kind == Kind::Folder { self.mode() } else { self.mode() & !SET_ID };
        if mode != self.mode() {
            self.notes.lapse(self.path, Lapse::SetId);
        }
        if mode != facts.mode {
            self.attempt(Lapse::Mode, dir::set_mode(file, mode))?;
        }
        self.set_acls(file, facts.kind);
        self.note_xattrs();
        // Linux syncs all files at once in the end.
        match cfg!(target_os = "linux") || facts.kind != Kind::File {
            true => Ok(()),
            false => unless_unsupported(file.sync_all()),
        }
    }

    pub fn apply_to_link(&self, folder: &Dir, name: &[u8]) -> io::Result<()> {
        if dir::HAS_OWNERS {
            let timed = folder.set_link_time(name, self.attributes.modified);
            let facts = folder.facts_of(name)?;
            self.check_time(timed, &facts)?;
            self.own(&facts, |uid, gid| folder.set_link_owner(name, uid, gid))?;
        }
        self.note_xattrs();
        Ok(())
    }

    /// A file system takes a time outside its range without complaint, and keeps another.
    fn check_time(&self, timed: io::Result<()>, after: &Facts) -> io::Result<()> {
        let is_kept =
            after.modified.seconds.abs_diff(self.attributes.modified.seconds) <= COARSEST_TIME;
        self.attempt(
            Lapse::Time,
            timed.and(is_kept.then_some(()).ok_or(io::ErrorKind::InvalidInput.into())),
        )
    }

    fn own(&self, facts: &Facts, set: impl FnOnce(u32, u32) -> io::Result<()>) -> io::Result<()> {
        match self.attributes.owner {
            owner if !dir::HAS_OWNERS || owner == Some((facts.uid, facts.gid)) => Ok(()),
            Some((uid, gid)) => self.attempt(Lapse::Owner, set(uid, gid)),
            None => self.attempt(Lapse::Owner, Err(io::ErrorKind::InvalidInput.into())),
        }
    }

    fn set_acls(&self, file: &File, kind: Kind) {
        let Some(acls) = &self.attributes.acls else { return };
        let default = acls.default.as_ref().filter(|_| kind == Kind::Folder);
        let mut each =
            [(AclKind::Access, acls.access.as_ref()), (AclKind::Default, default)].into_iter();
        let set = match acls.has_foreign {
            true => Err(io::ErrorKind::Unsupported.into()),
            false => each.try_for_each(|(kind, acl)| {
                acl.map_or(Ok(()), |acl| dir::set_acl(file, kind, &acl.to_xattr()))
            }),
        };
        // No error counts as general here, since too long an ACL gives that of a full disk.
        if set.is_err() {
            self.notes.lapse(self.path, Lapse::Acl);
        }
    }

    fn note_xattrs(&self) {
        if self.attributes.has_xattrs {
            self.notes.lapse(self.path, Lapse::Xattrs);
        }
    }

    fn attempt(&self, lapse: Lapse, done: io::Result<()>) -> io::Result<()> {
        match done {
            Err(cause) if !is_general(&cause) => {
                self.notes.lapse(self.path, lapse);
                Ok(())
            }
            other => other,
        }
    }
}
