//! Reads the versioned JSON that runs are saved in.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// Hands a file's bytes to `decode`, and names the file in any error.
pub fn load<T>(path: &Path, decode: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
    let json = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    decode(&json).with_context(|| format!("cannot use {}", path.display()))
}

/// Refuses a format beyond `newest`. `kind` is the usual name of such a file.
pub fn parse<T: DeserializeOwned>(json: &[u8], newest: u32, kind: &str) -> Result<T> {
    #[derive(Deserialize)]
    struct Header {
        format: u32,
    }
    let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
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
