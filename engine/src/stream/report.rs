//! What was found wrong with each share.

use std::fmt;

/// What is known of one source. It covers only what has been read so far.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ShareReport {
    /// Which share of the set it is, if that could be told.
    pub index: Option<usize>,
    /// It is a share of another set. That is no fault.
    pub foreign: bool,
    /// The shares of which it was found to hold a true piece or segment. Unlike `index`, this
    /// cannot be claimed without having them.
    pub holds: Vec<usize>,
    /// Its faults, at most one of each kind.
    pub faults: Vec<Fault>,
}

/// One kind of damage to a share.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// Reading failed.
    Unreadable {
        /// The source's own words.
        cause: String,
    },
    /// Neither end has anything like a header.
    NotAShare,
    /// A header's checksum holds, but a size or cost in it is beyond the format's limits.
    Absurd {
        /// Which one.
        field: &'static str,
    },
    /// A copy of the header is damaged, missing or altered.
    Header {
        /// The copy at the front is bad.
        front: bool,
        /// The copy at the end is bad.
        back: bool,
    },
    /// Segments or manifests are damaged, missing or altered.
    Stripes {
        /// The lowest such stripe.
        first: u64,
        /// How many there are.
        count: u64,
    },
    /// It was cut or extended.
    Length {
        /// The length of a sound share.
        expected: u64,
        /// Its length.
        found: u64,
    },
    /// Its line ends or its encoding were changed, as by a transfer of text.
    Converted,
}

impl ShareReport {
    pub(super) fn note_holding(&mut self, index: usize) {
        if let Err(place) = self.holds.binary_search(&index) {
            self.holds.insert(place, index);
        }
    }

    /// Adds a fault, unless there is one of its kind already. Bad stripes add up.
    pub(super) fn note(&mut self, fault: Fault) {
        let same_kind =
            |known: &&mut Fault| std::mem::discriminant(*known) == std::mem::discriminant(&fault);
        match (self.faults.iter_mut().find(same_kind), &fault) {
            (
                Some(Fault::Stripes { first, count }),
                Fault::Stripes { first: another, count: more },
            ) => {
                *first = *another.min(first);
                *count += more;
            }
            (Some(_), _) => {}
            (None, _) => self.faults.push(fault),
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Unreadable { ref cause } => write!(f, "cannot be read: {cause}"),
            Self::NotAShare => write!(f, "not a share file, or both of its headers are destroyed"),
            Self::Converted => write!(
                f,
                "its line ends or encoding were changed as if it were text; copy the original again in binary mode"
            ),
            Self::Absurd { field } => {
                write!(f, "its header's {field} is beyond the format's limits")
            }
            Self::Header { front: true, back: true } => {
                write!(f, "both copies of its header are damaged")
            }
            Self::Header { front: true, .. } => write!(f, "the header at its front is damaged"),
            Self::Header { .. } => write!(f, "the header at its end is damaged or missing"),
            Self::Stripes { first, count: 1 } => write!(f, "stripe {first} is damaged"),
            Self::Stripes { first, count } => {
                write!(f, "{count} stripes are damaged, from stripe {first}")
            }
            Self::Length { expected, found } if found < expected => {
                write!(f, "cut short by {} bytes", expected - found)
            }
            Self::Length { expected, found } => write!(f, "{} bytes too long", found - expected),
        }
    }
}
