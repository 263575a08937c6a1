//! In a bucket that keeps versions, a deletion only hides an object. This ends what it hid.

use http::Method;

use super::answers::{Version, Versions};
use super::client::{Client, Request};
use super::network::{of_connection, while_moving};
use crate::site::remote::{Kind, READ_SILENCE, Trouble};

/// So much of a share's start tells its set and its number.
const FRONT: &str = "bytes=0-4095";

impl Client {
    /// Deletes the version that was just hidden, and the older ones of the same share. Any other may be
    /// the last copy of something else, so it stays, and that is a failure.
    ///
    /// Not every store says when it has `hidden` an object, so the others are asked too, but only once.
    pub fn end_versions(&self, key: &str, hidden: bool) -> Result<(), Trouble> {
        let listed = match hidden {
            true => self.ask(|| self.versions(key))?,
            false => self.wait(self.versions(key)).unwrap_or_default(),
        };
        let (markers, versions) = listed.of(key);
        let mut others = 0;
        if let Some((newest, older)) = versions.split_first() {
            for version in older {
                let is_same = self.front(key, version)? == self.front(key, newest)?;
                if is_same { self.delete_version(key, version)? } else { others += 1 }
            }
            self.delete_version(key, newest)?;
        }
        if others > 0 || listed.may_go_on(key) {
            return Err(Kind::Refused.because("some are not of the share that was removed"));
        }
        // Last, since without its marker an older version would be the object again.
        markers.iter().try_for_each(|marker| self.delete_version(key, marker))
    }

    async fn versions(&self, key: &str) -> Result<Versions, Trouble> {
        let query = vec![("prefix", key), ("versions", "")];
        let request = Request { query, ..Request::new(Method::GET, "") };
        self.document(request, READ_SILENCE, "ListVersionsResult").await
    }

    fn front(&self, key: &str, version: &Version) -> Result<bytes::Bytes, Trouble> {
        let read = || async {
            let query = vec![("versionId", &*version.version_id)];
            let headers = vec![("range", FRONT.into())];
            let answer = self.send(Request { query, headers, ..Request::new(Method::GET, key) });
            answer.await?.into_body().bytes().await.map_err(|error| of_connection(&error))
        };
        match self.ask(|| async { while_moving(|| READ_SILENCE, read()).await? }) {
            // No range fits an empty object.
            Err(trouble) if trouble.status() == Some(416) => Ok(bytes::Bytes::new()),
            front => front,
        }
    }

    fn delete_version(&self, key: &str, version: &Version) -> Result<(), Trouble> {
        self.ask(|| self.delete(key, Some(("versionId", &version.version_id)))).map(drop)
    }
}
