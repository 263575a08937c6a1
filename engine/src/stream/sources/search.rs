//! Searches the ends of a damaged share. Its piece lies somewhere in them, so unlike the usual
//! searches these neither skip nor branch by the bytes that they meet.

use crate::declassify;
use crate::stream::format::header::MAGIC;

/// For each position, whether the `pattern` stands there.
fn matches<const LEN: usize>(
    bytes: &[u8],
    pattern: &[u8; LEN],
) -> impl DoubleEndedIterator<Item = bool> + ExactSizeIterator {
    bytes
        .windows(LEN)
        .map(|window| (0..LEN).fold(0, |bits, at| bits | window[at] ^ pattern[at]) == 0)
}

fn count<const LEN: usize>(bytes: &[u8], pattern: &[u8; LEN]) -> u32 {
    matches(bytes, pattern).map(u32::from).sum()
}

/// Where the magic stands in `bytes`, last first.
pub(super) fn magic_starts(bytes: &[u8]) -> impl Iterator<Item = usize> {
    let is_magic = |(at, found)| declassify::verdict(found).then_some(at);
    matches(bytes, MAGIC).enumerate().rev().filter_map(is_magic)
}

/// The magic has a byte beyond ASCII and a CR LF, so that most conversions of text show in it. One
/// that only adds a CR where there is none shows in that no LF stands alone.
pub(super) fn looks_converted(front: &[u8], back: &[u8]) -> bool {
    const CONVERTED: [&[u8]; 7] = [
        b"\x89SAKE\n\x1A",
        b"\x89SAKE\r\x1A",
        b"\x89SAKE\r\r",
        b"\x89SAKE\n\n",
        b"\x09SAKE\r\n",
        "\u{FFFD}SAKE".as_bytes(),
        "\u{89}SAKE".as_bytes(),
    ];
    if !front.starts_with(MAGIC) {
        return CONVERTED.iter().any(|start| front.starts_with(start));
    }
    let (mut line_feeds, mut pairs, mut in_magic) = (0, 0, 0);
    for end in [front, back] {
        // The CR of a first LF may lie before this end.
        line_feeds += count(end.get(1..).unwrap_or_default(), b"\n");
        pairs += count(end, b"\r\n");
        in_magic += count(end, b"SAKE\r\n");
    }
    declassify::verdict((line_feeds == pairs) & (pairs != in_magic))
}
