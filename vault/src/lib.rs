//! Stores files over several sites, so that they survive a leaked key and a lost site. A site is a
//! folder, a prefix in an S3 bucket, a folder on an SFTP server, or anything that rclone reaches.
//!
//! ```
//! use std::io::{Read, Seek, SeekFrom, Write};
//!
//! use sake_vault::{Credential, Options, Vault};
//!
//! # let folders = [tempfile::tempdir()?, tempfile::tempdir()?, tempfile::tempdir()?];
//! # let [a, b, c] = folders.each_ref().map(|folder| folder.path());
//! let keys = [Credential::generate_key()?];
//! let vault = Vault::open([a, b, c], Options::new().k(2))?;
//!
//! let mut writer = vault.create("notes", &keys)?;
//! writer.write_all(b"the only copy")?;
//! writer.finish()?;
//!
//! let mut reader = vault.read("notes", &keys)?;
//! let mut last_word = String::new();
//! reader.seek(SeekFrom::End(-4))?;
//! reader.read_to_string(&mut last_word)?;
//! assert_eq!(last_word, "copy");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! All work starts at a [`Vault`]. What it writes, the `sake` command reads, and the other way round.
//!
//! Calls block, and may be made from several threads at once, from a rayon pool, and from within a
//! tokio runtime. The crate prints nothing and changes no setting of the process: what a user should
//! hear goes to an [`Observer`], which can also cancel.
//!
//! Shares are numbered from 1 here, as in their files' names.

// The layers, from the top down, are `operation`, `archive`, `site`, and `config` and `local`.
// docs/architecture.md describes them.

#![cfg_attr(not(feature = "internals"), warn(missing_docs))]
#![warn(clippy::print_stdout, clippy::print_stderr, clippy::exit)]
#![cfg_attr(not(feature = "internals"), allow(dead_code, reason = "the command uses the rest"))]

mod advice;
mod archive;
mod call;
mod config;
mod error;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod keys;
mod local;
#[cfg(test)]
mod model;
mod observer;
mod operation;
mod options;
mod order;
mod parallel;
mod paths;
pub mod report;
mod site;
mod text;
mod vault;

pub use sake_engine::Scheme;
pub use sake_engine::stream::{Credential, Fingerprint};

pub use crate::archive::Query;
pub use crate::error::{Error, ErrorKind, Result, Status};
pub use crate::keys::{Keys, Lock};
pub use crate::observer::{Event, Observer, Stage};
pub use crate::operation::{Reader, Removal, RemoveOptions, RepairOptions, ResplitOptions, Writer};
pub use crate::options::Options;
pub use crate::vault::Vault;

/// Compiles the manual's example.
#[cfg(doctest)]
#[doc = include_str!("../../docs/vault.md")]
struct Manual;
