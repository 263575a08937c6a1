//! What the calls of a [`Vault`](crate::Vault) found and did.
//!
//! Each report serialises to the JSON that the `sake` command prints for the same work. The command adds
//! what its [`Observer`](crate::Observer) heard, the commands that it advises, and the name of a join's
//! output. A field that is not in that JSON says so.
//!
//! Paths and sites are text as a user would write them, with control characters and bytes that are not
//! UTF-8 escaped. Later releases may add fields.

mod batch;
mod list;
pub(crate) mod share;
mod transfer;
mod upkeep;
mod verify;

pub use self::batch::{BatchReport, SetReport, State};
pub use self::list::{Health, InspectReport, ListReport, ListedSet, ShareHeader};
pub use self::share::{ShareFile, ShareState};
pub use self::transfer::{JoinReport, Loss, SplitReport};
pub use self::upkeep::{RemoveReport, RemovedSet, RepairReport, ResplitReport};
pub use self::verify::{Need, Verdict, VerifyReport};

/// How the fields that are no plain JSON values are written.
mod json {
    use std::ffi::OsString;
    use std::fmt::Display;
    use std::time::SystemTime;

    use serde::{Serialize, Serializer};

    use crate::text::shown;

    type Written<S> = Result<<S as Serializer>::Ok, <S as Serializer>::Error>;

    pub fn text<S: Serializer>(value: &impl Display, to: S) -> Written<S> {
        to.collect_str(value)
    }

    pub fn optional_text<S: Serializer>(value: &Option<impl Display>, to: S) -> Written<S> {
        value.as_ref().map(ToString::to_string).serialize(to)
    }

    pub fn name<S: Serializer>(name: &OsString, to: S) -> Written<S> {
        to.serialize_str(&shown(name))
    }

    pub fn names<S: Serializer>(names: &[OsString], to: S) -> Written<S> {
        to.collect_seq(names.iter().map(shown))
    }

    pub fn date<S: Serializer>(date: &Option<SystemTime>, to: S) -> Written<S> {
        optional_text(&date.map(humantime::format_rfc3339_seconds), to)
    }
}
