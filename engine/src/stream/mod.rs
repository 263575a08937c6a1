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
//! These calls block on I/O, so they run on threads of their own and not on a rayon pool. Indices
//! count from 0, as everywhere in this crate; the `sake` command shows them from 1.

mod credential;
mod digest;
mod error;
mod fetch;
mod format;
mod info;
mod join;
mod pipeline;
mod rebuild;
mod report;
mod salvage;
mod set;
mod source;
mod sources;
mod split;
mod succession;
#[cfg(test)]
mod tests;
mod trust;
mod verify;

pub use credential::Credential;
pub use error::Error;
pub use info::{Fingerprint, SetInfo};
pub use report::{Fault, ShareReport};
pub use salvage::Salvaged;
pub use set::ShareSet;
pub use source::Source;
pub use sources::probe::{ShareInfo, inspect};
pub use split::{Split, Splitter};
pub use verify::Verdict;
