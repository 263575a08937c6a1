//! Reads the versioned JSON that runs are saved in.

use std::borrow::Cow;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// Hands a file's bytes to `decode`, and names the file in any error.
pub fn load<T>(path: &Path, decode: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
    let json = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    decode(&json).with_context(|| format!("cannot use {}", path.display()))
}

/// UTF-8, or UTF-16 as PowerShell's `>` writes it. JSON starts with ASCII, which shows the byte order.
pub fn text(bytes: &[u8]) -> Cow<'_, str> {
    let unmarked = match bytes {
        [0, 1..0x80, ..] => UTF_16BE,
        [1..0x80, 0, ..] => UTF_16LE,
        _ => UTF_8,
    };
    unmarked.decode(bytes).0
}

/// Refuses a format beyond `newest`. `kind` is the usual name of such a file.
pub fn parse<T: DeserializeOwned>(json: &[u8], newest: u32, kind: &str) -> Result<T> {
    #[derive(Deserialize)]
    struct Header {
        format: u32,
    }
    let json = text(json);
    let json = json.as_bytes();
    let explain = |error: serde_json::Error| match error.is_eof() {
        true => anyhow!("it is cut off; restore it or run the benchmark again"),
        false => anyhow!("it is not a {kind} from sake-bench ({error})"),
    };
    let Header { format } = serde_json::from_slice(json).map_err(explain)?;
    ensure!(
        format <= newest,
        "it has format {format}, newer than the {newest} that this build reads; upgrade sake-bench"
    );
    serde_json::from_slice(json).map_err(explain)
}
