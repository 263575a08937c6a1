//! Sites to work on, and an observer that keeps what it hears.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::server::{Proxy, Server, config_entry};
use super::*;

/// The segment size for up to eight shares, and the stripe at a `k` of 2.
pub const SEGMENT: usize = 256 << 10;
pub const STRIPE: usize = 2 * SEGMENT;

pub fn random_bytes(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(len as u64).fill(&mut bytes);
    bytes
}

pub fn new_key() -> [Credential; 1] {
    [Credential::generate_key().unwrap()]
}

pub fn read_all(vault: &Vault, query: impl Into<Query>, keys: &[Credential]) -> Vec<u8> {
    let mut bytes = Vec::new();
    vault.read(query, keys).unwrap().read_to_end(&mut bytes).unwrap();
    bytes
}

#[track_caller]
pub fn kind_of<T: std::fmt::Debug>(result: Result<T>) -> ErrorKind {
    result.unwrap_err().kind()
}

#[track_caller]
pub fn kind_within<T: std::fmt::Debug>(result: std::io::Result<T>) -> ErrorKind {
    result.unwrap_err().downcast::<Error>().unwrap().kind()
}

/// Six sites, numbered from 1, and a key. The vault has the first three, any two of which restore a file.
pub struct Desk {
    pub vault: Vault,
    pub keys: [Credential; 1],
    pub log: Arc<Log>,
    addresses: Vec<String>,
    folders: Vec<PathBuf>,
    stores: Vec<Server>,
    root: tempfile::TempDir,
}

impl Desk {
    pub fn folders() -> Self {
        Self::folders_behind("")
    }

    /// Each site's address is the path of its folder after this `prefix`.
    pub fn folders_behind(prefix: &str) -> Self {
        let root = new_folder();
        let folders = Vec::from_iter((1..=6).map(|site| root.path().join(site.to_string())));
        folders.iter().for_each(|folder| fs::create_dir(folder).unwrap());
        let addresses = folders.iter().map(|folder| format!("{prefix}{}", folder.display()));
        Self::of(addresses.collect(), folders, Vec::new(), root, "")
    }

    pub fn stores() -> Self {
        let root = new_folder();
        let names = Vec::from_iter((1..=6).map(|site| format!("s{site}")));
        let stores =
            Vec::from_iter(names.iter().map(|name| Server::start(&root.path().join(name), None)));
        let entries =
            names.iter().zip(&stores).map(|(name, store)| config_entry(name, store.address));
        let config = String::from_iter(entries);
        let folders = stores.iter().map(|store| store.object("")).collect();
        Self::of(
            names.iter().map(|name| format!("{name}:")).collect(),
            folders,
            stores,
            root,
            &config,
        )
    }

    pub fn of_each_kind() -> [Self; 2] {
        [Self::folders(), Self::stores()]
    }

    fn of(
        addresses: Vec<String>,
        folders: Vec<PathBuf>,
        stores: Vec<Server>,
        root: tempfile::TempDir,
        config: &str,
    ) -> Self {
        let config_file = root.path().join("sites.toml");
        fs::write(&config_file, config).unwrap();
        let log = Arc::new(Log::default());
        let options =
            Options::new().k(2).config_file(config_file).retry_for(Duration::from_millis(200));
        let vault = Vault::open(&addresses[..3], options).unwrap().with_observer(log.clone());
        Self { vault, keys: new_key(), log, addresses, folders, stores, root }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    pub fn options(&self) -> Options {
        Options::new().k(2).config_file(self.path("sites.toml"))
    }

    pub fn site(&self, site: usize) -> &str {
        &self.addresses[site - 1]
    }

    pub fn sites(&self, sites: &[usize]) -> Vec<&str> {
        sites.iter().map(|&site| self.site(site)).collect()
    }

    /// Another vault, with no observer and the usual patience.
    pub fn open(&self, sites: &[usize]) -> Vault {
        Vault::open(self.sites(sites), self.options()).unwrap()
    }

    pub fn proxy(&self, site: usize) -> &Proxy {
        &self.stores[site - 1].proxy
    }

    /// Stores so many random bytes, and returns them.
    pub fn store(&self, name: &str, len: usize) -> Vec<u8> {
        let bytes = random_bytes(len);
        self.vault.store(name, &self.keys, &bytes[..]).unwrap();
        self.log.take_warnings();
        bytes
    }

    pub fn folder(&self, site: usize) -> &PathBuf {
        &self.folders[site - 1]
    }

    /// Where the site of that number keeps the share of that number.
    pub fn share(&self, name: &str, number: usize) -> PathBuf {
        self.folder(number).join(format!("{name}.{number}.sake"))
    }

    /// Flips a bit in one stripe of a share of a set of three.
    pub fn scratch(&self, name: &str, number: usize, stripe: usize) {
        let mut share = fs::read(self.share(name, number)).unwrap();
        share[4096 + stripe * (69 + 32 * 3 + SEGMENT) + 200] ^= 1;
        fs::write(self.share(name, number), share).unwrap();
    }

    /// The names of all files at all sites, hidden ones too.
    pub fn files(&self) -> Vec<String> {
        let entries = self.folders.iter().flat_map(|folder| fs::read_dir(folder).unwrap());
        let mut names =
            Vec::from_iter(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
        names.sort();
        names
    }

    pub fn open_uploads(&self) -> usize {
        self.stores.iter().map(Server::open_uploads).sum()
    }

    #[track_caller]
    pub fn assert_nothing_is_left(&self) {
        assert_eq!((self.files(), self.open_uploads()), (Vec::new(), 0));
    }
}

/// Its stage, its total, the amount done, and whether it has finished.
type Task = (Stage, Option<u64>, u64, bool);

#[derive(Default)]
pub struct Log {
    warnings: Mutex<Vec<String>>,
    pub unreachable: Mutex<Vec<String>>,
    pub tasks: Mutex<BTreeMap<u64, Task>>,
    pub is_cancelled: AtomicBool,
    /// It cancels when a task of this stage has done anything.
    pub cancels_in: Option<Stage>,
    pub cancels_when_waiting: bool,
}

impl Log {
    pub fn cancelling_in(stage: Stage) -> Arc<Self> {
        Arc::new(Self { cancels_in: Some(stage), ..Self::default() })
    }

    pub fn cancelling_a_wait() -> Arc<Self> {
        Arc::new(Self { cancels_when_waiting: true, ..Self::default() })
    }

    pub fn set_cancelled(&self, is_cancelled: bool) {
        self.is_cancelled.store(is_cancelled, Relaxed);
    }

    pub fn take_warnings(&self) -> String {
        std::mem::take(&mut *self.warnings.lock().unwrap()).join("\n")
    }
}

impl Observer for Log {
    fn notify(&self, event: Event<'_>) {
        let mut tasks = self.tasks.lock().unwrap();
        match event {
            Event::Warning { message, .. } => self.warnings.lock().unwrap().push(message.into()),
            Event::Unreachable { site, .. } => self.unreachable.lock().unwrap().push(site.into()),
            Event::Waiting { .. } if self.cancels_when_waiting => self.set_cancelled(true),
            Event::Started { task, stage, total, .. } => {
                assert!(tasks.insert(task, (stage, total, 0, false)).is_none());
            }
            Event::Advanced { task, amount, .. } => {
                let (stage, _, done, _) = tasks.get_mut(&task).unwrap();
                *done += amount;
                if self.cancels_in == Some(*stage) {
                    self.set_cancelled(true);
                }
            }
            Event::Finished { task, .. } => tasks.get_mut(&task).unwrap().3 = true,
            _ => {}
        }
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }
}

/// Making the path absolute gives it the system's separators, also in a build from another system.
fn new_folder() -> tempfile::TempDir {
    tempfile::tempdir_in(std::path::absolute(env!("CARGO_TARGET_TMPDIR")).unwrap()).unwrap()
}
