//! Opens a set of shares, and does all that can be done with one.
//!
//! `set` sorts the sources and unlocks them. `fetch` gets one stripe from as few of them as will do,
//! and `join`, `reader`, `salvage`, `rebuild` and `length` are built on that. `verify` reads them all.

mod fetch;
mod join;
mod length;
mod reader;
mod rebuild;
mod salvage;
mod set;
mod verify;

pub use reader::ShareReader;
pub use salvage::Salvaged;
pub use set::ShareSet;
pub use verify::Verdict;
