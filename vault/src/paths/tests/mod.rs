//! The rules for paths, on sites in memory.

mod model;
mod names;
mod rules;

use std::ffi::OsString;
use std::io::{Read, Write};
use std::sync::LazyLock;

use super::Paths;
use super::name::{self, Version};
use crate::parallel::lock;
use crate::site::memory::{self, Memory};
use crate::site::share_name;
use crate::{Credential, ErrorKind, Options};

static KEYS: LazyLock<[Credential; 1]> = LazyLock::new(|| [Credential::generate_key().unwrap()]);

fn vault(k: usize, n: usize) -> (Paths, Vec<Memory>) {
    let sites = Vec::from_iter((0..n).map(|position| Memory::new(&position.to_string())));
    (Paths(memory::vault(&sites, &[], Options::new().k(k))), sites)
}

fn write(paths: &Paths, path: &str, text: &str) -> crate::Result {
    let mut writer = paths.create(path, &*KEYS)?;
    writer.write_all(text.as_bytes()).unwrap();
    writer.finish()
}

fn read(paths: &Paths, path: &str) -> Result<String, ErrorKind> {
    let mut text = String::new();
    let mut reader = paths.read(path, &*KEYS).map_err(|error| error.kind())?;
    let read = reader.read_to_string(&mut text);
    read.map(|_| text).map_err(|error| error.downcast::<crate::Error>().unwrap().kind())
}

fn share_file(path: &str, version: Version, index: usize) -> OsString {
    share_name::of(name::of(path, version).as_ref(), index)
}

/// The bytes of a new set's shares.
fn shares(k: usize, n: usize, text: &str) -> Vec<Vec<u8>> {
    let (paths, sites) = vault(k, n);
    paths.0.store("x", &*KEYS, text.as_bytes()).unwrap();
    sites.iter().map(|site| lock(&site.files).pop_first().unwrap().1.to_vec()).collect()
}

fn put(site: &Memory, file: OsString, bytes: &[u8]) {
    lock(&site.files).insert(file, bytes.into());
}
