//! Writes a share under a hidden name, with many requests under way, and names it when it is whole.
//!
//! After a failure it starts again while all of the share is still kept, which every server allows.
//! Later it goes on where the server's file ends, and then checks what the server holds.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use openssh_sftp_protocol::open_options::CreateFlags;
use openssh_sftp_protocol::request::RequestInner;
use openssh_sftp_protocol::response::Extensions;

use super::connection::{Connection, Pending};
use super::samples::Samples;
use super::server::{Open, Server};
use crate::local::draft::Existing;
use crate::site::Draft;
use crate::site::remote::naming::{Files, Hidden};
use crate::site::remote::{HELD_BACK, KEPT, Kept, Kind, Room, Trouble};

/// A block is confirmed only when all of it has arrived, and several sites may share a slow uplink.
const WRITE_SILENCE: Duration = Duration::from_secs(60);

pub struct Upload {
    server: Arc<Server>,
    /// Before `hidden`, so that it is closed before it is removed.
    file: Option<OpenFile>,
    hidden: Hidden<Server>,
    name: String,
    kept: Kept,
    held_back: u64,
    /// The server has said that it has all before this.
    confirmed: u64,
    samples: Samples,
    was_resumed: bool,
    _room: Option<Room>,
}

struct OpenFile {
    open: Open,
    sent: u64,
    /// Each write's end, and its answer.
    unconfirmed: VecDeque<(u64, Pending)>,
}

impl Upload {
    pub fn start(server: Arc<Server>, name: String, max_len: Option<u64>) -> Result<Self, Trouble> {
        Ok(Self {
            hidden: Hidden::new(&server, max_len)?,
            _room: server.link.room(max_len.unwrap_or(KEPT).min(KEPT)),
            server,
            file: None,
            name,
            kept: Kept::default(),
            held_back: if max_len.is_some_and(|len| len > HELD_BACK) { 0 } else { HELD_BACK },
            confirmed: 0,
            samples: Samples::default(),
            was_resumed: false,
        })
    }

    /// Repeats `work` until it succeeds or is given up. After a failure the file is opened anew.
    fn with_file(
        &mut self,
        work: impl Fn(&mut Self, &mut OpenFile) -> Result<(), Trouble>,
    ) -> Result<(), Trouble> {
        self.server.clone().retry(|connection| {
            let mut file = self.file.take().map_or_else(|| self.open(connection), Ok)?;
            work(self, &mut file)?;
            self.file = Some(file);
            Ok(())
        })
    }

    fn open(&mut self, connection: &Arc<Connection>) -> Result<OpenFile, Trouble> {
        let open = if self.kept.start() == 0 {
            self.confirmed = 0;
            let flags =
                if self.hidden.exists_already { CreateFlags::Trunc } else { CreateFlags::Excl };
            self.server.open_to_write(connection, &self.hidden.start_afresh()?, flags)?
        } else {
            self.resume(connection)?
        };
        Ok(OpenFile { open, sent: self.confirmed, unconfirmed: VecDeque::new() })
    }

    fn resume(&mut self, connection: &Arc<Connection>) -> Result<Open, Trouble> {
        self.was_resumed = true;
        let name = self.hidden.name()?;
        let open = self.server.open_to_write(connection, &name, CreateFlags::None);
        let open = open.map_err(cannot_resume)?;
        // Only after the opening, which empties the file at some servers.
        self.confirmed = self.confirmed.min(self.server.size_of(&name)?.unwrap_or(0));
        if self.confirmed < self.kept.start() { Err(lost_on_resuming()) } else { Ok(open) }
    }

    /// Sends what is not sent yet, and waits until at most `max_unconfirmed` bytes are under way.
    fn send(&mut self, file: &mut OpenFile, max_unconfirmed: u64) -> Result<(), Trouble> {
        let connection = &file.open.connection;
        while let Some(mut bytes) = self.kept.at(file.sent) {
            bytes.truncate(connection.limits.write_len as usize);
            let offset = file.sent;
            file.sent += bytes.len() as u64;
            let answer = connection.write(&file.open.handle(), offset, bytes);
            file.unconfirmed.push_back((file.sent, answer));
        }
        while self.kept.end() - self.confirmed > max_unconfirmed
            && let Some((end, answer)) = file.unconfirmed.pop_front()
        {
            let written = answer.wait(WRITE_SILENCE, self.server.link.pace())?.success();
            if self.was_resumed {
                written.map_err(cannot_resume)?
            } else {
                written?
            }
            self.confirmed = end;
        }
        Ok(())
    }

    fn seal_block(&mut self) {
        if let Some((offset, block)) = self.kept.seal() {
            self.samples.take(*offset, block);
        }
    }

    fn sync_and_close(&mut self, file: &mut OpenFile) -> Result<(), Trouble> {
        self.send(file, 0)?;
        let connection = file.open.connection.clone();
        let can_sync = connection.extensions.contains(Extensions::FSYNC);
        let synced = can_sync.then(|| connection.send(RequestInner::Fsync(file.open.handle())));
        // Some servers store the file only now.
        let closed = file.open.close();
        if let Some(synced) = synced {
            self.server.wait_for_work(&synced)?.synced()?;
        }
        self.server.wait_for_work(&closed)?.success()
    }

    fn check_samples(&self) -> Result<(), Trouble> {
        let name = self.hidden.name()?;
        let are_there = self.server.retry(|connection| {
            self.samples.are_all_in(&self.server.open_to_read(connection, &name)?, &self.server)
        });
        let are_there = are_there.map_err(|trouble| {
            trouble.and("an upload that was resumed has to be read back, so run the command again")
        })?;
        if are_there { Ok(()) } else { Err(lost_on_resuming()) }
    }
}

fn cannot_resume(trouble: Trouble) -> Trouble {
    if trouble.kind != Kind::Refused {
        return trouble;
    }
    let cause = trouble.message.split("; ").next().unwrap_or_default();
    Kind::Refused.because(format!(
        "the connection broke, and the server refused to resume the upload ({cause}); run the command again, or let it resume, as ProFTPD does with AllowOverwrite and AllowStoreRestart"
    ))
}

fn lost_on_resuming() -> Trouble {
    Kind::Refused.because(
        "the connection broke, and the server did not keep what it had been sent, so the upload cannot resume; run the command again",
    )
}

impl Write for Upload {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.kept.is_block_full() {
            self.seal_block();
            if self.kept.end() > self.held_back {
                self.with_file(|upload, file| upload.send(file, KEPT / 2))?;
            }
        }
        Ok(self.kept.fill(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Draft for Upload {
    fn finish(&mut self, name_must_be_free: bool) -> io::Result<()> {
        self.seal_block();
        self.with_file(Self::sync_and_close)?;
        self.file = None;
        if self.was_resumed {
            self.check_samples()?;
        }
        Ok(self.hidden.check(self.kept.end(), name_must_be_free.then_some(&self.name))?)
    }

    fn publish(self: Box<Self>, existing: Existing) -> io::Result<()> {
        self.hidden.publish(&self.name, existing)?;
        self.server.sync_folder();
        Ok(())
    }
}
