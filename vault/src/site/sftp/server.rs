//! A site's server, over whichever connection to it works at the moment.

use std::borrow::Cow;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use openssh_sftp_protocol::file_attrs::FileAttrs;
use openssh_sftp_protocol::request::RequestInner;

use super::address::Program;
use super::connection::Connection;
use super::packet::Packet;
use crate::parallel::lock;
use crate::site::remote::{Kind, Link, READ_SILENCE, Trouble};

/// The present connection, and when it was opened.
pub type Line = Mutex<Option<(Arc<Connection>, Instant)>>;

/// As one call sees it.
pub struct Server {
    pub program: Program,
    pub link: Link,
    line: Arc<Line>,
    turn_to_ask: Arc<Mutex<()>>,
    /// Kept, or the user would be asked for a password again for every file.
    refusal: Mutex<Option<Trouble>>,
}

pub fn path(text: &str) -> Cow<'_, Path> {
    Cow::Borrowed(Path::new(text))
}

impl Server {
    pub fn new(program: Program, link: Link, line: Arc<Line>, turn_to_ask: Arc<Mutex<()>>) -> Self {
        Self { program, link, line, turn_to_ask, refusal: Mutex::default() }
    }

    /// Repeats `work`, on a new connection if need be, until it succeeds or is given up.
    pub fn retry<T>(
        &self,
        mut work: impl FnMut(&Arc<Connection>) -> Result<T, Trouble>,
    ) -> Result<T, Trouble> {
        self.link.retry(|| work(&self.connection()?).inspect(|_| self.link.note_answer()))
    }

    /// One try.
    pub fn ask(
        &self,
        connection: &Connection,
        request: RequestInner<'_>,
    ) -> Result<Packet, Trouble> {
        connection.send(request).wait(self.silence(), self.link.pace())
    }

    /// How long a read or a look may bring nothing. rclone first retries by itself.
    pub fn silence(&self) -> Duration {
        READ_SILENCE * if self.program.is_rclone() { 8 } else { 1 }
    }

    /// What has this name, even if it is a link that leads nowhere.
    pub fn look_at(
        &self,
        connection: &Connection,
        file: &str,
    ) -> Result<Option<FileAttrs>, Trouble> {
        match self.ask(connection, RequestInner::Lstat(path(file)))?.attributes() {
            Err(trouble) if trouble.kind == Kind::NotFound => Ok(None),
            found => found.map(Some),
        }
    }

    /// Never replaces a file, as far as that can be helped: OpenSSH's server refuses to, and for
    /// others the look just before has to do.
    pub fn rename_if_free(&self, from: &str, to: &str) -> Result<(), Trouble> {
        let mut was_sent = false;
        self.retry(|connection| {
            if self.look_at(connection, to)?.is_some() {
                // The rename may have been done, and only its answer lost.
                let is_ours = was_sent && self.look_at(connection, from)?.is_none();
                return if is_ours { Ok(()) } else { Err(Trouble::name_is_taken()) };
            }
            was_sent = true;
            let rename = RequestInner::Rename { oldpath: path(from), newpath: path(to) };
            self.ask_slow(connection, rename)?.success()
        })
    }

    /// For a request that may make the server copy or write out a whole file.
    pub fn ask_slow(
        &self,
        connection: &Connection,
        request: RequestInner<'_>,
    ) -> Result<Packet, Trouble> {
        // rclone has time limits of its own, and may upload everything only when a file is closed.
        let silence =
            if self.program.is_rclone() { Duration::MAX } else { Duration::from_secs(600) };
        connection.send(request).wait(silence, self.link.pace())
    }

    pub fn remove(&self, connection: &Connection, file: &str) -> Result<(), Trouble> {
        match self.ask(connection, RequestInner::Remove(path(file)))?.success() {
            Err(trouble) if trouble.kind == Kind::NotFound => Ok(()),
            removed => removed,
        }
    }

    /// rclone remembers what a folder held. This makes the next request ask the remote itself, unless
    /// that memory is younger than `age`.
    pub fn forget_listings(&self, age: Duration) {
        lock(&self.line).take_if(|(_, opened)| self.program.is_rclone() && opened.elapsed() >= age);
    }

    /// The present connection, without waiting for one that is being made.
    pub fn connection_at_hand(&self) -> Option<Arc<Connection>> {
        let line = self.line.try_lock().ok()?;
        line.as_ref()
            .map(|(connection, _)| connection.clone())
            .filter(|connection| connection.is_open())
    }

    fn connection(&self) -> Result<Arc<Connection>, Trouble> {
        let mut line = lock(&self.line);
        if let Some((connection, _)) = line.as_ref().filter(|(connection, _)| connection.is_open())
        {
            return Ok(connection.clone());
        }
        let mut refusal = lock(&self.refusal);
        if let Some(refusal) = &*refusal {
            return Err(refusal.clone());
        }
        let opened = self.connect();
        *refusal = opened.as_ref().err().filter(|trouble| !trouble.may_pass()).cloned();
        Ok(line.insert((Arc::new(opened?), Instant::now())).0.clone())
    }

    /// First without questions, so that all sites can connect at once and within a time limit.
    fn connect(&self) -> Result<Connection, Trouble> {
        let may_ask = self.link.call.options().ssh_may_ask;
        match Connection::open(&self.program, false, self.link.pace()) {
            Err(trouble) if trouble.kind == Kind::NeedsTheUser && may_ask => {
                let _turn = lock(&self.turn_to_ask);
                Connection::open(&self.program, true, self.link.pace())
            }
            opened => opened,
        }
    }
}
