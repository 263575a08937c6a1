//! Files on this machine: the input of a split, the output of a join, and drafts of either kind of
//! output, which get their names only when they are whole.

pub mod draft;
pub mod handles;
pub mod input;
pub mod output;
