//! Reads short secret text files however an editor saved them.

use zeroize::Zeroizing;

/// The text without its byte-order mark, from UTF-8 or UTF-16. `None` for anything else, since
/// guessing a code page would silently give another passphrase.
pub(super) fn decode(bytes: &[u8]) -> Option<Zeroizing<String>> {
    let unit: Option<fn([u8; 2]) -> u16> = match bytes {
        [0xFF, 0xFE, ..] => Some(u16::from_le_bytes),
        [0xFE, 0xFF, ..] => Some(u16::from_be_bytes),
        // Without a mark, UTF-16 shows in the zero byte of a Latin first letter.
        [1..=255, 0, ..] => Some(u16::from_le_bytes),
        [0, 1..=255, ..] => Some(u16::from_be_bytes),
        _ => None,
    };
    // Large enough never to grow, which would leave a copy behind.
    let mut text = Zeroizing::new(String::with_capacity(2 * bytes.len()));
    match (unit, bytes.as_chunks()) {
        (None, _) => text.push_str(str::from_utf8(bytes).ok()?),
        (Some(unit), (pairs, [])) => {
            for letter in char::decode_utf16(pairs.iter().copied().map(unit)) {
                text.push(letter.ok()?);
            }
        }
        (Some(_), _) => return None,
    }
    let marks = text.len() - text.trim_start_matches('\u{FEFF}').len();
    text.drain(..marks);
    (!text.contains('\0')).then_some(text)
}
