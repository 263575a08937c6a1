//! One run of `ssh`, with any number of requests under way.
//!
//! A thread writes requests to it, and another hands each answer to whoever waits for it. So no caller
//! can get stuck in a pipe.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{self, BufReader, Read, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use bytes::Bytes;
use openssh_sftp_protocol::constants::SSH2_FILEXFER_VERSION;
use openssh_sftp_protocol::request::{Hello, Request, RequestInner};
use openssh_sftp_protocol::response::Extensions;
use openssh_sftp_protocol::{Handle, ssh_format};

use super::limits::Limits;
use super::packet::{Packet, garbled};
use super::ssh;
use crate::parallel::lock;
use crate::site::remote::{
    Gate, Kind, LastWords, Pace, Quota, READ_SILENCE, TICK, Trouble, cannot_run,
};

/// For the answer to anything but a read.
const LONGEST_ANSWER: usize = 1 << 20;
/// Room in a read's answer for its head, or for an error's words.
const ANSWER_MARGIN: usize = 8 << 10;

pub struct Connection {
    requests: Sender<[Bytes; 2]>,
    shared: Arc<Shared>,
    next_id: AtomicU32,
    pub extensions: Extensions,
    pub limits: Limits,
    /// Whoever has a file or folder open is inside.
    pub handles: Arc<Gate>,
}

/// Who waits for an answer, and how long that may be.
type Waiter = (Sender<Packet>, usize);

struct Shared {
    child: Mutex<Child>,
    /// By the request's id. `None` once the connection has ended.
    waiting: Mutex<Option<HashMap<u32, Waiter>>>,
    received: AtomicU64,
    /// Set if this side ended the connection.
    verdict: Mutex<Option<Trouble>>,
    last_words: Arc<LastWords>,
}

/// An answer that is still to come.
pub struct Pending {
    answer: Receiver<Packet>,
    shared: Arc<Shared>,
}

impl Connection {
    /// Of no use before [`greet`](Self::greet).
    pub fn start(ssh: Command) -> Result<Self, Trouble> {
        Self::spawn(ssh).map_err(|cause| cannot_run("ssh", &cause))
    }

    /// Waits for the server's first words, for at most `silence`, and learns what it can do.
    pub fn greet(mut self, silence: Duration, pace: &Pace) -> Result<Arc<Self>, Trouble> {
        let mut learn = || {
            let hello = ssh_format::to_bytes(&Hello { version: SSH2_FILEXFER_VERSION });
            let greeting = self.post(0, hello, Bytes::new(), LONGEST_ANSWER);
            self.extensions = greeting.wait(silence, pace)?.greeting()?;
            if self.extensions.contains(Extensions::LIMITS) {
                let announced = self.send(RequestInner::Limits).wait(READ_SILENCE, pace)?.limits();
                self.limits = announced.as_ref().map_or(Limits::USUAL, Limits::of);
                self.handles = Gate::new(self.limits.handles);
            }
            Ok(())
        };
        learn().inspect_err(|_| self.ending()())?;
        Ok(Arc::new(self))
    }

    fn spawn(mut ssh: Command) -> io::Result<Self> {
        let mut child =
            ssh.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take()).zip(child.stderr.take());
        let ((input, output), errors) = pipes.expect("all three were piped");
        crate::local::widen_pipe(&input);
        crate::local::widen_pipe(&output);
        let (requests, queue) = mpsc::channel();
        let shared = Arc::new(Shared {
            last_words: LastWords::of(errors)?,
            child: Mutex::new(child),
            waiting: Mutex::new(Some(HashMap::new())),
            received: AtomicU64::new(0),
            verdict: Mutex::default(),
        });
        let reader = shared.clone();
        thread::Builder::new().spawn(move || write_requests(input, &queue))?;
        thread::Builder::new().spawn(move || reader.hand_out_answers(output))?;
        Ok(Self {
            requests,
            shared,
            next_id: AtomicU32::new(0),
            extensions: Extensions::default(),
            limits: Limits::USUAL,
            handles: Gate::new(Limits::USUAL.handles),
        })
    }

    pub fn is_open(&self) -> bool {
        lock(&self.shared.waiting).is_some()
    }

    pub fn received(&self) -> u64 {
        self.shared.received.load(Relaxed)
    }

    /// Ends the connection when it is called, from any thread.
    pub fn ending(&self) -> impl Fn() + Send + Sync + use<> {
        let shared = self.shared.clone();
        move || shared.end(Some(Kind::Broken.because("the connection was closed")))
    }

    pub fn why_it_ended(&self) -> Trouble {
        self.shared.why_it_ended()
    }

    pub fn send(&self, inner: RequestInner<'_>) -> Pending {
        let longest = if let RequestInner::Read { len, .. } = inner {
            len as usize + ANSWER_MARGIN
        } else {
            LONGEST_ANSWER
        };
        let request_id = self.new_id();
        self.post(
            request_id,
            ssh_format::to_bytes(&Request { request_id, inner }),
            Bytes::new(),
            longest,
        )
    }

    /// Unlike `send`, it does not copy the data.
    pub fn write(&self, handle: &Handle, offset: u64, data: Bytes) -> Pending {
        let id = self.new_id();
        let mut head = ssh_format::Serializer::<Vec<u8>>::default();
        let len = Request::serialize_write_request(
            &mut head,
            id,
            Cow::Borrowed(handle),
            offset,
            data.len() as u32,
        );
        self.post(id, len.map(|len| [&len[..], &head.output].concat()), data, ANSWER_MARGIN)
    }

    fn new_id(&self) -> u32 {
        self.next_id.fetch_add(1, Relaxed) % u32::MAX + 1
    }

    fn post(
        &self,
        id: u32,
        head: ssh_format::Result<Vec<u8>>,
        data: Bytes,
        longest: usize,
    ) -> Pending {
        let (sender, answer) = mpsc::channel();
        let head = head.expect("paths are UTF-8, and a request is far below 4 GiB");
        // Otherwise the sender is dropped, and the wait ends with the reason why the connection did.
        if let Some(waiting) = &mut *lock(&self.shared.waiting) {
            waiting.insert(id, (sender, longest));
            let _ = self.requests.send([head.into(), data]);
        }
        Pending { answer, shared: self.shared.clone() }
    }
}

impl Pending {
    pub fn wait(&self, silence: Duration, pace: &Pace) -> Result<Packet, Trouble> {
        self.wait_within(silence, pace, &mut Quota::new(self.shared.received.load(Relaxed)))
    }

    /// Ends the connection if it brings no byte for `silence`, or is too slow for the pace.
    pub fn wait_within(
        &self,
        silence: Duration,
        pace: &Pace,
        quota: &mut Quota,
    ) -> Result<Packet, Trouble> {
        let mut moved = Instant::now();
        let mut received = self.shared.received.load(Relaxed);
        loop {
            let start = Instant::now();
            let answer = self.answer.recv_timeout(TICK);
            let now_received = self.shared.received.load(Relaxed);
            if now_received != received {
                moved = Instant::now();
                received = now_received;
            }
            let trouble = match (answer, quota.note_wait(pace, start.elapsed(), received)) {
                (Err(RecvTimeoutError::Disconnected), _) => return Err(self.why_it_ended(pace)),
                // Other calls may be using the connection.
                (_, Err(trouble)) if trouble.kind == Kind::Cancelled => return Err(trouble),
                (_, Err(slow)) => slow,
                (Ok(packet), _) => return Ok(packet),
                _ if moved.elapsed() >= silence => Trouble::silent(silence),
                _ => continue,
            };
            self.shared.end(Some(trouble.clone()));
            return Err(trouble);
        }
    }

    fn why_it_ended(&self, pace: &Pace) -> Trouble {
        let trouble = self.shared.why_it_ended();
        // A call in a hurry has ended it, and this one has time for another.
        match trouble.kind == Kind::Slow && pace.allowance().is_none() {
            true => Trouble { kind: Kind::Broken, ..trouble },
            false => trouble,
        }
    }
}

fn write_requests(mut input: ChildStdin, queue: &Receiver<[Bytes; 2]>) {
    let _ = queue.iter().flatten().try_for_each(|part| input.write_all(&part));
}

/// Counts bytes as they come, since one answer can take long on a slow line.
struct Counted<'a>(ChildStdout, &'a AtomicU64);

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&len| _ = self.1.fetch_add(len as u64, Relaxed))
    }
}

impl Shared {
    fn hand_out_answers(&self, output: ChildStdout) {
        let mut output = BufReader::new(Counted(output, &self.received));
        let mut hand_out = || -> io::Result<Option<()>> {
            let mut len = [0; 4];
            output.read_exact(&mut len)?;
            let Some(len) =
                Some(u32::from_be_bytes(len) as usize).filter(|&len| len <= LONGEST_ANSWER)
            else {
                return Ok(None);
            };
            let mut bytes = vec![0; len];
            output.read_exact(&mut bytes)?;
            let packet = Packet(bytes.into());
            let waiter = packet.id().and_then(|id| lock(&self.waiting).as_mut()?.remove(&id));
            Ok(waiter
                .filter(|&(_, longest)| len <= longest)
                .map(|(sender, _)| _ = sender.send(packet)))
        };
        let verdict = loop {
            match hand_out() {
                Ok(Some(())) => {}
                Ok(None) => break Some(garbled()),
                Err(_) => break None,
            }
        };
        self.end(verdict);
    }

    fn end(&self, verdict: Option<Trouble>) {
        let mut waiting = lock(&self.waiting);
        let Some(_waiters) = waiting.take() else { return };
        if verdict.is_none() {
            // It ended by itself, and is given a moment to say why.
            self.last_words.wait(5 * TICK, |_| false);
        }
        *lock(&self.verdict) = verdict;
        let mut child = lock(&self.child);
        let _ = child.kill().and_then(|()| child.wait());
    }

    fn why_it_ended(&self) -> Trouble {
        drop(lock(&self.waiting));
        let verdict = lock(&self.verdict).clone();
        verdict
            .unwrap_or_else(|| ssh::why_it_ended(&self.last_words, self.received.load(Relaxed) > 0))
    }
}
