//! Authenticated share files of any size, over [`Read`](std::io::Read),
//! [`Write`](std::io::Write) and [`Seek`](std::io::Seek), in bounded memory.
//!
//! ```
//! use std::io::Cursor;
//!
//! use sake_engine::Scheme;
//! use sake_engine::stream::{Credential, ShareSet, Splitter};
//!
//! let keys = [Credential::generate_key()?];
//! let mut shares = vec![Vec::new(); 3];
//! let split = Splitter::new(Scheme::RossakeAes, 2, 3)?.split(&keys, &b"the only copy"[..], &mut shares)?;
//!
//! let two_of_them = shares[1..].iter().map(Cursor::new);
//! let mut set = ShareSet::open(two_of_them, Some(split.fingerprint))?;
//! set.unlock(&keys)?;
//! let mut restored = Vec::new();
//! set.join(&mut restored)?;
//! assert_eq!(restored, b"the only copy");
//! # Ok::<(), sake_engine::stream::Error>(())
//! ```
//!
//! | | In one call | As a stream |
//! |---|---|---|
//! | Write a set | [`Splitter::split`] | [`ShareWriter`], which is `Write` |
//! | Read one | [`ShareSet::join`], [`ShareSet::join_range`] | [`ShareReader`], which is `Read + Seek` |
//!
//! All of these block on I/O, so they run on threads of their own and not on a rayon pool. A forked
//! child can open streams as usual, but may only drop those that it inherited. That leaves their
//! outputs and sources undropped, for the parent to go on with.
//!
//! Indices count from 0, as everywhere in this crate; the `sake` command shows them from 1.

mod credential;
mod error;
mod format;
mod info;
mod read;
mod report;
mod sources;
#[cfg(test)]
mod tests;
mod threads;
mod trust;
mod write;

pub use credential::Credential;
pub use error::Error;
#[cfg(feature = "valgrind")]
pub(crate) use format::keys::Costs;
pub use info::{Fingerprint, SetInfo};
pub use read::{Salvaged, ShareReader, ShareSet, Verdict};
pub use report::{Fault, ShareReport};
pub use sources::Source;
pub use sources::inspect::{ShareInfo, inspect};
pub use write::{ShareWriter, Split, Splitter};
