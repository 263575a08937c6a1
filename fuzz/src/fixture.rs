//! The stored sets that open by key file. Passphrases would spend all the time in Argon2.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use sake_engine::stream::{Credential, Fingerprint};

use crate::{HeaderLayout, Records, Site};

const SCHEMES: [&str; 4] = ["rossake-aes", "ssake", "rossake", "rossake-turbo"];

pub(crate) static KEY: LazyLock<[Credential; 1]> =
    LazyLock::new(|| [Credential::from_key_file(&read("key.txt")).unwrap()]);
pub(crate) static ALL: LazyLock<[Fixture; 4]> = LazyLock::new(|| SCHEMES.map(Fixture::load));

fn read(name: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../engine/tests/data/v1");
    fs::read(folder.join(name)).unwrap()
}

pub struct Fixture {
    pub shares: [Vec<u8>; Self::N],
    pub header: HeaderLayout,
    pub records: Records,
    pub(crate) fingerprint: Fingerprint,
    pub(crate) plaintext: Vec<u8>,
}

impl Fixture {
    pub const K: usize = 3;
    pub const N: usize = 4;
    pub const STRIPES: usize = 3;

    pub fn pick(choice: u8) -> &'static Self {
        &ALL[usize::from(choice) % ALL.len()]
    }

    fn load(scheme: &str) -> Self {
        let shares: [_; Self::N] =
            std::array::from_fn(|index| read(&format!("{scheme}-key.{}.sake", index + 1)));
        let listing = String::from_utf8(read("fingerprints.txt")).unwrap();
        let listed = listing.lines().find_map(|line| line.strip_prefix(&format!("{scheme}-key ")));
        Self {
            header: HeaderLayout::of(&shares[0]),
            records: Records::of(&shares[0]),
            fingerprint: listed.unwrap().parse().unwrap(),
            plaintext: (0..500).map(|i| (i % 251) as u8).collect(),
            shares,
        }
    }

    /// Where the second header starts.
    pub fn records_end(&self) -> usize {
        self.shares[0].len() - self.header.end()
    }

    /// Whether the sites hold what the format promises to be enough.
    pub(crate) fn is_restorable(&self, sites: &[Site]) -> bool {
        let sound = |start: usize, end: usize| {
            let range = start..end.min(self.records_end());
            let is_held = |share: &&Vec<u8>| sites.iter().any(|site| site.holds(share, &range));
            self.shares.iter().filter(is_held).count()
        };
        let records = &self.records;
        sound(0, records.start(0)) >= Self::K
            && (0..Self::STRIPES).all(|stripe| {
                sound(records.start(stripe), records.segment_start(stripe)) > 0
                    && sound(records.segment_start(stripe), records.start(stripe + 1)) >= Self::K
            })
    }
}
