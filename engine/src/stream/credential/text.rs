//! Reads short secret text files however an editor saved them.

use zeroize::Zeroizing;

/// The text without its byte-order mark, from UTF-8 or UTF-16. `None` for anything else, since
/// guessing a code page would silently give another passphrase.
pub(super) fn decode(bytes: &[u8]) -> Option<Zeroizing<String>> {
    let unit: Option<fn([u8; 2]) -> u16> = match bytes {
        [0xFF, 0xFE, ..] => Some(u16::from_le_bytes),
        [0xFE, 0xFF, ..] => Some(u16::from_be_bytes),
        // Without a mark only Latin text is beyond doubt: every other byte is zero.
        _ if bytes.iter().skip(1).step_by(2).all(|&byte| byte == 0) && bytes.len() > 1 => {
            Some(u16::from_le_bytes)
        }
        _ if bytes.iter().step_by(2).all(|&byte| byte == 0) => Some(u16::from_be_bytes),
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
    // Control characters are the sign of UTF-16 in some other script, taken for UTF-8.
    let is_text =
        text.chars().all(|letter| !letter.is_control() || matches!(letter, '\t' | '\r' | '\n'));
    is_text.then_some(text)
}

/// Text in an unknown code page, with a replacement character for every byte beyond ASCII. That is
/// enough for a key file, in which only comments may have such bytes.
pub(super) fn decode_ascii_part(bytes: &[u8]) -> Option<Zeroizing<String>> {
    let bytes = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(bytes);
    // DOS editors end a file with Ctrl-Z.
    let bytes = bytes.strip_suffix(b"\x1A").unwrap_or(bytes);
    let mut text = Zeroizing::new(String::with_capacity(3 * bytes.len()));
    text.extend(
        bytes
            .iter()
            .map(|&byte| if byte.is_ascii() { byte.into() } else { char::REPLACEMENT_CHARACTER }),
    );
    (!text.contains('\0')).then_some(text)
}
