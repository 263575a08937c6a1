//! A vault's calls. Each file or folder adds its own to [`Vault`](crate::Vault), with its options and
//! its rules.

mod batch;
mod inspect;
mod list;
mod prune;
mod read;
mod remove;
mod repair;
mod resplit;
mod verify;
mod write;

#[cfg(feature = "internals")]
pub use self::prune::{Pruning, plan_pruning};
pub use self::read::Reader;
#[cfg(feature = "internals")]
pub use self::read::{Plaintext, Retrieval, Unlocked};
pub use self::remove::{Removal, RemoveOptions};
pub use self::repair::RepairOptions;
pub use self::resplit::ResplitOptions;
#[cfg(feature = "internals")]
pub use self::resplit::check_resplit;
pub use self::write::Writer;
#[cfg(feature = "internals")]
pub use self::write::{MissingShare, NewSet};
