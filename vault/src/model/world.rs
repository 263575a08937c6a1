//! The sites, and the truth about what they were sent and what they hold.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Cursor;
use std::sync::{Arc, Mutex};

use sake_engine::stream::{self, ShareSet};

use crate::config::Definition;
use crate::parallel::lock;
use crate::site::Pool;
use crate::site::memory::Memory;
use crate::{Credential, Event, Fingerprint, Observer, Options, Vault};

/// Positions among the keys: 0 and 1 are keys, and these two identities.
pub const PUBLISHED: usize = 2;
pub const IN_THE_SAFE: usize = 3;

pub struct World {
    pub sites: Vec<Memory>,
    pub keys: [Credential; 4],
    /// All shares of each set that the library wrote, in the order of the sets' making.
    pub sets: Vec<Set>,
    /// The shares that each site was sent, or has got by itself, of each of the sets.
    pub had: BTreeMap<(usize, usize), BTreeSet<usize>>,
    pub warnings: Arc<Warnings>,
    pub log: Vec<String>,
}

pub struct Set {
    pub fingerprint: Fingerprint,
    pub shares: Vec<Vec<u8>>,
}

#[derive(Default)]
pub struct Warnings(Mutex<String>);

impl Observer for Warnings {
    fn notify(&self, event: Event<'_>) {
        if let Event::Warning { message } = event {
            lock(&self.0).push_str(message);
        }
    }
}

impl Warnings {
    pub fn take(&self) -> String {
        std::mem::take(&mut lock(&self.0))
    }
}

pub fn address(site: usize) -> String {
    format!("memory:{site}")
}

pub fn number(address: &str) -> usize {
    address["memory:".len()..].parse().unwrap()
}

/// The set of a file, and its index.
pub fn header(file: &[u8]) -> Option<(Fingerprint, usize)> {
    stream::inspect(Cursor::new(file)).ok().map(|share| (share.set.fingerprint, share.index))
}

pub fn join<T: AsRef<[u8]> + Send + Sync>(files: &[T], keys: &[Credential]) -> Option<Vec<u8>> {
    let mut set = ShareSet::open(files.iter().map(Cursor::new), None).ok()?.with_threads(1);
    set.unlock(keys).ok()?;
    let mut content = Vec::new();
    set.join(&mut content).ok().map(|_| content)
}

impl World {
    pub fn new() -> Self {
        let [one, two] = [(); 2].map(|()| Credential::generate_key().unwrap());
        let [three, four] = [(); 2].map(|()| Credential::generate_identity().unwrap());
        Self {
            sites: Vec::new(),
            keys: [one, two, three, four],
            sets: Vec::new(),
            had: BTreeMap::new(),
            warnings: Arc::default(),
            log: Vec::new(),
        }
    }

    pub fn new_sites(&mut self, count: usize) -> Vec<usize> {
        let numbers = Vec::from_iter(self.sites.len()..self.sites.len() + count);
        self.sites.extend(numbers.iter().map(|number| Memory::new(&number.to_string())));
        numbers
    }

    pub fn pick(&self, keys: &[usize]) -> Vec<Credential> {
        keys.iter().map(|&key| self.keys[key].clone()).collect()
    }

    pub fn recipient(&self, identity: usize) -> Credential {
        Credential::from_recipient(&self.keys[identity].recipients()[0]).unwrap()
    }

    /// With `has_safe`, the vault has the recipient whose identity lies in the safe.
    pub fn vault(&self, sites: &[usize], k: Option<usize>, has_safe: bool) -> Vault {
        let pool = Pool::new();
        self.sites.iter().for_each(|site| pool.mount(&site.address, Arc::new(site.clone())));
        let recipients = || self.keys[IN_THE_SAFE].recipients();
        let definition =
            has_safe.then(|| Definition { recipients: recipients(), ..Definition::default() });
        // One set after another, so that a seed always gives the same run.
        let options = k.into_iter().fold(Options::default(), Options::k).threads(1).connections(1);
        let addresses = sites.iter().map(|&site| address(site).into()).collect();
        let vault = Vault::with_pool(addresses, definition, options, pool).unwrap();
        vault.with_observer(self.warnings.clone())
    }

    pub fn files(&self, site: usize) -> Vec<(String, Arc<[u8]>)> {
        let files = lock(&self.sites[site].files);
        files.iter().map(|(name, bytes)| (name.to_string_lossy().into(), bytes.clone())).collect()
    }

    pub fn put(&self, site: usize, name: &str, bytes: &[u8]) {
        lock(&self.sites[site].files).insert(name.into(), bytes.into());
    }

    pub fn take(&self, site: usize, name: &str) -> Vec<u8> {
        lock(&self.sites[site].files).remove(std::ffi::OsStr::new(name)).unwrap().to_vec()
    }

    pub fn position(&self, fingerprint: Fingerprint) -> Option<usize> {
        self.sets.iter().position(|set| set.fingerprint == fingerprint)
    }

    /// `None` for a set that the library did not write.
    pub fn content(&self, fingerprint: Fingerprint) -> Option<Vec<u8>> {
        join(&self.sets[self.position(fingerprint)?].shares, &self.keys)
    }

    pub fn openers(&self, fingerprint: Fingerprint) -> BTreeSet<usize> {
        let shares = &self.sets[self.position(fingerprint).unwrap()].shares;
        (0..4).filter(|&key| join(shares, &self.keys[key..=key]).is_some()).collect()
    }

    /// How many different shares lie at the `sites` just as they were written.
    pub fn sound_shares(&self, set: usize, sites: &[usize]) -> usize {
        let files = Vec::from_iter(sites.iter().flat_map(|&site| self.files(site)));
        let is_there = |share: &&Vec<u8>| files.iter().any(|(_, file)| **file == share[..]);
        self.sets[set].shares.iter().filter(is_there).count()
    }

    /// All that the files give back, under any names, with those of the `dishonest` sites or without.
    pub fn restorable(&self, dishonest: &[usize]) -> BTreeSet<Vec<u8>> {
        let mut sets = BTreeMap::<String, Vec<(usize, Arc<[u8]>)>>::new();
        for site in 0..self.sites.len() {
            for (_, file) in self.files(site) {
                if let Some((fingerprint, _)) = header(&file) {
                    sets.entry(fingerprint.to_string()).or_default().push((site, file));
                }
            }
        }
        let restore = |files: Vec<(usize, Arc<[u8]>)>| {
            let honest =
                files.iter().filter(|(site, _)| !dishonest.contains(site)).map(|(_, file)| file);
            let all = files.iter().map(|(_, file)| file);
            join(&Vec::from_iter(honest), &self.keys)
                .or_else(|| join(&Vec::from_iter(all), &self.keys))
        };
        sets.into_values().filter_map(restore).collect()
    }

    /// Takes note of what the sites were sent, and fails if that is a second share or a false one.
    pub fn check_deliveries(&mut self) {
        for (site, memory) in self.sites.iter().enumerate() {
            for file in std::mem::take(&mut *lock(&memory.received)) {
                let share = stream::inspect(Cursor::new(&file)).unwrap();
                let fingerprint = share.set.fingerprint;
                let set = self.position(fingerprint).unwrap_or(self.sets.len());
                if set == self.sets.len() {
                    self.sets.push(Set { fingerprint, shares: vec![Vec::new(); share.set.n] });
                }
                let known = &mut self.sets[set].shares[share.index];
                assert!(known.is_empty() || *known == file, "a false share was written");
                *known = file;
                let had = self.had.entry((site, set)).or_default();
                assert!(
                    had.is_empty() || had.contains(&share.index),
                    "a site was sent a second share"
                );
                had.insert(share.index);
            }
        }
        // A split or a resplit sends all shares.
        let mut shares = self.sets.iter().flat_map(|set| &set.shares);
        assert!(!shares.any(Vec::is_empty), "a planted set was spread");
    }
}
