//! What a site's remote really is, behind any alias.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::{Value, json};

use super::client::Client;
use super::helper::ALIAS;
use crate::site::remote::Trouble;

/// Remotes such as `crypt` wrap another, which may wrap a third.
const MAX_WRAPPERS: usize = 8;
/// The kinds that delete a file for good. Most others have a trash or versions, or may have.
const WITHOUT_TRASH: [&str; 5] = ["local", "sftp", "ftp", "smb", "memory"];

pub struct Facts {
    /// Equal for two remotes that lead to one account at one server, as far as their config shows.
    pub server: String,
    /// The folder there.
    pub root: String,
    /// The folder, if it is on this machine.
    pub local_path: Option<PathBuf>,
    pub has_empty_folders: bool,
    pub may_keep_deleted_files: bool,
    /// The longest file that rclone can send there without knowing its length.
    pub max_len: Option<u64>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Info {
    name: String,
    root: String,
    features: BTreeMap<String, Value>,
}

/// A remote's part of the config.
struct Section {
    name: String,
    fields: BTreeMap<String, Value>,
}

impl Facts {
    pub fn ask(client: &Client) -> Result<Self, Trouble> {
        let info: Info = client.call("operations/fsinfo", json!({"fs": ALIAS}))?;
        let has = |feature: &str| info.features.get(feature) == Some(&Value::Bool(true));
        let mut section = Section::ask(client, &info.name)?;
        let place = section.option("url").or_else(|| section.option("host"));
        let server = match place {
            Some(place) => {
                let login = ["type", "user", "port"].map(|name| section.option(name));
                let login = login.map(Option::unwrap_or_default).join(" ");
                format!("rclone {login} {}", place.trim_end_matches('/'))
            }
            None => format!("rclone {}", section.name),
        };
        for _ in 0..MAX_WRAPPERS {
            let Some(inner) = section.option("remote") else { break };
            section = Section::ask(client, inner.split_once(':').map_or("", |(name, _)| name))?;
        }
        // A path without a remote's name is local.
        let kind = section.option("type").unwrap_or("local".into());
        let parts = info.root.split('/').filter(|part| !["", "."].contains(part));
        Ok(Self {
            server,
            root: Vec::from_iter(parts).join("/"),
            local_path: std::path::absolute(Path::new(".").join(&info.root))
                .ok()
                .filter(|_| has("IsLocal")),
            has_empty_folders: has("CanHaveEmptyDirectories"),
            may_keep_deleted_files: !WITHOUT_TRASH.contains(&&*kind),
            max_len: (kind == "s3").then(|| section.longest_s3_upload()).flatten(),
        })
    }
}

impl Section {
    fn ask(client: &Client, name: &str) -> Result<Self, Trouble> {
        // rclone marks a remote whose options come from variables: `NAME{HASH}`.
        let name = name.split('{').next().unwrap_or_default();
        let fields = client.call("config/get", json!({"name": name}))?;
        Ok(Self { name: name.into(), fields })
    }

    /// In rclone's order: the remote's variable, the variable of its kind, and the config file.
    fn option(&self, name: &str) -> Option<String> {
        let variable =
            |start: String| std::env::var(format!("RCLONE_{start}_{name}").to_uppercase()).ok();
        let of_kind = || variable(self.option("type")?);
        variable(format!("CONFIG_{}", self.name))
            .or_else(|| (name != "type").then(of_kind).flatten())
            .or_else(|| self.fields.get(name)?.as_str().map(String::from))
    }

    fn longest_s3_upload(&self) -> Option<u64> {
        let part_len = self.option("chunk_size").map_or(Some(5 << 20), |text| size(&text))?;
        let parts =
            self.option("max_upload_parts").map_or(Some(10_000), |text| text.parse().ok())?;
        part_len.checked_mul(parts)
    }
}

/// rclone's suffixes are powers of 1024, and a bare number counts KiB.
fn size(text: &str) -> Option<u64> {
    let (number, suffix) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let power = "BKMGTP".find(suffix.chars().next().unwrap_or('K').to_ascii_uppercase())?;
    Some((number.parse::<f64>().ok()? * 1024_f64.powi(power as i32)) as u64)
}

#[test]
fn sizes_are_read_as_rclone_reads_them() {
    let sizes = ["5Mi", "64m", "1.5GiB", "8192", "7B", "off"].map(size);
    assert_eq!(sizes, [Some(5 << 20), Some(64 << 20), Some(3 << 29), Some(8 << 20), Some(7), None]);
}
