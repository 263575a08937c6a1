//! The tar format: the headers that a split writes, and a reader for those of any tar.
//!
//! The `tar` crate does not do here. It reads neither pax's sparse files nor a pax name with a line
//! break in it, and cannot find its way on after a gap.

pub mod acl;
mod block;
mod parse;
mod pax;
mod read;
mod resume;
mod selection;
mod sparse;
pub mod write;

use std::ops::Range;

use self::acl::Acls;
pub use self::read::Archive;
pub use self::selection::Selection;
use super::dir::{self, Kind, Time};

/// An archive consists of blocks of this many bytes.
pub const BLOCK: u64 = 512;

#[derive(Clone)]
pub struct Entry {
    /// As [`tidy`] makes it.
    pub path: Vec<u8>,
    pub body: Body,
    pub attributes: Attributes,
    pub run: Run,
    /// Where its headers end, which tells it from any other entry of its name.
    pub position: u64,
}

/// Entries that follow each other with no gap between them. Only a salvage meets more than one.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Run {
    pub start: u64,
    pub trust: Trust,
}

/// Whether entries are the archive's own, and not those of a tar file in it. The best comes first.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trust {
    /// They come before the first gap, or lead on to an end mark that can only be the archive's.
    #[default]
    Sure,
    /// They lead on to the padding that tar programs add, which could hide a second end mark.
    Likely,
    /// They lead on to another gap, or to where the archive is cut.
    Doubtful,
    /// They do so outside the one folder that held all sure entries before them, or have two end marks.
    Unlikely,
}

#[derive(Clone)]
pub enum Body {
    File(Contents),
    Symlink(Vec<u8>),
    /// To the earlier entry of this tidy path.
    HardLink(Vec<u8>),
    /// A folder, a FIFO or a device.
    Bare(Kind),
    /// Why it cannot be restored.
    Unusable(&'static str),
}

#[derive(Clone)]
pub struct Contents {
    /// Where its bytes lie in the archive.
    pub stored: Range<u64>,
    pub len: u64,
    /// For a sparse file, where those bytes go, in order. The rest of it is zeros.
    pub extents: Option<Vec<Range<u64>>>,
}

#[derive(Clone)]
pub struct Attributes {
    pub mode: u32,
    /// The user and the group, unless no system has such numbers.
    pub owner: Option<(u32, u32)>,
    pub modified: Time,
    pub acls: Option<Box<Acls>>,
    pub has_xattrs: bool,
}

/// Drops each `.` and each needless slash, also the first. So an absolute path becomes a relative one.
pub fn tidy(path: &[u8]) -> Vec<u8> {
    let mut tidy = Vec::with_capacity(path.len());
    dir::names(path).for_each(|name| dir::push_name(&mut tidy, name));
    tidy
}
