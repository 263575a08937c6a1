//! One run of `ssh` or `rclone`, with any number of requests under way.
//!
//! A thread writes requests to the program, another hands each answer to whoever waits for it, and a
//! third keeps the program's last words. So no caller can get stuck in a pipe.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{self, BufReader, Read, Write};
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Stdio};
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

use super::address::Program;
use super::packet::{Packet, garbled, sounds_passing};
use crate::local::handles;
use crate::parallel::lock;
use crate::site::remote::{Kind, Pace, Quota, READ_SILENCE, TICK, Trouble};

/// What every server takes in one read or write, and the most that OpenSSH's does.
const USUAL_BLOCK: u64 = 32 << 10;
const LARGEST_BLOCK: u64 = 255 << 10;
/// For the answer to anything but a read.
const LONGEST_ANSWER: usize = 1 << 20;
/// Room in a read's answer for its head, or for an error's words.
const ANSWER_MARGIN: usize = 8 << 10;
/// Long enough to touch a security key.
const GREETING_SILENCE: Duration = Duration::from_secs(30);
const MAX_LAST_WORDS: usize = 2000;

/// What ssh says when trying again would not help, but asking the user might.
const NEEDS_THE_USER: [&str; 2] = ["Permission denied", "Host key verification failed"];
const LASTING: [&str; 5] = [
    "subsystem request failed",
    "configuration option",
    "Bad owner",
    "no matching",
    "authentication failures",
];

pub struct Connection {
    requests: Sender<[Bytes; 2]>,
    shared: Arc<Shared>,
    next_id: AtomicU32,
    pub extensions: Extensions,
    /// The most bytes in one read or write.
    pub block_len: u64,
}

/// Who waits for an answer, and how long that may be.
type Waiter = (Sender<Packet>, usize);

struct Shared {
    program: &'static str,
    child: Mutex<Child>,
    /// By the request's id. `None` once the connection has ended.
    waiting: Mutex<Option<HashMap<u32, Waiter>>>,
    received: AtomicU64,
    /// Set if this side ended the connection.
    verdict: Mutex<Option<Trouble>>,
    last_words: Mutex<(Vec<u8>, Option<Receiver<()>>)>,
}

/// An answer that is still to come.
pub struct Pending {
    answer: Receiver<Packet>,
    shared: Arc<Shared>,
}

impl Connection {
    pub fn open(program: &Program, may_ask: bool, pace: &Pace) -> Result<Self, Trouble> {
        let mut connection = Self::start(program, may_ask).map_err(|cause| {
            let trouble = Kind::Refused.because(match cause.kind() {
                io::ErrorKind::NotFound => format!(
                    "{} is not installed, or not on the PATH; this kind of site needs it",
                    program.name()
                ),
                _ => format!("cannot run {}: {cause}", program.name()),
            });
            Trouble { lacks_handles: handles::ran_out(&cause), ..trouble }
        })?;
        match connection.greet(may_ask, pace) {
            Ok(()) => Ok(connection),
            Err(trouble) => {
                connection.end();
                Err(trouble)
            }
        }
    }

    fn greet(&mut self, may_ask: bool, pace: &Pace) -> Result<(), Trouble> {
        let hello = ssh_format::to_bytes(&Hello { version: SSH2_FILEXFER_VERSION });
        let greeting = self.post(0, hello, Bytes::new(), LONGEST_ANSWER);
        let greeting = match may_ask {
            true => greeting.wait(Duration::MAX, &Pace::default()),
            false => greeting.wait(GREETING_SILENCE, pace),
        };
        self.extensions = greeting?.greeting()?;
        if self.extensions.contains(Extensions::LIMITS)
            && let Ok(limits) = self.send(RequestInner::Limits).wait(READ_SILENCE, pace)?.limits()
        {
            self.block_len =
                limits.read_len.min(limits.write_len).clamp(USUAL_BLOCK, LARGEST_BLOCK);
        }
        Ok(())
    }

    fn start(program: &Program, may_ask: bool) -> io::Result<Self> {
        let mut child = program
            .command(may_ask)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take()).zip(child.stderr.take());
        let ((input, output), errors) = pipes.expect("all three were piped");
        crate::local::widen_pipe(&input);
        crate::local::widen_pipe(&output);
        let (requests, queue) = mpsc::channel();
        let (answered, turns) = mpsc::channel();
        let (still_talks, has_finished) = mpsc::channel();
        let shared = Arc::new(Shared {
            program: program.name(),
            child: Mutex::new(child),
            waiting: Mutex::new(Some(HashMap::new())),
            received: AtomicU64::new(0),
            verdict: Mutex::default(),
            last_words: Mutex::new((Vec::new(), Some(has_finished))),
        });
        // rclone's server works on several requests at once, and many remotes need a file's bytes in order.
        let turns = Some(turns).filter(|_| program.is_rclone());
        let reader = shared.clone();
        let listener = shared.clone();
        thread::Builder::new().spawn(move || write_requests(input, &queue, turns.as_ref()))?;
        thread::Builder::new().spawn(move || reader.hand_out_answers(output, &answered))?;
        thread::Builder::new().spawn(move || listener.keep_last_words(errors, still_talks))?;
        Ok(Self {
            requests,
            shared,
            next_id: AtomicU32::new(0),
            extensions: Extensions::default(),
            block_len: USUAL_BLOCK,
        })
    }

    pub fn is_open(&self) -> bool {
        lock(&self.shared.waiting).is_some()
    }

    pub fn received(&self) -> u64 {
        self.shared.received.load(Relaxed)
    }

    pub fn end(&self) {
        self.shared.end(Some(Kind::Broken.because("the connection was closed")));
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

/// With `turns`, a request goes out only when the one before has its answer.
fn write_requests(
    mut input: ChildStdin,
    queue: &Receiver<[Bytes; 2]>,
    turns: Option<&Receiver<()>>,
) {
    for parts in queue {
        if parts.iter().any(|part| input.write_all(part).is_err())
            || turns.is_some_and(|turns| turns.recv().is_err())
        {
            return;
        }
    }
}

/// Counts bytes as they come, since one answer can take long on a slow line.
struct Counted<'a>(ChildStdout, &'a AtomicU64);

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&len| _ = self.1.fetch_add(len as u64, Relaxed))
    }
}

impl Shared {
    fn hand_out_answers(&self, output: ChildStdout, answered: &Sender<()>) {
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
            let _ = answered.send(());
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

    fn keep_last_words(&self, mut errors: ChildStderr, _still_talks: Sender<()>) {
        let mut buffer = [0; MAX_LAST_WORDS];
        while let Ok(len @ 1..) = errors.read(&mut buffer) {
            let (words, _) = &mut *lock(&self.last_words);
            words.extend(&buffer[..len]);
            words.drain(..words.len().saturating_sub(MAX_LAST_WORDS));
        }
    }

    fn end(&self, verdict: Option<Trouble>) {
        let mut waiting = lock(&self.waiting);
        let Some(_waiters) = waiting.take() else { return };
        if verdict.is_none() {
            // It ended by itself, and is given a moment to say why.
            let has_finished = lock(&self.last_words).1.take();
            has_finished.inspect(|has_finished| _ = has_finished.recv_timeout(5 * TICK));
        }
        *lock(&self.verdict) = verdict;
        let mut child = lock(&self.child);
        let _ = child.kill().and_then(|()| child.wait());
    }

    fn why_it_ended(&self) -> Trouble {
        drop(lock(&self.waiting));
        if let Some(verdict) = &*lock(&self.verdict) {
            return verdict.clone();
        }
        let words = String::from_utf8_lossy(&lock(&self.last_words).0).into_owned();
        let lines: Vec<&str> =
            words.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
        let words = lines[lines.len().saturating_sub(2)..].join(" ");
        let program = self.program;
        let says = |signs: &[&str]| signs.iter().any(|sign| words.contains(sign));
        let lasting = match program {
            _ if self.received.load(Relaxed) > 0 => None,
            "ssh" if says(&NEEDS_THE_USER) => Some(Kind::NeedsTheUser),
            "ssh" => says(&LASTING).then_some(Kind::Refused),
            _ => (!sounds_passing(&words)).then_some(Kind::Refused),
        };
        match lasting {
            Some(kind) => kind.because(format!(
                "{program} failed: {words}; check that `{program}` itself can reach it"
            )),
            None => Kind::Broken.because(format!(
                "the connection failed: {}; check the address and the network",
                if words.is_empty() { "it was closed" } else { &words }
            )),
        }
    }
}
