//! The few S3 requests that a site needs. The async ones are single tries.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use http::{Method, StatusCode};
use md5::Md5;
use object_store::PutPayload;
use object_store::client::{HttpResponse, HttpResponseBody};
use serde::de::{DeserializeOwned, IgnoredAny};
use sha2::{Digest, Sha256};

use super::answers::{self, Cursor, Object, Page, Started, garbled};
use super::client::{Client, Request, escape_key};
use super::network::{of_connection, while_moving};
use crate::site::remote::{Kind, MAX_ENTRIES, READ_SILENCE, Trouble};

/// Stores take their time to copy an object, or to put one together.
const WORK_SILENCE: Duration = Duration::from_secs(120);
/// We cannot see the system send what it has buffered. So a write may be silent for as long as all
/// that is under way would take at this many bytes a second, and a minute more.
const SLOWEST_UPLINK: u64 = 150_000;
const MAX_PAGES: usize = 20_000;

/// The bytes of a part or of a whole object, with their hashes.
pub struct Body {
    bytes: PutPayload,
    pub md5: [u8; 16],
    sha256: [u8; 32],
    /// The bytes under way, which count these.
    uplink: Arc<AtomicU64>,
}

impl Client {
    pub fn body(&self, bytes: PutPayload) -> Body {
        let uplink = self.bucket.uplink.clone();
        uplink.fetch_add(bytes.content_length() as u64, Relaxed);
        let md5 = bytes.iter().fold(Md5::new(), Digest::chain_update).finalize().into();
        let sha256 = bytes.iter().fold(Sha256::new(), Digest::chain_update).finalize().into();
        Body { bytes, md5, sha256, uplink }
    }
}

impl Drop for Body {
    fn drop(&mut self) {
        self.uplink.fetch_sub(self.bytes.content_length() as u64, Relaxed);
    }
}

/// The start of an answer with a range of an object.
pub struct Ranged {
    pub size: u64,
    pub etag: Option<String>,
    pub body: HttpResponseBody,
}

impl Client {
    /// The objects whose keys start with `prefix` and have no slash after it.
    pub fn list(&self, prefix: &str) -> Result<Vec<Object>, Trouble> {
        let mut objects = Vec::new();
        let mut cursors = HashSet::new();
        let mut cursor = Cursor::Token(String::new());
        while cursors.insert(cursor.clone())
            && cursors.len() <= MAX_PAGES
            && objects.len() <= MAX_ENTRIES
        {
            let (page, next) = self.ask(|| self.page(prefix, &cursor))?;
            objects.extend(page);
            match next {
                Some(next) => cursor = next,
                None => return Ok(objects),
            }
        }
        Err(Trouble::endless_listing())
    }

    async fn page(
        &self,
        prefix: &str,
        cursor: &Cursor,
    ) -> Result<(Vec<Object>, Option<Cursor>), Trouble> {
        let mut query = match cursor {
            Cursor::Token(token) => vec![("continuation-token", &**token), ("list-type", "2")],
            Cursor::Marker(marker) => vec![("marker", &**marker)],
        };
        query.extend([("delimiter", "/"), ("prefix", prefix)]);
        query.retain(|(_, value)| !value.is_empty());
        query.sort_unstable();
        let request = Request { query, ..Request::new(Method::GET, "") };
        let page: Page = self.document(request, READ_SILENCE, "ListBucketResult").await?;
        let next = page.next()?;
        Ok((page.contents, next))
    }

    /// Looks in the listing, so that it works with credentials that may not read.
    pub fn find(&self, key: &str) -> Result<Option<Object>, Trouble> {
        Ok(self.list(key)?.into_iter().find(|object| object.key == key))
    }

    /// Fails if the object no longer has the `etag`, since its old bytes and its new would look damaged.
    pub async fn get(
        &self,
        key: &str,
        range: &Range<u64>,
        etag: Option<&str>,
    ) -> Result<Ranged, Trouble> {
        let mut headers = vec![("range", format!("bytes={}-{}", range.start, range.end - 1))];
        headers.extend(
            etag.filter(|etag| !etag.starts_with("W/")).map(|etag| ("if-match", etag.into())),
        );
        let answer = while_moving(
            || READ_SILENCE,
            self.send(Request { headers, ..Request::new(Method::GET, key) }),
        )
        .await?;
        let answer = answer.map_err(|trouble| match trouble.status() {
            Some(412) => Trouble::changed(),
            Some(416) if etag.is_some() => Trouble::changed(),
            _ => trouble,
        })?;
        let found = header(&answer, "etag").map(String::from);
        if etag.zip(found.as_deref()).is_some_and(|(etag, found)| etag != found) {
            return Err(Trouble::changed());
        }
        // Some servers send a range with the status 200.
        let start_and_size = match header(&answer, "content-range") {
            Some(range) => range.strip_prefix("bytes ").and_then(|range| {
                let (range, size) = range.split_once('/')?;
                Some((range.split_once('-')?.0.parse().ok()?, size.parse().ok()?))
            }),
            None if answer.status() == StatusCode::PARTIAL_CONTENT => None,
            None => header(&answer, "content-length")
                .and_then(|size| Some((0, size.parse().ok()?)))
                .filter(|&(_, size)| size <= range.end),
        };
        match start_and_size {
            Some((start, size)) if start == range.start => {
                Ok(Ranged { size, etag: found, body: answer.into_body() })
            }
            _ => Err(garbled("it is not the range that was asked for")),
        }
    }

    /// An object's size, ETag and first bytes. Unlike HEAD, a refused GET says why.
    pub fn peek(&self, key: &str, len: u64) -> Result<(u64, Option<String>, Bytes), Trouble> {
        let answer = self.ask(|| async {
            let Ranged { size, etag, body } = self.get(key, &(0..len), None).await?;
            let bytes = while_moving(|| 4 * READ_SILENCE, body.bytes()).await?;
            Ok((size, etag, bytes.map_err(|error| of_connection(&error))?))
        });
        match answer {
            // No range fits an empty object.
            Err(trouble) if trouble.status() == Some(416) => Ok((0, None, Bytes::new())),
            answer => answer,
        }
    }

    pub async fn put_object(
        &self,
        key: &str,
        body: &Body,
        only_if_absent: bool,
    ) -> Result<(), Trouble> {
        let headers = Vec::from_iter(only_if_absent.then(|| ("if-none-match", "*".into())));
        self.put(Request { headers, ..Request::new(Method::PUT, key) }, body).await.map(drop)
    }

    /// Returns the part's ETag. Parts count from 1.
    pub async fn put_part(
        &self,
        key: &str,
        upload: &str,
        number: usize,
        body: &Body,
    ) -> Result<String, Trouble> {
        let number = number.to_string();
        let query = vec![("partNumber", &*number), ("uploadId", upload)];
        self.put(Request { query, ..Request::new(Method::PUT, key) }, body).await
    }

    async fn put<'a>(&self, mut request: Request<'a>, body: &'a Body) -> Result<String, Trouble> {
        // A bucket with Object Lock demands it, and every store understands it.
        request.headers.push(("content-md5", BASE64_STANDARD.encode(body.md5)));
        request.body = (body.bytes.clone().into(), Some(&body.sha256));
        let silence = || Duration::from_secs(60 + body.uplink.load(Relaxed) / SLOWEST_UPLINK);
        let answer = while_moving(silence, self.send(request)).await??;
        header(&answer, "etag")
            .map(String::from)
            .ok_or_else(|| garbled("it does not confirm the write with an ETag"))
    }

    /// Returns the upload's id.
    pub async fn start_upload(&self, key: &str) -> Result<String, Trouble> {
        let request = Request { query: vec![("uploads", "")], ..Request::new(Method::POST, key) };
        let started: Started =
            self.document(request, READ_SILENCE, "InitiateMultipartUploadResult").await?;
        Some(started.upload_id)
            .filter(|id| !id.is_empty())
            .ok_or_else(|| garbled("it names no upload"))
    }

    pub async fn complete(
        &self,
        key: &str,
        upload: &str,
        etags: &[&str],
        only_if_absent: bool,
    ) -> Result<(), Trouble> {
        let part = |(etag, number): (&&str, usize)| {
            format!(
                "<Part><ETag>{}</ETag><PartNumber>{number}</PartNumber></Part>",
                quick_xml::escape::partial_escape(*etag)
            )
        };
        let parts: String = etags.iter().zip(1..).map(part).collect();
        let request = Request {
            query: vec![("uploadId", upload)],
            headers: Vec::from_iter(only_if_absent.then(|| ("if-none-match", "*".into()))),
            body: (
                format!("<CompleteMultipartUpload>{parts}</CompleteMultipartUpload>").into(),
                None,
            ),
            ..Request::new(Method::POST, key)
        };
        match self
            .document::<IgnoredAny>(request, WORK_SILENCE, "CompleteMultipartUploadResult")
            .await
        {
            // After a conflict S3 takes only a whole new upload.
            Err(trouble) if trouble.status() == Some(409) => {
                Err(Trouble { kind: Kind::Refused, ..trouble })
            }
            done => done.map(drop),
        }
    }

    pub async fn copy(&self, from: &str, to: &str) -> Result<(), Trouble> {
        let headers =
            vec![("x-amz-copy-source", format!("{}/{}", self.bucket.name, escape_key(from)))];
        let request = Request { headers, ..Request::new(Method::PUT, to) };
        match self.document::<IgnoredAny>(request, WORK_SILENCE, "CopyObjectResult").await {
            // A blank answer says nothing either way, and the caller looks at the copy.
            Err(trouble) if trouble.kind == Kind::Failing && trouble.answer.is_none() => Ok(()),
            done => done.map(drop),
        }
    }

    /// Deletes an object, or `only` one of its versions or uploads. What is gone already is no error.
    /// Returns whether the store says that it has merely hidden the object.
    pub async fn delete(
        &self,
        key: &str,
        only: Option<(&'static str, &str)>,
    ) -> Result<bool, Trouble> {
        let query = Vec::from_iter(only);
        match while_moving(
            || READ_SILENCE,
            self.send(Request { query, ..Request::new(Method::DELETE, key) }),
        )
        .await?
        {
            Err(trouble) if trouble.kind == Kind::NotFound => Ok(false),
            done => Ok(header(&done?, "x-amz-delete-marker") == Some("true")),
        }
    }

    pub async fn document<T: DeserializeOwned>(
        &self,
        request: Request<'_>,
        silence: Duration,
        root: &str,
    ) -> Result<T, Trouble> {
        let body = while_moving(|| silence, async {
            self.send(request)
                .await?
                .into_body()
                .bytes()
                .await
                .map_err(|error| of_connection(&error))
        });
        answers::parse(&body.await??, root)
    }
}

fn header<'a>(answer: &'a HttpResponse, name: &str) -> Option<&'a str> {
    answer.headers().get(name)?.to_str().ok()
}
