//! A share as a multipart upload, which nobody sees until it is completed.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::sync::{Arc, Once};
use std::time::Duration;

use object_store::multipart::{MultipartStore, PartId};
use object_store::path::Path as Key;
use object_store::{MultipartId, PutPayload, PutPayloadMut};
use tokio::sync::watch;
use tokio::task::JoinHandle;

use super::client::{Client, READ_SILENCE, WRITE_SILENCE};
use super::network::ONLY_IF_ABSENT;
use super::trouble::Trouble;
use crate::local::draft::Existing;
use crate::site::Draft;
use crate::terminal::interrupt::{self, Registration};

pub const MOST_PARTS: u64 = 10_000;
/// From the default, which is above S3's least of 5 MiB, to S3's most.
pub const PART_LENS: RangeInclusive<u64> = 8 << 20..=5 << 30;
/// With the one being filled, three parts are in memory.
const PARTS_IN_FLIGHT: usize = 2;
/// A part is sent in blocks, each of which shows that the upload still moves.
const BLOCK_LEN: usize = 64 << 10;
const ABORT_TIME: Duration = Duration::from_secs(5);
/// So much of a share's start holds its set id and index.
const FRONT_LEN: usize = 4096;

/// One length for all parts but the last, since some providers insist on that.
fn part_len(most_len: Option<u64>) -> io::Result<usize> {
    let needed = most_len.unwrap_or(0).div_ceil(MOST_PARTS).next_multiple_of(1 << 20);
    let len = Some(needed.max(*PART_LENS.start())).filter(|len| PART_LENS.contains(len));
    len.and_then(|len| len.try_into().ok()).ok_or_else(|| {
        io::Error::other("the share is too large for one object; raise -k, or cut the input up")
    })
}

/// What the store holds until it is completed or aborted.
struct Pending {
    client: Arc<Client>,
    key: Key,
    id: MultipartId,
    label: String,
    stopping: watch::Sender<bool>,
    settled: Once,
}

impl Pending {
    async fn put(
        self: Arc<Self>,
        index: usize,
        part: PutPayload,
    ) -> Option<Result<PartId, Trouble>> {
        let put = || self.client.s3.put_part(&self.key, &self.id, index, part.clone());
        let mut stopping = self.stopping.subscribe();
        tokio::select! {
            biased;
            _ = stopping.wait_for(|&stopping| stopping) => None,
            done = self.client.retry(WRITE_SILENCE, put) => Some(done),
        }
    }

    fn abort(&self) {
        self.settled.call_once(|| {
            self.stopping.send_replace(true);
            let Self { client, key, id, label, .. } = self;
            let aborted = client.wait(async {
                let abort = client.retry(ABORT_TIME, || client.s3.abort_multipart(key, id));
                // A part that lands after the abort might be kept.
                let abort = async { self.stopping.closed().await; abort.await };
                tokio::time::timeout(ABORT_TIME, abort).await
            });
            let is_gone = |trouble: Trouble| trouble.status() == Some(404);
            if !aborted.is_ok_and(|answer| answer.err().is_none_or(is_gone)) {
                crate::terminal::console::tell("warning", format!(
                    "the unfinished upload of {label} could not be aborted, and its parts may be billed; abort upload {id} with the provider's tools"
                ));
            }
        });
    }
}

pub struct Upload {
    pending: Arc<Pending>,
    part_len: usize,
    filling: PutPayloadMut,
    in_flight: VecDeque<JoinHandle<Option<Result<PartId, Trouble>>>>,
    stored: Vec<PartId>,
    front: Vec<u8>,
    len: u64,
    _on_interrupt: Registration,
}

impl Upload {
    pub fn start(
        client: Arc<Client>,
        key: Key,
        label: String,
        most_len: Option<u64>,
    ) -> io::Result<Self> {
        let part_len = part_len(most_len)?;
        let _until_registered = interrupt::postpone();
        let id = client.wait(client.retry(READ_SILENCE, || client.s3.create_multipart(&key)))?;
        let (stopping, settled) = (watch::Sender::new(false), Once::new());
        let pending = Arc::new(Pending { client, key, id, label, stopping, settled });
        Ok(Self {
            pending: pending.clone(),
            part_len,
            filling: empty_part(),
            in_flight: VecDeque::new(),
            stored: Vec::new(),
            front: Vec::new(),
            len: 0,
            _on_interrupt: interrupt::on_interrupt(move || pending.abort()),
        })
    }

    fn send_part(&mut self) -> io::Result<()> {
        let index = self.stored.len() + self.in_flight.len();
        if index as u64 == MOST_PARTS {
            return Err(io::Error::other(format!(
                "the share outgrew {MOST_PARTS} parts of {} MiB; give --expect-size, or a larger --part-size",
                self.part_len >> 20
            )));
        }
        self.collect(PARTS_IN_FLIGHT - 1)?;
        let part = std::mem::replace(&mut self.filling, empty_part()).freeze();
        let put = self.pending.clone().put(index, part);
        self.in_flight.push_back(self.pending.client.runtime.spawn(put));
        Ok(())
    }

    /// Takes in the parts that are done, and waits until at most `most_left` are under way.
    fn collect(&mut self, most_left: usize) -> io::Result<()> {
        while self.in_flight.len() > most_left
            || self.in_flight.front().is_some_and(JoinHandle::is_finished)
        {
            let Some(task) = self.in_flight.pop_front() else { break };
            let stored = self.pending.client.wait(task)?;
            self.stored.push(stored.ok_or_else(|| io::Error::other("it was interrupted"))??);
        }
        Ok(())
    }

    fn check_name_is_free(&self) -> io::Result<()> {
        match self.pending.client.peek(&self.pending.key, 0..1) {
            Ok(_) => Err(io::Error::new(
                io::ErrorKind::AlreadyExists,
                "an object of that name has appeared meanwhile, and was kept",
            )),
            Err(trouble) if trouble.status() == Some(404) => Ok(()),
            Err(trouble) => Err(trouble.into()),
        }
    }

    fn complete(&self, only_if_absent: bool) -> Result<(), Trouble> {
        let Pending { client, key, id, .. } = &*self.pending;
        let complete = || client.s3.complete_multipart(key, id, self.stored.clone());
        let retried = client.retry(WRITE_SILENCE, complete);
        match client.wait(ONLY_IF_ABSENT.scope(only_if_absent, retried)) {
            // Without If-None-Match, only the earlier check that the name is free guards against
            // overwriting. So it is dropped only for a store that cannot do it.
            Err(trouble) if only_if_absent && trouble.is_lack_of_support() => self.complete(false),
            done => done.map(drop),
        }
    }

    /// The store may have completed the upload, and only its answer been lost.
    fn check_if_completed_anyway(&self, trouble: Trouble, existing: Existing) -> io::Result<()> {
        let candidate = self.pending.client.peek(&self.pending.key, 0..FRONT_LEN as u64);
        let is_unknown = match candidate {
            Ok((len, front)) if len == self.len && front == self.front => match existing {
                Existing::Keep => return Ok(()),
                // The damaged share that was to be replaced may look just the same.
                Existing::Replace => true,
            },
            Ok(_) => false,
            Err(trouble) => trouble.status() != Some(404),
        };
        Err(match is_unknown {
            true => io::Error::other(format!(
                "{trouble}; it may have been completed all the same, which `sake verify` will show"
            )),
            false => trouble.into(),
        })
    }
}

fn empty_part() -> PutPayloadMut {
    PutPayloadMut::new().with_block_size(BLOCK_LEN)
}

impl Write for Upload {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.collect(PARTS_IN_FLIGHT)?;
        let room = self.part_len - self.filling.content_length();
        let taken = &bytes[..bytes.len().min(room).min(BLOCK_LEN)];
        self.filling.extend_from_slice(taken);
        self.front.extend(taken.iter().take(FRONT_LEN - self.front.len()));
        self.len += taken.len() as u64;
        if taken.len() == room {
            self.send_part()?;
        }
        Ok(taken.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Draft for Upload {
    fn finish(&mut self, name_must_be_free: bool) -> io::Result<()> {
        if !self.filling.is_empty() {
            self.send_part()?;
        }
        self.collect(0)?;
        if name_must_be_free { self.check_name_is_free() } else { Ok(()) }
    }

    fn publish(self: Box<Self>, existing: Existing) -> io::Result<()> {
        if existing == Existing::Keep {
            self.check_name_is_free()?;
        }
        self.complete(existing == Existing::Keep)
            .or_else(|trouble| self.check_if_completed_anyway(trouble, existing))?;
        self.pending.settled.call_once(|| {});
        Ok(())
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        self.pending.abort();
    }
}

#[test]
fn parts_are_planned_within_the_limits() {
    const MIB: usize = 1 << 20;
    let default_ceiling = MOST_PARTS * PART_LENS.start();
    assert_eq!(part_len(None).unwrap(), 8 * MIB);
    for (len, planned) in [
        (0, 8),
        (default_ceiling, 8),
        (default_ceiling + 1, 9),
        (250_000_000_000, 24),
        (4_000_000_000_000, 382),
    ] {
        assert_eq!(part_len(Some(len)).unwrap(), planned * MIB);
        assert!(len.div_ceil((planned * MIB) as u64) <= MOST_PARTS);
    }
    assert!(part_len(Some(MOST_PARTS * PART_LENS.end() + 1)).is_err());
    assert!(part_len(Some(u64::MAX)).is_err());
}
