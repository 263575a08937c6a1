//! A site's folder at its server, over whichever connection works at the moment.

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use openssh_sftp_protocol::file_attrs::{FileAttrs, Permissions};
use openssh_sftp_protocol::open_options::{CreateFlags, OpenOptions};
use openssh_sftp_protocol::request::RequestInner;
use openssh_sftp_protocol::response::Extensions;
use openssh_sftp_protocol::{Handle, HandleOwned};

use super::connection::{Connection, Pending};
use super::line::Line;
use super::packet::Packet;
use crate::site::remote::naming::Files;
use crate::site::remote::{CLEAN_UP_SECONDS, Kind, Link, Pace, Pass, READ_SILENCE, Trouble};

/// For a request that may make the server copy or write out a whole file.
const WORK_SILENCE: Duration = Duration::from_secs(600);

/// Any server allows so many, so a failure to open one of them has another cause.
const FEWEST_HANDLES: usize = 2;

/// As one call sees it.
pub struct Server {
    pub link: Link,
    pub line: Arc<Line>,
    folder: String,
    refusal: OnceLock<Trouble>,
}

/// A file or folder that is open. The connection may serve many more calls, so dropping this gives
/// the server its handle back.
pub struct Open {
    pub connection: Arc<Connection>,
    handle: HandleOwned,
    is_closed: bool,
    _pass: Pass,
}

impl Open {
    pub fn handle(&self) -> Cow<'_, Handle> {
        Cow::Borrowed(&self.handle)
    }

    pub fn close(&mut self) -> Pending {
        self.is_closed = true;
        self.connection.send(RequestInner::Close(self.handle()))
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        if !self.is_closed {
            self.close();
        }
    }
}

impl Server {
    pub fn new(link: Link, line: Arc<Line>, folder: String) -> Self {
        Self { link, line, folder, refusal: OnceLock::new() }
    }

    pub fn folder(&self) -> Cow<'static, std::path::Path> {
        Cow::Owned(PathBuf::from(&self.folder))
    }

    pub fn path(&self, name: &str) -> Cow<'static, std::path::Path> {
        Cow::Owned(format!("{}/{name}", self.folder.trim_end_matches('/')).into())
    }

    fn connection(&self) -> Result<Arc<Connection>, Trouble> {
        self.line.connection(&self.link, &self.refusal)
    }

    /// Repeats `work`, on a new connection if need be, until it succeeds or is given up.
    pub fn retry<T>(
        &self,
        mut work: impl FnMut(&Arc<Connection>) -> Result<T, Trouble>,
    ) -> Result<T, Trouble> {
        self.link.ask(|| work(&self.connection()?))
    }

    pub fn wait(&self, answer: &Pending) -> Result<Packet, Trouble> {
        answer.wait(READ_SILENCE, self.link.pace())
    }

    pub fn wait_for_work(&self, answer: &Pending) -> Result<Packet, Trouble> {
        answer.wait(WORK_SILENCE, self.link.pace())
    }

    /// Sends the `request` for a handle when the server has one to spare.
    pub fn open<'a>(
        &self,
        connection: &Arc<Connection>,
        request: impl Fn() -> RequestInner<'a>,
    ) -> Result<Open, Trouble> {
        loop {
            let pass = connection.handles.enter(self.link.pace())?;
            let answer = connection.send(request());
            let crowd = pass.crowd();
            // Not cancelled, since a handle that came afterwards would stay open.
            let answer = answer.wait(READ_SILENCE, &self.link.pace().without_cancelling())?;
            // Few servers announce their limit, and none says that it was reached.
            if answer.is_bare_failure() {
                if crowd > FEWEST_HANDLES {
                    connection.handles.narrow(crowd - 1);
                    continue;
                }
                connection.handles.widen();
            }
            let handle = answer.handle()?;
            let connection = connection.clone();
            return Ok(Open { connection, handle, is_closed: false, _pass: pass });
        }
    }

    pub fn open_to_read(&self, connection: &Arc<Connection>, name: &str) -> Result<Open, Trouble> {
        let options = OpenOptions::new().read(true);
        self.open(connection, || RequestInner::Open(options.open(self.path(name))))
    }

    pub fn open_to_write(
        &self,
        connection: &Arc<Connection>,
        name: &str,
        flags: CreateFlags,
    ) -> Result<Open, Trouble> {
        let mut private = FileAttrs::new();
        private.set_permissions(Permissions::READ_BY_OWNER | Permissions::WRITE_BY_OWNER);
        let options = OpenOptions::new().write(true);
        self.open(connection, || {
            RequestInner::Open(options.create(self.path(name), flags, private))
        })
    }

    /// Makes new names survive a crash. OpenSSH's server opens a folder like a file; others refuse.
    pub fn sync_folder(&self) -> Option<()> {
        let connection = self.connection().ok()?;
        connection.extensions.contains(Extensions::FSYNC).then_some(())?;
        let pass = connection.handles.enter(self.link.pace()).ok()?;
        let request = RequestInner::Open(OpenOptions::new().read(true).open(self.folder()));
        let handle = self.wait(&connection.send(request)).ok()?.handle().ok()?;
        let folder = Open { connection, handle, is_closed: false, _pass: pass };
        self.wait(&folder.connection.send(RequestInner::Fsync(folder.handle()))).ok().map(drop)
    }
}

impl Files for Server {
    fn link(&self) -> &Link {
        &self.link
    }

    /// A link counts even if it leads nowhere.
    fn size_of(&self, name: &str) -> Result<Option<u64>, Trouble> {
        let answer = self.connection()?.send(RequestInner::Lstat(self.path(name)));
        match self.wait(&answer)?.attributes() {
            Err(trouble) if trouble.kind == Kind::NotFound => Ok(None),
            found => Ok(Some(found?.get_size().unwrap_or(0))),
        }
    }

    fn touch(&self, name: &str) -> Result<(), Trouble> {
        let mut file = self.open_to_write(&self.connection()?, name, CreateFlags::Excl)?;
        self.wait_for_work(&file.close())?.success()
    }

    fn rename(&self, from: &str, to: &str) -> Result<(), Trouble> {
        let connection = self.connection()?;
        let ask = |request| self.wait_for_work(&connection.send(request))?.success();
        match ask(RequestInner::Rename { oldpath: self.path(from), newpath: self.path(to) }) {
            // OpenSSH's plain rename makes a hard link, which some file systems refuse in odd ways.
            Err(trouble)
                if trouble.kind == Kind::Refused
                    && connection.extensions.contains(Extensions::POSIX_RENAME)
                    && self.size_of(to)?.is_none() =>
            {
                ask(RequestInner::PosixRename { oldpath: self.path(from), newpath: self.path(to) })
            }
            renamed => renamed,
        }
    }

    fn remove(&self, name: &str) -> Result<(), Trouble> {
        let answer = self.connection()?.send(RequestInner::Remove(self.path(name)));
        self.wait(&answer)?.success_or_absence()
    }

    fn clean_up(&self, name: &str) -> bool {
        let pace = Pace::hurried(CLEAN_UP_SECONDS);
        let remove = |connection: Arc<Connection>| {
            // ProFTPD's `HiddenStores` keeps a file under this name until it is closed.
            let answers = [name, &format!(".in.{name}.")]
                .map(|name| connection.send(RequestInner::Remove(self.path(name))));
            let [removed, _] = answers.map(|answer| answer.wait(Duration::MAX, &pace));
            removed.and_then(|answer| answer.success_or_absence()).is_ok()
        };
        self.line.at_hand().is_some_and(remove)
            || self.line.connect_quietly(&pace).is_ok_and(remove)
    }
}
