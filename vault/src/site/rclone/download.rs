//! Reads a file ahead of the engine in one stream, and resumes after a break.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use bytes::{Buf, Bytes};
use http::Method;
use reqwest::Response;
use sake_engine::stream::Source;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio::time::timeout;

use super::client::{Client, SILENCE, UNEXPLAINED, body_of, broken, escaped, garbled, send};
use super::helper::ALIAS;
use crate::site::remote::{Kind, Quota, Room, SHORTEST_SEGMENT, SMALL_FILE, Trouble};

/// Fetched along with the size, since the header there is always read next.
const FRONT_LEN: u64 = 4096;
/// Reading through so many bytes is cheaper than a new request.
const WORTH_A_REQUEST: u64 = 1 << 20;
const READ_AHEAD: u64 = 8 << 20;
/// The HTTP client's chunks are at most about this long.
const CHUNK_LEN: u64 = 512 << 10;
/// A stream that is not read for so long gives its connection up. The remote may allow only a few, and
/// the engine may be waiting for a file that needs one.
const LONGEST_STALL: Duration = Duration::from_secs(2);

pub struct Download {
    client: Arc<Client>,
    name: String,
    /// The size and time that the file had when it was first read.
    version: Option<(u64, Option<String>)>,
    front: Bytes,
    stream: Option<Stream>,
    /// Kept, or every stripe would wait for the same failure again.
    failure: Option<Trouble>,
}

struct Stream {
    unread: Range<u64>,
    chunk: Bytes,
    chunks: mpsc::Receiver<Result<Bytes, Trouble>>,
    task: JoinHandle<()>,
    quota: Quota,
    _room: Option<Room>,
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl Download {
    pub fn new(client: Arc<Client>, name: String) -> Self {
        Self { client, name, version: None, front: Bytes::new(), stream: None, failure: None }
    }

    /// The start of an answer with this `range`, or with as much of it as the file has.
    fn get(&mut self, range: &Range<u64>) -> Result<Response, Trouble> {
        let path = escaped(&format!("[{ALIAS}]"))
            + "/"
            + &escaped(&self.client.remote.spellings.of(&self.name));
        let ask = || {
            let request = self.client.request(Method::GET, &path)?;
            let request =
                request.header("range", format!("bytes={}-{}", range.start, range.end - 1));
            self.client.in_turn(SILENCE, send(request))
        };
        // rclone does not say why it could not open a file. If the remote is down, a second try does.
        let answer = ask().or_else(|trouble| match &trouble.answer {
            Some((_, code)) if code == UNEXPLAINED => ask(),
            _ => Err(trouble),
        })?;
        let header = |name| answer.headers().get(name).and_then(|value| value.to_str().ok());
        let size = header("content-range")
            .and_then(|found| found.strip_prefix(&format!("bytes {}-", range.start)))
            .and_then(|rest| rest.rsplit_once('/')?.1.parse().ok())
            .ok_or_else(|| garbled("it is not the range that was asked for"))?;
        let version = (size, header("last-modified").map(String::from));
        match *self.version.get_or_insert_with(|| version.clone()) == version {
            true => Ok(answer),
            false => Err(Trouble::changed()),
        }
    }

    fn start_stream(&mut self, range: Range<u64>) -> Result<Stream, Trouble> {
        let answer = self.get(&range)?;
        let room = self.client.link.room(READ_AHEAD.min(range.end - range.start));
        let ahead = if room.is_some() { READ_AHEAD / CHUNK_LEN } else { 1 };
        let (sender, chunks) = mpsc::channel(ahead as usize);
        let task = self.client.remote.runtime.handle().spawn(pass_on(answer, sender));
        let quota = Quota::new(range.start);
        Ok(Stream { unread: range, chunk: Bytes::new(), chunks, task, quota, _room: room })
    }

    /// Fills the start of `buffer`, and returns how much. After a failure the stream starts anew.
    fn read_some(&mut self, offset: u64, buffer: &mut [u8], until: u64) -> Result<usize, Trouble> {
        let leads_here = |Stream { unread, .. }: &Stream| {
            unread.contains(&offset) && offset - unread.start <= WORTH_A_REQUEST
        };
        let stream = self.stream.take().filter(leads_here);
        let mut stream = stream.map_or_else(|| self.start_stream(offset..until), Ok)?;
        let Some(len) = stream.read(&self.client, offset, buffer)? else { return Ok(0) };
        self.stream = Some(stream).filter(|stream| !stream.unread.is_empty());
        Ok(len)
    }
}

/// Ends without a word after a stall, and with an error if the answer ends before its reader is done.
async fn pass_on(mut answer: Response, sender: mpsc::Sender<Result<Bytes, Trouble>>) {
    loop {
        let chunk = answer.chunk().await.map_err(|error| broken(&error)).and_then(|chunk| {
            chunk.ok_or_else(|| Kind::Broken.because("the download ended early; check the network"))
        });
        let is_last = chunk.is_err();
        if !matches!(timeout(LONGEST_STALL, sender.send(chunk)).await, Ok(Ok(()))) || is_last {
            return;
        }
    }
}

impl Stream {
    /// `None` if it has given its connection up.
    fn read(
        &mut self,
        client: &Client,
        offset: u64,
        buffer: &mut [u8],
    ) -> Result<Option<usize>, Trouble> {
        while self.unread.start + self.chunk.len() as u64 <= offset {
            self.unread.start += self.chunk.len() as u64;
            let progress = (&mut self.quota, self.unread.start);
            let next = async { self.chunks.recv().await.transpose() };
            match client.watch(client.link.pace(), progress, SILENCE, next)? {
                Some(chunk) => self.chunk = chunk,
                None => return Ok(None),
            }
        }
        self.chunk.advance((offset - self.unread.start) as usize);
        let len = buffer.len().min(self.chunk.len());
        self.chunk.copy_to_slice(&mut buffer[..len]);
        self.unread.start = offset + len as u64;
        Ok(Some(len))
    }
}

impl Source for Download {
    fn size(&mut self) -> io::Result<u64> {
        let client = self.client.clone();
        let len = if client.link.is_small(&self.name) { SMALL_FILE } else { FRONT_LEN };
        let front = client.link.ask(|| {
            let body = body_of(self.get(&(0..len))?);
            client.watch(client.link.pace(), (&mut Quota::new(0), 0), SILENCE, body)
        })?;
        // A copy, since these few bytes would keep the connection's whole buffer alive.
        self.front = Bytes::copy_from_slice(&front);
        Ok(self.version.as_ref().map_or(0, |&(size, _)| size))
    }

    fn read_at(&mut self, mut offset: u64, mut buffer: &mut [u8], until: u64) -> io::Result<()> {
        let end = offset + buffer.len() as u64;
        if end <= self.front.len() as u64 {
            buffer.copy_from_slice(&self.front[offset as usize..end as usize]);
            return Ok(());
        }
        if let Some(failure) = &self.failure {
            return Err(failure.clone().into());
        }
        // A spare share is often asked for no more than a manifest.
        let is_glance = buffer.len() < SHORTEST_SEGMENT && until > end + WORTH_A_REQUEST;
        let until = if is_glance { end + SMALL_FILE } else { until.max(end) };
        let client = self.client.clone();
        while !buffer.is_empty() {
            let read = client.link.ask(|| self.read_some(offset, buffer, until));
            let len = read.inspect_err(|trouble| self.failure = Some(trouble.clone()))?;
            offset += len as u64;
            buffer = &mut buffer[len..];
        }
        Ok(())
    }
}
