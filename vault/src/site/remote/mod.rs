//! What all sites across a network have in common: how long to wait for them, and how much memory
//! their transfers may take.

mod budget;
mod link;
mod pace;
mod trouble;

use std::time::Duration;

pub use self::budget::Room;
pub use self::link::{Backoff, Link, Standing};
pub use self::pace::{Pace, Quota};
pub use self::trouble::{Kind, Trouble};

/// No answer to a read for so long counts as a failure.
pub const READ_SILENCE: Duration = Duration::from_secs(15);

/// How often a wait looks at the clock.
pub const TICK: Duration = Duration::from_millis(100);

/// A site must not be able to fill the memory with an endless listing.
pub const MAX_ENTRIES: usize = 2_000_000;
