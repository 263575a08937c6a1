//! A share on its way to a store. One that fits a single part stays in memory until it is published,
//! and then takes one request. A longer one is a multipart upload.

use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::sync::Arc;

use object_store::PutPayloadMut;

use super::answers::is_lack_of_support;
use super::client::Client;
use super::multipart::Multipart;
use super::requests::Body;
use crate::advice::Advice;
use crate::local::draft::Existing;
use crate::site::Draft;
use crate::site::remote::{Room, Trouble};

/// What a caller may ask for: from the default for an unknown length, to S3's most.
pub const PART_LENS: RangeInclusive<u64> = 8 << 20..=5 << 30;
/// S3's least. Short parts keep more connections busy in the same memory.
const SHORTEST_PART: u64 = 5 << 20;
/// A part is sent in blocks, each of which shows that the upload still moves.
const BLOCK_LEN: usize = 64 << 10;
/// So much of a share's start holds its set id and index.
const FRONT_LEN: usize = 4096;

/// One length for all parts but the last, since some providers insist on that.
fn part_len(max_len: Option<u64>, min_len: Option<u64>, max_parts: u64) -> io::Result<usize> {
    let needed = max_len.map_or(*PART_LENS.start(), |len| len.div_ceil(max_parts));
    let len =
        Some(needed.max(min_len.unwrap_or(SHORTEST_PART))).filter(|len| len <= PART_LENS.end());
    len.and_then(|len| len.next_multiple_of(1 << 20).try_into().ok()).ok_or_else(|| {
        io::Error::other("the share is too large for one object; raise -k, or cut the input up")
    })
}

pub struct Upload {
    client: Arc<Client>,
    key: String,
    label: String,
    part_len: usize,
    filling: PutPayloadMut,
    room: Option<Room>,
    /// Started when a second part turns out to be needed.
    multipart: Option<Multipart>,
    front: Vec<u8>,
    len: u64,
}

impl Upload {
    pub fn new(
        client: Arc<Client>,
        key: String,
        label: String,
        max_len: Option<u64>,
    ) -> io::Result<Self> {
        let part_len =
            part_len(max_len, client.link.call.options().part_size, client.bucket.max_parts)?;
        let room = client.link.room(part_len as u64);
        Ok(Self {
            client,
            key,
            label,
            part_len,
            filling: empty_part(),
            room,
            multipart: None,
            front: Vec::new(),
            len: 0,
        })
    }

    fn send_part(&mut self) -> io::Result<()> {
        let Self { client, part_len, .. } = self;
        let multipart = match &mut self.multipart {
            Some(multipart) => multipart,
            none => none.insert(Multipart::start(client, &self.key, &self.label)?),
        };
        multipart.collect(client.link.call.options().connections - 1)?;
        multipart
            .send(std::mem::replace(&mut self.filling, empty_part()).freeze(), self.room.take());
        // Without room it still fills one part while another is sent.
        loop {
            self.room = client.link.room(*part_len as u64);
            if self.room.is_some() || multipart.in_flight() <= 1 {
                return Ok(());
            }
            multipart.collect(multipart.in_flight() - 1)?;
        }
    }

    fn check_name_is_free(&self) -> Result<(), Trouble> {
        self.client.find(&self.key)?.map_or(Ok(()), |_| Err(Trouble::name_is_taken()))
    }

    /// `whole` is all of a share that has no parts.
    fn commit(&self, whole: &Body, only_if_absent: bool) -> Result<(), Trouble> {
        let request = || async {
            match &self.multipart {
                Some(multipart) => multipart.complete(only_if_absent).await,
                None => self.client.put_object(&self.key, whole, only_if_absent).await,
            }
        };
        match self.client.wait(self.client.retry(request)) {
            // Without If-None-Match, only the earlier check that the name is free guards against
            // overwriting. So it is dropped only for a store that cannot do it.
            Err(trouble) if only_if_absent && is_lack_of_support(&trouble) => {
                self.commit(whole, false)
            }
            Err(trouble) if trouble.status() == Some(412) => Err(Trouble::name_is_taken()),
            done => done,
        }
    }

    /// Whether the store has the share, and only its answer was lost. `None` if there is no telling.
    fn is_there_anyway(&self, whole: &Body, existing: Existing) -> Option<bool> {
        let Some(object) =
            self.client.find(&self.key).ok()?.filter(|object| object.size == Some(self.len))
        else {
            return Some(false);
        };
        let etag = self.multipart.as_ref().map_or_else(|| hex::encode(whole.md5), Multipart::etag);
        if object.etag.trim_matches('"').eq_ignore_ascii_case(&etag) {
            return Some(true);
        }
        let (.., front) = self.client.peek(&self.key, FRONT_LEN as u64).ok()?;
        // The damaged share that was to be replaced may start just the same.
        (front != self.front || existing == Existing::Keep).then_some(front == self.front)
    }
}

fn empty_part() -> PutPayloadMut {
    PutPayloadMut::new().with_block_size(BLOCK_LEN)
}

impl Write for Upload {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.len == self.part_len as u64 * self.client.bucket.max_parts {
            return Err(io::Error::other(format!(
                "the share outgrew {} parts of {} MiB; {}",
                self.client.bucket.max_parts,
                self.part_len >> 20,
                self.client.link.call.advise(Advice::LargerParts)
            )));
        }
        if self.filling.content_length() == self.part_len {
            self.send_part()?;
        }
        // A part that has failed is noticed at once, and not only when the next is full.
        self.multipart.iter_mut().try_for_each(|multipart| multipart.collect(usize::MAX))?;
        let room = self.part_len - self.filling.content_length();
        let taken = &bytes[..bytes.len().min(room).min(BLOCK_LEN)];
        self.filling.extend_from_slice(taken);
        self.front.extend(taken.iter().take(FRONT_LEN - self.front.len()));
        self.len += taken.len() as u64;
        Ok(taken.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Draft for Upload {
    fn finish(&mut self, name_must_be_free: bool) -> io::Result<()> {
        if self.multipart.is_some() {
            self.send_part()?;
        }
        self.multipart.iter_mut().try_for_each(|multipart| multipart.collect(0))?;
        // Asking also shows that the site is still there, before any other publishes.
        let is_free = self.client.find(&self.key)?.is_none();
        if is_free || !name_must_be_free { Ok(()) } else { Err(Trouble::name_is_taken().into()) }
    }

    fn publish(mut self: Box<Self>, existing: Existing) -> io::Result<()> {
        if existing == Existing::Keep {
            self.check_name_is_free()?;
        }
        let whole = self.client.body(std::mem::take(&mut self.filling).freeze());
        let Err(trouble) = self.commit(&whole, existing == Existing::Keep) else { return Ok(()) };
        match self.is_there_anyway(&whole, existing) {
            Some(true) => self.multipart.iter().for_each(Multipart::abort_if_open),
            Some(false) => return Err(trouble.into()),
            None => {
                return Err(trouble
                    .and("it may have been completed all the same, which `sake verify` will show")
                    .into());
            }
        }
        Ok(())
    }
}

#[test]
fn parts_are_planned_within_the_limits() {
    const MIB: u64 = 1 << 20;
    for (len, min_len, max_parts, planned) in [
        (None, None, 10_000, 8),
        (None, Some(64 * MIB), 10_000, 64),
        (Some(0), None, 10_000, 5),
        (Some(50_000 * MIB), None, 10_000, 5),
        (Some(50_000 * MIB + 1), None, 10_000, 6),
        (Some(50_000 * MIB), None, 1000, 50),
        (Some(4_000_000_000_000), Some(9 * MIB), 10_000, 382),
    ] {
        assert_eq!(part_len(len, min_len, max_parts).unwrap() as u64, planned * MIB);
    }
    assert!(part_len(Some(10_000 * PART_LENS.end() + 1), None, 10_000).is_err());
    assert!(part_len(Some(u64::MAX), None, 1).is_err());
}
