//! Stands between a client and a store: records, throttles and breaks requests.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytes::Bytes;
use futures_util::stream;
use http::header::{AsHeaderName, CONTENT_LENGTH, IF_NONE_MATCH, RANGE};
use http::{Method, Request, Response};
use http_body_util::{BodyExt, StreamBody};
use hyper::body::{Frame, Incoming};
use s3s::Body;
use s3s::service::S3Service;
use tokio::time::{Instant, sleep, sleep_until};

const SLICE_LEN: usize = 32 << 10;
/// An idle line saves up this much, which makes up for timers that fire late.
const BURST: Duration = Duration::from_millis(20);

#[derive(Clone, Copy)]
pub enum Fault {
    Refuse(u16, &'static str),
    /// A status, headers and a body, in place of the store's.
    Reply(u16, &'static [(&'static str, &'static str)], &'static str),
    /// The store's answer, with this status.
    Status(u16),
    /// The connection breaks before the store has done anything.
    Reset,
    /// Like a real store far away: a wait before each answer, and so many bytes a second for each connection.
    Distant(Duration, u64),
    Silent,
    Delay(Duration),
    /// The store does the work, but the connection breaks before its answer.
    LoseAnswer,
    /// Breaks the answer after so many bytes.
    CutAfter(usize),
    /// After so many bytes of the answer, sends ten a second.
    TrickleAfter(usize),
    /// Sends the answer at so many bytes a second.
    Crawl(u64),
}

/// A request.
#[derive(Clone, Debug)]
pub struct Seen {
    pub method: Method,
    pub at: std::time::Instant,
    pub path: String,
    pub query: String,
    pub headers: http::HeaderMap,
    /// The first and the last byte asked for.
    pub range: Option<(usize, usize)>,
    pub len: usize,
    pub is_conditional: bool,
    pub token: Option<String>,
}

impl Seen {
    fn of(request: &Request<Incoming>) -> Self {
        fn header(request: &Request<Incoming>, name: impl AsHeaderName) -> Option<&str> {
            request.headers().get(name)?.to_str().ok()
        }
        let range =
            header(request, RANGE).and_then(|range| range.strip_prefix("bytes=")?.split_once('-'));
        Self {
            method: request.method().clone(),
            at: std::time::Instant::now(),
            path: request.uri().path().into(),
            headers: request.headers().clone(),
            query: request.uri().query().unwrap_or_default().into(),
            range: range.map(|(first, last)| (first.parse().unwrap(), last.parse().unwrap())),
            len: header(request, CONTENT_LENGTH).map_or(0, |len| len.parse().unwrap()),
            is_conditional: header(request, IF_NONE_MATCH).is_some(),
            token: header(request, "x-amz-security-token").map(String::from),
        }
    }

    pub fn is_part(&self) -> bool {
        self.query.contains("partNumber=")
    }

    /// Whether it carries a share's bytes, as a part or as a whole.
    pub fn is_upload(&self) -> bool {
        self.method == Method::PUT && !self.is_copy()
    }

    pub fn is_copy(&self) -> bool {
        self.headers.contains_key("x-amz-copy-source")
    }

    pub fn is_listing(&self) -> bool {
        self.query.contains("list-type")
    }

    /// Whether it makes a share appear.
    pub fn publishes(&self) -> bool {
        self.is_completion() || self.is_upload() && !self.is_part()
    }

    pub fn is_completion(&self) -> bool {
        self.method == Method::POST && self.query.contains("uploadId=")
    }

    /// Whether it reads more than a header.
    pub fn is_download(&self) -> bool {
        self.range.is_some_and(|(first, last)| last - first >= 4096)
    }
}

type Rule = Box<dyn FnMut(&Seen) -> Option<Fault> + Send>;

pub struct Proxy {
    store: S3Service,
    rule: Mutex<Rule>,
    seen: Mutex<Vec<Seen>>,
    up: Arc<Line>,
    down: Arc<Line>,
}

impl Proxy {
    pub fn new(store: S3Service, rate: Option<u64>) -> Self {
        let (up, down) = (Line::new(rate), Line::new(rate));
        Self { store, rule: Mutex::new(Box::new(|_| None)), seen: Mutex::default(), up, down }
    }

    /// Replaces the rule, and forgets what was seen and sent.
    pub fn inject(&self, rule: impl FnMut(&Seen) -> Option<Fault> + Send + 'static) {
        *self.rule.lock().unwrap() = Box::new(rule);
        self.seen.lock().unwrap().clear();
        self.down.carried.store(0, Relaxed);
    }

    pub fn seen(&self, wanted: impl Fn(&Seen) -> bool) -> Vec<Seen> {
        self.seen.lock().unwrap().iter().filter(|seen| wanted(seen)).cloned().collect()
    }

    pub fn bytes_sent(&self) -> usize {
        self.down.carried.load(Relaxed)
    }

    pub async fn serve(self: Arc<Self>, request: Request<Incoming>) -> io::Result<Response<Body>> {
        let seen = Seen::of(&request);
        self.seen.lock().unwrap().push(seen.clone());
        let fault = self.rule.lock().unwrap()(&seen);
        match fault {
            Some(Fault::Refuse(status, code)) => {
                // Real stores, too, quote the request in their errors.
                let quoted = format!("{:?}", request.headers());
                let _ = request.into_body().collect().await;
                let text = format!("<Error><Code>{code}</Code><Message>{quoted}</Message></Error>");
                return Ok(Response::builder().status(status).body(text.into()).unwrap());
            }
            Some(Fault::Reply(status, headers, body)) => {
                let _ = request.into_body().collect().await;
                let reply = headers
                    .iter()
                    .fold(Response::builder(), |reply, &(name, value)| reply.header(name, value));
                return Ok(reply.status(status).body(body.to_owned().into()).unwrap());
            }
            Some(Fault::Reset) => return Err(io::ErrorKind::ConnectionReset.into()),
            Some(Fault::Silent) => std::future::pending().await,
            Some(Fault::Delay(time) | Fault::Distant(time, _)) => sleep(time).await,
            _ => {}
        }
        let request = request.map(|body| match fault {
            _ if !seen.is_upload() => body.into(),
            Some(Fault::Distant(_, rate)) => Line::new(Some(rate)).carry(body.into(), None),
            _ => self.up.clone().carry(body.into(), None),
        });
        let response = self.store.call(request).await.or(Err(io::ErrorKind::Other))?;
        match fault {
            Some(Fault::Status(status)) => {
                let (mut head, body) = response.into_parts();
                head.status = status.try_into().unwrap();
                Ok(Response::from_parts(head, body))
            }
            Some(Fault::LoseAnswer) => {
                let _ = response.into_body().collect().await;
                Err(io::ErrorKind::ConnectionReset.into())
            }
            Some(Fault::Crawl(rate) | Fault::Distant(_, rate)) => {
                Ok(response.map(|body| Line::new(Some(rate)).carry(body, None)))
            }
            _ => Ok(response.map(|body| self.down.clone().carry(body, fault))),
        }
    }
}

/// One direction of a store's link, which all its connections share.
struct Line {
    rate: Option<u64>,
    free_at: Mutex<Instant>,
    carried: AtomicUsize,
}

impl Line {
    fn new(rate: Option<u64>) -> Arc<Self> {
        Arc::new(Self { rate, free_at: Mutex::new(Instant::now()), carried: AtomicUsize::new(0) })
    }

    async fn pass(&self, len: usize) {
        self.carried.fetch_add(len, Relaxed);
        let Some(rate) = self.rate else { return };
        let due = {
            let mut free_at = self.free_at.lock().unwrap();
            let start = (*free_at).max(Instant::now() - BURST);
            *free_at = start + Duration::from_secs_f64(len as f64 / rate as f64);
            *free_at
        };
        if due > Instant::now() {
            sleep_until(due).await;
        }
    }

    fn carry(self: Arc<Self>, body: Body, fault: Option<Fault>) -> Body {
        let start = (self, body, Bytes::new(), 0);
        let frames =
            stream::try_unfold(start, move |(line, mut body, mut rest, sent)| async move {
                while rest.is_empty() {
                    let Some(frame) = body.frame().await else { return Ok(None) };
                    rest = frame.map_err(io::Error::other)?.into_data().unwrap_or_default();
                }
                let mut len = rest.len().min(SLICE_LEN);
                match fault {
                    Some(Fault::CutAfter(most)) if sent >= most => {
                        // Lets the server flush what came before.
                        sleep(BURST).await;
                        return Err(io::Error::from(io::ErrorKind::ConnectionReset));
                    }
                    Some(Fault::TrickleAfter(most)) if sent >= most => {
                        sleep(Duration::from_millis(100)).await;
                        len = 1;
                    }
                    _ => line.pass(len).await,
                }
                Ok(Some((Frame::data(rest.split_to(len)), (line, body, rest, sent + len))))
            });
        Body::http_body_unsync(StreamBody::new(frames))
    }
}
