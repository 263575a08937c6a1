//! When a second thread is started.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};
use std::time::Duration;

use super::*;

/// Notes who writes to it, and is slow so that any other thread gets its turn.
#[derive(Clone, Default)]
struct Witness(Arc<Mutex<Vec<ThreadId>>>);

impl Write for Witness {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().push(thread::current().id());
        thread::sleep(Duration::from_millis(2));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Whether a split, a writer and a join of `len` bytes each got help.
fn helped(len: usize, threads: usize) -> [bool; 3] {
    let sample = Sample::new(Scheme::Ssake, 2, 2, len);
    let splitter = splitter(Scheme::Ssake, 2, 2).with_threads(threads);
    let witnesses: [Witness; 3] = Default::default();
    let outputs = |call: usize| vec![witnesses[call].clone(); 2];
    splitter.split(&sample.keys, &sample.plaintext[..], &mut outputs(0)).unwrap();
    let mut writer = splitter.writer(&sample.keys, outputs(1)).unwrap();
    sample.plaintext.chunks(10).for_each(|piece| writer.write_all(piece).unwrap());
    writer.finish().unwrap();
    let mut set = sample.unlocked(&sample.shares).unwrap().with_threads(threads);
    set.join(witnesses[2].clone()).unwrap();
    witnesses.map(|seen| seen.0.lock().unwrap().iter().any(|&id| id != thread::current().id()))
}

#[test]
fn a_second_thread_starts_only_if_it_is_allowed_and_has_a_segments_work() {
    assert_eq!(helped(2 * SEGMENT, 4), [false; 3]);
    assert_eq!(helped(3 * SEGMENT - 2, 4), [false; 3]);
    assert_eq!(helped(10 * SEGMENT, 1), [false; 3]);
    assert_eq!(helped(200 * SEGMENT, 2), [true; 3]);
}
