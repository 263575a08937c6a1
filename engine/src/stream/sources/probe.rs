//! Reads both ends of a source, and finds the headers there.

use zeroize::Zeroizing;

use super::search::{looks_converted, magic_starts};
use crate::secret::Scratch;
use crate::stream::format::digest;
use crate::stream::format::header::{Header, MAX_HEADER, PIECE_FROM_END, Piece, Rejection, SECTOR};
use crate::stream::{Error, Fault, Source};

/// How far from the end the second header is looked for, in case bytes were appended.
const BACK_SEARCH: usize = 16 * SECTOR;

/// The bytes at one end of a source, and the header in them.
struct End {
    bytes: Scratch<0>,
    header: Result<Header, Rejection>,
}

impl End {
    fn front(bytes: Scratch<0>) -> Self {
        Self { header: Header::parse(&bytes), bytes }
    }

    /// The `bytes` from `offset` on. A sound share's second header is its first again, and comparing
    /// the two is much quicker than parsing it.
    fn back(bytes: Scratch<0>, offset: u64, front: &Self) -> Self {
        let is_repeated = |header: &&Header| {
            let start = bytes.len().saturating_sub(header.len());
            start > 0 && digest::same(&bytes[start..], &front.bytes[..header.len()])
        };
        let header = match front.header.as_ref().ok().filter(is_repeated) {
            Some(header) => Ok(header.clone()),
            None => last_header(&bytes, offset == 0),
        };
        Self { bytes, header }
    }

    /// A wider read that failed on a neighbouring sector must not cost what was read before.
    fn or_wider(self, wider: Self) -> Self {
        if wider.bytes.is_empty() { self } else { wider }
    }
}

pub(crate) struct Probe {
    pub(crate) size: u64,
    pub(crate) failure: Option<Fault>,
    front: End,
    back: End,
}

impl Probe {
    /// Reads one sector from each end, and more only if that was not enough.
    pub(crate) fn read(source: &mut impl Source) -> Self {
        let mut failure = None;
        let mut note = |error: std::io::Error| {
            failure.get_or_insert(Fault::Unreadable { cause: error.to_string() });
        };
        let size = source.size().map_err(&mut note).unwrap_or(0);
        let mut read = |offset: u64, len: u64| {
            let mut bytes = Scratch::zeroed(len as usize);
            let has_failed = len > 0
                && source.read_at(offset, &mut bytes, offset + len).map_err(&mut note).is_err();
            if has_failed { Scratch::zeroed(0) } else { bytes }
        };
        let mut read_front = |len: usize| End::front(read(0, size.min(len as u64)));
        let mut front = read_front(SECTOR);
        if front.bytes.len() == SECTOR
            && !front.header.as_ref().is_ok_and(|header| header.core.data_start() == SECTOR)
        {
            front = front.or_wider(read_front(MAX_HEADER));
        }
        let mut read_back = |len: usize| {
            let offset = size.saturating_sub(len as u64);
            End::back(read(offset, size - offset), offset, &front)
        };
        let mut back = read_back(SECTOR);
        if back.bytes.len() == SECTOR && back.header.is_err() {
            back = back.or_wider(read_back(BACK_SEARCH));
        }
        Self { size, failure, front, back }
    }

    /// Whether its ends look as if a transfer had taken it for text.
    pub(crate) fn looks_converted(&self) -> bool {
        looks_converted(&self.front.bytes, &self.back.bytes)
    }

    pub(crate) fn headers(&self) -> impl Iterator<Item = &Header> {
        [&self.front, &self.back].into_iter().filter_map(|end| end.header.as_ref().ok())
    }

    /// Whatever may be this share's piece, even in a damaged header of `header_len` bytes.
    pub(crate) fn pieces(&self, header_len: usize) -> impl Iterator<Item = Piece> {
        let back = &self.back.bytes[..];
        let after_magic =
            magic_starts(back).next().and_then(|start| back[start..].get(..header_len));
        let ends = [self.front.bytes.get(..header_len), Some(back), after_magic];
        let in_place = ends
            .into_iter()
            .flatten()
            .filter_map(|bytes| bytes.last_chunk::<PIECE_FROM_END>()?.first_chunk());
        self.headers()
            .map(|header| header.piece.clone())
            .chain(in_place.map(|piece| Zeroizing::new(*piece)))
    }

    /// The fault, if the ends differ from those of a sound share with this header.
    pub(crate) fn compare(&self, header: &Header) -> Option<Fault> {
        let expected = header.padded();
        let same = |found: Option<&[u8]>, expected| {
            found.is_some_and(|found| digest::same(found, expected))
        };
        let front = !same(self.front.bytes.get(..expected.len()), &expected);
        let back_start = self.back.bytes.len().checked_sub(header.len());
        let back =
            !same(back_start.map(|start| &self.back.bytes[start..]), &expected[..header.len()]);
        (front || back).then_some(Fault::Header { front, back })
    }

    /// The error, if this is the work of a later release and not just a flipped bit.
    pub(crate) fn newer(&self) -> Option<Error> {
        let what = match (&self.front.header, &self.back.header) {
            (Ok(_), _) | (_, Ok(_)) => return None,
            (Err(Rejection::Unknown(what)), _) | (_, Err(Rejection::Unknown(what))) => what.clone(),
            (Err(Rejection::OtherVersion(version)), Err(Rejection::OtherVersion(back)))
                if version == back =>
            {
                format!("format version {version}")
            }
            _ => return None,
        };
        Some(Error::Newer { what })
    }

    /// Why this source has no usable header.
    pub(crate) fn fault(&self) -> Fault {
        self.failure.clone().unwrap_or(match (&self.front.header, &self.back.header) {
            (Err(Rejection::Absurd(field)), _) | (_, Err(Rejection::Absurd(field))) => {
                Fault::Absurd { field }
            }
            _ if self.headers().next().is_none() && self.looks_converted() => Fault::Converted,
            (Err(Rejection::NoMagic), Err(Rejection::NoMagic)) => Fault::NotAShare,
            _ => Fault::Header { front: true, back: true },
        })
    }
}

/// The last sound header in `bytes`, or why the last thing like one is none.
fn last_header(bytes: &[u8], skip_front: bool) -> Result<Header, Rejection> {
    let starts = magic_starts(bytes).filter(|&start| start > 0 || !skip_front);
    let mut attempts = starts.map(|start| Header::parse(&bytes[start..]));
    let last = attempts.next().unwrap_or(Err(Rejection::NoMagic));
    last.or_else(|rejection| attempts.find_map(Result::ok).ok_or(rejection))
}
