//! Which set a caller means.

use std::ffi::{OsStr, OsString};

use sake_engine::stream::Fingerprint;

/// Picks one set. Wherever a call takes a query, a name such as `"photos.tar"` will do.
///
/// Without a fingerprint, a call fails with [`ErrorKind::Ambiguous`](crate::ErrorKind::Ambiguous) if
/// shares of several sets have the name, since someone with the key could have planted one.
#[derive(Clone, Debug)]
#[must_use]
pub struct Query {
    pub(crate) name: Option<OsString>,
    pub(crate) fingerprint: Option<Fingerprint>,
    pub(crate) listed: Option<Vec<Option<Vec<OsString>>>>,
}

impl Query {
    /// The set whose shares are the files `NAME.1.sake`, `NAME.2.sake` and so on. The name must match
    /// exactly at some site. A share of the same set counts at the others even if a drive or a copy has
    /// changed its case or Unicode form.
    pub fn named(name: impl AsRef<OsStr>) -> Self {
        Self { name: Some(name.as_ref().into()), fingerprint: None, listed: None }
    }

    /// For a vault that was opened on share files: their set, whatever they are called.
    pub fn unnamed() -> Self {
        Self { name: None, fingerprint: None, listed: None }
    }

    /// Leaves aside the shares of any other set.
    pub fn fingerprint(self, fingerprint: Fingerprint) -> Self {
        Self { fingerprint: Some(fingerprint), ..self }
    }

    /// Gives each site's files of exactly this name, or `None` for a site that has to be asked again.
    pub(crate) fn listed(self, files: Vec<Option<Vec<OsString>>>) -> Self {
        Self { listed: Some(files), ..self }
    }
}

impl<T: AsRef<OsStr> + ?Sized> From<&T> for Query {
    fn from(name: &T) -> Self {
        Self::named(name)
    }
}
