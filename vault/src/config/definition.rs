//! `[vaults.NAME]`: the sites and keys of a job that runs again and again.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

#[derive(Clone, Default)]
pub struct Definition {
    pub sites: Vec<OsString>,
    pub k: Option<usize>,
    pub keys: Vec<PathBuf>,
    pub passphrase_files: Vec<PathBuf>,
    pub recipients: Vec<String>,
}

impl Definition {
    pub(super) fn read(fields: Table) -> Result<Self, String> {
        let mut vault = Self::default();
        for (field, value) in fields {
            match &*field {
                "sites" => vault.sites = texts(&field, value)?,
                "keys" => vault.keys = texts(&field, value)?,
                "passphrase_files" => vault.passphrase_files = texts(&field, value)?,
                "recipients" => vault.recipients = texts(&field, value)?,
                "k" => {
                    let k = value.as_integer().and_then(|k| k.try_into().ok());
                    vault.k = Some(k.ok_or("`k` must be a number without quotes")?);
                }
                _ => {
                    return Err(format!(
                        "unknown field `{field}`; the fields are sites, k, keys, passphrase_files, recipients"
                    ));
                }
            }
        }
        let is_secret = |key: &PathBuf| {
            let text = key.to_string_lossy().to_ascii_uppercase();
            text.starts_with("SAKE-KEY-1-") || text.starts_with("AGE-SECRET-KEY-")
        };
        match vault.k {
            _ if vault.sites.is_empty() => {
                Err("it has no sites; add `sites = [\"SITE\", \"SITE\"]`".into())
            }
            _ if vault.keys.iter().any(is_secret) => {
                Err("`keys` holds a key itself; put that in a file, and give the file's path"
                    .into())
            }
            Some(k) if !(2..=vault.sites.len()).contains(&k) => {
                Err("`k` must be from 2 to the number of sites".into())
            }
            _ => Ok(vault),
        }
    }

    /// Makes its paths mean the same from any folder, since a scheduled job starts in one that nobody chose.
    pub(super) fn anchor(&mut self, config_folder: &Path, home: Option<&Path>) {
        let anchored = |path: &Path| match path.strip_prefix("~").ok().zip(home) {
            Some((rest, home)) => home.join(rest),
            None => config_folder.join(path),
        };
        for site in &mut self.sites {
            if super::split_site(&site.to_string_lossy()).is_none() {
                *site = anchored(site.as_ref()).into();
            }
        }
        self.keys
            .iter_mut()
            .chain(&mut self.passphrase_files)
            .for_each(|file| *file = anchored(file));
    }
}

/// A list of texts, or one alone.
fn texts<T: From<String>>(field: &str, value: Value) -> Result<Vec<T>, String> {
    let text = |value: Value| match value {
        Value::String(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
            Err(format!("`{field}` has a letter in an unknown encoding; save the file as UTF-8"))
        }
        Value::String(text) if !text.is_empty() => Ok(text.into()),
        _ => Err(format!("`{field}` must be a list of texts, as in {field} = [\"one\", \"two\"]")),
    };
    match value {
        Value::Array(values) => values.into_iter().map(text).collect(),
        single => Ok(vec![text(single)?]),
    }
}
