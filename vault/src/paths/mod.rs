//! Files that have paths and can be overwritten, on sites that are flat and never replace a share.
//!
//! Each write of a path is a set of its own, whose name has the path and a version. docs/paths.md
//! gives the names and the rules, and says why they lose nothing.

mod lookup;
mod name;
mod read;
mod survey;
#[cfg(test)]
mod tests;
mod write;

#[cfg(feature = "internals")]
pub use self::{read::Facts, write::PathWriter};
use crate::Vault;

/// A vault, seen as files with paths such as `events/2026.parquet`. Folders are only their prefixes.
pub struct Paths(pub Vault);
