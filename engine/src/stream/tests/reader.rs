//! The reader against `join`, on sound, damaged and failing sources.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use super::*;

/// What the sources of one reader were asked for, and how they are to misbehave.
#[derive(Default)]
struct Log {
    /// Each read, and how far the engine said it would go on.
    reads: Vec<(Range<usize>, usize)>,
    /// The positions of the sources that fail.
    down: Vec<usize>,
    panics_at: Option<usize>,
}

struct Logged {
    position: usize,
    bytes: Vec<u8>,
    log: Arc<Mutex<Log>>,
}

impl Source for Logged {
    fn size(&mut self) -> io::Result<u64> {
        Ok(self.bytes.len() as u64)
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8], until: u64) -> io::Result<()> {
        let range = offset as usize..offset as usize + buffer.len();
        if self.log.lock().unwrap().panics_at.is_some_and(|at| range.contains(&at)) {
            panic!("the source's own panic");
        }
        let mut log = self.log.lock().unwrap();
        if log.down.contains(&self.position) {
            return Err(io::Error::other("the site is down"));
        }
        buffer.copy_from_slice(&self.bytes[range.clone()]);
        log.reads.push((range, until as usize));
        Ok(())
    }

    fn reads_may_wait(&self) -> bool {
        false
    }
}

type Reader = ShareReader<Logged>;

impl Sample {
    /// The log starts after the headers.
    fn reader(
        &self,
        shares: &[Vec<u8>],
        threads: usize,
    ) -> Result<(Reader, Arc<Mutex<Log>>), Error> {
        let log = Arc::<Mutex<Log>>::default();
        let source = |(position, bytes)| Logged { position, bytes, log: Arc::clone(&log) };
        let sources = shares.iter().cloned().enumerate().map(source);
        let mut set = ShareSet::open(sources, Some(self.fingerprint))?.with_threads(threads);
        set.unlock(&self.keys)?;
        log.lock().unwrap().reads.clear();
        Ok((set.into_reader()?, log))
    }

    /// Reads on to the end or an error. Whatever happens, no wrong byte may come out.
    fn read_on(&self, reader: &mut Reader) -> Result<(), Error> {
        let start = reader.stream_position().unwrap() as usize;
        let mut text = Vec::new();
        let result = reader.read_to_end(&mut text);
        assert!(self.plaintext[start..].starts_with(&text), "a wrong byte came out");
        assert_eq!(reader.stream_position().unwrap() as usize, start + text.len());
        result.map_err(|error| error.downcast::<Error>().unwrap())?;
        assert_eq!(start + text.len(), self.plaintext.len());
        Ok(())
    }
}

fn faults(reader: &Reader) -> Vec<Vec<Fault>> {
    reader.reports().map(|report| report.faults.clone()).collect()
}

/// Reads until `len` bytes are there or the file ends.
fn read_up_to(reader: &mut impl Read, len: usize) -> io::Result<Vec<u8>> {
    let mut text = vec![0; len];
    let mut filled = 0;
    while let count @ 1.. = reader.read(&mut text[filled..])? {
        filled += count;
    }
    text.truncate(filled);
    Ok(text)
}

#[test]
fn any_seeks_and_reads_do_what_they_do_on_a_file() {
    for_seeds(200, |rng| {
        let sample = Sample::random(rng);
        let spares = sample.shares.len() - sample.geometry().k;
        let shares = &sample.shares[rng.random_range(0..=spares)..];
        let (mut reader, _) = sample.reader(shares, rng.random_range(0..5)).unwrap();
        let mut model = Cursor::new(&sample.plaintext);
        let len = sample.plaintext.len() as i64;
        assert_eq!((reader.len(), reader.is_empty()), (len as u64, len == 0));
        assert_eq!(reader.fingerprint(), sample.fingerprint);
        for _ in 0..40 {
            let to = match rng.random_range(0..12) {
                0..3 => SeekFrom::Start(rng.random_range(0..len + 9) as u64),
                3..6 => SeekFrom::Current(rng.random_range(-300..600)),
                6..8 => SeekFrom::End(rng.random_range(-len - 9..9)),
                8 => SeekFrom::Start(u64::MAX - rng.random_range(0..2)),
                _ => SeekFrom::Current(0),
            };
            let kind = |error: io::Error| error.kind();
            assert_eq!(reader.seek(to).map_err(kind), model.seek(to).map_err(kind));
            let max = [3, 300, 3000][rng.random_range(0..3)];
            let count = rng.random_range(0..max);
            let expected = read_up_to(&mut model, count).unwrap();
            assert_eq!(read_up_to(&mut reader, count).unwrap(), expected);
        }
        assert_eq!(faults(&reader).concat(), []);
    });
}

fn damage(rng: &mut StdRng, sample: &Sample) -> Vec<Vec<u8>> {
    let mut shares = sample.shares.clone();
    let records = sample.record(0);
    for _ in 0..rng.random_range(1..8) {
        let share = &mut shares[rng.random_range(0..sample.shares.len())];
        let at = rng.random_range(records - 1..share.len());
        match rng.random_range(0..10) {
            0 => share.truncate(at + 1),
            1 | 2 => share.resize(share.len() + rng.random_range(1..3000), 0),
            3 => share[..records].fill(0),
            4 => share[at..].iter_mut().take(500).for_each(|byte| *byte = 0),
            _ => share[at] ^= 1,
        }
    }
    shares
}

#[test]
fn it_survives_the_damage_that_a_join_survives_and_blames_no_sound_share() {
    let outcomes = Mutex::new([0; 2]);
    for_seeds(600, |rng| {
        let sample = Sample::random(rng);
        let shares = damage(rng, &sample);
        let read = sample.reader(&shares, rng.random_range(1..5)).and_then(|(mut reader, _)| {
            sample.read_on(&mut reader)?;
            for (position, faults) in faults(&reader).iter().enumerate() {
                assert!(faults.is_empty() || shares[position] != sample.shares[position]);
            }
            Ok(())
        });
        match sample.join(&shares) {
            // A last stripe without text matters to the reader only for its manifest.
            Err(Error::TooFewShares { stripe: Some(stripe), have: 1.., .. })
                if stripe as usize * sample.geometry().stripe_len() == sample.plaintext.len() => {}
            joined => assert_eq!(read.is_ok(), joined.is_ok(), "{read:?}, {joined:?}"),
        }
        outcomes.lock().unwrap()[usize::from(read.is_ok())] += 1;
    });
    assert!(outcomes.lock().unwrap().iter().all(|&count| count > 100), "{outcomes:?}");
}

#[test]
fn a_lost_stripe_costs_only_the_reads_that_need_it() {
    let sample = Sample::new(Scheme::RossakeAes, 2, 3, 20 * 128 + 7);
    let mut shares = sample.shares.clone();
    shares[..2].iter_mut().for_each(|share| share[sample.segment(9)] ^= 1);
    for threads in [1, 4] {
        let (mut reader, _) = sample.reader(&shares, threads).unwrap();
        for _ in 0..3 {
            let error = sample.read_on(&mut reader).unwrap_err();
            assert!(matches!(error, Error::TooFewShares { stripe: Some(9), have: 1, need: 2 }));
            assert_eq!(reader.stream_position().unwrap(), 9 * 128);
        }
        assert_eq!(reader.read(&mut [0]).unwrap_err().kind(), ErrorKind::InvalidData);
        let damaged = vec![Fault::Stripes { first: 9, count: 1 }];
        assert_eq!(faults(&reader), [damaged.clone(), damaged, vec![]]);

        // This time it is among those that were fetched ahead, and is skipped.
        reader.rewind().unwrap();
        assert_eq!(read_up_to(&mut reader, 9 * 128).unwrap(), sample.plaintext[..9 * 128]);
        reader.seek_relative(128).unwrap();
        sample.read_on(&mut reader).unwrap();
    }
}

#[test]
fn sources_may_fail_and_come_back() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 40 * 128);
    for threads in [1, 3] {
        let (mut reader, log) = sample.reader(&sample.shares, threads).unwrap();
        log.lock().unwrap().down = vec![0];
        assert_eq!(read_up_to(&mut reader, 1000).unwrap(), sample.plaintext[..1000]);
        let unreadable = Fault::Unreadable { cause: "the site is down".into() };
        assert_eq!(faults(&reader), [vec![unreadable], vec![], vec![]]);

        log.lock().unwrap().down = vec![0, 2];
        assert!(matches!(sample.read_on(&mut reader), Err(Error::TooFewShares { .. })));
        log.lock().unwrap().down = vec![2];
        sample.read_on(&mut reader).unwrap();

        let expected = faults(&reader);
        let mut set = reader.into_set();
        assert!(set.reports().map(|report| &report.faults).eq(&expected));
        assert_eq!(set.join(io::sink()).unwrap(), 40 * 128);
    }
}

#[test]
fn the_length_is_authentic_whatever_the_shares_sizes_suggest() {
    for len in [0, 1, 5 * 128, 5 * 128 + 77] {
        let sample = Sample::new(Scheme::Ssake, 2, 3, len);
        let padded = sample.shares.iter().map(|share| [share, &[0; 2000][..]].concat());
        let (reader, _) = sample.reader(&padded.collect::<Vec<_>>(), 1).unwrap();
        assert_eq!(reader.len(), len as u64);
        let is_about_stripes = |fault: &Fault| matches!(fault, Fault::Stripes { .. });
        assert!(!faults(&reader).concat().iter().any(is_about_stripes));

        let end = sample.record(len as u64 / 128);
        let cut: Vec<_> = sample.shares.iter().map(|share| share[..end].to_vec()).collect();
        assert!(matches!(sample.reader(&cut, 1).map(drop), Err(Error::TooFewShares { .. })));
    }
    let sample = Sample::new(Scheme::Ssake, 2, 2, 10);
    let locked = ShareSet::open(sample.shares.into_iter().map(Cursor::new), None).unwrap();
    assert!(matches!(locked.into_reader(), Err(Error::Locked)));
}

#[test]
fn a_rewritten_stripe_stops_it_as_it_stops_a_join() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 1000);
    let shares = [&sample.rewritten(3)[..1], &sample.shares[1..]].concat();
    let (mut reader, _) = sample.reader(&shares, 2).unwrap();
    assert!(matches!(sample.read_on(&mut reader), Err(Error::Forked { stripe: 3, .. })));
}

#[test]
fn a_sources_panic_reaches_the_caller_and_the_reader_can_go_on() {
    let sample = Sample::new(Scheme::Ssake, 2, 2, 30 * 128);
    for threads in [1, 4] {
        let (mut reader, log) = sample.reader(&sample.shares, threads).unwrap();
        log.lock().unwrap().panics_at = Some(sample.segment(12));
        let cause = catch_unwind(AssertUnwindSafe(|| sample.read_on(&mut reader))).unwrap_err();
        assert_eq!(cause.downcast_ref(), Some(&"the source's own panic"));
        log.lock().unwrap().panics_at = None;
        sample.read_on(&mut reader).unwrap();
    }
}

#[test]
fn reading_straight_through_fetches_k_shares_once_in_ever_longer_stretches() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 1000 * 128 + 9);
    for threads in [1, 4] {
        let (mut reader, log) = sample.reader(&sample.shares, threads).unwrap();
        let opening = std::mem::take(&mut log.lock().unwrap().reads);
        assert_eq!(opening.len(), 2);
        assert!(opening.iter().all(|read| read.0 == (sample.record(1000)..sample.segment(1000))));

        while reader.read(&mut [0; 100]).unwrap() > 0 {}
        drop(reader);
        assert_eq!(Arc::strong_count(&log), 1, "a dropped reader holds no source");
        let reads = &log.lock().unwrap().reads;
        let total: usize = reads.iter().map(|(range, _)| range.len()).sum();
        assert_eq!(total, 2 * (sample.segment(1000) + 5 - sample.record(0)));
        assert!(reads.is_sorted_by_key(|&(_, until)| until));

        // A remote source sends a new request whenever it passes the end of the last one.
        let mut requests = vec![0];
        for (range, until) in reads {
            if requests.last().is_some_and(|&end| range.end > end) {
                requests.push(*until);
            }
        }
        assert!(requests.len() < 20, "{requests:?}");
    }
}
