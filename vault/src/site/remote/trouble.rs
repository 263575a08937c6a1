//! Why a request failed, in words that name the cause and hold no secret.

use std::fmt::{self, Display};
use std::io;
use std::time::Duration;

#[derive(Clone, Debug)]
pub struct Trouble {
    pub kind: Kind,
    pub message: String,
    /// The HTTP status and S3's code, where there are any.
    pub answer: Option<(u16, String)>,
    /// How long the site asked to be left alone.
    pub retry_after: Option<Duration>,
    /// This process could open no more files, which says nothing about the site.
    pub lacks_handles: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Asking again would not help.
    Refused,
    /// It might be let in if the user were asked for a password, or about a new host key.
    NeedsTheUser,
    NotFound,
    /// A file has the name already.
    Taken,
    /// The file is in cold storage.
    Archived,
    Cancelled,
    /// The site failed this request, and may well do the next.
    Failing,
    /// There is no connection.
    Broken,
    Silent,
    /// It was dropped for other sites.
    Slow,
}

impl Kind {
    pub fn because(self, message: impl Display) -> Trouble {
        Trouble {
            kind: self,
            message: message.to_string(),
            answer: None,
            retry_after: None,
            lacks_handles: false,
        }
    }
}

impl Trouble {
    pub fn silent(time: Duration) -> Self {
        Kind::Silent.because(format!("the site gave no answer in {} s", time.as_secs()))
    }

    pub fn cancelled() -> Self {
        Kind::Cancelled.because("it was cancelled")
    }

    pub fn changed() -> Self {
        Kind::Refused.because("it changed while it was read, which is no sign of damage; try again")
    }

    pub fn name_is_taken() -> Self {
        Kind::Taken.because("a file of that name has appeared meanwhile, and was kept")
    }

    pub fn endless_listing() -> Self {
        Kind::Refused.because("the site's listing has no end, or over two million entries; give the shares a folder of their own")
    }

    pub fn status(&self) -> Option<u16> {
        self.answer.as_ref().map(|&(status, _)| status)
    }

    /// Whether the same request might succeed later.
    pub fn may_pass(&self) -> bool {
        matches!(self.kind, Kind::Failing | Kind::Broken | Kind::Silent | Kind::Slow)
    }

    /// With more words after the cause.
    pub fn and(self, more: impl Display) -> Self {
        Self { message: format!("{}; {more}", self.message), ..self }
    }
}

/// Whether rclone's words for a failure are those of a network's or an overloaded service's.
pub fn sounds_passing(words: &str) -> bool {
    const SIGNS: [&str; 15] = [
        "connection re",
        "broken pipe",
        "timeout",
        "timed out",
        "unexpected eof",
        "no such host",
        "network is",
        "no route to",
        "too many requests",
        "too many connections",
        "too many users",
        "rate limit",
        "service unavailable",
        "bad gateway",
        "internal server error",
    ];
    let words = words.to_lowercase();
    SIGNS.iter().any(|sign| words.contains(sign)) || words.ends_with(": eof")
}

impl Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Trouble {}

impl From<Trouble> for io::Error {
    fn from(trouble: Trouble) -> Self {
        Self::other(trouble)
    }
}
