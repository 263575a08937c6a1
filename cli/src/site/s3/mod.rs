//! A prefix in an S3-compatible bucket as a site. All async code is below this module.

mod answers;
mod client;
mod download;
mod multipart;
mod network;
mod requests;
mod settings;
#[cfg(test)]
mod tests;
mod upload;

use std::ffi::{OsStr, OsString};
use std::io;
use std::sync::Arc;

use object_store::client::HttpClient;
use sake_engine::stream::Source;

pub use self::answers::ARCHIVED;
use self::client::Client;
use self::download::Download;
pub use self::network::Network;
pub use self::settings::Settings;
pub use self::upload::PART_LENS;
use self::upload::Upload;
use super::remote::{Link, Remotes};
use super::{Draft, Entry, Site};
use crate::text::shown;

const MOST_KEY_LEN: usize = 1024;

pub struct Store {
    client: Arc<Client>,
    /// How the user names the bucket: `s3://bucket/`, `name:` or `name:bucket/`.
    root: String,
    /// Empty, or ending in a slash.
    prefix: String,
}

impl Store {
    /// `path` is what follows `root` in the argument.
    pub fn new(
        settings: &Settings,
        mut root: String,
        path: &str,
        http: &HttpClient,
        remotes: &Arc<Remotes>,
    ) -> Result<Self, String> {
        let path = path.trim_matches('/');
        let (bucket, prefix) = match &settings.bucket {
            Some(bucket) => (&**bucket, path),
            None => path.split_once('/').unwrap_or((path, "")),
        };
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "._-".contains(letter);
        if !bucket.starts_with(char::is_alphanumeric) || !bucket.chars().all(is_plain) {
            return Err(match settings.bucket {
                Some(_) => "`bucket` must be a bare name of letters, digits, dots and dashes".into(),
                None if path.contains('@') => "credentials do not go in the address; put them in the environment or the config file".into(),
                None => format!("it names no valid bucket; write {root}BUCKET/PREFIX"),
            });
        }
        if settings.bucket.is_none() {
            root += &format!("{bucket}/");
        }
        if !prefix.is_empty() && !prefix.split('/').all(is_usable_part) {
            return Err("a prefix cannot hold //, . or .. as a part, or a control character".into());
        }
        let prefix = if prefix.is_empty() { String::new() } else { format!("{prefix}/") };
        let link = Link::new(remotes.clone(), label(&root, &prefix));
        Ok(Self {
            client: Arc::new(Client::new(settings, bucket, http.clone(), link)?),
            root,
            prefix,
        })
    }

    fn key(&self, file: &OsStr) -> io::Result<String> {
        match file
            .to_str()
            .filter(|file| is_usable_part(file))
            .map(|file| format!("{}{file}", self.prefix))
        {
            Some(key) if key.len() <= MOST_KEY_LEN => Ok(key),
            Some(_) => Err(io::Error::other(format!(
                "it is too long: with prefix and suffix, {MOST_KEY_LEN} bytes fit"
            ))),
            None => Err(io::Error::other("a store needs UTF-8 without control characters")),
        }
    }
}

/// Whether it can stand between two slashes of a key, which is also the path of a URL.
fn is_usable_part(part: &str) -> bool {
    !["", ".", ".."].contains(&part)
        && !part.contains(|letter: char| letter == '/' || letter.is_ascii_control())
}

fn label(root: &str, prefix: &str) -> String {
    shown(format!("{root}{prefix}").trim_end_matches('/'))
}

impl Site for Store {
    fn label(&self) -> String {
        label(&self.root, &self.prefix)
    }

    fn label_of(&self, file: &OsStr) -> String {
        shown(format!("{}{}", self.root, self.prefix)) + &shown(file)
    }

    /// Sends no request: a missing bucket shows in the listing that precedes every write.
    fn identity(&self) -> io::Result<OsString> {
        Ok(format!("{}/{}", self.client.identity, self.prefix).into())
    }

    fn medium(&self) -> Option<OsString> {
        Some(self.client.identity.to_string().into())
    }

    fn is_unreachable(&self) -> bool {
        self.client.link.is_unreachable()
    }

    fn objection_to(&self, file: &OsStr) -> Option<String> {
        self.key(file).err().map(|objection| objection.to_string())
    }

    fn entries(&self, start: &OsStr) -> io::Result<Vec<Entry>> {
        let objects =
            self.client.list(&format!("{}{}", self.prefix, start.to_str().unwrap_or_default()))?;
        let entries = objects.iter().filter_map(|object| {
            let name = object.key.strip_prefix(&self.prefix).filter(|name| is_usable_part(name))?;
            Some(Entry {
                name: name.into(),
                modified: humantime::parse_rfc3339(&object.last_modified).ok(),
            })
        });
        Ok(entries.collect())
    }

    fn open(&self, file: &OsStr) -> io::Result<Box<dyn Source>> {
        Ok(Box::new(Download::new(self.client.clone(), self.key(file)?)))
    }

    fn create(&self, file: &OsStr, most_len: Option<u64>) -> io::Result<Box<dyn Draft>> {
        let (client, key) = (self.client.clone(), self.key(file)?);
        Ok(Box::new(Upload::new(client, key, self.label_of(file), most_len)?))
    }

    /// A copy and a deletion, with a look in between, since a store may call a failed copy a success.
    fn rename(&self, file: &OsStr, new_name: &OsStr) -> io::Result<()> {
        let (client, from, to) = (&self.client, self.key(file)?, self.key(new_name)?);
        client.wait(client.retry(|| client.copy(&from, &to)))?;
        match (client.find(&from)?, client.find(&to)?) {
            (Some(original), Some(copy)) if original.size == copy.size => self.remove(file),
            _ => Err(io::Error::other(
                "the store did not copy the object that has this name, so that was left as it is; move it away yourself",
            )),
        }
    }

    fn remove(&self, file: &OsStr) -> io::Result<()> {
        let key = self.key(file)?;
        Ok(self.client.ask(|| self.client.delete(&key, None))?)
    }
}
