//! Whom to believe when shares contradict each other. Nothing else decides that.
//!
//! Accidents never make a well-formed header or manifest, since each has a checksum. So two that
//! differ mean that someone made one of them. The key exposes most such forgeries, but not those of
//! someone who has once opened the set and so can make MACs. And without the key, any site can make
//! up any number of shares that agree with each other. What neither can do is appear at other
//! sites, so it is sites that are counted here, and never files.
//!
//! `docs/format.md` states the same rules under "Whom to believe".

mod envelope;
mod manifest;
mod vote;

pub(super) use envelope::{Envelopes, Unlocked};
pub(super) use manifest::{Choice, choose, stands_alone};
