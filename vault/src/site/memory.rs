//! A site in memory, for tests of the rules. It is also the shortest example of a kind of site.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::io::{self, Cursor, ErrorKind, Write};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};

use sake_engine::stream::Source;

use super::remote::Pace;
use super::{Draft, Entry, Pool, Remote, Site};
use crate::call::Call;
use crate::local::draft::Existing;
use crate::parallel::lock;
use crate::report::{Health, State};
use crate::text::shown;
use crate::{Credential, Options, RepairOptions, Vault};

type Files = BTreeMap<OsString, Arc<[u8]>>;

/// Clones share the files, which a test may change at will.
#[derive(Clone)]
pub struct Memory {
    pub address: String,
    pub files: Arc<Mutex<Files>>,
    pub is_down: Arc<AtomicBool>,
    /// How many more files can be published or removed, as by a process that then dies.
    pub changes_left: Arc<AtomicUsize>,
    /// Every whole file that it was sent, whether or not that got its name.
    pub received: Arc<Mutex<Vec<Vec<u8>>>>,
}

struct Unpublished {
    site: Memory,
    file: OsString,
    bytes: Vec<u8>,
    max_len: Option<u64>,
}

struct Download {
    site: Memory,
    bytes: Cursor<Arc<[u8]>>,
}

impl Memory {
    pub fn new(name: &str) -> Self {
        Self {
            address: format!("memory:{name}"),
            files: Arc::default(),
            is_down: Arc::default(),
            changes_left: Arc::new(usize::MAX.into()),
            received: Arc::default(),
        }
    }

    fn change(&self) -> io::Result<MutexGuard<'_, Files>> {
        let counted = self.changes_left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1));
        counted.map_err(|_| io::Error::other("the process has died"))?;
        self.reach()
    }

    fn reach(&self) -> io::Result<MutexGuard<'_, Files>> {
        match self.is_down.load(Relaxed) {
            true => Err(io::Error::other("the site is down")),
            false => Ok(lock(&self.files)),
        }
    }
}

/// A vault of the `own` sites, which can also write to the `others` by their addresses.
pub fn vault(own: &[Memory], others: &[Memory], options: Options) -> Vault {
    let pool = Pool::new();
    own.iter().chain(others).for_each(|site| pool.mount(&site.address, Arc::new(site.clone())));
    let addresses = own.iter().map(|site| site.address.clone().into()).collect();
    Vault::with_pool(addresses, None, options, pool).unwrap()
}

impl Remote for Memory {
    fn site(self: Arc<Self>, _: &Arc<Call>, _: &Arc<Pace>) -> Arc<dyn Site> {
        self
    }
}

impl Site for Memory {
    fn label(&self) -> String {
        self.address.clone()
    }

    fn label_of(&self, file: &OsStr) -> String {
        format!("{}/{}", self.address, shown(file))
    }

    fn identity(&self) -> io::Result<OsString> {
        Ok(self.label().into())
    }

    fn medium(&self) -> Option<OsString> {
        None
    }

    fn is_unreachable(&self) -> bool {
        self.is_down.load(Relaxed)
    }

    fn objection_to(&self, _: &OsStr) -> Option<String> {
        None
    }

    fn entries(&self, _: &OsStr) -> io::Result<Vec<Entry>> {
        Ok(self.reach()?.keys().map(|name| Entry { name: name.clone(), modified: None }).collect())
    }

    fn open(&self, file: &OsStr) -> io::Result<Box<dyn Source>> {
        let bytes = Cursor::new(self.reach()?.get(file).ok_or(ErrorKind::NotFound)?.clone());
        Ok(Box::new(Download { site: self.clone(), bytes }))
    }

    fn create(&self, file: &OsStr, max_len: Option<u64>) -> io::Result<Box<dyn Draft>> {
        Ok(Box::new(Unpublished {
            site: self.clone(),
            file: file.into(),
            bytes: Vec::new(),
            max_len,
        }))
    }

    fn rename(&self, file: &OsStr, new_name: &OsStr) -> io::Result<()> {
        let mut files = self.reach()?;
        let bytes = files.remove(file).ok_or(ErrorKind::NotFound)?;
        files.insert(new_name.into(), bytes);
        Ok(())
    }

    fn remove(&self, file: &OsStr) -> io::Result<()> {
        self.change()?.remove(file);
        Ok(())
    }
}

impl Source for Download {
    fn size(&mut self) -> io::Result<u64> {
        self.bytes.size()
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8], until: u64) -> io::Result<()> {
        self.site.reach().map(drop)?;
        self.bytes.read_at(offset, buffer, until)
    }
}

impl Write for Unpublished {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Draft for Unpublished {
    fn finish(&mut self, _: bool) -> io::Result<()> {
        self.site.reach().map(drop)?;
        assert!(self.max_len.is_none_or(|max_len| self.bytes.len() as u64 <= max_len));
        lock(&self.site.received).push(self.bytes.clone());
        Ok(())
    }

    fn publish(self: Box<Self>, existing: Existing) -> io::Result<()> {
        let mut files = self.site.change()?;
        if existing == Existing::Keep && files.contains_key(&self.file) {
            return Err(ErrorKind::AlreadyExists.into());
        }
        files.insert(self.file, self.bytes.into());
        Ok(())
    }
}

#[test]
fn a_site_that_is_down_is_replaced_by_a_spare() {
    let [a, b, c, spare] = ["a", "b", "c", "spare"].map(Memory::new);
    let vault = vault(&[a, b.clone(), c], std::slice::from_ref(&spare), Options::new().k(2));
    let keys = [Credential::generate_key().unwrap()];
    vault.store("x", &keys, &b"text"[..]).unwrap();
    b.is_down.store(true, Relaxed);
    assert_eq!(vault.list().unwrap().sets[0].health, Health::Unreachable);

    let options = RepairOptions::new().to(&spare.address);
    let repaired = vault.repair_all(&[], &options, |_| Ok(())).unwrap();
    assert_eq!(repaired.sets[0].state, State::Repaired);
    assert_eq!(*lock(&spare.files), *lock(&b.files));
}
