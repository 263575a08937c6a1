//! Writes a share under a hidden name, with many requests under way, and names it when it is whole.
//!
//! The latest blocks are kept, so that a new connection can go on where the server's file ends. Through
//! rclone a file can be written only from its start, so there that works while all of it is kept.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use bytes::Bytes;
use openssh_sftp_protocol::HandleOwned;
use openssh_sftp_protocol::file_attrs::{FileAttrs, Permissions};
use openssh_sftp_protocol::open_options::{CreateFlags, OpenOptions};
use openssh_sftp_protocol::request::RequestInner;
use openssh_sftp_protocol::response::Extensions;

use super::connection::{Connection, Pending};
use super::server::{Server, path};
use crate::local::draft::Existing;
use crate::local::unfinished::Registration;
use crate::site::Draft;
use crate::site::remote::{Kind, Pace, Room, Trouble};

/// Several times what ssh lets travel at once.
const KEPT: u64 = 8 << 20;
/// A block is confirmed only when all of it has arrived, and several sites may share a slow uplink.
const WRITE_SILENCE: Duration = Duration::from_secs(60);
const CLEAN_UP_SECONDS: u64 = 5;

pub struct Upload {
    draft: Arc<Hidden>,
    path: String,
    file: Option<OpenFile>,
    was_opened: bool,
    block_len: usize,
    filling: Vec<u8>,
    /// The last blocks up to `len`, each with its offset.
    kept: VecDeque<(u64, Bytes)>,
    len: u64,
    /// The server has said that it has all before this.
    confirmed: u64,
    _room: Option<Room>,
    _on_interrupt: Registration,
}

/// The file under its hidden name.
struct Hidden {
    server: Arc<Server>,
    path: String,
    site: String,
    /// It has been published or removed.
    is_settled: AtomicBool,
}

struct OpenFile {
    connection: Arc<Connection>,
    handle: HandleOwned,
    sent: u64,
    /// Each write's end, and its answer.
    unconfirmed: VecDeque<(u64, Pending)>,
    /// The connection may serve many more calls, so the server must get its handle back.
    needs_closing: bool,
}

impl Drop for OpenFile {
    fn drop(&mut self) {
        if self.needs_closing {
            self.connection.send(RequestInner::Close(Cow::Borrowed(&self.handle)));
        }
    }
}

impl Upload {
    pub fn start(
        server: Arc<Server>,
        hidden: String,
        path: String,
        site: String,
    ) -> Result<Self, Trouble> {
        let block_len = server.retry(|connection| Ok(connection.block_len as usize))?;
        let draft =
            Arc::new(Hidden { server, path: hidden, site, is_settled: AtomicBool::new(false) });
        let interrupted = draft.clone();
        let unfinished = &draft.server.link.call.options().unfinished;
        let mut upload = Self {
            _on_interrupt: unfinished.register(move || interrupted.discard()),
            _room: draft.server.link.room(KEPT),
            draft,
            path,
            file: None,
            was_opened: false,
            block_len,
            filling: Vec::new(),
            kept: VecDeque::new(),
            len: 0,
            confirmed: 0,
        };
        upload.with_file(|_, _| Ok(())).map(|()| upload)
    }

    /// Repeats `work` until it succeeds or is given up. After a failure the file is opened anew.
    fn with_file(
        &mut self,
        work: impl Fn(&mut Self, &mut OpenFile) -> Result<(), Trouble>,
    ) -> Result<(), Trouble> {
        self.draft.server.clone().retry(|connection| {
            let mut file = self.file.take().map_or_else(|| self.open(connection), Ok)?;
            let Err(trouble) = work(self, &mut file) else {
                self.file = Some(file);
                return Ok(());
            };
            if !self.draft.server.program.is_rclone() {
                return Err(trouble);
            }
            // Closing the file would store what it has, and leaving it open would block the next try.
            file.connection.end();
            match self.kept.front().is_some_and(|&(offset, _)| offset > 0) && trouble.may_pass() {
                true => {
                    Err(Trouble { kind: Kind::Refused, ..self.draft.server.link.give_up(trouble) }
                        .and("rclone cannot resume a file, so run the command again"))
                }
                false => Err(trouble),
            }
        })
    }

    fn open(&mut self, connection: &Arc<Connection>) -> Result<OpenFile, Trouble> {
        let Hidden { server, path: hidden, is_settled, .. } = &*self.draft;
        if is_settled.load(Relaxed) {
            return Err(Kind::Refused.because("it was interrupted"));
        }
        let (flags, size) = match self.was_opened {
            false => (CreateFlags::Excl, 0),
            true if server.program.is_rclone() => (CreateFlags::Trunc, 0),
            // After a crash a server may have less than it confirmed.
            true => (
                CreateFlags::None,
                server.look_at(connection, hidden)?.and_then(|found| found.get_size()).unwrap_or(0),
            ),
        };
        let resume_at = self.confirmed.min(size);
        if resume_at < self.kept.front().map_or(0, |&(offset, _)| offset) {
            return Err(Kind::Refused
                .because("the server has lost some of what it was sent; run the command again"));
        }
        let mut private = FileAttrs::new();
        private.set_permissions(Permissions::READ_BY_OWNER | Permissions::WRITE_BY_OWNER);
        (self.was_opened, self.confirmed) = (true, resume_at);
        let request =
            RequestInner::Open(OpenOptions::new().write(true).create(path(hidden), flags, private));
        let handle = server.ask(connection, request)?.handle()?;
        Ok(OpenFile {
            connection: connection.clone(),
            handle,
            sent: resume_at,
            unconfirmed: VecDeque::new(),
            // rclone would store what it has.
            needs_closing: !server.program.is_rclone(),
        })
    }

    /// Sends what is not sent yet, and waits until at most `max_unconfirmed` bytes are under way.
    fn send(&mut self, file: &mut OpenFile, max_unconfirmed: u64) -> Result<(), Trouble> {
        let server = &self.draft.server;
        let unsent =
            self.kept.partition_point(|(offset, block)| offset + block.len() as u64 <= file.sent);
        for (offset, block) in self.kept.range(unsent..) {
            file.sent = offset + block.len() as u64;
            file.unconfirmed.push_back((
                file.sent,
                file.connection.write(&file.handle, *offset, block.clone()),
            ));
        }
        let silence = if server.program.is_rclone() { Duration::MAX } else { WRITE_SILENCE };
        while self.len - self.confirmed > max_unconfirmed
            && let Some((end, answer)) = file.unconfirmed.pop_front()
        {
            answer.wait(silence, server.link.pace())?.success()?;
            self.confirmed = end;
        }
        Ok(())
    }

    fn send_block(&mut self) -> Result<(), Trouble> {
        let block = Bytes::from(std::mem::take(&mut self.filling));
        self.kept.push_back((self.len, block.clone()));
        self.len += block.len() as u64;
        self.with_file(|upload, file| upload.send(file, KEPT / 2))?;
        while self.kept.front().is_some_and(|&(offset, _)| self.len - offset > KEPT) {
            self.kept.pop_front();
        }
        Ok(())
    }

    fn sync_and_close(&mut self, file: &mut OpenFile) -> Result<(), Trouble> {
        self.send(file, 0)?;
        let server = &self.draft.server;
        let handle = Cow::Borrowed(&*file.handle);
        if file.connection.extensions.contains(Extensions::FSYNC) {
            server.ask_slow(&file.connection, RequestInner::Fsync(handle.clone()))?.success()?;
        }
        file.needs_closing = false;
        // Some servers store the file only now.
        server.ask_slow(&file.connection, RequestInner::Close(handle))?.success()
    }

    fn replace(&self) -> Result<(), Trouble> {
        let Hidden { server, path: hidden, .. } = &*self.draft;
        let mut was_sent = false;
        let is_replaced = server.retry(|connection| {
            if was_sent && server.look_at(connection, hidden)?.is_none() {
                return Ok(true);
            }
            was_sent = connection.extensions.contains(Extensions::POSIX_RENAME);
            let rename =
                RequestInner::PosixRename { oldpath: path(hidden), newpath: path(&self.path) };
            Ok(was_sent && server.ask_slow(connection, rename)?.success().is_ok())
        })?;
        if is_replaced {
            return Ok(());
        }
        // The old file steps aside, under a name that `list` and `verify --all` still find.
        let aside = format!("{hidden}.replaced.sake");
        server.rename_if_free(&self.path, &aside)?;
        server
            .rename_if_free(hidden, &self.path)
            .inspect_err(|_| _ = server.rename_if_free(&aside, &self.path))?;
        server.retry(|connection| server.remove(connection, &aside))
    }

    /// Makes the new name survive a crash. OpenSSH's server opens a folder like a file; others refuse.
    fn sync_folder(&self) {
        let server = &self.draft.server;
        let Some(connection) = server
            .connection_at_hand()
            .filter(|connection| connection.extensions.contains(Extensions::FSYNC))
        else {
            return;
        };
        let folder = &self.path[..=self.path.rfind('/').unwrap_or(0)];
        let opened = server
            .ask(&connection, RequestInner::Open(OpenOptions::new().read(true).open(path(folder))));
        if let Ok(handle) = opened.and_then(|answer| answer.handle()) {
            let _ = server.ask(&connection, RequestInner::Fsync(Cow::Borrowed(&handle)));
            connection.send(RequestInner::Close(Cow::Owned(handle)));
        }
    }
}

impl Write for Upload {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.filling.len() == self.block_len {
            self.send_block()?;
        }
        let room = self.block_len - self.filling.len();
        self.filling.reserve_exact(room);
        self.filling.extend_from_slice(&bytes[..bytes.len().min(room)]);
        Ok(bytes.len().min(room))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Draft for Upload {
    fn finish(&mut self, name_must_be_free: bool) -> io::Result<()> {
        if !self.filling.is_empty() {
            self.send_block()?;
        }
        self.with_file(Self::sync_and_close)?;
        self.file = None;
        let Hidden { server, path: hidden, .. } = &*self.draft;
        server.forget_listings(Duration::ZERO);
        Ok(server.retry(|connection| {
            if server.look_at(connection, hidden)?.and_then(|found| found.get_size())
                != Some(self.len)
            {
                return Err(Kind::Refused.because(
                    "the server did not keep all that was written; check that it has room",
                ));
            }
            match name_must_be_free && server.look_at(connection, &self.path)?.is_some() {
                true => Err(Trouble::name_is_taken()),
                false => Ok(()),
            }
        })?)
    }

    fn publish(self: Box<Self>, existing: Existing) -> io::Result<()> {
        let Hidden { server, path: hidden, is_settled, .. } = &*self.draft;
        server.forget_listings(Duration::from_secs(1));
        match existing {
            Existing::Keep => server.rename_if_free(hidden, &self.path)?,
            Existing::Replace => self.replace()?,
        }
        is_settled.store(true, Relaxed);
        self.sync_folder();
        Ok(())
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        self.file = None;
        self.draft.discard();
    }
}

impl Hidden {
    /// Gives up after a few seconds, and asks the user nothing.
    fn discard(&self) {
        if self.is_settled.swap(true, Relaxed) {
            return;
        }
        let server = &self.server;
        let pace = Pace::default();
        pace.start_round(Some(CLEAN_UP_SECONDS));
        let remove = |connection: &Connection| {
            let answer =
                connection.send(RequestInner::Remove(path(&self.path))).wait(Duration::MAX, &pace);
            answer
                .and_then(|answer| answer.success())
                .err()
                .is_none_or(|trouble| trouble.kind == Kind::NotFound)
        };
        let is_gone = server.connection_at_hand().is_some_and(|connection| {
            // rclone removes no file that it is still writing.
            if server.program.is_rclone() {
                connection.end();
            }
            remove(&connection)
        });
        if !is_gone
            && !Connection::open(&server.program, false, &pace)
                .is_ok_and(|connection| remove(&connection))
        {
            let name = self.path.rsplit('/').next().unwrap_or_default();
            server.link.call.warn_of_leftover(format!(
                "the unfinished file {name} may be left at {}; it is safe to delete",
                self.site
            ));
        }
    }
}
