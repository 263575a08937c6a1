//! A folder on an SFTP server as a site. The server is reached through the user's `ssh`, or is the
//! user's `rclone`, which serves any of its remotes that way.

mod address;
mod connection;
mod download;
mod packet;
mod server;
mod upload;

use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::io;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use openssh_sftp_protocol::Handle;
use openssh_sftp_protocol::file_attrs::FileType;
use openssh_sftp_protocol::request::RequestInner;
use sake_engine::stream::Source;

pub use self::address::Address;
use self::address::Program;
use self::connection::Connection;
use self::download::Download;
use self::server::{Line, Server, path};
use self::upload::Upload;
use super::remote::{Kind, Link, MAX_ENTRIES, Pace, Standing, Trouble};
use super::{Draft, Entry, Remote, Site};
use crate::call::Call;
use crate::text::shown;

const MAX_NAME_LEN: usize = 255;

pub struct SftpRemote {
    program: Program,
    label: String,
    folder: String,
    host_and_account: OnceLock<(String, String)>,
    standing: Arc<Standing>,
    line: Arc<Line>,
    turn_to_ask: Arc<Mutex<()>>,
}

struct SftpSite {
    remote: Arc<SftpRemote>,
    server: Arc<Server>,
    /// The folder with all links resolved.
    real_folder: OnceLock<String>,
}

impl SftpRemote {
    pub fn new(Address { label, program, folder }: Address, turn_to_ask: Arc<Mutex<()>>) -> Self {
        Self {
            program,
            label: shown(label),
            folder,
            host_and_account: OnceLock::new(),
            standing: Arc::default(),
            line: Arc::default(),
            turn_to_ask,
        }
    }
}

impl Remote for SftpRemote {
    fn site(self: Arc<Self>, call: &Arc<Call>, pace: &Arc<Pace>) -> Arc<dyn Site> {
        // Giving up an upload ends its rclone, which must not take another call's with it.
        let line = if self.program.is_rclone() { Arc::default() } else { self.line.clone() };
        let link = Link::new(call, pace, self.label.clone(), &self.standing);
        let server = Server::new(self.program.clone(), link, line, self.turn_to_ask.clone());
        Arc::new(SftpSite { remote: self, server: Arc::new(server), real_folder: OnceLock::new() })
    }
}

impl SftpSite {
    fn path_of(&self, file: &OsStr) -> io::Result<String> {
        match file.to_str() {
            Some(name) if name.len() <= MAX_NAME_LEN => {
                Ok(format!("{}/{name}", self.remote.folder.trim_end_matches('/')))
            }
            Some(name) => Err(io::Error::other(format!(
                "it is too long: {} bytes with its suffix, where {MAX_NAME_LEN} fit",
                name.len()
            ))),
            None => Err(io::Error::other("SFTP needs a name in UTF-8")),
        }
    }

    fn host_and_account(&self) -> &(String, String) {
        self.remote.host_and_account.get_or_init(|| self.server.program.host_and_account())
    }

    fn resolve(&self, connection: &Connection) -> Result<String, Trouble> {
        let real = connection.send(RequestInner::Realpath(path(&self.remote.folder)));
        let found = RequestInner::Stat(path(&self.remote.folder));
        match self.server.ask(connection, found)?.attributes().map(|found| found.get_filetype()) {
            Ok(Some(FileType::Directory) | None) => {}
            Ok(_) => return Err(Kind::Refused.because("it is not a folder")),
            // It is not made here: a missing folder may be a drive that is not mounted.
            Err(trouble) if trouble.kind == Kind::NotFound => {
                return Err(Kind::NotFound.because("there is no such folder; create it first, and write /~/ before a path in the account's home"));
            }
            Err(trouble) => return Err(trouble),
        }
        let real = real.wait(self.server.silence(), self.server.link.pace())?;
        let real = real
            .names()
            .ok()
            .flatten()
            .and_then(|names| Some(String::from_utf8_lossy(names.first()?.0).into()));
        Ok(real.unwrap_or(self.remote.folder.clone()))
    }

    fn read_folder(&self, connection: &Connection, folder: &Handle) -> Result<Vec<Entry>, Trouble> {
        let mut entries = Vec::new();
        let mut seen = 0;
        while seen <= MAX_ENTRIES {
            let page = self.server.ask(connection, RequestInner::Readdir(Cow::Borrowed(folder)))?;
            let Some(names) = page.names()? else { return Ok(entries) };
            // A server sends about a hundred at once, and one that sends none must come to an end too.
            seen += names.len().max(50);
            entries.extend(names.into_iter().filter_map(|(name, attributes)| {
                let name = str::from_utf8(name).ok().filter(|name| {
                    !["", ".", ".."].contains(name) && !name.contains(['/', '\0'])
                })?;
                Some(Entry {
                    name: name.into(),
                    modified: attributes.get_time().map(|(_, modified)| modified.as_system_time()),
                })
            }));
        }
        Err(Trouble::endless_listing())
    }
}

impl Site for SftpSite {
    fn label(&self) -> String {
        self.remote.label.clone()
    }

    fn label_of(&self, file: &OsStr) -> String {
        format!(
            "{}{}{}",
            self.remote.label,
            if self.remote.label.ends_with('/') { "" } else { "/" },
            shown(file)
        )
    }

    fn identity(&self) -> io::Result<OsString> {
        let real = match self.real_folder.get() {
            _ if self.server.program.is_rclone() => &self.remote.folder,
            Some(real) => real,
            None => {
                let real = self.server.retry(|connection| self.resolve(connection))?;
                self.real_folder.get_or_init(|| real)
            }
        };
        let (host, account) = self.host_and_account();
        Ok(format!("{host} {account} {real}").into())
    }

    fn medium(&self) -> Option<OsString> {
        Some(self.host_and_account().0.clone().into())
    }

    fn is_unreachable(&self) -> bool {
        self.server.link.is_unreachable()
    }

    fn objection_to(&self, file: &OsStr) -> Option<String> {
        self.path_of(file).err().map(|objection| objection.to_string())
    }

    fn entries(&self, _: &OsStr) -> io::Result<Vec<Entry>> {
        self.server.forget_listings(Duration::from_secs(1));
        Ok(self.server.retry(|connection| {
            let folder = self
                .server
                .ask(connection, RequestInner::Opendir(path(&self.remote.folder)))?
                .handle()?;
            let entries = self.read_folder(connection, &folder);
            connection.send(RequestInner::Close(Cow::Borrowed(&folder)));
            entries
        })?)
    }

    fn open(&self, file: &OsStr) -> io::Result<Box<dyn Source>> {
        Ok(Box::new(Download::new(self.server.clone(), self.path_of(file)?)))
    }

    fn create(&self, file: &OsStr, _: Option<u64>) -> io::Result<Box<dyn Draft>> {
        let name: String = std::iter::repeat_with(fastrand::alphanumeric).take(12).collect();
        let draft = self.path_of(format!(".sake-{name}.partial").as_ref())?;
        Ok(Box::new(Upload::start(
            self.server.clone(),
            draft,
            self.path_of(file)?,
            self.remote.label.clone(),
        )?))
    }

    fn rename(&self, file: &OsStr, new_name: &OsStr) -> io::Result<()> {
        Ok(self.server.rename_if_free(&self.path_of(file)?, &self.path_of(new_name)?)?)
    }

    fn remove(&self, file: &OsStr) -> io::Result<()> {
        let file = self.path_of(file)?;
        Ok(self.server.retry(|connection| self.server.remove(connection, &file))?)
    }
}
