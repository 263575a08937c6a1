use std::io::{self, Read, Seek, Write};

use super::*;
use crate::Backend;
use crate::kernel::Cpu;

#[test]
fn every_scheme_and_stripe_edge_comes_back_from_any_k() {
    for scheme in SCHEMES {
        for (k, n) in [(2, 2), (2, 3), (3, 5), (4, 4)] {
            let edges = [1, k, SEGMENT, k * SEGMENT, 2 * k * SEGMENT, 7 * k * SEGMENT];
            for len in edges.into_iter().flat_map(|edge| [edge - 1, edge, edge + 1]) {
                let sample = Sample::new(scheme, k, n, len);
                let reversed: Vec<_> = sample.shares.iter().rev().cloned().collect();
                for shares in [&sample.shares[..], &sample.shares[..k], &reversed[..k]] {
                    assert_eq!(sample.join(shares).unwrap(), [0; 0], "{scheme} {k} of {n}, {len}");
                }
                let mut set = open(&reversed[..k], None).unwrap();
                assert!(
                    (len.saturating_sub(k - 1)..=len).contains(&(set.estimated_len() as usize))
                );
                let verdict = set.verify().unwrap();
                assert_eq!(
                    (verdict.len, verdict.missing),
                    (Some(len as u64), (0..n - k).collect())
                );
                assert_eq!(verdict.share_len, Some(sample.shares[0].len() as u64));
                assert!(
                    verdict.shortfall.is_none()
                        && !verdict.authenticated
                        && blamed(&set).is_empty()
                );
                assert!(
                    (0..n).all(|index| rebuild(&mut set, index).unwrap() == sample.shares[index])
                );
            }
        }
    }
}

#[test]
fn headers_of_several_sectors_work_from_either_end() {
    for (k, n) in [(2, 92), (2, 93), (200, 255), (255, 255)] {
        let sample = Sample::new(Scheme::Ssake, k, n, 30_000);
        assert_eq!(sample.record(0), (153 + 61 * 16 + 32 * n).next_multiple_of(4096));
        let max = splitter(Scheme::Ssake, k, n).most_share_len(30_000) as usize;
        assert!((max - (24 << 10)..=max).contains(&sample.shares[0].len()));
        let mut shares = sample.shares[n - k..].to_vec();
        assert_eq!(sample.join(&shares).unwrap(), [0; 0]);
        shares.iter_mut().for_each(|share| share[..4096].fill(0));
        assert_eq!(sample.join(&shares).unwrap().len(), k);
    }
}

#[test]
fn every_range_gives_its_bytes() {
    for len in [0, 300, 384] {
        let sample = Sample::new(Scheme::Ssake, 2, 3, len);
        let mut set = sample.unlocked(&sample.shares[1..]).unwrap();
        for start in [0, 1, 127, 128, 129, 299, 300, 301, 384, 385, 5000, u64::MAX] {
            for count in [0, 1, 128, 129, u64::MAX] {
                let end = start.saturating_add(count);
                let mut output = Vec::new();
                match set.join_range(start..end, &mut output) {
                    Ok(written) => {
                        assert_eq!(
                            output,
                            sample.plaintext[start as usize..end.min(len as u64) as usize]
                        );
                        assert_eq!(written, output.len() as u64);
                    }
                    Err(Error::BeyondEnd { len: told }) => {
                        assert!(told == len as u64 && start > told && output.is_empty())
                    }
                    Err(error) => panic!("{start}+{count} of {len}: {error}"),
                }
            }
        }
    }
}

/// Records each read as its offset, its end, and how far the engine said it would go on.
struct Watched<'a>(&'a [u8], &'a std::sync::Mutex<Vec<[usize; 3]>>);

impl Source for Watched<'_> {
    fn size(&mut self) -> io::Result<u64> {
        Ok(self.0.len() as u64)
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8], until: u64) -> io::Result<()> {
        buffer.copy_from_slice(&self.0[offset as usize..][..buffer.len()]);
        self.1.lock().unwrap().push([
            offset as usize,
            offset as usize + buffer.len(),
            until as usize,
        ]);
        Ok(())
    }
}

#[test]
fn a_range_reads_only_the_headers_and_its_stripes_of_k_shares() {
    let sample = Sample::new(Scheme::RossakeAes, 2, 4, 50_000);
    let reads = Default::default();
    let mut set =
        ShareSet::open(sample.shares.iter().map(|share| Watched(share, &reads)), None).unwrap();
    set.unlock(&sample.keys).unwrap();
    let total = || {
        std::mem::take(&mut *reads.lock().unwrap())
            .iter()
            .map(|[start, end, _]| end - start)
            .sum::<usize>()
    };
    assert_eq!(total(), 4 * 2 * 4096);
    set.join_range(128 * 100 + 5..128 * 102, io::sink()).unwrap();
    let from = sample.record(100);
    let to = sample.record(102);
    assert!(
        reads
            .lock()
            .unwrap()
            .iter()
            .all(|&[start, end, until]| from <= start && end <= to && until == to)
    );
    assert_eq!(total(), 2 * (to - from));
}

/// Gives a few bytes at a time, is interrupted in between, and fails at the end if told to.
struct Dribble<'a>(&'a [u8], bool, Option<io::ErrorKind>);

impl Read for Dribble<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1 = !self.1;
        match self {
            Self(_, true, _) => Err(io::ErrorKind::Interrupted.into()),
            Self([], _, Some(kind)) => Err((*kind).into()),
            Self(bytes, ..) => bytes.take(7).read(buffer),
        }
    }
}

#[test]
fn short_reads_are_no_end_and_failures_are_reported() {
    let mut sample = Sample::new(Scheme::Ssake, 2, 3, 1000);
    let splitter = splitter(Scheme::Ssake, 2, 3);
    sample.shares = vec![Vec::new(); 3];
    sample.fingerprint = splitter
        .split(&sample.keys, Dribble(&sample.plaintext, false, None), &mut sample.shares)
        .unwrap()
        .fingerprint;
    sample.join(&sample.shares).unwrap();

    let broken = Dribble(&sample.plaintext, false, Some(io::ErrorKind::TimedOut));
    assert!(matches!(
        splitter.split(&sample.keys, broken, &mut [io::sink(); 3]),
        Err(Error::Input(_))
    ));
    let mut rooms = [vec![0; 9000], vec![0; 5000], vec![0; 9000]];
    let mut outputs = rooms.each_mut().map(|room| &mut room[..]);
    let full = splitter.split(&sample.keys, io::repeat(1), &mut outputs);
    assert!(matches!(full, Err(Error::Output { position: 1, .. })));
    let full = sample.unlocked(&sample.shares).unwrap().join(&mut [0; 500][..]);
    assert!(matches!(full, Err(Error::Output { position: 0, .. })));
}

/// A terminal's input goes on after each end.
struct Terminal<'a>(Option<&'a [u8]>);

impl Read for Terminal<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.as_mut().expect("it was read after its end").read(buffer)?;
        self.0.take_if(|_| count == 0);
        Ok(count)
    }
}

#[test]
fn a_split_stops_reading_at_the_first_end() {
    let keys = [Credential::generate_key().unwrap()];
    for len in 0..7 * SEGMENT {
        let text = pattern(len);
        let split =
            splitter(Scheme::Ssake, 2, 2).split(&keys, Terminal(Some(&text)), &mut [io::sink(); 2]);
        assert_eq!(split.unwrap().len, len as u64);
    }
}

#[test]
fn outputs_are_flushed() {
    let sample = Sample::new(Scheme::Ssake, 2, 2, 100);
    let mut outputs = [(); 2].map(|()| io::BufWriter::new(Vec::new()));
    splitter(Scheme::Ssake, 2, 2).split(&sample.keys, &sample.plaintext[..], &mut outputs).unwrap();
    sample.unlocked(&sample.shares).unwrap().join(&mut outputs[0]).unwrap();
    assert!(outputs.iter().all(|output| output.buffer().is_empty()));
}

#[test]
fn a_panicking_writer_does_not_hang_the_other_threads() {
    struct Bomb(usize);
    impl Write for Bomb {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0 = self.0.checked_sub(1).expect("the writer's own panic");
            Ok(bytes.len())
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let keys = [Credential::generate_key().unwrap()];
    let split =
        || splitter(Scheme::Ssake, 2, 2).split(&keys, io::repeat(1), &mut [Bomb(50), Bomb(90)]);
    assert!(std::panic::catch_unwind(split).is_err());
}

/// A disk with one unreadable byte.
struct BadSector<'a>(Cursor<&'a Vec<u8>>, u64);

impl Read for BadSector<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let hit =
            self.1.checked_sub(self.0.position()).is_some_and(|ahead| ahead < buffer.len() as u64);
        if hit { Err(io::Error::other("bad sector")) } else { self.0.read(buffer) }
    }
}

impl Seek for BadSector<'_> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn a_source_that_failed_once_is_still_used_where_it_is_needed() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 10_000);
    let bad = [sample.segment(3), sample.record(9), 100];
    let sources =
        sample.shares.iter().zip(bad).map(|(share, at)| BadSector(Cursor::new(share), at as u64));
    let mut set = ShareSet::open(sources, None).unwrap();
    let mut output = Vec::new();
    set.unlock(&sample.keys).unwrap();
    set.join(&mut output).unwrap();
    assert_eq!(output, sample.plaintext);
    assert!(
        set.reports().all(|report| report
            .faults
            .contains(&Fault::Unreadable { cause: "bad sector".into() }))
    );
}

#[test]
fn misuse_is_an_error() {
    let sample = Sample::new(Scheme::Ssake, 2, 3, 10);
    assert!(matches!(Splitter::new(Scheme::Ctr, 2, 2), Err(Error::UnsupportedScheme { .. })));
    assert!(matches!(Splitter::new(Scheme::Ssake, 1, 2), Err(Error::Engine(_))));
    let split = |keys: &[Credential], n| {
        splitter(Scheme::Ssake, 2, 3).split(keys, io::empty(), &mut vec![io::sink(); n])
    };
    let many: Vec<_> = (0..17).map(|_| Credential::generate_key().unwrap()).collect();
    assert!(matches!(split(&[], 3), Err(Error::CredentialCount { found: 0 })));
    assert!(matches!(split(&many, 3), Err(Error::CredentialCount { found: 17 })));
    assert!(matches!(split(&many[1..], 2), Err(Error::Engine(_))));
    assert!(matches!(open(&[], None), Err(Error::NoShares { .. })));
    let mut set = open(&sample.shares, None).unwrap();
    assert!(matches!(set.join(io::sink()), Err(Error::Locked)));
    assert!(matches!(
        rebuild(&mut set, 3),
        Err(Error::Engine(crate::Error::BadIndex { index: 3, n: 3 }))
    ));
}

#[test]
fn what_one_back_end_splits_every_other_restores_and_rebuilds() {
    let cpus: Vec<Cpu> =
        Backend::ALL.iter().filter_map(|&backend| Cpu::new(backend).ok()).collect();
    let names: Vec<_> = cpus.iter().map(|cpu| cpu.backend()).collect();
    writeln!(std::io::stderr().lock(), "share files: runs on {names:?}").unwrap();
    let keys = [Credential::generate_key().unwrap()];
    let plaintext = pattern(20_011);
    for (scheme, &writer) in
        SCHEMES.into_iter().flat_map(|scheme| cpus.iter().map(move |cpu| (scheme, cpu)))
    {
        let mut splitter = splitter(scheme, 3, 5);
        let mut shares = vec![Vec::new(); 5];
        // Long enough for the widest kernels' main loops.
        splitter.cpu = writer;
        splitter.segment_len = 33 * SEGMENT;
        splitter.split(&keys, &plaintext[..], &mut shares).unwrap();
        for &reader in &cpus {
            let mut set = open(&shares[2..], None).unwrap();
            let mut restored = Vec::new();
            set.cpu = reader;
            set.unlock(&keys).unwrap();
            set.join(&mut restored).unwrap();
            let is_same = restored == plaintext && rebuild(&mut set, 0).unwrap() == shares[0];
            assert!(is_same, "{scheme}, from {writer:?} to {reader:?}");
        }
    }
}
