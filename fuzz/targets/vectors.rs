//! The files of `sake-bench check`. Each input is tried as it is, and its first vector once more
//! with the answers worked out afresh, which takes it past the SHA-256.

#![no_main]

/// `check` names every miss, and nearly all inputs miss.
macro_rules! eprintln {
    ($($argument:tt)*) => { drop(format!($($argument)*)) };
}

#[path = "../../bench/src/command/check.rs"]
mod check;
#[allow(dead_code)]
#[path = "../../bench/src/results/saved.rs"]
mod saved;
#[allow(dead_code)]
#[path = "../../bench/src/size.rs"]
mod size;

mod results {
    pub(crate) use crate::saved;
}

/// Stands for a machine with no memory to spare.
mod measure {
    pub fn ensure_fits(_bytes: usize, _stored_len: usize) -> anyhow::Result<()> {
        anyhow::bail!("too large")
    }
}

/// Stands for a terminal that nobody reads.
mod output {
    pub fn print(_text: impl std::fmt::Display) -> anyhow::Result<()> {
        Ok(())
    }

    pub fn printable(text: &str) -> String {
        text.to_owned()
    }
}

use std::io::Write;

use libfuzzer_sys::fuzz_target;
use sake_engine::{Error, Key, Share, Sharing, hazmat};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

/// Lengths from here up to the one that `check` asks memory for are only slow.
const SLOW_LENGTHS: std::ops::RangeInclusive<u64> = 5001..=size::MIB as u64;
const MAX_COINS: usize = 1 << 14;

fn check(file: &[u8]) -> anyhow::Result<()> {
    let mut saved = tempfile::NamedTempFile::new().unwrap();
    saved.write_all(file).unwrap();
    check::check(saved.path())
}

/// A true vector with the same scheme, sizes and key, if the engine accepts those.
fn corrected(vector: &Value) -> Option<Value> {
    let number = |name: &str| usize::try_from(vector[name].as_u64()?).ok();
    let bytes = |name: &str| hex::decode(vector[name].as_str()?).ok();
    let (scheme, k, n) = (vector["scheme"].as_str()?, number("k")?, number("n")?);
    let length = number("length").filter(|&length| length <= size::MIB)?;
    let (key, mut coins): ([u8; 16], _) = (bytes("key")?.try_into().ok()?, bytes("coins")?);
    let sharing = Sharing::new(scheme.parse().ok()?, k, n).ok()?;
    let plaintext: Vec<u8> = (0..length).map(|i| (i % 251) as u8).collect();
    let share = |coins: &[u8]| {
        hazmat::share_with_coins(&sharing, &Key::from_bytes(&key), &plaintext, coins)
    };
    if let Err(Error::WrongCoinCount { expected: expected @ ..MAX_COINS, .. }) = share(&coins) {
        coins.resize(expected, 0x5A);
    }
    let shares = share(&coins).ok()?;
    let shares: Vec<&[u8]> = shares.iter().map(Share::bytes).collect();
    Some(json!({
        "scheme": scheme, "length": length, "k": k, "n": n,
        "key": hex::encode(key), "coins": hex::encode(coins),
        "share_lengths": shares.iter().map(|share| share.len()).collect::<Vec<_>>(),
        "sha256": hex::encode(Sha256::digest(shares.concat())),
    }))
}

fuzz_target!(|file: &[u8]| {
    let text = String::from_utf8_lossy(file);
    let lines = text.trim_start_matches('\u{feff}').lines();
    let vectors: Vec<Value> = lines.filter_map(|line| serde_json::from_str(line).ok()).collect();
    // Serde also takes a vector's fields as an array, where the length is the second.
    let length = |vector: &Value| vector["length"].as_u64().or(vector[1].as_u64());
    if vectors.iter().filter_map(length).any(|length| SLOW_LENGTHS.contains(&length)) {
        return;
    }
    let passes = check(file).is_ok();
    let Some((given, truth)) = vectors.first().and_then(|given| Some((given, corrected(given)?)))
    else {
        return;
    };
    if passes {
        assert_eq!(given["share_lengths"], truth["share_lengths"], "wrong lengths pass");
        let hash = given["sha256"].as_str().map(str::to_ascii_lowercase);
        assert_eq!(hash.as_deref(), truth["sha256"].as_str(), "a wrong hash passes");
    } else {
        check(truth.to_string().as_bytes()).expect("a true vector fails");
    }
});
