//! Signs one bucket's requests, and gives them their time limits and retries.
//!
//! `object_store` supplies the signatures and the credentials. The requests are in `requests.rs`,
//! because its own hide answers that matter here, and cannot carry `Content-MD5`.

use std::panic;
use std::sync::LazyLock;
use std::time::Duration;

use http::Method;
use object_store::aws::{AmazonS3Builder, AwsAuthorizer, AwsCredentialProvider};
use object_store::client::{HttpClient, HttpConnector, HttpRequestBody, HttpResponse};
use object_store::{ClientOptions, RetryConfig};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::runtime::{Builder, Runtime};
use tokio::time::{sleep, timeout};

use super::network::of_connection;
use super::settings::{AccessKeys, Settings};
use crate::site::remote::{Backoff, Kind, Link, Trouble};
use crate::text::root_cause;

/// What a signature expects to be escaped.
const IN_QUERY: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');
const IN_PATH: &AsciiSet = &IN_QUERY.remove(b'/');

static RUNTIME: LazyLock<std::io::Result<Runtime>> = LazyLock::new(|| {
    let build = || {
        Builder::new_multi_thread()
            .worker_threads(2)
            .thread_name("sake-stores")
            .enable_all()
            .build()
    };
    // Tokio panics if the system refuses it a thread or a handle, and has no way to ask first.
    let usual_report = panic::take_hook();
    panic::set_hook(Box::new(|_| ()));
    let built = panic::catch_unwind(build);
    panic::set_hook(usual_report);
    built.unwrap_or_else(|_| {
        Err(std::io::Error::other("a limit was reached; raise `ulimit -u` or `ulimit -n`"))
    })
});

pub struct Client {
    pub runtime: &'static Runtime,
    pub link: Link,
    /// The provider and the bucket.
    pub identity: String,
    pub bucket: String,
    pub most_parts: u64,
    url: String,
    region: String,
    http: HttpClient,
    credentials: AwsCredentialProvider,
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

impl Client {
    pub fn new(
        settings: &Settings,
        bucket: &str,
        http: HttpClient,
        link: Link,
    ) -> Result<Self, String> {
        let mut builder = AmazonS3Builder::new()
            .with_bucket_name(bucket)
            .with_http_connector(Connector(http.clone()))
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
            runtime: RUNTIME.as_ref().map_err(|cause| format!("cannot start threads: {cause}"))?,
            identity: format!("s3 {}/{bucket}", settings.provider()),
            bucket: bucket.into(),
            most_parts: settings.most_parts,
            region: settings.region.clone(),
            link,
            http,
        })
    }

    pub fn wait<T>(&self, work: impl Future<Output = T>) -> T {
        self.runtime.block_on(work)
    }

    /// One try. It fails unless the status is one of success.
    pub async fn send(
        &self,
        Request { method, key, query, headers, body: (body, sha256) }: Request<'_>,
    ) -> Result<HttpResponse, Trouble> {
        let mut url = self.url.clone();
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
        let credential =
            self.credentials.get_credential().await.map_err(|error| of_connection(&error))?;
        let signer = AwsAuthorizer::new(&credential, "s3", &self.region);
        signer
            .try_authorize(&mut request, sha256)
            .map_err(|error| unsendable(root_cause(&error)))?;
        self.http.execute(request).await.map_err(|error| of_connection(&error))
    }

    /// Repeats a request until it succeeds or is given up.
    pub async fn retry<T, F: Future<Output = Result<T, Trouble>>>(
        &self,
        request: impl Fn() -> F,
    ) -> Result<T, Trouble> {
        let (mut backoff, mut pause) = (Backoff::default(), self.link.admit()?);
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
