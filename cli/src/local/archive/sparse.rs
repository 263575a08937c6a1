//! Where the bytes of a sparse file go. GNU tar has had four ways to say it:
//!
//! | Form | The map of offsets and lengths is |
//! |---|---|
//! | GNU's own | in the header, and in further blocks after it |
//! | pax 0.0 | in a record for each number |
//! | pax 0.1 | in one record |
//! | pax 1.0 | in lines before the file's bytes |

use std::ops::Range;

use sake_vault::internals::Plaintext;

use super::block::{self, Block};
use super::pax::decimal;
use super::{BLOCK, Body, Contents};
use crate::failure::Result;

/// A map takes memory, and an archive may claim any.
const MAX_NUMBERS: usize = 1 << 23;
const BAD_MAP: Body = Body::Unusable("its map of holes cannot be read");

/// What a pax header says of a sparse file.
#[derive(Default)]
pub struct Records {
    /// The header has another, so that a tar which knows nothing of holes does not pass it off as the file.
    pub name: Option<Vec<u8>>,
    len: Option<u64>,
    version: Option<u64>,
    /// Each extent's offset and length.
    map: Vec<u64>,
}

impl Records {
    pub fn take(&mut self, key: &str, value: &[u8]) -> Option<()> {
        match key.strip_prefix("GNU.sparse.")? {
            "name" => self.name = Some(value.into()),
            "size" | "realsize" => self.len = Some(decimal(value)?),
            "major" => self.version = Some(decimal(value)?),
            "offset" | "numbytes" | "map" if !value.is_empty() => {
                for number in value.split(|&byte| byte == b',').take(MAX_NUMBERS + 1) {
                    self.map.push(decimal(number)?);
                }
            }
            _ => {}
        }
        Some(())
    }

    /// A file whose header is followed by the `stored` bytes, whether or not it is sparse.
    pub fn body(self, source: &mut Plaintext, mut stored: Range<u64>) -> Result<Body> {
        Ok(match (self.version, self.len) {
            (None, None) if self.map.is_empty() => {
                Body::File(Contents { len: stored.end - stored.start, stored, extents: None })
            }
            (None | Some(0), Some(len)) => body(stored, len, &self.map),
            (Some(1), Some(len)) => match read_lines(source, &mut stored)? {
                Some(map) => body(stored, len, &map),
                None => BAD_MAP,
            },
            _ => Body::Unusable("it is a sparse file in an unknown form"),
        })
    }
}

/// A sparse file in GNU's own form, whose `header` ends at `start`. Also gives where its `size` bytes
/// start. `None` if the blocks of its map are not all there.
pub fn read_gnu(
    source: &mut Plaintext,
    header: &Block,
    mut start: u64,
    size: u64,
) -> Result<Option<(Body, u64)>> {
    const MAP: Range<usize> = 386..482;
    const LEN: Range<usize> = 483..495;
    const FURTHER_MAP: Range<usize> = 0..504;
    let mut map = Vec::new();
    let (mut block, mut place) = (*header, MAP);
    loop {
        let extents = block[place.clone()].chunks(24).take_while(|extent| extent[12] != 0);
        map.extend(extents.flat_map(|extent| extent.chunks(12)).map(block::unsigned));
        // The byte after a map says whether another block of it follows.
        if block[place.end] == 0 {
            break;
        }
        let is_there = source.read_at(start, &mut block)? == block.len();
        if !is_there || source.is_lost(start..start + BLOCK) || map.len() > MAX_NUMBERS {
            return Ok(None);
        }
        start += BLOCK;
        place = FURTHER_MAP;
    }
    let map: Option<Vec<u64>> = map.into_iter().collect();
    let known = map.zip(block::unsigned(&header[LEN]));
    Ok(Some((known.map_or(BAD_MAP, |(map, len)| body(start..start + size, len, &map)), start)))
}

/// Takes the map off the front of `stored`: a count of extents and two numbers for each, padded to blocks.
fn read_lines(source: &mut Plaintext, stored: &mut Range<u64>) -> Result<Option<Vec<u64>>> {
    const MAX_DIGITS: usize = 20;
    let mut numbers: Vec<u64> = Vec::new();
    let mut line = Vec::new();
    let mut block = block::ZEROS;
    while stored.end - stored.start >= BLOCK && numbers.len() <= MAX_NUMBERS {
        let len = source.read_at(stored.start, &mut block)?;
        stored.start += BLOCK;
        for &byte in &block[..len] {
            if byte != b'\n' && line.len() < MAX_DIGITS {
                line.push(byte);
                continue;
            }
            let Some(number) = decimal(&line).filter(|_| byte == b'\n') else { return Ok(None) };
            line.clear();
            numbers.push(number);
            if (numbers.len() - 1) as u64 == numbers[0].saturating_mul(2) {
                return Ok(Some(numbers.split_off(1)));
            }
        }
        if len < block.len() {
            break;
        }
    }
    Ok(None)
}

/// Believes a map whose extents are in order, lie within the file, and add up to the stored bytes.
fn body(stored: Range<u64>, len: u64, map: &[u64]) -> Body {
    let (pairs, odd) = map.as_chunks::<2>();
    let mut extents = Vec::new();
    let (mut reached, mut total) = (0, 0);
    for &[start, count] in pairs.iter().filter(|[_, count]| *count > 0) {
        match start.checked_add(count) {
            Some(end) if start >= reached && end <= len => reached = end,
            _ => return BAD_MAP,
        }
        extents.push(start..reached);
        total += count;
    }
    match odd.is_empty() && total == stored.end - stored.start {
        true => Body::File(Contents { stored, len, extents: Some(extents) }),
        false => BAD_MAP,
    }
}
