//! How a caller follows the work, and stops it.

/// Hears of progress and warnings, and can cancel.
/// [`Vault::with_observer`](crate::Vault::with_observer) installs one.
///
/// Both methods are called often, from the calling thread and from this crate's own. They should
/// return at once, and must not call the vault.
///
/// ```
/// use std::sync::atomic::{AtomicBool, Ordering};
///
/// use sake_vault::{Event, Observer};
///
/// struct Log {
///     stop: AtomicBool,
/// }
///
/// impl Observer for Log {
///     fn notify(&self, event: Event<'_>) {
///         if let Event::Warning { message, .. } = event {
///             eprintln!("warning: {message}");
///         }
///     }
///
///     fn is_cancelled(&self) -> bool {
///         self.stop.load(Ordering::Relaxed)
///     }
/// }
/// ```
pub trait Observer: Send + Sync {
    /// Something has happened.
    fn notify(&self, event: Event<'_>) {
        let _ = event;
    }

    /// Once this is true, the call that asked discards its unfinished shares and fails with
    /// [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled). It is asked between stripes, and ten times
    /// a second during a wait. Shares that have begun to get their names all get them first.
    fn is_cancelled(&self) -> bool {
        false
    }
}

/// What an [`Observer`] hears.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Something that the user should know, though the work goes on, such as a damaged share.
    #[non_exhaustive]
    Warning {
        /// For people. It may be given more than once.
        message: &'a str,
    },
    /// A site is failing, and is being waited for.
    #[non_exhaustive]
    Waiting {
        /// The site.
        site: &'a str,
        /// For people: the site, the cause and how much longer.
        message: &'a str,
    },
    /// A call or a stream that is ending had to do without a site. That shows no loss.
    #[non_exhaustive]
    Unreachable {
        /// The site.
        site: &'a str,
    },
    /// A task has begun. Several can be under way at once.
    #[non_exhaustive]
    Started {
        /// Its number, which no other task of this vault has.
        task: u64,
        /// What it does.
        stage: Stage,
        /// About how much it has to do, if that is known.
        total: Option<u64>,
    },
    /// A task has got further.
    #[non_exhaustive]
    Advanced {
        /// Its number.
        task: u64,
        /// By how much.
        amount: u64,
    },
    /// A task has ended, whether or not it succeeded.
    #[non_exhaustive]
    Finished {
        /// Its number.
        task: u64,
    },
}

/// What a task does, and so what it counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Goes through all sets, and counts those that are done.
    Sets,
    /// Reads shares' headers, and counts files.
    ReadingHeaders,
    /// Stores an input, and counts its bytes.
    Splitting,
    /// Restores a file, and counts its bytes.
    Joining,
    /// Checks shares, and counts the bytes read of them.
    Verifying,
    /// Writes shares again, and counts the bytes read of the others.
    Rebuilding,
    /// Copies a set into a new one, and counts the bytes read of the old shares.
    Resplitting,
    /// Checks a new set, and counts the bytes read of its shares.
    ReadingBack,
    /// Deletes shares, and counts files.
    Removing,
}

/// Stands in where the caller gave none.
pub struct Nobody;

impl Observer for Nobody {}
