//! The writer against `split`, with sinks that work, fail and panic.

use std::io::{self, ErrorKind, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use super::*;

/// A sink that can be looked at after the writer has dropped it. It takes a few bytes a call, and
/// calls `when_full` once it holds `room`.
#[derive(Clone)]
struct Sink {
    bytes: Arc<Mutex<Vec<u8>>>,
    room: usize,
    when_full: fn() -> io::Error,
}

fn sinks(n: usize) -> Vec<Sink> {
    let when_full = || ErrorKind::StorageFull.into();
    (0..n).map(|_| Sink { bytes: Arc::default(), room: usize::MAX, when_full }).collect()
}

fn contents(sinks: &[Sink]) -> Vec<Vec<u8>> {
    sinks.iter().map(|sink| sink.bytes.lock().unwrap().clone()).collect()
}

fn are_dropped(sinks: &[Sink]) -> bool {
    sinks.iter().all(|sink| Arc::strong_count(&sink.bytes) == 1)
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let left = self.room - self.bytes.lock().unwrap().len();
        if left == 0 {
            return Err((self.when_full)());
        }
        self.bytes.lock().unwrap().write(&bytes[..bytes.len().min(left).min(50)])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sample {
    /// Starts another set of the same shape and key, and takes its fingerprint.
    fn writer<W: Write + Send + 'static>(
        &mut self,
        threads: usize,
        outputs: Vec<W>,
    ) -> ShareWriter<W> {
        let SetInfo { scheme, k, n, .. } = open(&self.shares, None).unwrap().info();
        let splitter = splitter(scheme, k, n).with_threads(threads);
        let writer = splitter.writer(&self.keys, outputs).unwrap();
        self.fingerprint = writer.fingerprint();
        writer
    }
}

fn write_in_pieces(rng: &mut StdRng, writer: &mut impl Write, mut text: &[u8]) -> io::Result<()> {
    while !text.is_empty() {
        let max = [3, 200, 3000][rng.random_range(0..3)];
        let (piece, rest) = text.split_at(rng.random_range(0..max).min(text.len()));
        assert_eq!(writer.write(piece)?, piece.len());
        if rng.random_ratio(1, 10) {
            writer.flush()?;
        }
        text = rest;
    }
    Ok(())
}

#[test]
fn writes_of_any_sizes_make_the_shares_that_a_split_would() {
    for_seeds(300, |rng| {
        let mut sample = Sample::random(rng);
        let n = sample.shares.len();
        let mut writer = sample.writer(rng.random_range(0..5), vec![Vec::new(); n]);
        write_in_pieces(rng, &mut writer, &sample.plaintext).unwrap();
        let (split, shares) = writer.finish().unwrap();
        assert_eq!(split.fingerprint, sample.fingerprint);
        assert_eq!(split.len, sample.plaintext.len() as u64);
        assert_eq!(sample.join(&shares).unwrap(), [0; 0]);

        let mut set = sample.unlocked(&shares[n - sample.geometry().k..]).unwrap();
        for (index, share) in shares.iter().enumerate() {
            assert_eq!(share.len(), sample.shares[index].len());
            assert!(rebuild(&mut set, index).unwrap() == *share);
        }
    });
}

#[test]
fn what_a_dropped_writer_leaves_never_passes_for_a_file() {
    for_seeds(200, |rng| {
        let mut sample = Sample::random(rng);
        let sinks = sinks(sample.shares.len());
        let mut writer = sample.writer(rng.random_range(1..5), sinks.clone());
        write_in_pieces(rng, &mut writer, &sample.plaintext).unwrap();
        drop(writer);
        assert!(are_dropped(&sinks));
        let shares = contents(&sinks);
        assert!(sample.join(&shares).is_err());
        assert!(sample.unlocked(&shares).and_then(|mut set| set.file_len()).is_err());
    });
}

#[test]
fn a_flush_brings_every_whole_stripe_through_the_outputs() {
    for threads in [1, 3] {
        let mut sample = Sample::new(Scheme::Ssake, 2, 3, 9 * 2 * SEGMENT + 5);
        let sinks = sinks(3);
        let buffered = sinks.iter().map(|sink| io::BufWriter::new(sink.clone()));
        let mut writer = sample.writer(threads, buffered.collect());
        writer.write_all(&sample.plaintext).unwrap();
        writer.flush().unwrap();
        assert!(contents(&sinks).iter().all(|share| share.len() == sample.record(9)));
        let _outputs = writer.finish().unwrap();
        assert_eq!(sample.join(&contents(&sinks)).unwrap(), [0; 0]);
    }
}

#[test]
fn a_sink_that_fails_anywhere_is_named_and_the_writer_stays_failed() {
    for_seeds(300, |rng| {
        let mut sample = Sample::random(rng);
        let mut sinks = sinks(sample.shares.len());
        let failing = rng.random_range(0..sinks.len());
        let share_len = sample.shares[0].len();
        sinks[failing].room = rng.random_range(sample.record(0) - 100..share_len);
        let mut writer = sample.writer(rng.random_range(1..5), sinks.clone());
        let error = match write_in_pieces(rng, &mut writer, &sample.plaintext) {
            Ok(()) => writer.finish().map(drop).unwrap_err(),
            Err(error) => {
                assert_eq!(error.kind(), ErrorKind::StorageFull);
                assert!(are_dropped(&sinks));
                for later in [writer.write(b"more").unwrap_err(), writer.flush().unwrap_err()] {
                    assert!(matches!(later.downcast(), Ok(Error::Abandoned)));
                }
                assert!(matches!(writer.finish(), Err(Error::Abandoned)));
                error.downcast().unwrap()
            }
        };
        assert!(matches!(error, Error::Output { position, .. } if position == failing));
        assert!(are_dropped(&sinks));
    });
}

#[test]
fn a_failure_never_invites_another_try() {
    let mut sinks = sinks(2);
    sinks[1].room = 0;
    sinks[1].when_full = || ErrorKind::WouldBlock.into();
    let mut writer = Sample::new(Scheme::Ssake, 2, 2, 0).writer(1, sinks);
    assert_eq!(writer.write(&[0; 1000]).unwrap_err().kind(), ErrorKind::Other);
}

#[test]
fn a_sinks_panic_reaches_the_caller_and_ends_the_writer() {
    for threads in [1, 4] {
        let mut sinks = sinks(3);
        sinks[1].room = 9000;
        sinks[1].when_full = || panic!("the sink's own panic");
        let mut writer = Sample::new(Scheme::Ssake, 2, 3, 0).writer(threads, sinks.clone());
        let cause = catch_unwind(AssertUnwindSafe(|| writer.write_all(&[0; 50_000]))).unwrap_err();
        assert_eq!(cause.downcast_ref(), Some(&"the sink's own panic"));
        assert!(are_dropped(&sinks));
        assert!(matches!(writer.finish(), Err(Error::Abandoned)));
    }
}

#[test]
fn misuse_is_refused_before_anything_is_written() {
    let keys = [Credential::generate_key().unwrap()];
    let splitter = splitter(Scheme::Ssake, 2, 3);
    assert!(matches!(splitter.writer(&keys, [io::sink(); 2]), Err(Error::Engine(_))));
    assert!(matches!(splitter.writer(&[], [io::sink(); 3]), Err(Error::CredentialCount { .. })));
}
