//! Reads an object ahead of the engine, in several ranges at once, since stores limit each connection.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use bytes::{Buf, Bytes};
use http_body_util::BodyExt;
use sake_engine::stream::Source;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio::time::timeout;

use super::answers::garbled;
use super::client::{Client, rest};
use super::network::{of_connection, while_moving};
use crate::site::remote::{Backoff, Kind, Quota, READ_SILENCE, Room, SMALL_FILE, TICK, Trouble};

/// Fetched along with the size, since the header there is always read next.
const FRONT_LEN: u64 = 4096;
/// Reading through a gap up to this long is cheaper than a new request.
const MAX_SKIP: u64 = 1 << 20;
/// For all ranges of one download together.
const READ_AHEAD: u64 = 32 << 20;
/// Long enough that the wait for each answer matters little.
const RANGE_LENS: Range<u64> = 512 << 10..4 << 20;

pub struct Download {
    object: Object,
    front: Bytes,
    transfer: Option<Transfer>,
    /// Kept, or every stripe would wait for the same failure again.
    failure: Option<Trouble>,
}

#[derive(Clone)]
struct Object {
    client: Arc<Client>,
    key: String,
    /// Of the version that was seen first.
    etag: Option<String>,
    /// What has arrived of it, in all ranges.
    received: Arc<AtomicU64>,
}

impl Download {
    pub fn new(client: Arc<Client>, key: String) -> Self {
        let object = Object { client, key, etag: None, received: Arc::default() };
        Self { object, front: Bytes::new(), transfer: None, failure: None }
    }
}

impl Source for Download {
    fn size(&mut self) -> io::Result<u64> {
        let Object { client, key, .. } = &self.object;
        let len = if client.link.is_small(key) { SMALL_FILE } else { FRONT_LEN };
        let (size, etag, front) = client.peek(key, len)?;
        // A copy, since these few bytes would keep the connection's whole buffer alive.
        (self.object.etag, self.front) = (etag, Bytes::copy_from_slice(&front));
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
            (unread.start..=unread.start + MAX_SKIP).contains(&offset) && end <= unread.end
        };
        let mut transfer = (self.transfer.take().filter(leads_here))
            .unwrap_or_else(|| Transfer::new(self.object.clone(), offset..until.max(end)));
        match self.object.client.wait(transfer.read(offset, buffer)) {
            Ok(()) => self.transfer = Some(transfer).filter(|transfer| !transfer.unread.is_empty()),
            Err(trouble) => return Err(self.failure.insert(trouble).clone().into()),
        }
        Ok(())
    }
}

/// The reading end of a stretch that is being fetched.
struct Transfer {
    object: Object,
    unread: Range<u64>,
    /// Where the last of the `ranges` ends.
    asked_until: u64,
    range_len: u64,
    /// One, until more than a manifest has been read. A spare share is often asked for no more.
    connections: usize,
    ranges: VecDeque<Arriving>,
    chunk: Bytes,
    quota: Quota,
}

struct Arriving {
    chunks: mpsc::UnboundedReceiver<Result<Bytes, Trouble>>,
    left: u64,
    task: JoinHandle<()>,
    _room: Option<Room>,
}

impl Drop for Arriving {
    fn drop(&mut self) {
        // One that has delivered all is about to hand its connection back.
        if self.left > 0 {
            self.task.abort();
        }
    }
}

impl Transfer {
    fn new(object: Object, stretch: Range<u64>) -> Self {
        let connections = object.client.link.call.options().connections as u64;
        let range_len = (stretch.end - stretch.start).min(READ_AHEAD).div_ceil(connections);
        Self {
            quota: Quota::new(object.received.load(Relaxed)),
            range_len: range_len.clamp(RANGE_LENS.start, RANGE_LENS.end),
            asked_until: stretch.start,
            unread: stretch,
            connections: 1,
            ranges: VecDeque::new(),
            chunk: Bytes::new(),
            object,
        }
    }

    async fn read(&mut self, offset: u64, mut buffer: &mut [u8]) -> Result<(), Trouble> {
        if buffer.len() as u64 > 4 * FRONT_LEN {
            self.connections = self.object.client.link.call.options().connections;
        }
        while !buffer.is_empty() {
            if self.chunk.is_empty() {
                self.chunk = self.next_chunk().await?;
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

    fn ask_for_more(&mut self) {
        let client = &self.object.client;
        while self.ranges.len() < self.connections && self.asked_until < self.unread.end {
            let wanted = self.range_len.min(self.unread.end - self.asked_until);
            let (left, _room) = match client.link.room(wanted) {
                Some(room) => (wanted, Some(room)),
                None if self.ranges.is_empty() => (wanted.min(RANGE_LENS.start / 2), None),
                None => return,
            };
            let (sender, chunks) = mpsc::unbounded_channel();
            let fetch = Fetch {
                object: self.object.clone(),
                rest: self.asked_until..self.asked_until + left,
                sender,
            };
            self.ranges.push_back(Arriving {
                chunks,
                left,
                task: client.bucket.runtime.handle().spawn(fetch.run()),
                _room,
            });
            self.asked_until += left;
        }
    }

    async fn next_chunk(&mut self) -> Result<Bytes, Trouble> {
        if self.ranges.front().is_some_and(|range| range.left == 0) {
            self.ranges.pop_front();
        }
        self.ask_for_more();
        let link = &self.object.client.link;
        let range = self.ranges.front_mut().ok_or_else(cut_short)?;
        loop {
            let start = Instant::now();
            let next = timeout(TICK, range.chunks.recv()).await;
            let in_time = self.quota.note_wait(
                link.pace(),
                start.elapsed(),
                self.object.received.load(Relaxed),
            );
            in_time.map_err(|trouble| link.give_up(trouble))?;
            if let Ok(chunk) = next {
                return chunk
                    .unwrap_or_else(|| Err(cut_short()))
                    .inspect(|chunk| range.left -= chunk.len() as u64);
            }
        }
    }
}

/// The fetching end of one range.
struct Fetch {
    object: Object,
    rest: Range<u64>,
    sender: mpsc::UnboundedSender<Result<Bytes, Trouble>>,
}

impl Fetch {
    /// Resumes after each break. Any headway starts the count of failures anew.
    async fn run(mut self) {
        let client = self.object.client.clone();
        let mut backoff = Backoff::default();
        let mut pause = client.link.admit();
        while let Ok(time) = pause {
            rest(time).await;
            let start = self.rest.start;
            let Err(trouble) = self.request().await else { return };
            if self.rest.start > start {
                backoff = Backoff::default();
            }
            pause = client.link.pause(&mut backoff, trouble);
        }
        // A reader that has gone needs no answer.
        let _ = self.sender.send(pause.map(|_| Bytes::new()));
    }

    async fn request(&mut self) -> Result<(), Trouble> {
        let Object { client, key, etag, received } = &self.object;
        let began = Instant::now();
        let start = self.rest.start;
        let mut body = client.get(key, &self.rest, etag.as_deref()).await?.body;
        client.link.note_answer();
        while !self.rest.is_empty() {
            let frame = while_moving(|| READ_SILENCE, body.frame()).await?.ok_or_else(cut_short)?;
            let chunk =
                frame.map_err(|error| of_connection(&error))?.into_data().unwrap_or_default();
            if chunk.len() as u64 > self.rest.end - self.rest.start {
                return Err(garbled("it is longer than the range that was asked for"));
            }
            self.rest.start += chunk.len() as u64;
            received.fetch_add(chunk.len() as u64, Relaxed);
            let _ = self.sender.send(Ok(Bytes::copy_from_slice(&chunk)));
        }
        client.link.pace().note_speed(self.rest.start - start, began.elapsed());
        // Seeing the end frees the connection for the next request.
        let _ = timeout(TICK, body.frame()).await;
        Ok(())
    }
}

fn cut_short() -> Trouble {
    Kind::Broken.because("the download ended early; check the network")
}
