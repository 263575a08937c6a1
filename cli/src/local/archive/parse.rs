//! Makes one entry of the headers at some place in an archive.

use sake_vault::internals::Plaintext;

use super::block::{self, Block};
use super::pax::{Accounts, Defaults, Records};
use super::{Attributes, BLOCK, Body, Entry, Run, sparse, tidy};
use crate::failure::Result;
use crate::local::dir::{Kind, Time};

/// An extension is held in memory, and an archive may claim any length for it.
const MAX_EXTENSION: u64 = 64 << 20;
/// No archive is longer, and sums of such numbers cannot overflow.
const MAX_SIZE: u64 = 1 << 62;

pub struct Parser {
    pub source: Plaintext,
    /// From the global headers so far.
    pub defaults: Defaults,
    accounts: Accounts,
    pub has_met_pax: bool,
}

pub enum Parsed {
    Entry(Box<Found>),
    /// A label or a global header, which ends here.
    Remark(u64),
    /// A block of them, as in the end mark.
    Zeros,
    /// The file has no block here.
    End,
    /// The file ends within an entry's headers.
    Cut,
    /// A salvage could not get the headers.
    Lost,
    Garbage,
}

pub struct Found {
    pub entry: Entry,
    /// Where the next entry starts.
    pub end: u64,
    pub has_pax: bool,
    /// Its name or its link's target fills the field, and no extension has the rest.
    pub may_be_cut: bool,
}

impl Parser {
    pub fn new(source: Plaintext) -> Self {
        Self {
            source,
            defaults: Defaults::default(),
            accounts: Accounts::default(),
            has_met_pax: false,
        }
    }

    pub fn parse(&mut self, start: u64) -> Result<Parsed> {
        let mut records = Records { defaults: self.defaults.clone(), ..Records::default() };
        let mut has_pax = false;
        let mut offset = start;
        loop {
            let is_first = offset == start;
            let mut header = block::ZEROS;
            let len = self.source.read_at(offset, &mut header)?;
            let size = block::unsigned(&header[block::SIZE]).filter(|&size| size < MAX_SIZE);
            let size = match (len < header.len(), header == block::ZEROS, size) {
                (true, true, _) if is_first => return Ok(Parsed::End),
                (true, ..) => return Ok(Parsed::Cut),
                _ if self.source.is_lost(offset..offset + BLOCK) => return Ok(Parsed::Lost),
                (_, true, _) if is_first => return Ok(Parsed::Zeros),
                (_, _, Some(size)) if block::is_header(&header) => size,
                _ => return Ok(Parsed::Garbage),
            };
            offset += BLOCK;
            let end = offset + size.next_multiple_of(BLOCK);
            let flag = header[block::TYPE];
            match flag {
                b'V' => return Ok(Parsed::Remark(end)),
                b'L' | b'K' | b'x' | b'X' | b'g' if size > MAX_EXTENSION => {
                    return Ok(Parsed::Garbage);
                }
                b'L' | b'K' | b'x' | b'X' | b'g' => {}
                _ => return self.entry(&header, offset, size, records, has_pax),
            }
            let mut text = vec![0; size as usize];
            if self.source.read_at(offset, &mut text)? < text.len() {
                return Ok(Parsed::Cut);
            } else if self.source.is_lost(offset..offset + size) {
                return Ok(Parsed::Lost);
            }
            match flag {
                // A pax record counts for more than one of these.
                b'L' => _ = records.path.get_or_insert_with(|| block::text(&text).into()),
                b'K' => _ = records.link.get_or_insert_with(|| block::text(&text).into()),
                _ if records.read(&text, &mut self.accounts).is_none() => {
                    return Ok(Parsed::Garbage);
                }
                b'g' if is_first => {
                    self.defaults = records.defaults;
                    return Ok(Parsed::Remark(end));
                }
                _ => has_pax = true,
            }
            self.has_met_pax |= has_pax;
            offset = end;
        }
    }

    /// For a `header` that ends at `start`, with all that the extensions before it have said.
    fn entry(
        &mut self,
        header: &Block,
        mut start: u64,
        size: u64,
        mut records: Records,
        has_pax: bool,
    ) -> Result<Parsed> {
        let mut size = records.size.unwrap_or(size);
        let Some(attributes) = self.attributes(header, &mut records).filter(|_| size < MAX_SIZE)
        else {
            return Ok(Parsed::Garbage);
        };
        let is_full = |field: &[u8]| !field.contains(&0);
        let may_be_cut = records.path.is_none() && is_full(&header[block::NAME])
            || records.link.is_none() && is_full(&header[block::LINK]);
        let path = records.sparse.name.take().or(records.path).unwrap_or_else(|| name_in(header));
        let link = || records.link.unwrap_or_else(|| block::text(&header[block::LINK]).into());
        let flag = header[block::TYPE];
        // These have no contents, whatever size they state.
        if (b'1'..=b'6').contains(&flag) {
            size = 0;
        }
        let body = match flag {
            b'1' => Body::HardLink(tidy(&link())),
            b'2' => Body::Symlink(link()),
            b'3' => Body::Bare(Kind::CharDevice),
            b'4' => Body::Bare(Kind::BlockDevice),
            // The second is a folder of GNU's incremental archives.
            b'5' | b'D' => Body::Bare(Kind::Folder),
            b'6' => Body::Bare(Kind::Fifo),
            b'0' | 0 if path.ends_with(b"/") => Body::Bare(Kind::Folder),
            b'M' => Body::Unusable("it is the rest of a file from another volume"),
            b'A' | b'E' | b'I' | b'N' => Body::Unusable("it is no file, but a note of another tar"),
            b'S' => match sparse::read_gnu(&mut self.source, header, start, size)? {
                Some((body, after_map)) => {
                    start = after_map;
                    body
                }
                None if self.source.is_lost(start..u64::MAX) => return Ok(Parsed::Lost),
                None => return Ok(Parsed::Garbage),
            },
            // POSIX takes any other type for a plain file.
            _ => records.sparse.body(&mut self.source, start..start + size)?,
        };
        let entry =
            Entry { path: tidy(&path), body, attributes, run: Run::default(), position: start };
        let end = start + size.next_multiple_of(BLOCK);
        Ok(Parsed::Entry(Box::new(Found { entry, end, has_pax, may_be_cut })))
    }

    /// As with any tar, an owner's name counts for more than the number, if this machine knows it.
    fn attributes(&mut self, header: &Block, records: &mut Records) -> Option<Attributes> {
        let Defaults { modified, uid, gid, user, group } = &records.defaults;
        let is_ustar = header[block::MAGIC].starts_with(b"ustar");
        let name_in = |field| if is_ustar { block::text(&header[field]) } else { &[] };
        let id = |stated: &Option<u64>, field| {
            let id = stated.or_else(|| block::unsigned(&header[field]))?;
            u32::try_from(id).ok().filter(|&id| id != u32::MAX)
        };
        let user = self.accounts.user(user.as_deref().unwrap_or(name_in(block::USER)));
        let group = self.accounts.group(group.as_deref().unwrap_or(name_in(block::GROUP)));
        let seconds = || block::number(&header[block::MODIFIED])?.try_into().ok();
        Some(Attributes {
            mode: block::number(&header[block::MODE])? as u32 & 0o7777,
            owner: user.or_else(|| id(uid, block::UID)).zip(group.or_else(|| id(gid, block::GID))),
            modified: modified.or_else(|| Some(Time { seconds: seconds()?, nanos: 0 }))?,
            acls: records.acls.take(),
            has_xattrs: records.has_xattrs,
        })
    }
}

fn name_in(header: &Block) -> Vec<u8> {
    let name = block::text(&header[block::NAME]);
    match header[block::MAGIC].starts_with(block::POSIX_MAGIC) {
        true if header[block::PREFIX][0] != 0 => {
            [block::text(&header[block::PREFIX]), name].join(&b'/')
        }
        _ => name.into(),
    }
}
