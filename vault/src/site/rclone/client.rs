//! One call's requests to a site's rclone. Each is a single try, though rclone retries by itself.

use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use http::Method;
use http_body_util::{BodyExt, Limited};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::{RequestBuilder, Response};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::{Value, json};
use tokio::time::timeout;

use super::RcloneRemote;
use super::helper::{ALIAS, Helper, USER};
use super::upload::Form;
use crate::local::handles;
use crate::parallel::lock;
use crate::site::remote::naming::Files;
use crate::site::remote::{
    CLEAN_UP_SECONDS, Kind, Link, Pace, Quota, TICK, Trouble, sounds_passing,
};
use crate::text::{causes, root_cause};

/// How long a read or a look may bring nothing. rclone first retries by itself.
pub const SILENCE: Duration = Duration::from_secs(120);
/// A listing takes about 200 bytes for each file.
const MAX_ANSWER_LEN: usize = 512 << 20;
/// The code of a failure that came without words.
pub const UNEXPLAINED: &str = "unexplained";

pub struct Client {
    pub remote: Arc<RcloneRemote>,
    pub link: Link,
}

/// A file or folder as rclone describes it.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub struct Item {
    pub name: String,
    /// Below zero if the remote does not know it.
    pub size: i64,
    #[serde(default)]
    pub mod_time: String,
}

impl Client {
    /// Starts rclone unless it is running.
    fn helper(&self, pace: &Pace) -> Result<Arc<Helper>, Trouble> {
        let mut helper = lock(&self.remote.helper);
        if let Some(helper) = helper.as_ref().filter(|helper| helper.is_running()) {
            return Ok(helper.clone());
        }
        let password = self.remote.password.get(&self.link.call)?;
        let password = password.as_ref().map(|password| password.as_str());
        Ok(helper.insert(Arc::new(Helper::start(&self.remote.root, password, pace)?)).clone())
    }

    pub fn request(&self, method: Method, path: &str) -> Result<RequestBuilder, Trouble> {
        let helper = self.helper(&self.link.pace().without_cancelling())?;
        let request = self.remote.http.request(method, format!("{}/{path}", helper.url));
        Ok(request.basic_auth(USER, Some(&*helper.password)))
    }

    /// Waits for `work`, as long as the `pace` and its `quota` allow.
    pub fn watch<T>(
        &self,
        pace: &Pace,
        (quota, received): (&mut Quota, u64),
        silence: Duration,
        work: impl Future<Output = Result<T, Trouble>>,
    ) -> Result<T, Trouble> {
        self.remote.runtime.wait(async {
            let mut work = pin!(work);
            let start = Instant::now();
            while start.elapsed() < silence {
                let tick = Instant::now();
                let done = timeout(TICK, &mut work).await;
                quota.note_wait(pace, tick.elapsed(), received)?;
                if let Ok(done) = done {
                    return done;
                }
            }
            Err(Trouble::silent(silence))
        })
    }

    /// Waits for a turn, since a remote may take only a few connections, and then for `work`.
    pub fn in_turn<T>(
        &self,
        silence: Duration,
        work: impl Future<Output = Result<T, Trouble>>,
    ) -> Result<T, Trouble> {
        let pace = self.link.pace();
        let _turn = self.remote.turns.enter(pace)?;
        // The remote may have been found dead meanwhile.
        self.link.admit()?;
        self.watch(pace, (&mut Quota::new(0), 0), silence, work)
    }

    fn post(&self, command: &str, input: &Value) -> Result<RequestBuilder, Trouble> {
        let request = self.request(Method::POST, command)?;
        Ok(request.header("content-type", "application/json").body(input.to_string()))
    }

    pub fn call<T: DeserializeOwned>(&self, command: &str, input: Value) -> Result<T, Trouble> {
        self.call_within(SILENCE, command, input)
    }

    fn call_within<T: DeserializeOwned>(
        &self,
        silence: Duration,
        command: &str,
        input: Value,
    ) -> Result<T, Trouble> {
        let request = self.post(command, &input)?;
        let body = self.in_turn(silence, async { body_of(send(request).await?).await })?;
        serde_json::from_slice(&body).map_err(|cause| garbled(&cause.to_string()))
    }

    pub fn list(&self) -> Result<Vec<Item>, Trouble> {
        #[derive(Deserialize)]
        struct Listing {
            list: Vec<Item>,
        }
        let input = json!({"fs": ALIAS, "remote": "", "opt": {"noMimeType": true}});
        Ok(self.call::<Listing>("operations/list", input)?.list)
    }
}

impl Files for Client {
    fn link(&self) -> &Link {
        &self.link
    }

    fn size_of(&self, name: &str) -> Result<Option<u64>, Trouble> {
        #[derive(Deserialize)]
        struct Found {
            item: Option<Item>,
        }
        let options = json!({"filesOnly": true, "noModTime": true, "noMimeType": true});
        let input = json!({"fs": ALIAS, "remote": self.remote.spellings.of(name), "opt": options});
        match self.call::<Found>("operations/stat", input) {
            Err(trouble) if trouble.kind == Kind::NotFound => Ok(None),
            found => Ok(found?.item.map(|item| item.size.max(0) as u64)),
        }
    }

    /// With a byte in it, since some remotes refuse an empty file.
    fn touch(&self, name: &str) -> Result<(), Trouble> {
        let form = Form::new(name);
        let request = form.request(self)?.body([form.head(), "0".into(), form.tail()].concat());
        self.in_turn(SILENCE, send(request)).map(drop)
    }

    /// Some remotes copy the file, for as long as that takes.
    fn rename(&self, from: &str, to: &str) -> Result<(), Trouble> {
        let [from, to] = [from, to].map(|name| self.remote.spellings.of(name));
        let input = json!({"srcFs": ALIAS, "srcRemote": from, "dstFs": ALIAS, "dstRemote": to});
        self.call_within::<IgnoredAny>(Duration::MAX, "operations/movefile", input).map(drop)
    }

    fn remove(&self, name: &str) -> Result<(), Trouble> {
        let input = json!({"fs": ALIAS, "remote": self.remote.spellings.of(name)});
        unless_absent(self.call::<IgnoredAny>("operations/deletefile", input))
    }

    fn clean_up(&self, name: &str) -> bool {
        self.remote.uploads.cut(name, &self.remote.runtime);
        let request = self.post("operations/deletefile", &json!({"fs": ALIAS, "remote": name}));
        let time = Duration::from_secs(CLEAN_UP_SECONDS);
        let remove = async { timeout(time, send(request.ok()?)).await.ok() };
        self.remote.runtime.wait(remove).is_some_and(|removed| unless_absent(removed).is_ok())
    }
}

fn unless_absent<T>(done: Result<T, Trouble>) -> Result<(), Trouble> {
    match done {
        Err(trouble) if trouble.kind != Kind::NotFound => Err(trouble),
        _ => Ok(()),
    }
}

/// Fails unless the status is one of success.
pub async fn send(request: RequestBuilder) -> Result<Response, Trouble> {
    #[derive(Deserialize)]
    struct Failure {
        error: String,
    }
    let answer = request.send().await.map_err(|error| broken(&error))?;
    let status = answer.status();
    if status.is_success() {
        return Ok(answer);
    }
    let Ok(Failure { error }) = serde_json::from_slice(&body_of(answer).await?) else {
        let message = "rclone failed, and gave no reason; `rclone cat` of the file may give one";
        let answer = Some((status.as_u16(), UNEXPLAINED.into()));
        return Err(Trouble { answer, ..Kind::Refused.because(message) });
    };
    let words: String = error.chars().take(500).collect();
    Err(match status.as_u16() {
        404 => Kind::NotFound.because("there is no such file or folder; check the path"),
        _ if sounds_passing(&words) => Kind::Failing.because(format!("rclone failed: {words}")),
        _ => Kind::Refused.because(format!(
            "rclone failed: {words}; check that `rclone` itself can do that there"
        )),
    })
}

pub async fn body_of(answer: Response) -> Result<Bytes, Trouble> {
    let body = Limited::new(http::Response::from(answer).into_body(), MAX_ANSWER_LEN);
    Ok(body.collect().await.map_err(|error| broken(&*error))?.to_bytes())
}

/// rclone has ended, or its remote has broken off in the middle of a download.
pub fn broken(error: &(dyn std::error::Error + 'static)) -> Trouble {
    let lacks_handles =
        causes(error).filter_map(|cause| cause.downcast_ref()).any(handles::ran_out);
    let message =
        format!("rclone broke off: {}; check the remote and the network", root_cause(error));
    Trouble { lacks_handles, ..Kind::Broken.because(message) }
}

pub fn garbled(cause: &str) -> Trouble {
    Kind::Refused.because(format!("rclone's answer makes no sense: {cause}; check its version"))
}

pub fn escaped(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}
