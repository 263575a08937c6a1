//! The writer and the reader as a program sees them, with stripes of their real size.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;
use std::{mem, thread};

use rand::rngs::StdRng;
use rand::{Rng, RngExt, SeedableRng};
use rayon::prelude::*;
use sake_engine::Scheme;
use sake_engine::stream::*;

const K: usize = 2;
const N: usize = 3;
const SEGMENT: usize = 256 << 10;
const STRIPE: usize = K * SEGMENT;
const HEADER: usize = 4096;
const RECORD: usize = 5 + 32 * (N + 2) + SEGMENT;

fn splitter() -> Splitter {
    Splitter::new(Scheme::RossakeAes, K, N).unwrap().with_threads(3)
}

fn new_keys() -> [Credential; 1] {
    [Credential::generate_key().unwrap()]
}

fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    StdRng::seed_from_u64(len as u64).fill_bytes(&mut bytes);
    bytes
}

fn written(keys: &[Credential], plaintext: &[u8], piece: usize) -> Vec<Vec<u8>> {
    let mut writer = splitter().writer(keys, vec![Vec::new(); N]).unwrap();
    plaintext.chunks(piece).for_each(|piece| writer.write_all(piece).unwrap());
    writer.finish().unwrap().1
}

fn unlocked<S: Source>(keys: &[Credential], sources: impl Iterator<Item = S>) -> ShareSet<S> {
    let mut set = ShareSet::open(sources, None).unwrap().with_threads(3);
    set.unlock(keys).unwrap();
    set
}

fn reader(keys: &[Credential], shares: &[Vec<u8>]) -> ShareReader<Cursor<Vec<u8>>> {
    unlocked(keys, shares.iter().cloned().map(Cursor::new)).into_reader().unwrap()
}

fn rest_of(mut reader: impl Read) -> Vec<u8> {
    let mut text = Vec::new();
    reader.read_to_end(&mut text).unwrap();
    text
}

/// A stripe's memory grows in steps, which the unit tests' tiny segments never reach.
#[test]
fn streams_and_whole_calls_read_each_others_shares_at_every_size() {
    let keys = new_keys();
    for edge in [1, 4 << 10, 64 << 10, 192 << 10, STRIPE, 2 * STRIPE, 5 * STRIPE] {
        for (len, piece) in [(edge - 1, 1000), (edge, 64 << 10), (edge + 1, usize::MAX)] {
            let plaintext = noise(len);
            let shares = written(&keys, &plaintext, piece);
            let mut joined = Vec::new();
            unlocked(&keys, shares[1..].iter().map(Cursor::new)).join(&mut joined).unwrap();
            assert!(joined == plaintext, "{len} bytes, written");

            let mut shares = vec![Vec::new(); N];
            splitter().split(&keys, &plaintext[..], &mut shares).unwrap();
            assert!(rest_of(reader(&keys, &shares[1..])) == plaintext, "{len} bytes, read");
        }
    }
}

/// Notes each read, from its offset to the end of what the engine suggests fetching.
struct Watched(Cursor<Vec<u8>>, Arc<Mutex<Vec<Range<u64>>>>);

impl Source for Watched {
    fn size(&mut self) -> io::Result<u64> {
        self.0.size()
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8], until: u64) -> io::Result<()> {
        self.1.lock().unwrap().push(offset..until);
        self.0.read_at(offset, buffer, until)
    }
}

#[test]
fn a_short_read_fetches_its_stripe_from_k_shares_and_reading_on_within_it_nothing() {
    const STRIPES: usize = 12;
    let keys = new_keys();
    let plaintext = noise(STRIPES * STRIPE);
    let log = Arc::new(Mutex::new(Vec::new()));
    let fetched = || mem::take(&mut *log.lock().unwrap());
    let watched = |share| Watched(Cursor::new(share), Arc::clone(&log));
    let sources = written(&keys, &plaintext, STRIPE).into_iter().map(watched);
    let mut reader = unlocked(&keys, sources).into_reader().unwrap();
    fetched();

    let mut rng = StdRng::seed_from_u64(1);
    let mut stripe = 0;
    for _ in 0..40 {
        let start = stripe * STRIPE + rng.random_range(1..STRIPE / 2);
        reader.seek(SeekFrom::Start(start as u64)).unwrap();
        assert_eq!(fetched(), []);

        let mut page = [0; 4096];
        reader.read_exact(&mut page).unwrap();
        assert!(page == plaintext[start..][..4096]);
        let record = (HEADER + stripe * RECORD) as u64..(HEADER + (stripe + 1) * RECORD) as u64;
        let segment = record.end - SEGMENT as u64..record.end;
        assert_eq!(fetched(), [vec![record; K], vec![segment; K]].concat());

        let rest = &plaintext[start + 4096..(stripe + 1) * STRIPE];
        assert!(rest_of((&mut reader).take(rest.len() as u64)) == rest);
        assert_eq!(fetched(), []);
        stripe = (stripe + rng.random_range(2..STRIPES)) % STRIPES;
    }
    drop(reader);
    assert_eq!(fetched(), []);
}

#[test]
fn a_resplit_is_a_copy_and_bears_the_mark_of_succession() {
    let old_keys = new_keys();
    let plaintext = noise(4 * STRIPE + 99);
    let old =
        unlocked(&old_keys, written(&old_keys, &plaintext, 9999).into_iter().map(Cursor::new));
    let keys = new_keys();
    let successor = Splitter::new(Scheme::Ssake, 3, 5).unwrap().succeeding(&old, &keys).unwrap();

    let mut writer = successor.writer(&keys, vec![Vec::new(); 5]).unwrap();
    io::copy(&mut old.into_reader().unwrap(), &mut writer).unwrap();
    let (_, shares) = writer.finish().unwrap();
    assert!(successor.made(&inspect(Cursor::new(&shares[0])).unwrap()));
    assert!(rest_of(reader(&keys, &shares[2..])) == plaintext);
}

#[test]
fn streams_work_inside_a_rayon_pool_of_any_size() {
    let round_trip = |_| {
        let keys = new_keys();
        let plaintext = noise(7 * STRIPE + 1);
        rest_of(reader(&keys, &written(&keys, &plaintext, 70_000))) == plaintext
    };
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let (sender, receiver) = mpsc::channel();
        pool.spawn(move || sender.send((0..4).into_par_iter().all(round_trip)).unwrap());
        assert!(receiver.recv_timeout(Duration::from_secs(300)).expect("a deadlock"));
    }
}

#[test]
fn streams_can_change_threads_midway() {
    let keys = new_keys();
    let plaintext = noise(9 * STRIPE);
    let mut writer = splitter().writer(&keys, vec![Vec::new(); N]).unwrap();
    writer.write_all(&plaintext).unwrap();
    let (_, shares) = thread::spawn(|| writer.finish()).join().unwrap().unwrap();

    let mut reader = reader(&keys, &shares);
    let front = rest_of((&mut reader).take(3 * STRIPE as u64));
    let back = thread::spawn(|| rest_of(reader)).join().unwrap();
    assert!([front, back].concat() == plaintext);
}

/// The compiler is the judge. Programs may rely on each of these, so none can be taken back.
#[test]
fn public_types_keep_their_auto_traits_and_lifetimes() {
    fn is_plain<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    fn is_shareable<T: Send + Sync + Unpin + 'static>() {}
    fn is_sendable<T: Send + 'static>() {}
    fn _is_covariant<'a>(set: ShareSet<Cursor<&'static [u8]>>) -> ShareSet<Cursor<&'a [u8]>> {
        set
    }

    is_plain::<(Credential, Splitter, Split, Salvaged, Fingerprint)>();
    is_plain::<(SetInfo, ShareInfo, ShareReport, Fault, ShareSet<Cursor<&[u8]>>)>();
    is_shareable::<(Error, Verdict)>();
    is_shareable::<(ShareWriter<Box<dyn Write + Send>>, ShareReader<std::fs::File>)>();
    is_sendable::<ShareReader<Cursor<NotSync>>>();

    // A set may outlive what it borrows, if it is only dropped.
    let mut sets = Vec::new();
    let share = vec![0; 10];
    sets.extend(ShareSet::open([Cursor::new(&share)], None));
}

type NotSync = std::cell::Cell<u8>;
