//! Sends signed requests, and notices whether bytes still move.

use std::error::Error;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use http::header::{HOST, HeaderValue, RANGE};
use http_body_util::{BodyExt, Limited};
use object_store::client::{
    HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpResponseBody, HttpService,
};
use rustls::{ClientConfig, RootCertStore};
use rustls_platform_verifier::BuilderVerifierExt;
use tokio::sync::Notify;
use url::Url;

use super::answers;
use super::settings::is_loopback;
use crate::local::handles;
use crate::site::remote::{Kind, Trouble};
use crate::text::{causes, root_cause};

const MAX_ERROR_LEN: usize = 64 << 10;
/// Several times the longest page of a listing, which has 1,000 keys of up to 1 KiB.
const MAX_ANSWER_LEN: usize = 16 << 20;

tokio::task_local! {
    static MOVEMENT: Arc<Notify>;
}

/// Gives up on `work` once its requests have moved no byte for `silence`, which may grow meanwhile.
pub async fn while_moving<T>(
    silence: impl Fn() -> Duration,
    work: impl Future<Output = T>,
) -> Result<T, Trouble> {
    let movement = Arc::new(Notify::new());
    let stall = async {
        let mut moved = Instant::now();
        while let Some(left) = silence().checked_sub(moved.elapsed()) {
            if tokio::time::timeout(left, movement.notified()).await.is_ok() {
                moved = Instant::now();
            }
        }
        moved.elapsed()
    };
    tokio::select! {
        biased;
        done = MOVEMENT.scope(movement.clone(), work) => Ok(done),
        time = stall => Err(Trouble::silent(time)),
    }
}

/// One client for each mix of TLS and proxy, made when it is first needed.
#[derive(Debug, Default)]
pub struct Network([[OnceLock<Result<reqwest::Client, Trouble>>; 2]; 2]);

impl Network {
    fn client(&self, url: &Url) -> Result<reqwest::Client, Trouble> {
        let has_tls = url.scheme() == "https";
        // A proxy would see plain requests whole, the instance's credentials among them.
        let may_proxy = has_tls && !is_loopback(url);
        let build = || new_client(has_tls, may_proxy);
        self.0[usize::from(has_tls)][usize::from(may_proxy)].get_or_init(build).clone()
    }

    async fn send(&self, request: HttpRequest) -> Result<HttpResponse, Trouble> {
        let (mut head, body) = request.into_parts();
        let mut url = Url::parse(&head.uri.to_string()).map_err(|error| of_connection(&error))?;
        // Such a name counts as loopback, so it must not be left to a name server.
        if url.scheme() == "http" && url.domain().is_some_and(|host| host.ends_with(".localhost")) {
            head.headers
                .extend(HeaderValue::from_str(url.authority()).ok().map(|host| (HOST, host)));
            url.set_host(Some("localhost")).map_err(|error| of_connection(&error))?;
        }
        let body = match body.as_bytes() {
            Some(bytes) => bytes.clone().into(),
            None => reqwest::Body::wrap(body.map_frame(note_movement())),
        };
        // Some answers are collected in memory, so a store must not be able to send an endless one.
        let max_len = head.headers.get(RANGE).and_then(range_len).unwrap_or(MAX_ANSWER_LEN);
        let request = self.client(&url)?.request(head.method, url).headers(head.headers).body(body);
        let response = request.send().await.map_err(|error| of_connection(&error))?;
        let (head, body) = http::Response::from(response).into_parts();
        if !head.status.is_success() {
            let body = Limited::new(body, MAX_ERROR_LEN).collect().await;
            let body = body.map(|body| body.to_bytes()).unwrap_or_default();
            return Err(answers::refusal(
                head.status.as_u16(),
                &head.headers,
                &String::from_utf8_lossy(&body),
            ));
        }
        let body = Limited::new(body, max_len).map_frame(note_movement());
        let body = body.map_err(|error| wrapped(of_connection(&*error)));
        Ok(HttpResponse::from_parts(head, HttpResponseBody::new(body)))
    }
}

/// For plain HTTP on loopback.
pub fn plain_client() -> Result<reqwest::Client, Trouble> {
    new_client(false, false)
}

fn new_client(has_tls: bool, may_proxy: bool) -> Result<reqwest::Client, Trouble> {
    let builder = reqwest::Client::builder()
        .user_agent(concat!("sake/", env!("CARGO_PKG_VERSION")))
        .redirect(reqwest::redirect::Policy::none());
    let builder = if may_proxy { builder } else { builder.no_proxy() };
    let builder = builder.tls_backend_preconfigured(tls(has_tls).map_err(of_tls)?);
    builder.build().map_err(|error| of_tls(root_cause(&error)))
}

/// Brings its own provider, so that the process's default is neither needed nor set.
fn tls(is_needed: bool) -> Result<ClientConfig, rustls::Error> {
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds anywhere")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder =
        ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    let builder = match is_needed {
        true => builder.with_platform_verifier()?,
        // Plain HTTP must work on a machine without root certificates.
        false => builder.with_root_certificates(RootCertStore::empty()),
    };
    let mut config = builder.with_no_client_auth();
    config.alpn_protocols = vec![b"http/1.1".into()];
    Ok(config)
}

#[async_trait::async_trait]
impl HttpService for Network {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        self.send(request).await.map_err(wrapped)
    }
}

/// The length of `bytes=FIRST-LAST`.
fn range_len(range: &HeaderValue) -> Option<usize> {
    let (first, last) = range.to_str().ok()?.strip_prefix("bytes=")?.split_once('-')?;
    let len = last.parse::<u64>().ok()?.checked_sub(first.parse().ok()?)?.saturating_add(1);
    Some(usize::try_from(len).unwrap_or(usize::MAX))
}

fn note_movement<Frame>() -> impl Fn(Frame) -> Frame {
    let movement = MOVEMENT.try_get().unwrap_or_default();
    move |frame| {
        movement.notify_one();
        frame
    }
}

fn wrapped(trouble: Trouble) -> HttpError {
    HttpError::new(HttpErrorKind::Unknown, trouble)
}

/// For an error from below HTTP, or one that holds a trouble which the network layer put there.
pub fn of_connection(error: &(dyn Error + 'static)) -> Trouble {
    if let Some(trouble) = causes(error).find_map(|cause| cause.downcast_ref::<Trouble>()) {
        return trouble.clone();
    }
    let lacks_handles =
        causes(error).filter_map(|cause| cause.downcast_ref()).any(handles::ran_out);
    let trouble = match causes(error).find_map(|cause| cause.downcast_ref::<rustls::Error>()) {
        // One damaged record is the network's fault, and not the certificate's.
        Some(tls) if *tls != rustls::Error::DecryptError => of_tls(tls),
        _ => Kind::Broken.because(format!(
            "the connection failed: {}; check the endpoint and the network",
            root_cause(error)
        )),
    };
    Trouble { lacks_handles, ..trouble }
}

fn of_tls(cause: impl std::fmt::Display) -> Trouble {
    Kind::Refused.because(format!("TLS failed: {cause}; check the endpoint and its certificate"))
}
