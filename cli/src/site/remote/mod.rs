//! What all sites across a network have in common: how long to wait for them, and how much memory
//! their transfers may take.

mod budget;
mod link;
mod pace;
mod trouble;

use std::time::Duration;

pub use self::budget::Room;
pub use self::link::{Backoff, Link};
pub use self::pace::{Pace, Quota};
pub use self::trouble::{Kind, Trouble};
use crate::failure::Unreachable;

/// No answer to a read for so long counts as a failure.
pub const READ_SILENCE: Duration = Duration::from_secs(15);

/// How often a wait looks at the clock.
pub const TICK: Duration = Duration::from_millis(100);

/// A site must not be able to fill the memory with an endless listing.
pub const MOST_ENTRIES: usize = 2_000_000;

/// One for the whole command.
#[derive(Default)]
pub struct Remotes {
    /// How long a site that has answered may then keep failing.
    pub retry_for: Duration,
    /// The parts or ranges of one share that are under way at once.
    pub connections: usize,
    pub least_part_len: Option<u64>,
    /// Whether to keep from saying that it waits.
    pub quiet: bool,
    pub pace: Pace,
    pub unreachable: Unreachable,
}
