//! One bucket's requests, with their time limits and retries.

use std::ops::Range;
use std::panic;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use bytes::Bytes;
use object_store::aws::{AmazonS3, AmazonS3Builder};
use object_store::client::{HttpClient, HttpConnector};
use object_store::path::Path as Key;
use object_store::{ClientOptions, GetOptions, GetResult, ObjectStore, RetryConfig};
use tokio::runtime::{Builder, Runtime};
use zeroize::Zeroizing;

use super::Pace;
use super::network::while_moving;
use super::settings::{AccessKeys, Settings};
use super::trouble::Trouble;
use crate::text::root_cause;

pub const READ_SILENCE: Duration = Duration::from_secs(15);
/// Writes may be silent for longer: we cannot see the system sending what it has buffered, and stores
/// take their time to complete an upload.
pub const WRITE_SILENCE: Duration = Duration::from_secs(120);
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const PATIENT_RETRIES: u32 = 6;
const HURRIED_RETRIES: u32 = 2;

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
    pub s3: AmazonS3,
    pub runtime: &'static Runtime,
    pub pace: Arc<Pace>,
    /// The provider and the bucket.
    pub identity: String,
    secrets: Vec<Zeroizing<String>>,
}

#[derive(Debug)]
struct Connector(HttpClient);

impl HttpConnector for Connector {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(self.0.clone())
    }
}

/// Counts the failures in a row of one request.
#[derive(Default)]
pub struct Backoff {
    retries: u32,
    was_silent: bool,
}

impl Backoff {
    /// Waits before the next try, or hands the trouble back if there is to be none.
    pub async fn pause(&mut self, trouble: Trouble, pace: &Pace) -> Result<(), Trouble> {
        let most = if pace.allowance().is_some() { HURRIED_RETRIES } else { PATIENT_RETRIES };
        let is_silent = matches!(trouble, Trouble::Silent(_));
        if !trouble.is_transient() || self.retries >= most || is_silent && self.was_silent {
            return Err(trouble);
        }
        tokio::time::sleep(FIRST_PAUSE * (1 << self.retries)).await;
        self.retries += 1;
        self.was_silent |= is_silent;
        Ok(())
    }
}

impl Client {
    pub fn new(
        settings: &Settings,
        bucket: &str,
        http: HttpClient,
        pace: Arc<Pace>,
    ) -> Result<Self, String> {
        let mut builder = AmazonS3Builder::new()
            .with_bucket_name(bucket)
            .with_region(&settings.region)
            .with_disable_bulk_delete(true)
            .with_http_connector(Connector(http))
            // We retry ourselves. `object_store` has one budget of retries for a whole download,
            // however long, and does not notice a connection that has stalled.
            .with_retry(RetryConfig { max_retries: 0, ..Default::default() });
        if let Some(endpoint) = &settings.endpoint {
            builder = builder.with_endpoint(endpoint.as_str());
        }
        let mut secrets = Vec::new();
        // Without keys the builder turns to the instance's metadata.
        if let Some(AccessKeys { id, secret, token }) = &settings.keys {
            builder = builder.with_access_key_id(&**id).with_secret_access_key(&**secret);
            if let Some(token) = token {
                builder = builder.with_token(&**token);
            }
            secrets.extend([id, secret].into_iter().chain(token).cloned());
        }
        Ok(Self {
            s3: builder.build().map_err(|error| root_cause(&error))?,
            runtime: RUNTIME.as_ref().map_err(|cause| format!("cannot start threads: {cause}"))?,
            pace,
            identity: format!("s3 {}/{bucket}", settings.provider()),
            secrets,
        })
    }

    pub fn wait<T>(&self, work: impl Future<Output = T>) -> T {
        self.runtime.block_on(work)
    }

    /// One try.
    pub async fn attempt<T>(
        &self,
        silence: Duration,
        request: impl Future<Output = object_store::Result<T>>,
    ) -> Result<T, Trouble> {
        while_moving(silence, request).await?.map_err(|error| {
            Trouble::within(&error).unwrap_or_else(|| {
                let hide =
                    |text: String, secret: &Zeroizing<String>| text.replace(&**secret, "***");
                let cause = self.secrets.iter().fold(root_cause(&error), hide);
                Trouble::Garbled(cause.chars().take(200).collect())
            })
        })
    }

    pub async fn retry<T, F: Future<Output = object_store::Result<T>>>(
        &self,
        silence: Duration,
        request: impl Fn() -> F,
    ) -> Result<T, Trouble> {
        let mut backoff = Backoff::default();
        loop {
            match self.attempt(silence, request()).await {
                Err(trouble) => backoff.pause(trouble, &self.pace).await?,
                done => return done,
            }
        }
    }

    /// Waits for a small request, as long as the pace allows.
    pub fn ask<T, F: Future<Output = object_store::Result<T>>>(
        &self,
        request: impl Fn() -> F,
    ) -> Result<T, Trouble> {
        let answer = self.wait(async {
            let answer = self.retry(READ_SILENCE, request);
            let Some(time) = self.pace.allowance() else { return answer.await };
            tokio::time::timeout(time, answer).await.unwrap_or(Err(Trouble::Silent(time)))
        });
        answer.inspect_err(|trouble| self.pace.note_failure(trouble.is_transient()))
    }

    pub async fn get(&self, key: &Key, range: Range<u64>) -> object_store::Result<GetResult> {
        self.s3.get_opts(key, GetOptions { range: Some(range.into()), ..Default::default() }).await
    }

    /// An object's size and a few of its bytes. Unlike HEAD, a refused GET says why.
    pub fn peek(&self, key: &Key, range: Range<u64>) -> Result<(u64, Bytes), Trouble> {
        let answer = self.ask(|| async {
            let object = self.get(key, range.clone()).await?;
            Ok((object.meta.size, object.bytes().await?))
        });
        match answer {
            // No range fits an empty object.
            Err(trouble) if trouble.status() == Some(416) => Ok((0, Bytes::new())),
            answer => answer,
        }
    }
}
