//! The files and folders that `--only` names.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::tidy;
use crate::failure::{Error, usage};
use crate::local::dir::{brief, spelt_out, with_folders};
use crate::text::listed;

/// Each path, and whether an entry has matched it. With none, all is wanted.
///
/// Paths are compared as they are printed, so that one with odd bytes can be given in either form.
pub struct Selection(BTreeMap<Vec<u8>, bool>);

impl Selection {
    pub fn new(paths: &[PathBuf]) -> Self {
        let tidy = |path: &PathBuf| {
            let bytes = path.as_os_str().as_encoded_bytes().iter();
            let slashed =
                |&byte| if std::path::is_separator(char::from(byte)) { b'/' } else { byte };
            tidy(&Vec::from_iter(bytes.map(slashed)))
        };
        Self(paths.iter().map(|path| (printed(&tidy(path)), false)).collect())
    }

    /// Whether the entry is one of the paths or lies in one, which then has a match.
    pub fn takes(&mut self, path: &[u8]) -> bool {
        if self.0.is_empty() {
            return true;
        }
        let mut is_taken = false;
        for folder in with_folders(&printed(path)) {
            if let Some(has_match) = self.0.get_mut(folder) {
                *has_match = true;
                is_taken = true;
            }
        }
        is_taken
    }

    pub fn covers(&self, path: &[u8]) -> bool {
        self.0.is_empty() || with_folders(&printed(path)).any(|folder| self.0.contains_key(folder))
    }

    /// Whether one of the paths lies in this folder.
    pub fn leads_through(&self, folder: &[u8]) -> bool {
        let start = [&printed(folder), &b"/"[..]].concat();
        let next = self.0.range(start.clone()..).next();
        folder.is_empty() || next.is_some_and(|(path, _)| path.starts_with(&start))
    }

    /// Names the paths that nothing has matched, if there are any.
    pub fn unmatched(&self) -> Option<Error> {
        let paths = self.0.iter().filter(|(_, has_match)| !**has_match);
        let paths = Vec::from_iter(paths.map(|(path, _)| brief(path)));
        (!paths.is_empty()).then(|| {
            usage(format!(
                "the archive has no {}; a path starts with the stored folder's own name, and `sake contents` lists them",
                listed(paths, 10)
            ))
        })
    }
}

fn printed(path: &[u8]) -> Vec<u8> {
    spelt_out(path).into_bytes()
}
