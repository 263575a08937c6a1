//! Sizes and ranges, as both commands read them.

#![no_main]

#[allow(dead_code)]
#[path = "../../bench/src/size.rs"]
mod bench;
#[allow(dead_code)]
#[path = "../../cli/src/size.rs"]
mod cli;

use libfuzzer_sys::fuzz_target;

/// The value of digits and a unit, worked out without the parser. `Some(None)` if it is too large.
fn exact(text: &str) -> Option<Option<u64>> {
    let text = text.trim().to_ascii_lowercase();
    let (digits, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let factor: u128 = match unit.trim_start_matches(' ').as_bytes() {
        b"" | b"b" => 1,
        [prefix, rest @ ..] => {
            let power = b"kmgtpe".iter().position(|known| known == prefix)? as u32 + 1;
            match rest {
                b"b" => 1000_u128.pow(power),
                b"" | b"i" | b"ib" => 1024_u128.pow(power),
                _ => return None,
            }
        }
    };
    // No `u64` has more digits, and whether zeros may pad one beyond that is left open.
    let digits = Some(digits).filter(|digits| digits.len() <= 20)?;
    Some(digits.parse::<u128>().ok()?.checked_mul(factor).and_then(|bytes| bytes.try_into().ok()))
}

fuzz_target!(|text: &str| {
    let size = cli::parse(text).ok();
    if let Some(exact) = exact(text) {
        assert_eq!(size, exact);
    }
    let positive = size.filter(|&size| size > 0).and_then(|size| usize::try_from(size).ok());
    assert_eq!(bench::parse(text).ok(), positive, "the two commands disagree");
    if let Some(bytes) = positive {
        assert_eq!(bench::parse(&bench::display(bytes)).unwrap(), bytes);
    }
    if let Ok(range) = cli::parse_range(text) {
        let (start, length) = text.split_once(':').unwrap();
        assert_eq!(Ok(range.start), cli::parse(start));
        assert_eq!(
            range.end - range.start,
            cli::parse(length).unwrap().min(u64::MAX - range.start)
        );
    }
});
