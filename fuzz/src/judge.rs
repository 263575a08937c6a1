//! Puts altered shares through every reading call, and holds the engine to the format's promises.

use std::fmt::Debug;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::LazyLock;

use peak_alloc::PeakAlloc;
use sake_engine::stream::{Error, ShareSet, Source, inspect};

use crate::fixture::{ALL, KEY};
use crate::{Fixture, Site};

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

/// The largest stripe that a header may ask for, and a segment and some change beside it.
const MAX_MEMORY: usize = 40 << 20;

/// How the shares are to be read.
pub struct Reading {
    pub range: Range<u64>,
    pub two_threads: bool,
}

/// With `SAKE_FUZZ_TRACE` set, prints how each call ended, to show how far a corpus gets.
fn traced<T: Debug>(call: &str, result: Result<T, Error>) -> Result<T, Error> {
    static TRACE: LazyLock<bool> = LazyLock::new(|| std::env::var_os("SAKE_FUZZ_TRACE").is_some());
    if *TRACE {
        println!("{call}: {result:?}");
    }
    result.inspect_err(|error| assert!(!error.to_string().is_empty()))
}

pub fn judge(fixture: &Fixture, sites: &[Site], reading: &Reading) {
    HEAP.reset_peak_usage();
    let before = HEAP.current_usage();
    let open = |fingerprint| {
        let set = traced("open", ShareSet::open(sites.iter().map(Site::source), fingerprint));
        set.map(|set| set.with_threads(1 + usize::from(reading.two_threads)))
    };
    sites.iter().for_each(within_limits);
    match open(Some(fixture.fingerprint)) {
        Ok(mut set) => {
            assert_eq!(set.info().fingerprint, fixture.fingerprint);
            without_key(fixture, sites, &mut set);
            let joins = with_key(fixture, sites, reading, &mut set);
            // A set of its own, so that the reader knows nothing of what the other calls found.
            let fresh = open(Some(fixture.fingerprint)).unwrap();
            through_a_reader(fixture, sites, reading, joins, fresh);
        }
        Err(_) => {
            assert!(!fixture.is_restorable(sites), "enough is sound, but the set does not open");
            open(None).into_iter().for_each(other_set);
        }
    }
    assert!(HEAP.peak_usage() - before <= MAX_MEMORY, "too much memory");
}

fn within_limits(site: &Site) {
    let Ok(share) = traced("inspect", inspect(site.source())) else { return };
    let k = share.set.k;
    let n = share.set.n;
    let segment_len = share.set.segment_len;
    assert!((2..=n).contains(&k) && share.index < n && share.keys + share.passphrases <= 16);
    assert!((64..=4 << 20).contains(&segment_len) && segment_len % 64 == 0);
    assert!(n * segment_len <= 32 << 20);
}

fn rebuild(call: &str, set: &mut ShareSet<impl Source>) -> Option<Vec<Vec<u8>>> {
    let mut outputs: Vec<_> =
        (0..set.info().n.min(Fixture::N)).map(|index| (index, Vec::new())).collect();
    traced(call, set.rebuild(&mut outputs)).ok()?;
    Some(outputs.into_iter().map(|(_, share)| share).collect())
}

fn without_key(fixture: &Fixture, sites: &[Site], set: &mut ShareSet<impl Source>) {
    let is_given = |share: &&Vec<u8>| sites.iter().any(|site| site.is(share));
    let untouched = fixture.shares.iter().filter(is_given).count();
    assert!(matches!(set.join(Vec::new()), Err(Error::Locked)));
    if let Some(shares) = rebuild("locked rebuild", set) {
        assert!(untouched < Fixture::K || shares == fixture.shares, "k true shares are outvoted");
    }
}

/// Returns whether the file could be joined.
fn with_key(
    fixture: &Fixture,
    sites: &[Site],
    reading: &Reading,
    set: &mut ShareSet<impl Source>,
) -> bool {
    let restorable = fixture.is_restorable(sites);
    if traced("unlock", set.unlock(&*KEY)).is_err() {
        assert!(!restorable, "enough is sound, but the set does not unlock");
        return false;
    }
    let mut written = Vec::new();
    let joined = traced("join", set.join(&mut written)).ok();
    assert!(fixture.plaintext.starts_with(&written), "join writes a wrong byte");
    match joined {
        Some(len) => assert!(written == fixture.plaintext && len == written.len() as u64),
        None => assert!(!restorable, "enough is sound, but join fails"),
    }
    join_range(fixture, reading.range.clone(), joined.is_some(), set);
    match rebuild("rebuild", set) {
        Some(shares) => assert!(shares == fixture.shares, "a rebuilt share differs"),
        None => assert!(!restorable, "enough is sound, but rebuild fails"),
    }

    let verdict = traced("verify", set.verify()).unwrap();
    assert_eq!(verdict.shortfall.is_none(), joined.is_some(), "verify and join disagree");
    for (site, report) in sites.iter().zip(set.reports()) {
        let is_clean = report.faults.is_empty() && !report.foreign;
        match fixture.shares.iter().position(|share| site.is(share)) {
            Some(index) => assert!(is_clean && report.index == Some(index), "blamed: {report:?}"),
            None => assert!(!is_clean, "a bad share is not named"),
        }
    }
    joined.is_some()
}

fn join_range(fixture: &Fixture, range: Range<u64>, joins: bool, set: &mut ShareSet<impl Source>) {
    let wanted = fixture
        .plaintext
        .get(range.start as usize..)
        .map(|rest| &rest[..rest.len().min(range.end.saturating_sub(range.start) as usize)]);
    let mut written = Vec::new();
    let result = traced("join_range", set.join_range(range, &mut written));
    assert!(wanted.unwrap_or_default().starts_with(&written), "a range has a wrong byte");
    match result {
        Ok(len) => assert!(wanted == Some(&written[..]) && len == written.len() as u64),
        Err(Error::BeyondEnd { len }) => {
            assert!(wanted.is_none() && len == fixture.plaintext.len() as u64)
        }
        Err(_) => assert!(!joins, "the file joins, but a range of it does not"),
    }
}

/// Reads from both ends of the range to the end of the file, and then all of it.
fn through_a_reader(
    fixture: &Fixture,
    sites: &[Site],
    reading: &Reading,
    joins: bool,
    mut set: ShareSet<impl Source + 'static>,
) {
    let Ok(mut reader) = traced("reader", set.unlock(&*KEY).and_then(|()| set.into_reader()))
    else {
        return assert!(!joins, "the file joins, but gives no reader");
    };
    assert_eq!(reader.len(), fixture.plaintext.len() as u64);
    for start in [reading.range.start, reading.range.end, 0] {
        let wanted = fixture.plaintext.get(start as usize..).unwrap_or_default();
        let mut text = Vec::new();
        reader.seek(SeekFrom::Start(start)).unwrap();
        let result = reader.read_to_end(&mut text).map_err(|error| error.downcast().unwrap());
        assert!(wanted.starts_with(&text), "the reader gives a wrong byte");
        match traced("read", result) {
            Ok(_) => assert!(text == wanted && (joins || start > 0), "reader and join disagree"),
            Err(_) => assert!(!joins, "the file joins, but cannot be read"),
        }
    }
    for (site, report) in sites.iter().zip(reader.reports()) {
        let is_sound = fixture.shares.iter().any(|share| site.is(share));
        assert!(!is_sound || report.faults.is_empty(), "blamed by the reader: {report:?}");
    }
}

/// A set that was made up. It may be read and even repaired, but the key must not open it.
fn other_set(mut set: ShareSet<impl Source>) {
    traced("other verify", set.verify()).unwrap();
    rebuild("other rebuild", &mut set);
    let is_real = ALL.iter().any(|fixture| fixture.fingerprint == set.info().fingerprint);
    assert!(is_real || traced("other unlock", set.unlock(&*KEY)).is_err(), "a forged core opens");
}
