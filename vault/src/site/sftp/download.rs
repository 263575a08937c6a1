//! Reads a file ahead of the engine, with many requests under way, and resumes on a new connection.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use bytes::{Buf, Bytes};
use openssh_sftp_protocol::HandleOwned;
use openssh_sftp_protocol::file_attrs::FileType;
use openssh_sftp_protocol::open_options::OpenOptions;
use openssh_sftp_protocol::request::RequestInner;
use sake_engine::stream::Source;

use super::connection::{Connection, Pending};
use super::packet::garbled;
use super::server::{Server, path};
use crate::site::remote::{Kind, Quota, Room, Trouble};

/// Several times what ssh lets travel at once, so that the line stays full while the engine works.
const READ_AHEAD: u64 = 8 << 20;
/// A shorter read is of a header or a manifest, after which often nothing more is wanted.
const SHORTEST_SEGMENT: usize = 16 << 10;

pub struct Download {
    server: Arc<Server>,
    path: String,
    /// The size and time that the file had when it was first opened.
    version: Option<(u64, Option<u32>)>,
    file: Option<OpenFile>,
    /// Bytes that have arrived, and where in the file they start.
    chunk: (u64, Bytes),
    room: Option<Room>,
    /// Kept, or every stripe would wait for the same failure again.
    failure: Option<Trouble>,
}

struct OpenFile {
    connection: Arc<Connection>,
    handle: HandleOwned,
    /// In the order of the file, without gaps.
    asked: VecDeque<(Range<u64>, Pending)>,
    quota: Quota,
}

impl Download {
    pub fn new(server: Arc<Server>, path: String) -> Self {
        Self {
            server,
            path,
            version: None,
            file: None,
            chunk: (0, Bytes::new()),
            room: None,
            failure: None,
        }
    }

    fn open(&mut self, connection: &Arc<Connection>) -> Result<OpenFile, Trouble> {
        let found =
            self.server.ask(connection, RequestInner::Stat(path(&self.path)))?.attributes()?;
        // Opening a FIFO would make the server wait for ever.
        if found.get_filetype().is_some_and(|kind| kind != FileType::RegularFile) {
            return Err(Kind::Refused.because("it is not a regular file; copy the share into one"));
        }
        let version = (
            found.get_size().ok_or_else(garbled)?,
            found.get_time().map(|(_, modified)| modified.into_raw()),
        );
        if *self.version.get_or_insert(version) != version {
            return Err(Trouble::changed());
        }
        let request = RequestInner::Open(OpenOptions::new().read(true).open(path(&self.path)));
        let handle = self.server.ask(connection, request)?.handle()?;
        Ok(OpenFile {
            connection: connection.clone(),
            handle,
            asked: VecDeque::new(),
            quota: Quota::new(connection.received()),
        })
    }

    /// The next bytes that include the one at `offset`. After a failure the file is opened anew.
    fn fetch(&mut self, offset: u64, until: u64) -> Result<(u64, Bytes), Trouble> {
        let server = self.server.clone();
        server.retry(|connection| {
            let mut file = self.file.take().map_or_else(|| self.open(connection), Ok)?;
            let window = if self.room.is_some() { READ_AHEAD } else { 1 };
            let chunk =
                file.next(&server, offset, until.min(offset.saturating_add(window)), until)?;
            self.file = Some(file);
            Ok(chunk)
        })
    }
}

impl OpenFile {
    /// Makes sure that all from `offset` to `ahead` has been asked for, and nothing beyond `until`.
    fn next(
        &mut self,
        server: &Server,
        offset: u64,
        ahead: u64,
        until: u64,
    ) -> Result<(u64, Bytes), Trouble> {
        while self.asked.front().is_some_and(|(range, _)| !range.contains(&offset)) {
            self.asked.pop_front();
        }
        let mut start = self.asked.back().map_or(offset, |(range, _)| range.end);
        while start < ahead {
            let end = until.min(start.saturating_add(self.connection.block_len));
            self.asked.push_back(self.ask(start..end));
            start = end;
        }
        let (range, answer) = self.asked.pop_front().expect("the offset was asked for");
        let data =
            answer.wait_within(server.silence(), server.link.pace(), &mut self.quota)?.data()?;
        match range.start + data.len() as u64 {
            end if end > range.end => return Err(garbled()),
            end if end == range.start => return Err(Trouble::changed()),
            // A server may send less than it was asked for.
            end if end < range.end => self.asked.push_front(self.ask(end..range.end)),
            _ => {}
        }
        Ok((range.start, data))
    }

    fn ask(&self, range: Range<u64>) -> (Range<u64>, Pending) {
        let offset = range.start;
        let len = (range.end - range.start) as u32;
        (
            range,
            self.connection.send(RequestInner::Read {
                handle: Cow::Borrowed(&self.handle),
                offset,
                len,
            }),
        )
    }
}

impl Drop for OpenFile {
    fn drop(&mut self) {
        self.connection.send(RequestInner::Close(Cow::Borrowed(&self.handle)));
    }
}

impl Source for Download {
    fn size(&mut self) -> io::Result<u64> {
        self.file = Some(self.server.clone().retry(|connection| self.open(connection))?);
        Ok(self.version.map_or(0, |(size, _)| size))
    }

    fn read_at(&mut self, mut offset: u64, mut buffer: &mut [u8], until: u64) -> io::Result<()> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone().into());
        }
        let until = until.max(offset + buffer.len() as u64);
        if self.room.is_none()
            && buffer.len() >= SHORTEST_SEGMENT
            && until > offset + buffer.len() as u64
        {
            self.room = self.server.link.room(READ_AHEAD);
        }
        while !buffer.is_empty() {
            let (start, bytes) = &mut self.chunk;
            let Some(gap) = offset.checked_sub(*start).filter(|&gap| gap < bytes.len() as u64)
            else {
                self.chunk = self
                    .fetch(offset, until)
                    .map_err(|trouble| self.failure.insert(trouble).clone())?;
                continue;
            };
            bytes.advance(gap as usize);
            let (filled, rest) = buffer.split_at_mut(buffer.len().min(bytes.len()));
            bytes.copy_to_slice(filled);
            offset += filled.len() as u64;
            (*start, buffer) = (offset, rest);
        }
        Ok(())
    }
}
