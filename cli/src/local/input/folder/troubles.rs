//! What goes wrong with the files of a folder in use. It fails the split, or is noted if that keeps going.

use std::io;

use super::Folder;
use crate::failure::{Error, Result, cannot, failed};
use crate::local::dir;
use crate::local::problem::{Problem, ProblemKind};

pub enum Trouble {
    Unreadable(io::Error),
    /// It failed when a part of it was stored already.
    PartlyUnreadable(io::Error),
    Changed,
    /// It did not change, and yet gave more or fewer bytes than its stated size.
    WrongLength,
    /// A folder has gained these names, or has only lost some.
    FolderChanged {
        gained: Vec<Vec<u8>>,
    },
}

pub struct Troubles<'a> {
    folder: &'a Folder,
    pub problems: Vec<Problem>,
}

impl<'a> Troubles<'a> {
    pub fn new(folder: &'a Folder) -> Self {
        Self { folder, problems: Vec::new() }
    }

    /// A path from the stored folder, as the user would write it.
    pub fn whole_path(&self, path: &[u8]) -> Vec<u8> {
        let given = self.folder.given.components().as_path().as_os_str().as_encoded_bytes();
        let slash: &[u8] = if path.is_empty() || given.ends_with(b"/") { b"" } else { b"/" };
        [given, slash, path].concat()
    }

    pub fn note(&mut self, path: &[u8], trouble: Trouble) -> Result {
        use ProblemKind::*;
        let mut path = self.whole_path(path);
        let (kind, words) = match trouble {
            Trouble::Unreadable(cause) | Trouble::PartlyUnreadable(cause)
                if dir::is_exhaustion(&cause) =>
            {
                return Err(cannot(format!("read {}", dir::brief(&path)), &cause));
            }
            _ if !self.folder.keep_going => return Err(failure(&dir::brief(&path), &trouble)),
            Trouble::Unreadable(cause) if cause.kind() == io::ErrorKind::NotFound => {
                (Vanished, "vanished before it was read, and was left out".into())
            }
            Trouble::Unreadable(cause) => {
                (Unreadable, format!("cannot be read, and was left out: {cause}"))
            }
            Trouble::PartlyUnreadable(cause) => (
                Unreadable,
                format!("cannot be read to its end, and has zeros for the rest: {cause}"),
            ),
            Trouble::Changed => {
                (Changed, "changed while it was read, and is stored as it was read".into())
            }
            Trouble::WrongLength => {
                (Changed, "is not as long as it claims, and is not stored whole".into())
            }
            // A name that it has lost was either stored, or has been noted as vanished.
            Trouble::FolderChanged { gained } => {
                let folder_len = path.len();
                for name in gained {
                    path.truncate(folder_len);
                    dir::push_name(&mut path, &name);
                    self.add(
                        &path,
                        Appeared,
                        "appeared while its folder was read, and was left out",
                    );
                }
                return Ok(());
            }
        };
        self.add(&path, kind, &words);
        Ok(())
    }

    fn add(&mut self, path: &[u8], kind: ProblemKind, words: &str) {
        let message = format!("{} {words}", dir::brief(path));
        self.problems.push(Problem {
            path: dir::spelt_out(path),
            kind,
            message,
            restored_as: None,
        });
    }
}

fn failure(label: &str, trouble: &Trouble) -> Error {
    const NEXT_STEP: &str = "leave it out with --exclude, or add --keep-going to store the rest";
    failed(match trouble {
        Trouble::Unreadable(cause) | Trouble::PartlyUnreadable(cause) => {
            format!("cannot read {label}, so nothing was written: {cause}; {NEXT_STEP}")
        }
        Trouble::Changed | Trouble::FolderChanged { .. } => format!(
            "{label} changed while it was read; nothing was written; stop what writes to it, {NEXT_STEP}"
        ),
        Trouble::WrongLength => format!(
            "{label} is not as long as it claims, which a tar archive cannot hold; nothing was written; split it on its own, {NEXT_STEP}"
        ),
    })
}
