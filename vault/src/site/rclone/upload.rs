//! Sends a share to a hidden name in one request, and names it when it is whole.
//!
//! rclone writes a file only from its start, so a failure is retried while all of the share is kept.

use std::collections::HashMap;
use std::convert::Infallible;
use std::io::{self, Write};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use http::Method;
use http_body::{Body, Frame};
use reqwest::RequestBuilder;
use tokio::sync::{mpsc, watch};
use tokio::task::AbortHandle;
use tokio::time::timeout;

use super::client::{Client, escaped, send};
use super::helper::ALIAS;
use crate::local::draft::Existing;
use crate::parallel::lock;
use crate::site::Draft;
use crate::site::remote::naming::Hidden;
use crate::site::remote::{
    CLEAN_UP_SECONDS, HELD_BACK, KEPT, Kept, Kind, Quota, Room, Runtime, Trouble,
};

/// Blocks that wait for rclone. They are among those that are kept, and so take no more memory.
const BLOCKS_AHEAD: usize = 16;

pub struct Upload {
    client: Arc<Client>,
    hidden: Hidden<Client>,
    name: String,
    kept: Kept,
    held_back: u64,
    /// The request that is under way, and how much of the share it has been given.
    sending: Option<(Form, Request, u64)>,
    _room: Option<Room>,
}

/// The frame of a form with one file. Without its tail, rclone knows that the file was cut short.
pub struct Form {
    name: String,
    boundary: String,
}

#[derive(Clone)]
struct Request {
    /// `None` ends the body.
    blocks: mpsc::Sender<Option<Bytes>>,
    answer: watch::Receiver<Option<Result<(), Trouble>>>,
    task: AbortHandle,
}

/// A site's uploads that are under way by their hidden names, so that any thread can end them.
#[derive(Default)]
pub struct Uploads(Mutex<HashMap<String, Request>>);

struct Blocks(mpsc::Receiver<Option<Bytes>>);

impl Form {
    /// The `name` is a hidden one, which needs no escaping.
    pub fn new(name: &str) -> Self {
        let boundary = std::iter::repeat_with(fastrand::alphanumeric).take(40).collect();
        Self { name: name.into(), boundary }
    }

    pub fn request(&self, client: &Client) -> Result<RequestBuilder, Trouble> {
        let path = format!("operations/uploadfile?fs={}&remote=", escaped(ALIAS));
        let kind = format!("multipart/form-data; boundary={}", self.boundary);
        Ok(client.request(Method::POST, &path)?.header("content-type", kind))
    }

    pub fn head(&self) -> String {
        let Self { name, boundary } = self;
        format!(
            "--{boundary}\r\nContent-Disposition: form-data; name=\"file\"; filename=\"{name}\"\r\n\r\n"
        )
    }

    pub fn tail(&self) -> String {
        format!("\r\n--{}--\r\n", self.boundary)
    }
}

impl Request {
    fn start(client: &Client, form: &Form) -> Result<Self, Trouble> {
        let (blocks, body) = mpsc::channel(BLOCKS_AHEAD);
        let _ = blocks.try_send(Some(form.head().into()));
        let request = form.request(client)?.body(reqwest::Body::wrap(Blocks(body)));
        let (answered, answer) = watch::channel(None);
        let task = async move { answered.send_replace(Some(send(request).await.map(drop))) };
        let task = client.remote.runtime.handle().spawn(task).abort_handle();
        let request = Self { blocks, answer, task };
        lock(&client.remote.uploads.0).insert(form.name.clone(), request.clone());
        Ok(request)
    }

    /// Fails if rclone has answered already, which before the end can only be a failure.
    async fn give(&self, block: Option<Bytes>) -> Result<(), Trouble> {
        tokio::select! {
            biased;
            answer = self.answer() => answer.and(Err(ended_early())),
            Ok(()) = self.blocks.send(block) => Ok(()),
        }
    }

    async fn answer(&self) -> Result<(), Trouble> {
        let mut answer = self.answer.clone();
        let answer = answer.wait_for(Option::is_some).await.ok().and_then(|answer| answer.clone());
        answer.unwrap_or_else(|| Err(ended_early()))
    }
}

fn ended_early() -> Trouble {
    Kind::Broken.because("rclone ended the upload early; check the remote and the network")
}

impl Uploads {
    /// Ends the upload to this name, if there is one. It waits for rclone to drop what it has, which
    /// might otherwise be stored after the name was deleted.
    pub fn cut(&self, name: &str, runtime: &Runtime) {
        let Some(request) = lock(&self.0).remove(name) else { return };
        let end = async { request.give(None).await.and(request.answer().await) };
        let _ = runtime.wait(async { timeout(Duration::from_secs(CLEAN_UP_SECONDS), end).await });
        request.task.abort();
    }
}

impl Body for Blocks {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        self.0.poll_recv(context).map(|block| block.flatten().map(Frame::data).map(Ok))
    }
}

impl Upload {
    pub fn start(client: Arc<Client>, name: String, max_len: Option<u64>) -> Result<Self, Trouble> {
        Ok(Self {
            hidden: Hidden::new(&client, max_len)?,
            _room: client.link.room(max_len.unwrap_or(KEPT).min(KEPT)),
            client,
            name,
            kept: Kept::default(),
            held_back: if max_len.is_some_and(|len| len > HELD_BACK) { 0 } else { HELD_BACK },
            sending: None,
        })
    }

    /// Sends what is not sent yet. If that `is_all`, it waits until the remote has it.
    fn send(&mut self, is_all: bool) -> Result<(), Trouble> {
        let client = self.client.clone();
        client.link.retry(|| {
            let Err(trouble) = self.try_to_send(is_all) else { return Ok(()) };
            if let Some((form, ..)) = self.sending.take() {
                client.remote.uploads.cut(&form.name, &client.remote.runtime);
            }
            if self.kept.start() == 0 || !trouble.may_pass() {
                return Err(trouble);
            }
            let trouble = Trouble { kind: Kind::Refused, ..client.link.give_up(trouble) };
            Err(trouble.and("rclone cannot resume a file, so run the command again"))
        })
    }

    fn try_to_send(&mut self, is_all: bool) -> Result<(), Trouble> {
        let Self { client, kept, .. } = self;
        let pace = client.link.pace();
        // A longer upload takes no turn, since it would keep that while it waits for its input.
        let is_brief = is_all && self.sending.is_none();
        let name = self.sending.is_none().then(|| self.hidden.start_afresh()).transpose()?;
        let _turn = is_brief.then(|| client.remote.turns.enter(pace)).transpose()?;
        if let Some(name) = name {
            let form = Form::new(&name);
            let request = Request::start(client, &form)?;
            self.sending = Some((form, request, 0));
        }
        let (form, request, sent) = self.sending.as_mut().expect("it was started");
        let give_all = async {
            while let Some(block) = kept.at(*sent) {
                *sent += block.len() as u64;
                request.give(Some(block)).await?;
            }
            if !is_all {
                return Ok(());
            }
            request.give(Some(form.tail().into())).await?;
            // rclone may answer as soon as it has seen the tail.
            let _ = request.give(None).await;
            request.answer().await?;
            lock(&client.remote.uploads.0).remove(&form.name);
            Ok(())
        };
        // rclone has time limits of its own, and may upload everything only at the end.
        client.watch(pace, (&mut Quota::new(0), 0), Duration::MAX, give_all)
    }
}

impl Write for Upload {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.kept.is_block_full() {
            self.kept.seal();
            if self.kept.end() > self.held_back {
                self.send(false)?;
            }
        }
        Ok(self.kept.fill(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Draft for Upload {
    fn finish(&mut self, name_must_be_free: bool) -> io::Result<()> {
        self.kept.seal();
        self.send(true)?;
        Ok(self.hidden.check(self.kept.end(), name_must_be_free.then_some(&self.name))?)
    }

    fn publish(self: Box<Self>, existing: Existing) -> io::Result<()> {
        Ok(self.hidden.publish(&self.name, existing)?)
    }
}
