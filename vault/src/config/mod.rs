//! The TOML file that names stores and vaults.
//!
//! It is checked by hand, since serde's errors quote the values, which may be secrets.

mod definition;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use encoding_rs::UTF_8;
use toml::{Table, Value};
use zeroize::Zeroizing;

pub use self::definition::Definition;
use crate::text::{listed, shown};

/// Looks up an environment variable.
pub type Environment = dyn Fn(&str) -> Option<OsString> + Send + Sync;

const TEXT_FIELDS: [&str; 6] =
    ["endpoint", "region", "bucket", "access_key_id", "secret_access_key", "session_token"];
const SWITCHES: [&str; 3] = ["allow_http", "instance_credentials", "virtual_hosted"];

#[derive(Default)]
pub struct Config {
    /// The file, or where it would be.
    label: String,
    pub sites: BTreeMap<String, Entry>,
    vaults: BTreeMap<String, Definition>,
}

/// One site's fields.
#[derive(Default)]
pub struct Entry {
    pub texts: BTreeMap<String, Text>,
    pub switched_on: Vec<String>,
    pub max_parts: Option<u64>,
}

pub enum Text {
    Literal(Zeroizing<String>),
    Variable(String),
}

fn is_site_name(name: &str) -> bool {
    name.starts_with(char::is_alphanumeric)
        && name.chars().all(|letter| letter.is_alphanumeric() || "_-".contains(letter))
}

/// `NAME` and the rest, of a site that is written `NAME:PREFIX` or `KIND://ADDRESS`.
pub fn split_site(site: &str) -> Option<(&str, &str)> {
    let is_drive = |name: &str| cfg!(windows) && name.len() == 1;
    site.split_once(':').filter(|(name, _)| is_site_name(name) && !is_drive(name))
}

impl Config {
    /// Only the file in the usual place may be absent. `if_homeless` names the file in messages if
    /// there is no such place.
    pub fn load(
        file: Option<&Path>,
        environment: &Environment,
        if_homeless: String,
    ) -> Result<Self, String> {
        let path_in = |name| environment(name).filter(|path| !path.is_empty()).map(PathBuf::from);
        // A scheduled job or a service may have no HOME, while its account has a home.
        let home = path_in("HOME").or_else(|| path_in("USERPROFILE")).or_else(std::env::home_dir);
        let chosen = file.map(PathBuf::from).or_else(|| path_in("SAKE_CONFIG"));
        let usual = path_in(if cfg!(windows) { "APPDATA" } else { "XDG_CONFIG_HOME" })
            .or_else(|| Some(home.as_ref()?.join(".config")))
            .map(|folder| folder.join("sake").join("sites.toml"));
        let Some(path) = chosen.as_ref().or(usual.as_ref()) else {
            return Ok(Self { label: if_homeless, ..Self::default() });
        };
        let label = shown(path);
        let mut config = match std::fs::read(path).map(Zeroizing::new) {
            Ok(bytes) => parse(&bytes).map_err(|problem| format!("{label}: {problem}"))?,
            Err(cause) if chosen.is_none() && cause.kind() == ErrorKind::NotFound => {
                Self::default()
            }
            Err(cause) => return Err(format!("cannot read config file {label}: {cause}")),
        };
        let folder = path.parent().unwrap_or(Path::new(""));
        config.vaults.values_mut().for_each(|vault| vault.anchor(folder, home.as_deref()));
        Ok(Self { label, ..config })
    }

    pub fn vault(&self, name: &str) -> Result<&Definition, String> {
        self.vaults.get(name).ok_or_else(|| {
            let known = match self.vaults.is_empty() {
                true => String::new(),
                false => format!(", which names {}", listed(self.vaults.keys(), 10)),
            };
            format!("there is no vault {name} in {}{known}; add [vaults.{name}] there", self.label)
        })
    }

    pub fn lacks(&self, name: &str) -> String {
        let known = match Vec::from_iter(self.sites.keys().map(String::as_str)) {
            names if names.is_empty() => String::new(),
            names => format!(", which names {}", names.join(", ")),
        };
        format!(
            "there is no site {name} in {}{known}; add [sites.{name}] there, or put ./ before a local path",
            self.label
        )
    }
}

fn parse(bytes: &[u8]) -> Result<Config, String> {
    // A byte-order mark picks UTF-16. A value that a legacy code page has spoilt is refused later.
    let text = Zeroizing::new(UTF_8.decode(bytes).0.into_owned());
    if text.contains('\0') {
        return Err("it is not text in a known encoding; save it as UTF-8".into());
    }
    let mut table: Table = text.parse().map_err(|error: toml::de::Error| {
        let before = text.bytes().take(error.span().map_or(0, |span| span.start));
        let line = 1 + before.filter(|&byte| byte == b'\n').count();
        let pasted =
            text.lines().nth(line - 1).and_then(|line| line.chars().find_map(pasted_letter));
        match pasted {
            Some((what, plain)) => {
                format!("line {line} has {what}, as text pasted from a page often does; {plain}")
            }
            None => format!("line {line} is not TOML: {}", error.message()),
        }
    })?;
    if table.remove("version").is_some_and(|version| version.as_integer() != Some(1)) {
        return Err("this release reads only `version = 1`; correct that, or upgrade sake".into());
    }
    let sites = table.remove("sites");
    let vaults = table.remove("vaults");
    if let Some(field) = table.keys().next() {
        return Err(format!(
            "unknown field `{field}`; start each site with [sites.NAME], and each vault with [vaults.NAME]"
        ));
    }
    let sites = section(sites, "site", entry)?;
    let vaults = section(vaults, "vault", Definition::read)?;
    Ok(Config { label: String::new(), sites, vaults })
}

/// All `[sites.NAME]` or all `[vaults.NAME]`.
fn section<T>(
    tables: Option<Value>,
    kind: &str,
    read: fn(Table) -> Result<T, String>,
) -> Result<BTreeMap<String, T>, String> {
    let tables = match tables {
        None => Table::new(),
        Some(Value::Table(tables)) => tables,
        Some(_) => {
            return Err(format!("`{kind}s` is not a table; start each {kind} with [{kind}s.NAME]"));
        }
    };
    let entries = tables.into_iter().map(|(name, fields)| match fields {
        Value::Table(fields) if is_site_name(&name) => match read(fields) {
            Ok(entry) => Ok((name, entry)),
            Err(problem) => Err(format!("{kind} {name}: {problem}")),
        },
        _ => Err(format!(
            "`{name}` is no {kind}; start each with [{kind}s.NAME], with letters, digits, - and _ in NAME"
        )),
    });
    entries.collect()
}

/// A letter that looks like TOML's syntax and is not, with what to do about it.
fn pasted_letter(letter: char) -> Option<(&'static str, &'static str)> {
    Some(match letter {
        '\u{A0}' | '\u{202F}' => ("a no-break space", "type an ordinary space there"),
        '\u{2018}'..='\u{201F}' | '«' | '»' => ("a typographic quote", "type \" there"),
        '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}' => {
            ("an invisible letter", "type the line again")
        }
        _ if letter.is_whitespace() && !letter.is_ascii() => {
            ("an unusual space", "type an ordinary one there")
        }
        _ => return None,
    })
}

fn entry(fields: Table) -> Result<Entry, String> {
    let mut entry = Entry::default();
    for (field, value) in fields {
        if SWITCHES.contains(&&*field) {
            let is_on = value.as_bool().ok_or(format!("`{field}` must be true or false"))?;
            entry.switched_on.extend(is_on.then_some(field));
        } else if TEXT_FIELDS.contains(&&*field) {
            let text = text(value)
                .ok_or(format!("`{field}` must be \"text\" or {{ env = \"VARIABLE\" }}"))?;
            entry.texts.insert(field, text);
        } else if field == "max_parts" {
            let max = value.as_integer().filter(|max| (1..=10_000).contains(max));
            entry.max_parts =
                Some(max.ok_or("`max_parts` must be a number from 1 to 10000")? as u64);
        } else {
            let known = [&TEXT_FIELDS[..], &SWITCHES, &["max_parts"]].concat().join(", ");
            return Err(format!("unknown field `{field}`; the fields are {known}"));
        }
    }
    Ok(entry)
}

fn text(value: Value) -> Option<Text> {
    match value {
        Value::String(text) => Some(Text::Literal(text.into())),
        Value::Table(table) if table.len() == 1 => {
            Some(Text::Variable(table.get("env")?.as_str()?.into()))
        }
        _ => None,
    }
}
