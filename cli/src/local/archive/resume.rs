//! Finds the next entry after a part of the archive that is lost.
//!
//! The first header after a gap need not be one of ours: the gap may have taken the header of a file
//! that is itself a tar archive. So the run of entries that a header starts is followed first. One
//! inside a file comes to an end while the archive goes on.

use super::parse::{Found, Parsed, Parser};
use super::write::END_MARK;
use super::{BLOCK, Body};
use crate::failure::Result;
use crate::local::dir;

/// Most programs pad an archive to a multiple of this.
const RECORD: u64 = 20 * BLOCK;

/// The first name in all paths so far.
pub enum Top {
    Unknown,
    One(Vec<u8>),
    Several,
}

impl Top {
    pub fn note(&mut self, path: &[u8]) {
        match self {
            Self::Unknown => *self = Self::One(dir::names(path).next().unwrap_or_default().into()),
            _ if self.admits(path) => {}
            _ => *self = Self::Several,
        }
    }

    fn admits(&self, path: &[u8]) -> bool {
        !matches!(self, Self::One(top) if !dir::is_within(path, top))
    }
}

/// The first true entry after `offset`, where headers are lost. `None` if there is none.
pub fn after_gap(parser: &mut Parser, mut offset: u64, top: &Top) -> Result<Option<Box<Found>>> {
    let defaults = parser.defaults.clone();
    loop {
        offset += BLOCK;
        let parsed = parser.parse(offset)?;
        let last_of_false_run = match &parsed {
            Parsed::End => return Ok(None),
            Parsed::Entry(found) => follow(parser, offset, top.admits(&found.entry.path))?,
            _ => Some(offset),
        };
        // A global header that was met on the way may be another archive's.
        parser.defaults.clone_from(&defaults);
        match (parsed, last_of_false_run) {
            (Parsed::Entry(mut found), None) => {
                let is_at_the_gap = parser.source.is_lost(offset.saturating_sub(2 * BLOCK)..offset);
                if found.may_be_cut || is_at_the_gap && parser.has_met_pax && !found.has_pax {
                    found.entry.body = Body::Unusable(
                        "a part of its headers is lost, perhaps with the rest of its name",
                    );
                }
                return Ok(Some(found));
            }
            (_, last) => offset = last.unwrap_or(offset),
        }
    }
}

/// Follows a run of entries. If it lies inside a file, this gives the start of its last entry.
///
/// Where a gap or the file's end hides how the run ends, it counts only if its path `is_likely`.
fn follow(parser: &mut Parser, start: u64, is_likely: bool) -> Result<Option<u64>> {
    let (mut offset, mut last) = (start, start);
    let mut zeros = 0;
    let is_true = loop {
        match parser.parse(offset)? {
            Parsed::Entry(found) if zeros == 0 => {
                last = offset;
                offset = found.end;
            }
            Parsed::Remark(end) if zeros == 0 => offset = end,
            Parsed::Zeros => {
                zeros += BLOCK;
                offset += BLOCK;
            }
            Parsed::End if zeros == END_MARK.len() as u64 => break true,
            Parsed::End if zeros > 0 && offset.is_multiple_of(RECORD) => break true,
            Parsed::End | Parsed::Cut | Parsed::Lost => break is_likely,
            _ => break false,
        }
    };
    Ok((!is_true).then_some(last))
}
