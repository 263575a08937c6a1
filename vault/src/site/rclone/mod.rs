//! A folder on any remote of the user's `rclone` as a site.

mod client;
mod download;
mod environment;
mod facts;
mod helper;
mod names;
mod password;
mod upload;

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::SystemTime;

use sake_engine::stream::Source;

use self::client::Client;
use self::download::Download;
use self::facts::Facts;
use self::helper::Helper;
use self::names::Spellings;
pub use self::password::Password;
use self::upload::{Upload, Uploads};
use super::folder::Folder;
use super::remote::naming::{self, Files, checked_name};
use super::remote::{
    Gate, Kind, Link, Listing, MAX_ENTRIES, Pace, Runtime, Standing, Trouble, is_plain,
};
use super::s3::Stores;
use super::{Draft, Entry, Owned, Remote, Site};
use crate::call::Call;
use crate::parallel::lock;
use crate::text::shown;

pub struct RcloneRemote {
    label: String,
    /// `REMOTE:PATH`.
    root: String,
    standing: Arc<Standing>,
    runtime: Arc<Runtime>,
    http: reqwest::Client,
    /// Started for the first request, and again if it has ended.
    helper: Mutex<Option<Arc<Helper>>>,
    facts: Mutex<Option<Arc<Facts>>>,
    turns: Arc<Gate>,
    uploads: Uploads,
    spellings: Spellings,
    password: Arc<Password>,
}

struct RcloneSite {
    client: Arc<Client>,
    /// A local folder gets another when it is made, and within a call it must not.
    identity: OnceLock<OsString>,
    listing: Listing,
}

/// The label and the root for what follows `rclone://`.
fn parse(text: &str) -> Result<(String, String), String> {
    let (remote, path) = text.split_once('/').unwrap_or((text, ""));
    if !is_plain(remote, "._-+@ ") {
        return Err(
            "write rclone://REMOTE/PATH, with a name from `rclone listremotes` and no colon".into(),
        );
    }
    let path = if path == "/" { path } else { path.trim_end_matches('/') };
    let label = format!("rclone://{remote}{}{path}", if path.is_empty() { "" } else { "/" });
    Ok((shown(label), format!("{remote}:{path}")))
}

impl RcloneRemote {
    /// It has at most `connections` brief requests under way.
    pub fn new(
        text: &str,
        stores: &Stores,
        password: Arc<Password>,
        connections: usize,
    ) -> Result<Self, String> {
        let (label, root) = parse(text)?;
        Ok(Self {
            label,
            root,
            standing: Arc::default(),
            runtime: stores.runtime()?,
            http: super::s3::plain_client().map_err(|trouble| trouble.message)?,
            helper: None.into(),
            facts: None.into(),
            turns: Gate::new(connections),
            uploads: Uploads::default(),
            spellings: Spellings::default(),
            password,
        })
    }
}

impl Remote for RcloneRemote {
    fn site(self: Arc<Self>, call: &Arc<Call>, pace: &Arc<Pace>) -> Arc<dyn Site> {
        let link = Link::new(call, pace, self.label.clone(), &self.standing);
        let client = Arc::new(Client { remote: self, link });
        Arc::new(RcloneSite { client, identity: OnceLock::new(), listing: Listing::default() })
    }
}

impl RcloneSite {
    /// It comes before any other request: several first ones at once would each set the remote up, with
    /// connections of its own.
    fn facts(&self) -> Result<Arc<Facts>, Trouble> {
        let Client { remote, link } = &*self.client;
        let mut facts = lock(&remote.facts);
        match &*facts {
            Some(facts) => Ok(facts.clone()),
            None => Ok(facts.insert(Arc::new(link.retry(|| Facts::ask(&self.client))?)).clone()),
        }
    }

    /// The nearest folder on the way to a local `path` that exists, and the rest of the way.
    fn nearest_folder(&self, path: &Path) -> (Folder, PathBuf) {
        let existing = path.ancestors().find(|folder| folder.exists()).unwrap_or(path);
        let rest = path.strip_prefix(existing).unwrap_or(path);
        (Folder::new(existing.into(), self.client.link.call.clone()), rest.into())
    }

    fn read_folder(&self, should_exist: bool) -> Result<Vec<Entry>, Trouble> {
        let facts = self.facts()?;
        let link = &self.client.link;
        let items = link.ask(|| match self.client.list() {
            Err(trouble) if trouble.kind == Kind::NotFound => Ok(None),
            items => items.map(Some),
        })?;
        let items = items.filter(|items| facts.has_empty_folders || !items.is_empty());
        if items.is_none() && should_exist {
            link.call.warn(format!(
                "{} does not exist, and is taken for empty; check the path",
                link.label()
            ));
        }
        let items = items.unwrap_or_default();
        if items.len() > MAX_ENTRIES {
            return Err(Trouble::endless_listing());
        }
        Ok(items.into_iter().filter_map(|item| self.entry(item)).collect())
    }

    fn entry(&self, item: client::Item) -> Option<Entry> {
        naming::is_plain_name(&item.name).then_some(())?;
        let name = names::decode(&item.name);
        self.client.remote.spellings.note(&name, item.name);
        self.client.link.note_listed(&name, item.size.try_into().ok());
        Some(Entry { name: name.into(), modified: time(&item.mod_time) })
    }

    /// The files with this `start` from a release that did not encode names, so that rclone took a
    /// `␉` in it for a tab.
    fn stored_unencoded(&self, start: &str) -> Result<Vec<Entry>, Trouble> {
        let taken_for = names::decode(start);
        if taken_for == start {
            return Ok(Vec::new());
        }
        let spellings = &self.client.remote.spellings;
        let renamed = |entry: Entry| {
            let listed = entry.name.to_str()?;
            let name = format!("{start}{}", listed.strip_prefix(&taken_for)?);
            spellings.note(&name, spellings.of(listed));
            Some(Entry { name: name.into(), ..entry })
        };
        let entries = self.listing.entries(taken_for.as_ref(), || self.read_folder(false))?;
        Ok(entries.into_iter().filter_map(renamed).collect())
    }
}

/// RFC 3339. rclone gives a time in the zone of the remote or of this machine.
fn time(text: &str) -> Option<SystemTime> {
    if text.ends_with('Z') {
        return humantime::parse_rfc3339(text).ok();
    }
    let (local, zone) = text.split_at_checked(text.len().checked_sub("+00:00".len())?)?;
    let local = humantime::parse_rfc3339_weak(local).ok()?;
    let (hours, minutes) = zone.get(1..)?.split_once(':')?;
    let offset = humantime::parse_duration(&format!("{hours}h {minutes}m")).ok()?;
    if zone.starts_with('+') { local.checked_sub(offset) } else { local.checked_add(offset) }
}

impl Site for RcloneSite {
    fn label(&self) -> String {
        self.client.link.label().into()
    }

    fn label_of(&self, file: &OsStr) -> String {
        self.client.link.label_of(file)
    }

    /// A remote that leads to a folder of this machine is the same site as that folder.
    fn identity(&self) -> io::Result<OsString> {
        if let Some(identity) = self.identity.get() {
            return Ok(identity.clone());
        }
        let facts = self.facts()?;
        let identity = match &facts.local_path {
            Some(path) => {
                let (folder, rest) = self.nearest_folder(path);
                let mut identity = folder.identity()?;
                rest.iter().for_each(|part| identity.extend(["/".as_ref(), part]));
                identity
            }
            None => format!("{}/{}", facts.server, facts.root).trim_end_matches('/').into(),
        };
        Ok(self.identity.get_or_init(|| identity).clone())
    }

    fn medium(&self) -> Option<OsString> {
        let facts = self.facts().ok()?;
        match &facts.local_path {
            Some(path) => self.nearest_folder(path).0.medium(),
            None => Some(facts.server.clone().into()),
        }
    }

    fn is_unreachable(&self) -> bool {
        self.client.link.is_unreachable()
    }

    fn objection_to(&self, file: &OsStr) -> Option<String> {
        let spelling = checked_name(file).map(names::encode);
        let checked = spelling.and_then(|spelling| checked_name(spelling.as_ref()).map(drop));
        checked.err().map(|objection| objection.to_string())
    }

    fn entries(&self, start: &OsStr) -> io::Result<Vec<Entry>> {
        // A split makes the folder, and looks only for its own name.
        let entries = self.listing.entries(start, || self.read_folder(start.is_empty()))?;
        match start.to_str() {
            Some(start) if entries.is_empty() => Ok(self.stored_unencoded(start)?),
            _ => Ok(entries),
        }
    }

    fn open(&self, file: &OsStr) -> io::Result<Box<dyn Source>> {
        Ok(Box::new(Owned::new(Download::new(self.client.clone(), checked_name(file)?.into()))))
    }

    fn create(&self, file: &OsStr, max_len: Option<u64>) -> io::Result<Box<dyn Draft>> {
        if let Some(limit) = self.facts()?.max_len.filter(|&limit| max_len > Some(limit)) {
            return Err(io::Error::other(format!(
                "the share is longer than the {} MiB that rclone can stream to this remote; raise its `chunk_size`, or use the bucket as an s3:// site",
                limit >> 20
            )));
        }
        let upload = Upload::start(self.client.clone(), checked_name(file)?.into(), max_len)?;
        Ok(Box::new(Owned::new(upload)))
    }

    fn rename(&self, file: &OsStr, new_name: &OsStr) -> io::Result<()> {
        Ok(naming::rename_if_free(&*self.client, checked_name(file)?, checked_name(new_name)?)?)
    }

    fn remove(&self, file: &OsStr) -> io::Result<()> {
        let name = checked_name(file)?;
        let link = &self.client.link;
        link.ask(|| self.client.remove(name))?;
        if self.facts()?.may_keep_deleted_files {
            link.call.warn_of_leftover(format!(
                "{} may keep deleted shares in a trash or as old versions; to end them, use `rclone cleanup`, `rclone backend cleanup-hidden` or the provider's tools",
                link.label()
            ));
        }
        Ok(())
    }
}

#[test]
fn an_address_names_a_configured_remote_and_nothing_else() {
    assert_eq!(parse("my drive//--x/").unwrap().1, "my drive:/--x");
    for text in ["", "--config=x/y", ":local/x", "drive:/x", "drive,token=x/y"] {
        assert!(parse(text).is_err(), "{text}");
    }
}

#[test]
fn a_time_may_be_in_any_zone() {
    let noon = time("2026-01-01T12:00:00.5Z");
    assert!(noon.is_some() && time("").is_none() && time("ü+01:00").is_none());
    assert_eq!(time("2026-01-01T17:30:00.5+05:30"), noon);
    assert_eq!(time("2026-01-01T04:00:00.5-08:00"), noon);
}
