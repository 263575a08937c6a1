//! Reads what a store sends back. No answer is believed for its status alone, since stores and the
//! proxies before them send errors, blank pages and HTML with 200 too.

use std::time::{Duration, SystemTime};

use http::HeaderMap;
use quick_xml::events::Event;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::site::remote::{Kind, Trouble};

/// Codes after which the same request may succeed, whatever the status.
const PASSING: [&str; 9] = [
    "InternalError",
    "SlowDown",
    "ServiceUnavailable",
    "RequestTimeout",
    "OperationAborted",
    "ConditionalRequestConflict",
    // The body was damaged on its way.
    "IncompleteBody",
    "XAmzContentSHA256Mismatch",
    "BadDigest",
];

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Page {
    #[serde(default)]
    pub contents: Vec<Object>,
    #[serde(default)]
    pub is_truncated: bool,
    #[serde(default)]
    next_continuation_token: String,
    #[serde(default)]
    next_marker: String,
}

/// Where a listing goes on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Cursor {
    Token(String),
    /// After this key, at a store that knows only the first version of ListObjects.
    Marker(String),
}

impl Page {
    /// `None` if this is the last page.
    pub fn next(&self) -> Result<Option<Cursor>, Trouble> {
        if !self.next_continuation_token.is_empty() {
            return Ok(Some(Cursor::Token(self.next_continuation_token.clone())));
        }
        let marker = Some(&self.next_marker).filter(|marker| !marker.is_empty());
        match marker.or(self.contents.last().map(|object| &object.key)) {
            _ if !self.is_truncated => Ok(None),
            Some(marker) => Ok(Some(Cursor::Marker(marker.clone()))),
            None => Err(garbled("its listing is cut short, with no way to go on")),
        }
    }
}

/// A page of ListObjectVersions, in which versions and delete markers take turns.
#[derive(Default, Deserialize)]
pub struct Versions {
    #[serde(default, rename = "$value")]
    elements: Vec<Element>,
}

#[derive(Deserialize)]
enum Element {
    Version(Version),
    DeleteMarker(Version),
    NextKeyMarker(String),
    #[serde(other)]
    Other,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Version {
    key: String,
    pub version_id: String,
    #[serde(default)]
    is_latest: bool,
}

impl Versions {
    /// The delete markers and the hidden versions of one key, each with the newest first. Nothing if
    /// the key has an object again, which must be somebody else's.
    pub fn of(&self, key: &str) -> (Vec<&Version>, Vec<&Version>) {
        let mut markers = Vec::new();
        let mut versions = Vec::new();
        for element in &self.elements {
            match element {
                Element::DeleteMarker(marker) if marker.key == key => markers.push(marker),
                Element::Version(version) if version.key == key => versions.push(version),
                _ => {}
            }
        }
        match versions.iter().any(|version| version.is_latest) {
            true => Default::default(),
            false => (markers, versions),
        }
    }

    /// Whether the next page may have more of this key.
    pub fn may_go_on(&self, key: &str) -> bool {
        self.elements.iter().any(|next| matches!(next, Element::NextKeyMarker(next) if next == key))
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Object {
    pub key: String,
    pub size: Option<u64>,
    #[serde(default)]
    pub last_modified: String,
    #[serde(default, rename = "ETag")]
    pub etag: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Started {
    pub upload_id: String,
}

/// Parses a body that came with 200, and whose outermost element should be `root`.
pub fn parse<T: DeserializeOwned>(body: &[u8], root: &str) -> Result<T, Trouble> {
    let text = String::from_utf8_lossy(body);
    let text =
        text.trim_start_matches(|letter: char| letter.is_whitespace() || letter == '\u{FEFF}');
    let mut reader = quick_xml::Reader::from_str(text);
    let found = loop {
        match reader.read_event() {
            Ok(Event::Start(tag) | Event::Empty(tag)) => break tag.local_name().as_ref().to_vec(),
            Ok(Event::Eof) | Err(_) => break Vec::new(),
            Ok(_) => {}
        }
    };
    match &found[..] {
        b"Error" => Err(refusal(200, &HeaderMap::new(), text)),
        // Some servers call a result a response.
        name if name == root.as_bytes()
            || name == root.replace("Result", "Response").as_bytes() =>
        {
            quick_xml::de::from_str(text).map_err(|_| garbled(format!("its {root} is incomplete")))
        }
        _ => Err(garbled(format!("it is no {root}"))),
    }
}

pub fn garbled(cause: impl std::fmt::Display) -> Trouble {
    Kind::Failing.because(format!("the store's answer makes no sense: {cause}; check the endpoint"))
}

/// Keeps only the code and the region of an error, since the rest may quote the request's credentials.
pub fn refusal(status: u16, headers: &HeaderMap, body: &str) -> Trouble {
    let header = |name| headers.get(name).and_then(|value| value.to_str().ok());
    let element = |name| Some(body.split_once(&format!("<{name}>"))?.1.split_once("</")?.0);
    let is_plain = |word: &&str| {
        word.len() < 50
            && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-.".contains(&byte))
    };
    let code = element("Code").filter(is_plain).unwrap_or_default();
    let kind = match (status, code) {
        (501, _) => Kind::Refused,
        (408 | 429 | 500.., _) => Kind::Failing,
        _ if PASSING.contains(&code) => Kind::Failing,
        (404, "NoSuchKey" | "NoSuchUpload" | "") => Kind::NotFound,
        (_, "InvalidObjectState") => Kind::Archived,
        _ => Kind::Refused,
    };
    let region = header("x-amz-bucket-region").or(element("Region")).filter(is_plain);
    let explanation = match region
        .filter(|_| (300..=400).contains(&status) && kind == Kind::Refused)
    {
        Some(region)
            if status < 400 || code.starts_with("Authorization") || code.contains("Location") =>
        {
            format!("the bucket is in the region {region}; give the site that region")
        }
        _ => explain(status, code).into(),
    };
    let retry_after = header("retry-after").and_then(|time| {
        let until = |date: SystemTime| date.duration_since(SystemTime::now()).unwrap_or_default();
        time.parse()
            .map(Duration::from_secs)
            .or_else(|_| httpdate::parse_http_date(time).map(until))
            .ok()
    });
    let (cause, advice) = explanation.split_at(
        explanation.find("; ").filter(|_| kind != Kind::Archived).unwrap_or(explanation.len()),
    );
    let message = format!("{cause} (HTTP {}){advice}", format!("{status} {code}").trim_end());
    Trouble { answer: Some((status, code.into())), retry_after, ..kind.because(message) }
}

fn explain(status: u16, code: &str) -> &'static str {
    match (status, code) {
        (_, "RequestTimeTooSkewed") => {
            "clock skew: this machine's time is too far from the store's; set the clock"
        }
        (_, "ExpiredToken" | "InvalidToken" | "TokenRefreshRequired") => {
            "wrong credentials: the session token is invalid or has expired; renew it"
        }
        (401, _) | (_, "InvalidAccessKeyId" | "SignatureDoesNotMatch" | "NotSignedUp") => {
            "wrong credentials; check the access key and its secret"
        }
        (_, "InvalidObjectState") => "archived; restore it first",
        (_, "SecondLevelDomainForbidden" | "PathStyleDomainForbidden" | "InvalidPathAccess") => {
            "the store needs the bucket in the host name; give the site `virtual_hosted = true` in the config file"
        }
        (_, "IncompleteBody" | "XAmzContentSHA256Mismatch" | "BadDigest") => {
            "the data was damaged on its way to the store; check the network"
        }
        (_, "InvalidPart" | "InvalidPartOrder") => {
            "the store has lost a part of the upload; try again"
        }
        (_, "EntityTooLarge" | "TooManyParts") => {
            "the share is too large for this store; raise -k, or give the site its `max_parts`"
        }
        (409, _) => {
            "something else wrote to that name at the same moment; look with `sake list`, and try again"
        }
        (_, "NoSuchBucket") => "no such bucket; check its name, or create it first",
        (_, "NoSuchUpload") => "the store has discarded the upload; try again",
        (300..=399, _) | (_, "AuthorizationHeaderMalformed") => {
            "the bucket is in another region or at another endpoint; correct the site's settings"
        }
        (403, _) => "access denied; check the credentials and what they may do in this bucket",
        (404, _) => "no such object or bucket; check the name",
        (429 | 500.., _) | (_, "InternalError" | "SlowDown") => {
            "the store is failing or overloaded; try again later"
        }
        _ => "the store refused the request; look the code up in the provider's documentation",
    }
}

/// Whether the store may have refused the request for a header that it does not know.
pub fn is_lack_of_support(trouble: &Trouble) -> bool {
    const CODES: [&str; 4] = ["", "NotImplemented", "InvalidArgument", "InvalidRequest"];
    trouble
        .answer
        .as_ref()
        .is_some_and(|(status, code)| *status == 501 || *status == 400 && CODES.contains(&&**code))
}

#[test]
fn a_result_may_be_called_a_response_but_nothing_else() {
    let started = |root: &str| {
        let body = format!("<{root}><UploadId>1</UploadId></{root}>");
        parse::<Started>(body.as_bytes(), "InitiateMultipartUploadResult").is_ok()
    };
    assert!(started("InitiateMultipartUploadResult") && started("InitiateMultipartUploadResponse"));
    assert!(!started("html") && !started("Error") && !started("CopyObjectResponse"));
}
