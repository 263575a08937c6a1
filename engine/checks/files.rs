//! Share files through their life: each scheme, each kind of key, and damage.

use std::io::{self, Cursor, Read, Seek, SeekFrom};

use sake_engine::stream::{self, Credential, ShareSet, Splitter};
use sake_engine::{Backend, Scheme, valgrind};

use crate::watch::{self, expect_plaintext, expect_secret, output, revealed, up_to};

const SCHEMES: [Scheme; 4] =
    [Scheme::RossakeAes, Scheme::Ssake, Scheme::Rossake, Scheme::RossakeTurbo];
pub const SEGMENT: usize = if cfg!(miri) { 64 } else { 2048 };
/// Two whole stripes of 2 of 3, and an odd rest.
pub const LEN: usize = 5 * SEGMENT + 1;
/// Each of a share's two headers has the piece, and a checksum that covers it.
const SECRET_BYTES: usize = 2 * (16 + 32);
/// Where the first stripe lies in a share.
const SECTOR: usize = 4096;

type Damage<'a> = &'a dyn Fn(&mut Vec<u8>);
type Set = ShareSet<Cursor<Vec<u8>>>;

pub fn check(backend: Backend) {
    let keys = [Credential::generate_key().unwrap()];
    for &scheme in up_to(1, &SCHEMES) {
        let splitter = splitter(scheme, backend);
        for &len in up_to(1, &[LEN, 0, 1, 2 * SEGMENT]) {
            let shares = split(&splitter, &keys, len);
            read(unlocked(&shares[1..], &keys, backend), len);
            if !cfg!(miri) {
                keep_up(&shares, backend);
                resplit(&splitter, unlocked(&shares, &keys, backend), &keys, backend, len);
            }
        }
    }
    if !cfg!(miri) {
        with_other_keys(backend);
        with_damage(&keys, backend);
    }
}

pub fn splitter(scheme: Scheme, backend: Backend) -> Splitter {
    let splitter = Splitter::new(scheme, 2, 3).unwrap().with_threads(3);
    valgrind::quick_splitter(splitter, backend, SEGMENT).unwrap()
}

pub fn split(splitter: &Splitter, keys: &[Credential], len: usize) -> Vec<Vec<u8>> {
    let mut shares = vec![Vec::new(); 3];
    splitter.split(keys, &watch::plaintext(len)[..], &mut shares).unwrap();
    shares.iter().for_each(|share| written(share));
    shares
}

fn written(share: &[u8]) {
    output(share);
    expect_secret(share, SECRET_BYTES);
}

fn open(shares: &[Vec<u8>], backend: Backend) -> Set {
    let set = ShareSet::open(shares.iter().cloned().map(Cursor::new), None).unwrap();
    valgrind::set_on(set.with_threads(3), backend).unwrap()
}

fn unlocked(shares: &[Vec<u8>], keys: &[Credential], backend: Backend) -> Set {
    let mut set = open(shares, backend);
    set.unlock(keys).unwrap();
    set
}

fn joined(set: &mut Set) -> Vec<u8> {
    let mut restored = Vec::new();
    set.join(&mut restored).unwrap();
    restored
}

/// In one call, and as a stream that starts in the middle.
fn read(mut set: Set, len: usize) {
    expect_plaintext(&joined(&mut set), len);
    let mut restored = vec![0; len];
    let (front, back) = restored.split_at_mut(len / 2);
    set.join_range(0..front.len() as u64, &mut *front).unwrap();
    let mut reader = set.into_reader().unwrap();
    reader.seek(SeekFrom::Start(front.len() as u64)).unwrap();
    reader.read_exact(back).unwrap();
    expect_plaintext(&restored, len);
}

/// All that needs no key, which still handles the pieces.
fn keep_up(shares: &[Vec<u8>], backend: Backend) {
    assert_eq!(stream::inspect(Cursor::new(&shares[1])).unwrap().index, 1);
    let mut set = open(&shares[1..], backend);
    assert_eq!(set.verify().unwrap().missing, [0]);
    let mut rebuilt = [(0, Vec::new())];
    set.rebuild(&mut rebuilt).unwrap();
    written(&rebuilt[0].1);
    assert!(revealed(&rebuilt[0].1) == revealed(&shares[0]));
}

fn resplit(splitter: &Splitter, old: Set, keys: &[Credential], backend: Backend, len: usize) {
    let splitter = splitter.clone().succeeding(&old, keys).unwrap();
    let mut writer = splitter.writer(keys, vec![Vec::new(); 3]).unwrap();
    io::copy(&mut old.into_reader().unwrap(), &mut writer).unwrap();
    let (_, shares) = writer.finish().unwrap();
    shares.iter().for_each(|share| written(share));
    assert!(splitter.made(&stream::inspect(Cursor::new(&shares[0])).unwrap()));
    expect_plaintext(&joined(&mut unlocked(&shares, keys, backend)), len);
}

fn with_other_keys(backend: Backend) {
    // It is marked once its recipient, which is public, has been taken.
    let identity =
        Credential::from_key_file(include_bytes!("../tests/data/v1/identity.txt")).unwrap();
    let recipient = Credential::from_recipient(&identity.recipients()[0]).unwrap();
    valgrind::mark_credential(&identity);
    let passphrase = Credential::from_passphrase("four quite random words").unwrap();
    let locks = [recipient, passphrase.clone(), Credential::generate_key().unwrap()];
    let shares = split(&splitter(Scheme::RossakeAes, backend), &locks, LEN);
    for (lock, key) in [identity, passphrase].into_iter().enumerate() {
        let keys = [key];
        let mut set = unlocked(&shares, &keys, backend);
        assert_eq!(set.openers(&keys).unwrap()[lock], [0]);
        expect_plaintext(&joined(&mut set), LEN);
    }
    let wrong = [Credential::generate_key().unwrap(), Credential::generate_identity().unwrap()];
    assert!(open(&shares, backend).unlock(&wrong).is_err());
}

/// Damage sends a reader searching through the bytes that hold the piece.
fn with_damage(keys: &[Credential], backend: Backend) {
    let sound = split(&splitter(Scheme::Ssake, backend), keys, LEN);
    let end = sound[0].len();
    let damages: [Damage<'_>; 9] = [
        &|share| share[0] ^= 1,
        &|share| share[100] ^= 1,
        &|share| share[SECTOR + 10] ^= 1,
        &|share| share[SECTOR + SEGMENT] ^= 1,
        &|share| share[end - 40] ^= 1,
        &|share| [100, end - 1].into_iter().for_each(|at| share[at] ^= 1),
        &|share| share.truncate(end - 20),
        &|share| share.truncate(end / 2),
        &|share| share.extend([0; 5000]),
    ];
    for damage in damages {
        let mut shares = sound.clone();
        damage(&mut shares[0]);
        let mut set = unlocked(&shares, keys, backend);
        expect_plaintext(&joined(&mut set), LEN);
        assert!(set.verify().unwrap().shortfall.is_none());
        assert!(!set.reports().next().unwrap().faults.is_empty());
    }

    let mut too_few = sound[1..].to_vec();
    too_few[0][SECTOR + 2 * SEGMENT] ^= 1;
    let mut set = unlocked(&too_few, keys, backend);
    let (mut start, mut salvaged) = (Vec::new(), Vec::new());
    assert!(set.join(&mut start).is_err());
    expect_plaintext(&start, 2 * SEGMENT);
    assert_eq!(set.salvage(&mut salvaged).unwrap().lost.len(), 1);
    output(&salvaged);
    expect_secret(&salvaged, LEN - 2 * SEGMENT);
}
