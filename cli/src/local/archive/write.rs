//! The headers of one entry, in GNU's format. ACLs go into a pax header, as `tar --acls` writes them.

use super::acl::Acls;
use super::block::{self, Block};
use super::{BLOCK, pax};
use crate::local::dir::{Facts, Kind};

/// What ends an archive.
pub const END_MARK: [u8; 2 * BLOCK as usize] = [0; _];

#[derive(Clone, Copy)]
pub enum Link<'a> {
    /// To an earlier entry.
    Hard(&'a [u8]),
    Symbolic(&'a [u8]),
}

/// Appends all that comes before the entry's contents. A folder's `name` ends with a slash.
pub fn put_headers(out: &mut Vec<u8>, name: &[u8], facts: &Facts, link: Option<Link>, acls: &Acls) {
    let (flag, target): (u8, &[u8]) = match (link, facts.kind) {
        (Some(Link::Hard(target)), _) => (b'1', target),
        (Some(Link::Symbolic(target)), _) => (b'2', target),
        (None, Kind::CharDevice) => (b'3', &[]),
        (None, Kind::BlockDevice) => (b'4', &[]),
        (None, Kind::Folder) => (b'5', &[]),
        (None, Kind::Fifo) => (b'6', &[]),
        (None, _) => (b'0', &[]),
    };
    let records = pax::acl_records(acls);
    if !records.is_empty() {
        put_extension(out, b'x', &records);
    }
    let mut header = header(flag, if flag == b'0' { facts.len } else { 0 });
    put_text(out, &mut header[block::LINK], target, b'K');
    put_text(out, &mut header[block::NAME], name, b'L');
    block::put_number(&mut header[block::MODE], facts.mode.into());
    block::put_number(&mut header[block::UID], facts.uid.into());
    block::put_number(&mut header[block::GID], facts.gid.into());
    block::put_number(&mut header[block::MODIFIED], facts.modified.seconds.into());
    block::put_number(&mut header[block::MAJOR], facts.device.0.into());
    block::put_number(&mut header[block::MINOR], facts.device.1.into());
    block::seal(&mut header);
    out.extend_from_slice(&header);
}

/// The zeros that fill the last block of `len` bytes of contents.
pub fn padding(len: u64) -> &'static [u8] {
    &block::ZEROS[..(len.wrapping_neg() % BLOCK) as usize]
}

fn header(flag: u8, len: u64) -> Block {
    let mut header = block::ZEROS;
    header[block::TYPE] = flag;
    header[block::MAGIC].copy_from_slice(block::GNU_MAGIC);
    block::put_number(&mut header[block::SIZE], len.into());
    header
}

/// Fills a field, and puts text that is too long for it into an extension.
fn put_text(out: &mut Vec<u8>, field: &mut [u8], text: &[u8], flag: u8) {
    let fitting = text.len().min(field.len());
    field[..fitting].copy_from_slice(&text[..fitting]);
    if fitting == field.len() {
        put_extension(out, flag, &[text, &[0]].concat());
    }
}

/// An entry that says more about the next one.
fn put_extension(out: &mut Vec<u8>, flag: u8, contents: &[u8]) {
    let name: &[u8] = if flag == b'x' { b"././@PaxHeader" } else { b"././@LongLink" };
    let len = contents.len() as u64;
    let mut header = header(flag, len);
    header[..name.len()].copy_from_slice(name);
    for (field, value) in
        [(block::MODE, 0o644), (block::UID, 0), (block::GID, 0), (block::MODIFIED, 0)]
    {
        block::put_number(&mut header[field], value);
    }
    block::seal(&mut header);
    for part in [&header, contents, padding(len)] {
        out.extend_from_slice(part);
    }
}
