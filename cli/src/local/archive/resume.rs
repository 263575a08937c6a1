//! Finds the next entry after a part of the archive that is lost.
//!
//! The first header after a gap need not be one of ours: the gap may have taken the header of a file
//! that is itself a tar archive. So the run of entries that a header starts is followed first. One
//! inside a file comes to an end while the archive goes on.

use super::parse::{Found, Parsed, Parser};
use super::write::END_MARK;
use super::{BLOCK, Body, Run, Trust};
use crate::failure::Result;
use crate::local::dir;

/// Most programs pad an archive to a multiple of this.
const RECORD: u64 = 20 * BLOCK;

/// The first name in the paths of all sure entries so far.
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

/// How a run of entries ends.
enum Ending {
    /// With one end mark, and no room for a second. A tar file in the archive would have brought its own.
    Marked,
    /// With as many zeros as a tar program adds, among which there is room for two marks.
    Padded,
    /// With more zeros than that, as when a tar file is the archive's last entry.
    MarkedTwice,
    AtGap,
    /// At the end of the set with no mark: either the archive was cut, or a tar file inside it was.
    Cut,
    /// While the archive goes on, so it lies inside a file.
    Early,
}

/// The first entry after `offset`, where headers are lost, that is not known to lie inside a file.
///
/// Where a run's end proves nothing, what is left to go by is whether its first path fits the `top`.
pub fn after_gap(parser: &mut Parser, mut offset: u64, top: &Top) -> Result<Option<Box<Found>>> {
    let defaults = parser.defaults.clone();
    let mut last_resort: Option<Box<Found>> = None;
    loop {
        offset += BLOCK;
        let parsed = parser.parse(offset)?;
        let run = matches!(parsed, Parsed::Entry(_)).then(|| follow(parser, offset)).transpose()?;
        // A global header that was met on the way may be another archive's.
        parser.defaults.clone_from(&defaults);
        let (mut found, (ending, last_start)) = match (parsed, run) {
            (Parsed::End, _) => return Ok(last_resort),
            (Parsed::Entry(found), Some(run)) => (found, run),
            _ => continue,
        };
        let is_at_the_gap = parser.source.is_lost(offset.saturating_sub(2 * BLOCK)..offset);
        if found.may_be_cut || is_at_the_gap && parser.has_met_pax && !found.has_pax {
            found.entry.body =
                Body::Unusable("a part of its headers is lost, perhaps with the rest of its name");
        }
        let is_likely = top.admits(&found.entry.path);
        let trust = match ending {
            Ending::Marked => Trust::Sure,
            Ending::Padded => Trust::Likely,
            Ending::AtGap | Ending::Cut if is_likely => Trust::Doubtful,
            _ => Trust::Unlikely,
        };
        found.entry.run = Run { start: offset, trust };
        match ending {
            Ending::Marked | Ending::Padded | Ending::AtGap => return Ok(Some(found)),
            Ending::Early => {}
            Ending::MarkedTwice if !is_likely => {}
            _ if last_resort.as_ref().is_some_and(|best| best.entry.run.trust <= trust) => {}
            Ending::MarkedTwice | Ending::Cut => last_resort = Some(found),
        }
        offset = last_start;
    }
}

/// Follows a run of entries, and also gives the start of its last one.
fn follow(parser: &mut Parser, start: u64) -> Result<(Ending, u64)> {
    let (mut offset, mut last) = (start, start);
    let mut zeros = 0;
    let mark = END_MARK.len() as u64;
    let ending = loop {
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
            Parsed::End if (mark..2 * mark).contains(&zeros) => break Ending::Marked,
            Parsed::End if (1..mark + RECORD).contains(&zeros) && offset.is_multiple_of(RECORD) => {
                break Ending::Padded;
            }
            Parsed::End if zeros > mark => break Ending::MarkedTwice,
            Parsed::End | Parsed::Cut => break Ending::Cut,
            Parsed::Lost => break Ending::AtGap,
            _ => break Ending::Early,
        }
    };
    Ok((ending, last))
}
