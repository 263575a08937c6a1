//! Byte counts, as people type and read them.

use anyhow::{Result, anyhow, ensure};

pub const KIB: usize = 1 << 10;
pub const MIB: usize = 1 << 20;
pub const GIB: usize = 1 << 30;

/// A bare `k`, `m` or `g` is a power of two, as in `dd`; `kB`, `MB` and `GB` are powers of ten.
pub fn parse(text: &str) -> Result<usize> {
    let text = text.trim();
    let config = parse_size::Config::new();
    let config = if text.ends_with(['b', 'B']) { config } else { config.with_binary() };
    // With more digits than a u64 has, parse-size can round up and wrap to zero.
    let bytes = Some(text)
        .filter(|text| text.bytes().filter(u8::is_ascii_digit).count() <= 20)
        .and_then(|text| config.parse_size(text).ok())
        .and_then(|bytes| usize::try_from(bytes).ok())
        .ok_or_else(|| anyhow!("expected a size such as 4096, 256KiB, 1m or '1 MB'"))?;
    ensure!(bytes > 0, "a size must be at least 1 byte");
    Ok(bytes)
}

/// The exact count, in the largest unit that divides it.
pub fn display(bytes: usize) -> String {
    let units = [
        (GIB, "GiB"),
        (1_000_000_000, "GB"),
        (MIB, "MiB"),
        (1_000_000, "MB"),
        (KIB, "KiB"),
        (1_000, "kB"),
    ];
    match units.iter().find(|(unit, _)| bytes >= *unit && bytes.is_multiple_of(*unit)) {
        Some((unit, name)) => format!("{} {name}", bytes / unit),
        None => format!("{bytes} B"),
    }
}

/// An amount of memory, rounded.
pub fn approximate(bytes: u64) -> String {
    let mebibytes = bytes as f64 / MIB as f64;
    if mebibytes < 1024.0 {
        format!("{mebibytes:.0} MiB")
    } else {
        format!("{:.1} GiB", mebibytes / 1024.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parses_sizes_as_typed() {
        for text in ["1m", "1M", "1MiB", "1 mib", " 1024k ", "1048576", "1Mi"] {
            assert_eq!(parse(text).unwrap(), MIB, "{text}");
        }
        assert_eq!(parse("1 MB").unwrap(), 1_000_000);
        assert_eq!(parse("1.5k").unwrap(), 1536);
    }

    #[test]
    fn refuses_what_is_no_size() {
        for text in [
            "",
            "0",
            "-1",
            "MiB",
            "1 parsec",
            "99999999999999999999999",
            "184467440737095516155",
            "1.84467440737095516155k",
        ] {
            assert!(parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn displayed_sizes_parse_back() {
        for bytes in [1, 1000, 1024, 1025, 192 * KIB, 1_000_000, GIB] {
            assert_eq!(parse(&display(bytes)).unwrap(), bytes);
        }
        assert_eq!(display(256 * KIB), "256 KiB");
    }
}
