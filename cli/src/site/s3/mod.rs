//! A prefix in an S3-compatible bucket as a site. All async code is below this module.

mod address;
mod client;
mod download;
mod network;
mod pace;
mod settings;
#[cfg(test)]
mod tests;
mod trouble;
mod upload;

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use object_store::ObjectStoreExt;
use object_store::list::{PaginatedListOptions, PaginatedListStore};
use object_store::path::Path as Key;
use sake_engine::stream::Source;

pub use address::Stores;
pub use pace::Pace;
pub use upload::{MOST_PARTS, PART_LENS};

use super::{Draft, Entry, Place, Site, share_name};
use crate::text::shown;
use client::Client;
use download::Download;
use upload::Upload;

const MOST_KEY_LEN: usize = 1024;

#[derive(Clone)]
pub struct Store {
    client: Arc<Client>,
    /// How the user names the bucket: `s3://bucket/`, `name:` or `name:bucket/`.
    root: String,
    /// Empty, or ending in a slash.
    prefix: String,
}

impl Store {
    /// Decides whether the argument names a site or one object. An object's site is the prefix above
    /// it.
    pub fn into_place(self, argument: &OsStr, sites_expected: bool) -> Place {
        let is_site = self.prefix.is_empty()
            || argument.as_encoded_bytes().ends_with(b"/")
            || !share_name::has_suffix(argument)
                && (sites_expected || self.list().is_ok_and(|files| !files.is_empty()));
        if is_site {
            return Place { site: Arc::new(self), file: None };
        }
        let path = self.prefix.trim_end_matches('/');
        let (prefix, file) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
        Place {
            site: Arc::new(Self { prefix: prefix.into(), ..self.clone() }),
            file: Some(file.into()),
        }
    }

    /// Parsed, since `Key::from` would percent-encode it and so name another object.
    fn key(&self, file: &OsStr) -> io::Result<Key> {
        let key = file.to_str().and_then(|file| Key::parse(format!("{}{file}", self.prefix)).ok());
        match key {
            Some(key) if key.as_ref().len() <= MOST_KEY_LEN => Ok(key),
            Some(_) => Err(io::Error::other(format!(
                "it is too long: with prefix and suffix, {MOST_KEY_LEN} bytes fit"
            ))),
            None => Err(io::Error::other("a store needs UTF-8 without control characters")),
        }
    }

    fn list_from(&self, start: &str) -> io::Result<Vec<Entry>> {
        let (client, wanted) = (&self.client, format!("{}{start}", self.prefix));
        let wanted = Some(&*wanted).filter(|wanted| !wanted.is_empty());
        let (mut files, mut tokens, mut page_token) = (Vec::new(), HashSet::new(), None);
        loop {
            let options = PaginatedListOptions {
                delimiter: Some("/".into()),
                page_token,
                ..Default::default()
            };
            let page = client.ask(|| client.s3.list_paginated(wanted, options.clone()))?;
            files.extend(page.result.objects.iter().filter_map(|object| {
                let name = object.location.as_ref().strip_prefix(&self.prefix)?.into();
                Some(Entry { name, modified: Some(object.last_modified.into()) })
            }));
            page_token = page.page_token.filter(|token| !token.is_empty());
            match &page_token {
                None => return Ok(files),
                Some(token) if tokens.insert(token.clone()) => {}
                Some(_) => return Err(io::Error::other("the store's listing runs in a circle")),
            }
        }
    }
}

impl Site for Store {
    fn label(&self) -> String {
        shown(format!("{}{}", self.root, self.prefix).trim_end_matches('/'))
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

    fn local_path(&self, _: &OsStr) -> Option<PathBuf> {
        None
    }

    fn objection_to(&self, file: &OsStr) -> Option<String> {
        self.key(file).err().map(|objection| objection.to_string())
    }

    fn entries(&self, start: &OsStr) -> io::Result<Vec<Entry>> {
        self.list_from(start.to_str().unwrap_or_default())
    }

    fn open(&self, file: &OsStr) -> io::Result<Box<dyn Source>> {
        Ok(Box::new(Download::new(self.client.clone(), self.key(file)?)))
    }

    fn create(&self, file: &OsStr, most_len: Option<u64>) -> io::Result<Box<dyn Draft>> {
        let (client, key) = (self.client.clone(), self.key(file)?);
        Ok(Box::new(Upload::start(client, key, self.label_of(file), most_len)?))
    }

    fn rename(&self, file: &OsStr, new_name: &OsStr) -> io::Result<()> {
        let (client, from, to) = (&self.client, self.key(file)?, self.key(new_name)?);
        client.wait(client.retry(client::WRITE_SILENCE, || client.s3.copy(&from, &to)))?;
        self.remove(file)
    }

    fn remove(&self, file: &OsStr) -> io::Result<()> {
        let key = self.key(file)?;
        Ok(self.client.ask(|| self.client.s3.delete(&key))?)
    }
}
