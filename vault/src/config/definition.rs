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
    /// These stand for the flags of `sake split`, and only the command heeds them.
    pub min_sites: Option<usize>,
    pub exclude: Vec<String>,
    pub exclude_from: Vec<PathBuf>,
    pub one_file_system: bool,
    pub keep_going: bool,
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
                "k" => vault.k = Some(number(&field, &value)?),
                "min_sites" => vault.min_sites = Some(number(&field, &value)?),
                "exclude" => vault.exclude = texts(&field, value)?,
                "exclude_from" => vault.exclude_from = texts(&field, value)?,
                "one_file_system" => vault.one_file_system = switch(&field, &value)?,
                "keep_going" => vault.keep_going = switch(&field, &value)?,
                _ => {
                    return Err(format!(
                        "unknown field `{field}`; the fields are sites, k, keys, passphrase_files, recipients, min_sites, exclude, exclude_from, one_file_system, keep_going"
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
            k if vault
                .min_sites
                .is_some_and(|min| min < k.unwrap_or(2) || min > vault.sites.len()) =>
            {
                Err("`min_sites` must be from `k` to the number of sites".into())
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
            .chain(&mut self.exclude_from)
            .for_each(|file| *file = anchored(file));
    }
}

fn number(field: &str, value: &Value) -> Result<usize, String> {
    let number = value.as_integer().and_then(|number| number.try_into().ok());
    number.ok_or_else(|| format!("`{field}` must be a whole number from 2, without quotes"))
}

fn switch(field: &str, value: &Value) -> Result<bool, String> {
    value.as_bool().ok_or_else(|| format!("`{field}` must be true or false"))
}

/// A list of texts, or one alone.
fn texts<T: From<String>>(field: &str, value: Value) -> Result<Vec<T>, String> {
    let text = |value: Value| match value {
        Value::String(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
            Err(format!("`{field}` has a letter in an unknown encoding; save the file as UTF-8"))
        }
        Value::String(text) if text.is_empty() => {
            Err(format!("`{field}` has an empty entry; fill it in, or delete it"))
        }
        Value::String(text) => Ok(text.into()),
        _ => Err(format!("`{field}` must be a list of texts, as in {field} = [\"one\", \"two\"]")),
    };
    match value {
        Value::Array(values) => values.into_iter().map(text).collect(),
        single => Ok(vec![text(single)?]),
    }
}
