//! What is known about each file that the caller has handed in, before any is believed.
//!
//! A file may be a sound share, a damaged one, a share of another set, or anything else. `probe` reads
//! its two ends, where the headers would be. A `Member` keeps that, along with the faults that later
//! reads bring out.

pub(super) mod member;
pub(super) mod probe;
pub(super) mod probe_all;
