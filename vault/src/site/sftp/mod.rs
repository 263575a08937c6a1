//! A folder on an SFTP server as a site. The server is reached through the user's `ssh`.

mod address;
mod connection;
mod download;
mod limits;
mod line;
mod packet;
mod samples;
mod server;
mod ssh;
mod upload;

use std::collections::VecDeque;
use std::ffi::{OsStr, OsString};
use std::io;
use std::sync::{Arc, OnceLock};

use openssh_sftp_protocol::file_attrs::{FileAttrs, FileType};
use openssh_sftp_protocol::request::RequestInner;
use sake_engine::stream::Source;

use self::address::Address;
use self::connection::Connection;
use self::download::Download;
pub use self::line::Asked;
use self::line::Line;
use self::server::{Open, Server};
use self::upload::Upload;
use super::remote::naming::{self, Files, checked_name};
use super::remote::{Kind, Link, Listing, MAX_ENTRIES, Pace, Standing, Trouble};
use super::{Draft, Entry, Owned, Remote, Site};
use crate::call::Call;
use crate::text::shown;

/// How many pages of a listing are asked for at once, at first and at most.
const PAGES_AT_ONCE: (usize, usize) = (4, 32);

pub struct SftpRemote {
    label: String,
    folder: String,
    standing: Arc<Standing>,
    line: Arc<Line>,
}

struct SftpSite {
    server: Arc<Server>,
    /// The folder with all links resolved.
    real_folder: OnceLock<String>,
    listing: Listing,
}

impl SftpRemote {
    /// From what follows `sftp://`.
    pub fn new(text: &str, asked: Arc<Asked>) -> Result<Self, String> {
        let Address { label, login, folder } = Address::parse(text)?;
        let line = Arc::new(Line::new(login, asked));
        Ok(Self { label: shown(label), folder, standing: Arc::default(), line })
    }
}

impl Remote for SftpRemote {
    fn site(self: Arc<Self>, call: &Arc<Call>, pace: &Arc<Pace>) -> Arc<dyn Site> {
        let link = Link::new(call, pace, self.label.clone(), &self.standing);
        let server = Server::new(link, self.line.clone(), self.folder.clone());
        Arc::new(SftpSite {
            server: Arc::new(server),
            real_folder: OnceLock::new(),
            listing: Listing::default(),
        })
    }
}

impl SftpSite {
    fn resolve(&self, connection: &Connection) -> Result<String, Trouble> {
        let folder = self.server.folder();
        let real = connection.send(RequestInner::Realpath(folder.clone()));
        let found = self.server.wait(&connection.send(RequestInner::Stat(folder.clone())))?;
        match found.attributes().map(|found| found.get_filetype()) {
            Ok(Some(FileType::Directory) | None) => {}
            Ok(_) => return Err(Kind::Refused.because("it is not a folder")),
            // It is not made here: a missing folder may be a drive that is not mounted.
            Err(trouble) if trouble.kind == Kind::NotFound => {
                return Err(Kind::NotFound.because("there is no such folder; create it first, and write /~/ before a path in the account's home"));
            }
            Err(trouble) => return Err(trouble),
        }
        let real = self.server.wait(&real)?;
        let real = real
            .names()
            .ok()
            .flatten()
            .and_then(|names| Some(String::from_utf8_lossy(names.first()?.0).into()));
        Ok(real.unwrap_or(folder.to_string_lossy().into()))
    }

    /// A server must answer the requests for one handle as if they came in turn (the draft, 6.1).
    fn read_folder(&self, folder: &Open) -> Result<Vec<Entry>, Trouble> {
        let mut entries = Vec::new();
        let mut pages = VecDeque::new();
        let mut at_once = PAGES_AT_ONCE.0;
        let mut seen = 0;
        while seen <= MAX_ENTRIES {
            let ask = || folder.connection.send(RequestInner::Readdir(folder.handle()));
            pages.resize_with(at_once, ask);
            let page = self.server.wait(&pages.pop_front().expect("pages were asked for"))?;
            let Some(names) = page.names()? else { return Ok(entries) };
            at_once = PAGES_AT_ONCE.1.min(at_once + 2);
            // A server sends about a hundred at once, and one that sends none must come to an end too.
            seen += names.len().max(50);
            entries.extend(names.iter().filter_map(|(name, found)| self.entry(name, found)));
        }
        Err(Trouble::endless_listing())
    }

    fn entry(&self, name: &[u8], found: &FileAttrs) -> Option<Entry> {
        let name = str::from_utf8(name).ok().filter(|name| naming::is_plain_name(name))?;
        if found.get_filetype() == Some(FileType::RegularFile) {
            self.server.link.note_listed(name, found.get_size());
        }
        let modified = found.get_time().map(|(_, modified)| modified.as_system_time());
        Some(Entry { name: name.into(), modified })
    }
}

impl Site for SftpSite {
    fn label(&self) -> String {
        self.server.link.label().into()
    }

    fn label_of(&self, file: &OsStr) -> String {
        self.server.link.label_of(file)
    }

    fn identity(&self) -> io::Result<OsString> {
        let real = match self.real_folder.get() {
            Some(real) => real,
            None => {
                let real = self.server.retry(|connection| self.resolve(connection))?;
                self.real_folder.get_or_init(|| real)
            }
        };
        let ssh = &self.server.line.ssh;
        Ok(format!("{} {} {real}", ssh.host(), ssh.account()).into())
    }

    fn medium(&self) -> Option<OsString> {
        Some(self.server.line.ssh.host().into())
    }

    fn is_unreachable(&self) -> bool {
        self.server.link.is_unreachable()
    }

    fn objection_to(&self, file: &OsStr) -> Option<String> {
        checked_name(file).err().map(|objection| objection.to_string())
    }

    fn entries(&self, start: &OsStr) -> io::Result<Vec<Entry>> {
        let server = &self.server;
        let list = |connection: &Arc<Connection>| {
            self.read_folder(&server.open(connection, || RequestInner::Opendir(server.folder()))?)
        };
        Ok(self.listing.entries(start, || server.retry(list))?)
    }

    fn open(&self, file: &OsStr) -> io::Result<Box<dyn Source>> {
        Ok(Box::new(Owned::new(Download::new(self.server.clone(), checked_name(file)?.into()))))
    }

    fn create(&self, file: &OsStr, max_len: Option<u64>) -> io::Result<Box<dyn Draft>> {
        let upload = Upload::start(self.server.clone(), checked_name(file)?.into(), max_len)?;
        Ok(Box::new(Owned::new(upload)))
    }

    fn rename(&self, file: &OsStr, new_name: &OsStr) -> io::Result<()> {
        Ok(naming::rename_if_free(&*self.server, checked_name(file)?, checked_name(new_name)?)?)
    }

    fn remove(&self, file: &OsStr) -> io::Result<()> {
        let name = checked_name(file)?;
        Ok(self.server.link.ask(|| self.server.remove(name))?)
    }
}
