//! Signs one bucket's requests, and gives them their time limits and retries.
//!
//! `object_store` supplies the signatures and the credentials. The requests are in `requests.rs`,
//! because its own hide answers that matter here, and cannot carry `Content-MD5`.

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use http::Method;
use object_store::aws::{AmazonS3Builder, AwsAuthorizer, AwsCredentialProvider};
use object_store::client::{HttpClient, HttpConnector, HttpRequestBody, HttpResponse};
use object_store::{ClientOptions, RetryConfig};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::time::{sleep, timeout};

use super::network::{Network, of_connection};
use super::settings::{AccessKeys, Settings};
use crate::parallel::lock;
use crate::site::remote::{Backoff, Kind, Link, Runtime, TICK, Trouble};
use crate::text::root_cause;

/// What a signature expects to be escaped.
const IN_QUERY: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');
const IN_PATH: &AsciiSet = &IN_QUERY.remove(b'/');

/// What all stores of one vault share.
pub struct Stores {
    http: HttpClient,
    /// Started for the first store or rclone remote.
    runtime: Mutex<Option<Arc<Runtime>>>,
    uplink: Arc<AtomicU64>,
}

impl Default for Stores {
    fn default() -> Self {
        Self::over(HttpClient::new(Network::default()))
    }
}

impl Stores {
    pub fn over(http: HttpClient) -> Self {
        Self { http, runtime: Mutex::default(), uplink: Arc::default() }
    }

    pub fn runtime(&self) -> Result<Arc<Runtime>, String> {
        let mut runtime = lock(&self.runtime);
        if let Some(runtime) = &*runtime {
            return Ok(runtime.clone());
        }
        let started = Runtime::start().map_err(|cause| format!("cannot start threads: {cause}"))?;
        Ok(runtime.insert(Arc::new(started)).clone())
    }
}

pub struct Bucket {
    pub runtime: Arc<Runtime>,
    /// The provider and the name.
    pub identity: String,
    pub name: String,
    pub max_parts: u64,
    /// The bytes on their way to all stores, which share one line.
    pub uplink: Arc<AtomicU64>,
    url: String,
    region: String,
    http: HttpClient,
    credentials: AwsCredentialProvider,
}

/// One call's way to a bucket.
pub struct Client {
    pub bucket: Arc<Bucket>,
    pub link: Link,
}

pub struct Request<'a> {
    pub method: Method,
    /// Empty for the bucket itself.
    pub key: &'a str,
    pub query: Vec<(&'static str, &'a str)>,
    pub headers: Vec<(&'static str, String)>,
    /// With its SHA-256, unless it is in one piece.
    pub body: (HttpRequestBody, Option<&'a [u8]>),
}

impl<'a> Request<'a> {
    pub fn new(method: Method, key: &'a str) -> Self {
        Self {
            method,
            key,
            query: Vec::new(),
            headers: Vec::new(),
            body: (HttpRequestBody::empty(), None),
        }
    }
}

#[derive(Debug)]
struct Connector(HttpClient);

impl HttpConnector for Connector {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(self.0.clone())
    }
}

impl Bucket {
    pub fn new(settings: &Settings, bucket: &str, stores: &Stores) -> Result<Self, String> {
        let mut builder = AmazonS3Builder::new()
            .with_bucket_name(bucket)
            .with_http_connector(Connector(stores.http.clone()))
            .with_retry(RetryConfig { max_retries: 0, ..Default::default() });
        // Without keys the builder turns to the instance's metadata.
        if let Some(AccessKeys { id, secret, token }) = &settings.keys {
            builder = builder.with_access_key_id(&**id).with_secret_access_key(&**secret);
            if let Some(token) = token {
                builder = builder.with_token(&**token);
            }
        }
        Ok(Self {
            url: settings.bucket_url(bucket)?,
            credentials: builder.build().map_err(|error| root_cause(&error))?.credentials().clone(),
            runtime: stores.runtime()?,
            identity: format!("s3 {}/{bucket}", settings.provider()),
            name: bucket.into(),
            max_parts: settings.max_parts,
            region: settings.region.clone(),
            http: stores.http.clone(),
            uplink: stores.uplink.clone(),
        })
    }
}

impl Client {
    pub fn wait<T>(&self, work: impl Future<Output = T>) -> T {
        self.bucket.runtime.wait(work)
    }

    /// One try. It fails unless the status is one of success.
    pub async fn send(
        &self,
        Request { method, key, query, headers, body: (body, sha256) }: Request<'_>,
    ) -> Result<HttpResponse, Trouble> {
        let mut url = self.bucket.url.clone();
        if !key.is_empty() {
            url += &format!("/{}", escape_key(key));
        }
        for (position, (name, value)) in query.into_iter().enumerate() {
            url += &format!(
                "{}{name}={}",
                if position == 0 { '?' } else { '&' },
                utf8_percent_encode(value, IN_QUERY)
            );
        }
        // Google insists on a length even where there is no body.
        let length = [Method::PUT, Method::POST]
            .contains(&method)
            .then(|| ("content-length", body.content_length().to_string()));
        let request = http::Request::builder().method(method).uri(url);
        let request = headers
            .into_iter()
            .chain(length)
            .fold(request, |request, (name, value)| request.header(name, value));
        let unsendable =
            |cause: String| Kind::Refused.because(format!("the request cannot be made: {cause}"));
        let mut request = request.body(body).map_err(|error| unsendable(error.to_string()))?;
        let credential = self
            .bucket
            .credentials
            .get_credential()
            .await
            .map_err(|error| of_connection(&error))?;
        let signer = AwsAuthorizer::new(&credential, "s3", &self.bucket.region);
        signer
            .try_authorize(&mut request, sha256)
            .map_err(|error| unsendable(root_cause(&error)))?;
        self.bucket.http.execute(request).await.map_err(|error| of_connection(&error))
    }

    /// Repeats a request until it succeeds, is given up or is cancelled.
    pub async fn retry<T, F: Future<Output = Result<T, Trouble>>>(
        &self,
        request: impl Fn() -> F,
    ) -> Result<T, Trouble> {
        self.link.pace().check()?;
        tokio::select! {
            biased;
            done = self.persist(request) => done,
            cancelled = self.cancellation() => Err(cancelled),
        }
    }

    async fn cancellation(&self) -> Trouble {
        loop {
            sleep(TICK).await;
            if let Err(cancelled) = self.link.pace().check() {
                return cancelled;
            }
        }
    }

    async fn persist<T, F: Future<Output = Result<T, Trouble>>>(
        &self,
        request: impl Fn() -> F,
    ) -> Result<T, Trouble> {
        let mut backoff = Backoff::default();
        let mut pause = self.link.admit()?;
        loop {
            rest(pause).await;
            match request().await {
                Err(trouble) => pause = self.link.pause(&mut backoff, trouble)?,
                done => return done.inspect(|_| self.link.note_answer()),
            }
        }
    }

    /// Waits for a small request, as long as the pace allows.
    pub fn ask<T, F: Future<Output = Result<T, Trouble>>>(
        &self,
        request: impl Fn() -> F,
    ) -> Result<T, Trouble> {
        self.wait(async {
            let Some(time) = self.link.pace().allowance() else { return self.retry(request).await };
            timeout(time, self.retry(request))
                .await
                .unwrap_or_else(|_| Err(self.link.give_up(Trouble::silent(time))))
        })
    }
}

/// Even a sleep of no length takes a millisecond.
pub async fn rest(pause: Duration) {
    if !pause.is_zero() {
        sleep(pause).await;
    }
}

pub fn escape_key(key: &str) -> String {
    utf8_percent_encode(key, IN_PATH).to_string()
}
