//! A prefix in an S3-compatible bucket as a site.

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
mod versions;

use std::ffi::{OsStr, OsString};
use std::io;
use std::sync::Arc;

use sake_engine::stream::Source;

pub use self::client::Stores;
use self::client::{Bucket, Client};
use self::download::Download;
pub use self::network::plain_client;
pub use self::settings::Settings;
pub use self::upload::PART_LENS;
use self::upload::Upload;
use super::remote::{Link, Pace, Standing};
use super::{Draft, Entry, Owned, Remote, Site};
use crate::call::Call;
use crate::text::shown;

const MAX_KEY_LEN: usize = 1024;

pub struct Prefix {
    bucket: Arc<Bucket>,
    standing: Arc<Standing>,
    /// How the user names the bucket: `s3://bucket/`, `name:` or `name:bucket/`.
    root: String,
    /// Empty, or ending in a slash.
    prefix: String,
}

struct Store {
    client: Arc<Client>,
    at: Arc<Prefix>,
}

impl Prefix {
    /// `path` is what follows `root` in the argument.
    pub fn new(
        settings: &Settings,
        mut root: String,
        path: &str,
        stores: &Stores,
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
        let bucket = Arc::new(Bucket::new(settings, bucket, stores)?);
        Ok(Self { bucket, standing: Arc::default(), root, prefix })
    }

    fn label(&self) -> String {
        shown(format!("{}{}", self.root, self.prefix).trim_end_matches('/'))
    }
}

impl Remote for Prefix {
    fn site(self: Arc<Self>, call: &Arc<Call>, pace: &Arc<Pace>) -> Arc<dyn Site> {
        let link = Link::new(call, pace, self.label(), &self.standing);
        let client = Arc::new(Client { bucket: self.bucket.clone(), link });
        Arc::new(Store { client, at: self })
    }
}

impl Store {
    fn key(&self, file: &OsStr) -> io::Result<String> {
        match file
            .to_str()
            .filter(|file| is_usable_part(file))
            .map(|file| format!("{}{file}", self.at.prefix))
        {
            Some(key) if key.len() <= MAX_KEY_LEN => Ok(key),
            Some(_) => Err(io::Error::other(format!(
                "it is too long: with prefix and suffix, {MAX_KEY_LEN} bytes fit"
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

impl Site for Store {
    fn label(&self) -> String {
        self.at.label()
    }

    fn label_of(&self, file: &OsStr) -> String {
        shown(format!("{}{}", self.at.root, self.at.prefix)) + &shown(file)
    }

    /// Sends no request: a missing bucket shows in the listing that precedes every write.
    fn identity(&self) -> io::Result<OsString> {
        Ok(format!("{}/{}", self.at.bucket.identity, self.at.prefix).into())
    }

    fn medium(&self) -> Option<OsString> {
        Some(self.at.bucket.identity.to_string().into())
    }

    fn is_unreachable(&self) -> bool {
        self.client.link.is_unreachable()
    }

    fn objection_to(&self, file: &OsStr) -> Option<String> {
        self.key(file).err().map(|objection| objection.to_string())
    }

    fn entries(&self, start: &OsStr) -> io::Result<Vec<Entry>> {
        let objects = self.client.list(&format!(
            "{}{}",
            self.at.prefix,
            start.to_str().unwrap_or_default()
        ))?;
        let entries = objects.iter().filter_map(|object| {
            let name =
                object.key.strip_prefix(&self.at.prefix).filter(|name| is_usable_part(name))?;
            self.client.link.note_listed(&object.key, object.size);
            Some(Entry {
                name: name.into(),
                modified: humantime::parse_rfc3339(&object.last_modified).ok(),
            })
        });
        Ok(entries.collect())
    }

    fn open(&self, file: &OsStr) -> io::Result<Box<dyn Source>> {
        Ok(Box::new(Owned::new(Download::new(self.client.clone(), self.key(file)?))))
    }

    fn create(&self, file: &OsStr, max_len: Option<u64>) -> io::Result<Box<dyn Draft>> {
        let upload =
            Upload::new(self.client.clone(), self.key(file)?, self.label_of(file), max_len)?;
        Ok(Box::new(Owned::new(upload)))
    }

    /// A copy and a deletion, with a look in between, since a store may call a failed copy a success.
    fn rename(&self, file: &OsStr, new_name: &OsStr) -> io::Result<()> {
        let client = &self.client;
        let from = self.key(file)?;
        let to = self.key(new_name)?;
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
        let is_hidden = self.client.ask(|| self.client.delete(&key, None))?;
        if let Err(trouble) = self.client.end_versions(&key, is_hidden) {
            let cause = trouble.message.split("; ").next().unwrap_or_default();
            self.client.link.call.warn_of_leftover(format!(
                "{} is hidden, but its bucket still has versions of it: {cause}; delete them with the provider's tools, or with a lifecycle rule that expires noncurrent versions",
                self.label_of(file)
            ));
        }
        Ok(())
    }
}
