//! Reads an object ahead of the engine, so that all stores work at once.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::{Buf, Bytes};
use futures_util::TryStreamExt;
use object_store::path::Path as Key;
use sake_engine::stream::Source;
use tokio::sync::{Semaphore, mpsc};
use tokio::task::JoinHandle;

use super::Pace;
use super::client::{Backoff, Client, READ_SILENCE};
use super::trouble::Trouble;

const READ_AHEAD: usize = 4 << 20;
/// Fetched along with the size, since the header there is always read next.
const FRONT_LEN: u64 = 4096;
/// Reading through a gap up to this long is cheaper than a new request.
const MOST_SKIP: u64 = 1 << 20;

pub struct Download {
    client: Arc<Client>,
    key: Key,
    front: Bytes,
    transfer: Option<Transfer>,
    /// Kept, or every stripe would wait for the same failure again.
    failure: Option<Trouble>,
}

impl Download {
    pub fn new(client: Arc<Client>, key: Key) -> Self {
        Self { client, key, front: Bytes::new(), transfer: None, failure: None }
    }
}

impl Source for Download {
    fn size(&mut self) -> io::Result<u64> {
        let (size, front) = self.client.peek(&self.key, 0..FRONT_LEN)?;
        self.front = front;
        Ok(size)
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8], until: u64) -> io::Result<()> {
        let end = offset + buffer.len() as u64;
        if end <= self.front.len() as u64 {
            buffer.copy_from_slice(&self.front[offset as usize..end as usize]);
            return Ok(());
        }
        if let Some(failure) = &self.failure {
            return Err(failure.clone().into());
        }
        let leads_here = |Transfer { unread, .. }: &Transfer| {
            (unread.start..=unread.start + MOST_SKIP).contains(&offset) && end <= unread.end
        };
        let mut transfer = self.transfer.take().filter(leads_here).unwrap_or_else(|| {
            Transfer::start(self.client.clone(), self.key.clone(), offset..until.max(end))
        });
        match self.client.wait(transfer.read(offset, buffer, &self.client.pace)) {
            Ok(()) => self.transfer = Some(transfer),
            Err(trouble) => {
                self.client.pace.note_failure(trouble.is_transient());
                return Err(self.failure.insert(trouble).clone().into());
            }
        }
        Ok(())
    }
}

/// The reading end of a range that is being fetched.
struct Transfer {
    unread: Range<u64>,
    chunk: Bytes,
    chunks: mpsc::UnboundedReceiver<Result<Bytes, Trouble>>,
    /// Bounds the bytes in `chunks`.
    room: Arc<Semaphore>,
    task: JoinHandle<()>,
    /// How long the reader has waited, and what it got, since the quota was last met.
    waited: Duration,
    delivered: u64,
}

impl Transfer {
    fn start(client: Arc<Client>, key: Key, range: Range<u64>) -> Self {
        let (sender, chunks) = mpsc::unbounded_channel();
        let (room, runtime) = (Arc::new(Semaphore::new(READ_AHEAD)), client.runtime);
        let fetch = Fetch { client, key, rest: range.clone(), sender, room: room.clone() };
        let (task, chunk) = (runtime.spawn(fetch.run()), Bytes::new());
        Self { unread: range, chunk, chunks, room, task, waited: Duration::ZERO, delivered: 0 }
    }

    async fn read(
        &mut self,
        offset: u64,
        mut buffer: &mut [u8],
        pace: &Pace,
    ) -> Result<(), Trouble> {
        while !buffer.is_empty() {
            if self.chunk.is_empty() {
                self.chunk = self.next_chunk(pace).await?;
            }
            let gap = offset.saturating_sub(self.unread.start) as usize;
            let count = self.chunk.len().min(if gap > 0 { gap } else { buffer.len() });
            if gap > 0 {
                self.chunk.advance(count);
            } else {
                let (filled, rest) = buffer.split_at_mut(count);
                self.chunk.copy_to_slice(filled);
                buffer = rest;
            }
            self.unread.start += count as u64;
        }
        Ok(())
    }

    async fn next_chunk(&mut self, pace: &Pace) -> Result<Bytes, Trouble> {
        let start = Instant::now();
        let left = pace.allowance().map_or(Duration::MAX, |time| time.saturating_sub(self.waited));
        let next = tokio::time::timeout(left, self.chunks.recv()).await.or(Err(Trouble::Slow))?;
        let chunk = next.unwrap_or_else(|| Err(cut_short()))?;
        self.room.add_permits(chunk.len().min(READ_AHEAD));
        self.waited += start.elapsed();
        self.delivered += chunk.len() as u64;
        if self.delivered >= pace.quota() {
            (self.waited, self.delivered) = (Duration::ZERO, 0);
        }
        Ok(chunk)
    }
}

impl Drop for Transfer {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// The fetching end.
struct Fetch {
    client: Arc<Client>,
    key: Key,
    rest: Range<u64>,
    sender: mpsc::UnboundedSender<Result<Bytes, Trouble>>,
    room: Arc<Semaphore>,
}

impl Fetch {
    /// Resumes after each break, for as long as the tries make headway.
    async fn run(mut self) {
        let mut backoff = Backoff::default();
        loop {
            let start = self.rest.start;
            let Err(trouble) = self.request().await else { return };
            if self.rest.start > start {
                backoff = Backoff::default();
            }
            if let Err(trouble) = backoff.pause(trouble, &self.client.pace).await {
                return drop(self.sender.send(Err(trouble)));
            }
        }
    }

    async fn request(&mut self) -> Result<(), Trouble> {
        let (client, began, start) = (&self.client, Instant::now(), self.rest.start);
        let object = client.attempt(READ_SILENCE, client.get(&self.key, self.rest.clone())).await?;
        let (mut body, mut is_timed) = (object.into_stream(), false);
        while !self.rest.is_empty() {
            let next = client.attempt(READ_SILENCE, body.try_next()).await?;
            let chunk = next.ok_or_else(cut_short)?;
            self.rest.start += chunk.len() as u64;
            // Later bytes may have waited for the reader, and so say nothing of the store's speed.
            let fetched = self.rest.start - start;
            if !is_timed && (fetched >= READ_AHEAD as u64 / 2 || self.rest.is_empty()) {
                client.pace.note_speed(fetched, began.elapsed());
                is_timed = true;
            }
            if let Ok(room) = self.room.acquire_many(chunk.len().min(READ_AHEAD) as u32).await {
                room.forget();
            }
            // A reader that has gone ends this task.
            let _ = self.sender.send(Ok(chunk));
        }
        // Seeing the end frees the connection for the next request.
        let _ = client.attempt(READ_SILENCE, body.try_next()).await;
        Ok(())
    }
}

fn cut_short() -> Trouble {
    Trouble::Connection("the download ended early".into())
}
