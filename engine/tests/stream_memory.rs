//! The streams' memory does not grow with the file. Alone in its process, whose heap it measures.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};

use peak_alloc::PeakAlloc;
use sake_engine::Scheme;
use sake_engine::stream::{Credential, ShareSet, Splitter};

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

const MIB: usize = 1 << 20;

/// The most bytes held at once, while a file is written and then read from several places.
fn peak(threads: usize, n: usize, len: usize) -> usize {
    let keys = [Credential::generate_key().unwrap()];
    let files: Vec<File> = (0..n).map(|_| tempfile::tempfile().unwrap()).collect();
    // Longer than all stripes in flight, which one call must not exceed either.
    let mut buffer = vec![7; 32 * MIB];
    let before = HEAP.current_usage();
    HEAP.reset_peak_usage();

    let splitter = Splitter::new(Scheme::RossakeAes, n, n).unwrap().with_threads(threads);
    let mut writer = splitter.writer(&keys, files).unwrap();
    (0..len / buffer.len()).for_each(|_| writer.write_all(&buffer).unwrap());
    let mut set = ShareSet::open(writer.finish().unwrap().1, None).unwrap().with_threads(threads);
    set.unlock(&keys).unwrap();
    let mut reader = set.into_reader().unwrap();
    (0..len / buffer.len()).for_each(|_| reader.read_exact(&mut buffer).unwrap());
    for start in (0..len).step_by(5 * MIB) {
        reader.seek(SeekFrom::Start(start as u64)).unwrap();
        reader.read_exact(&mut buffer[..2 * MIB]).unwrap();
    }
    HEAP.peak_usage() - before
}

#[test]
fn a_stream_holds_a_few_stripes_however_long_the_file_is() {
    const STRIPE: usize = 512 << 10;
    const SMALL_CHANGE: usize = 256 << 10;
    for len in [32 * MIB, 128 * MIB] {
        assert!(peak(1, 2, len) < STRIPE + SMALL_CHANGE);
        assert!(peak(2, 2, len) < 4 * STRIPE + SMALL_CHANGE);
    }
    assert!(peak(64, 8, 64 * MIB) < 24 * MIB + SMALL_CHANGE);
}
