//! Reads a file ahead of the engine, with many requests under way, and resumes on a new connection.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use bytes::{Buf, Bytes};
use openssh_sftp_protocol::file_attrs::FileType;
use openssh_sftp_protocol::request::RequestInner;
use sake_engine::stream::Source;

use super::connection::{Connection, Pending};
use super::packet::garbled;
use super::server::{Open, Server};
use crate::site::remote::{Kind, Quota, READ_SILENCE, Room, SHORTEST_SEGMENT, SMALL_FILE, Trouble};

/// Several times what ssh lets travel at once, so that the line stays full while the engine works.
const READ_AHEAD: u64 = 8 << 20;
/// Bounds what is kept of the requests under way, however little a server sends for each.
const MAX_READS: usize = 4096;

pub struct Download {
    server: Arc<Server>,
    name: String,
    /// The size and time that the file had when it was first opened.
    version: Option<(u64, Option<u32>)>,
    file: Option<OpenFile>,
    /// All of a small file, and else nothing.
    whole: Vec<u8>,
    /// Bytes that have arrived, and where in the file they start.
    chunk: (u64, Bytes),
    room: Option<Room>,
    /// Kept, or every stripe would wait for the same failure again.
    failure: Option<Trouble>,
}

struct OpenFile {
    open: Open,
    /// The most that the server is known to send for one request.
    read_len: u64,
    /// In the order of the file, without gaps. An answer may run on into the next range.
    asked: VecDeque<(Range<u64>, Pending)>,
    quota: Quota,
}

impl Download {
    pub fn new(server: Arc<Server>, name: String) -> Self {
        Self {
            server,
            name,
            version: None,
            file: None,
            whole: Vec::new(),
            chunk: (0, Bytes::new()),
            room: None,
            failure: None,
        }
    }

    fn open(&mut self, connection: &Arc<Connection>) -> Result<OpenFile, Trouble> {
        let Self { server, name, .. } = self;
        let found = connection.send(RequestInner::Stat(server.path(name)));
        // Opening a FIFO would make the server wait for ever, so only a listed file is opened at once.
        let early = server.link.is_small(name).then(|| server.open_to_read(connection, name));
        let early = early.transpose()?;
        let found = server.wait(&found)?.attributes()?;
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
        Ok(OpenFile {
            open: early.map_or_else(|| server.open_to_read(connection, name), Ok)?,
            read_len: connection.limits.read_len,
            asked: VecDeque::new(),
            quota: Quota::new(connection.received()),
        })
    }

    /// The next bytes that include the one at `offset`. After a failure the file is opened anew.
    fn fetch(&mut self, offset: u64, ahead: u64, until: u64) -> Result<(u64, Bytes), Trouble> {
        let server = self.server.clone();
        server.retry(|connection| {
            let mut file = self.file.take().map_or_else(|| self.open(connection), Ok)?;
            let chunk = file.next(&server, offset, ahead, until)?;
            self.file = Some(file);
            Ok(chunk)
        })
    }

    fn fill(&mut self, mut offset: u64, mut buffer: &mut [u8], until: u64) -> Result<(), Trouble> {
        let end = offset + buffer.len() as u64;
        while !buffer.is_empty() {
            let (start, bytes) = &mut self.chunk;
            let Some(gap) = offset.checked_sub(*start).filter(|&gap| gap < bytes.len() as u64)
            else {
                let window = if self.room.is_some() { READ_AHEAD } else { 0 };
                let ahead = until.min(offset.saturating_add(window)).max(end);
                self.chunk = self.fetch(offset, ahead, until)?;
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

    /// The engine may wait for another file before it comes back to this one.
    fn leave_handle_to_others(&mut self) {
        self.file.take_if(|file| file.open.connection.handles.is_crowded());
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
        while start < ahead && self.asked.len() < MAX_READS {
            let end = until.min(start.saturating_add(self.read_len));
            self.asked.push_back(self.ask(start..end));
            start = end;
        }
        let (range, answer) = self.asked.pop_front().expect("the offset was asked for");
        let data = answer.wait_within(READ_SILENCE, server.link.pace(), &mut self.quota)?.data()?;
        let end = range.start + data.len() as u64;
        if data.is_empty() {
            return Err(Trouble::changed());
        }
        if end < range.end {
            self.expect_no_more_than(data.len() as u64, end..range.end);
        }
        Ok((range.start, data.slice(..(end.min(range.end) - range.start) as usize)))
    }

    /// A server may send less than it was asked for. It will probably do so for the other requests
    /// under way too, so all that would be `lacking` is asked for now, and not a round trip apart.
    fn expect_no_more_than(&mut self, len: u64, lacking: Range<u64>) {
        self.read_len = len;
        let earlier = std::mem::take(&mut self.asked);
        let earlier = earlier.into_iter().map(|(range, answer)| (range, Some(answer)));
        for (range, mut answer) in [(lacking, None)].into_iter().chain(earlier) {
            for start in range.clone().step_by(len as usize) {
                if self.asked.len() == MAX_READS {
                    return;
                }
                let part = start..range.end.min(start + len);
                let asked = answer.take().map(|answer| (part.clone(), answer));
                self.asked.push_back(asked.unwrap_or_else(|| self.ask(part)));
            }
        }
    }

    fn ask(&self, range: Range<u64>) -> (Range<u64>, Pending) {
        let len = (range.end - range.start) as u32;
        let request = RequestInner::Read { handle: self.open.handle(), offset: range.start, len };
        (range, self.open.connection.send(request))
    }
}

impl Source for Download {
    fn size(&mut self) -> io::Result<u64> {
        self.file = None;
        self.file = Some(self.server.clone().retry(|connection| self.open(connection))?);
        let size = self.version.map_or(0, |(size, _)| size);
        if size <= SMALL_FILE {
            let mut whole = vec![0; size as usize];
            match self.fill(0, &mut whole, size) {
                Ok(()) => self.whole = whole,
                // One bad sector must not cost the other parts.
                Err(trouble) if trouble.kind == Kind::Refused => {}
                Err(trouble) => return Err(trouble.into()),
            }
            self.file = None;
        }
        self.leave_handle_to_others();
        Ok(size)
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8], until: u64) -> io::Result<()> {
        let end = offset + buffer.len() as u64;
        if end <= self.whole.len() as u64 {
            buffer.copy_from_slice(&self.whole[offset as usize..end as usize]);
            return Ok(());
        }
        if let Some(failure) = &self.failure {
            return Err(failure.clone().into());
        }
        if self.room.is_none() && buffer.len() >= SHORTEST_SEGMENT && until > end {
            self.room = self.server.link.room(READ_AHEAD.min(until - offset));
        }
        let filled = self.fill(offset, buffer, until.max(end));
        self.leave_handle_to_others();
        Ok(filled.inspect_err(|trouble| self.failure = Some(trouble.clone()))?)
    }
}
