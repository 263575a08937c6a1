//! What sites across a network have in common: how long to wait for them, how much their transfers may
//! take, and how a share gets its name.

mod budget;
mod gate;
mod kept;
mod last_words;
mod link;
mod listing;
pub mod naming;
mod pace;
mod runtime;
mod terminal;
mod trouble;

use std::io;
use std::time::Duration;

pub use self::budget::Room;
pub use self::gate::{Gate, Pass};
pub use self::kept::{BLOCK_LEN, HELD_BACK, KEPT, Kept};
pub use self::last_words::LastWords;
pub use self::link::{Backoff, Link, Standing};
pub use self::listing::Listing;
pub use self::pace::{Pace, Quota};
pub use self::runtime::Runtime;
pub use self::terminal::Terminal;
pub use self::trouble::{Kind, Trouble, sounds_passing};
use crate::local::handles;

/// No answer to a read for so long counts as a failure.
pub const READ_SILENCE: Duration = Duration::from_secs(15);

/// How often a wait looks at the clock.
pub const TICK: Duration = Duration::from_millis(100);

/// How long the removal of an unfinished file may take.
pub const CLEAN_UP_SECONDS: u64 = 5;

/// A site must not be able to fill the memory with an endless listing.
pub const MAX_ENTRIES: usize = 2_000_000;

/// A file up to this long is fetched whole, which costs less than a round trip for each of its parts.
pub const SMALL_FILE: u64 = 64 << 10;

/// A shorter read is of a header or a manifest, after which often nothing more is wanted.
pub const SHORTEST_SEGMENT: usize = 16 << 10;

/// Why a helper program could not be started.
pub fn cannot_run(program: &str, cause: &io::Error) -> Trouble {
    let trouble = Kind::Refused.because(match cause.kind() {
        io::ErrorKind::NotFound => {
            format!("{program} is not installed, or not on the PATH; this kind of site needs it")
        }
        _ => format!("cannot run {program}: {cause}"),
    });
    Trouble { lacks_handles: handles::ran_out(cause), ..trouble }
}

/// Whether a word of an address is safe in any command line: letters, digits and these `signs`.
pub fn is_plain(word: &str, signs: &str) -> bool {
    !word.is_empty()
        && !word.starts_with('-')
        && word.chars().all(|letter| letter.is_alphanumeric() || signs.contains(letter))
}
