//! Byte counts and ranges, as people type them.

use std::ops::Range;

/// A bare `k`, `m` or `g` is a power of two, as in `dd`; `kB`, `MB` and `GB` are powers of ten.
pub fn parse(text: &str) -> Result<u64, String> {
    let text = text.trim();
    let decimal = parse_size::Config::new();
    let units = if text.ends_with(['b', 'B']) { decimal } else { decimal.with_binary() };
    // With more digits than a u64 has, parse-size can round up and wrap to zero.
    Some(text)
        .filter(|text| text.bytes().filter(u8::is_ascii_digit).count() <= 20)
        .and_then(|text| units.parse_size(text).ok())
        .ok_or_else(|| "expected a number of bytes, such as 5000, 4KiB or 2GB".into())
}

pub fn parse_range(text: &str) -> Result<Range<u64>, String> {
    let (start, length) =
        text.split_once(':').ok_or("expected START:LENGTH, such as 0:512 or 1GiB:4KiB")?;
    let start = parse(start)?;
    Ok(start..start.saturating_add(parse(length)?))
}

#[test]
fn sizes_and_ranges_parse_as_typed() {
    let sizes = ["0", "5000", "1m", "1MiB", " 1 MB", "1.5k"].map(|text| parse(text).unwrap());
    assert_eq!(sizes, [0, 5000, 1 << 20, 1 << 20, 1_000_000, 1536]);
    assert_eq!(parse_range("1k:10"), Ok(1024..1034));
    assert_eq!(parse_range("18446744073709551615:9"), Ok(u64::MAX..u64::MAX));
    for bad in [
        "",
        "5",
        "5:",
        ":5",
        "-1:5",
        "1:2:3",
        "99999999999999999999:1",
        "184467440737095516155:1",
        "1.84467440737095516155k:1",
    ] {
        assert!(parse_range(bad).is_err(), "{bad}");
    }
}
