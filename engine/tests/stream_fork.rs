//! Streams on both sides of a fork. Alone in its process, so that no other test holds a lock then.
#![cfg(target_os = "linux")]
#![allow(unsafe_code)]

use std::io::{self, Cursor, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use sake_engine::Scheme;
use sake_engine::stream::{Credential, Error, ShareReader, ShareSet, ShareWriter, Splitter};

const LEN: usize = 8 << 20;

fn busy_writer(keys: &[Credential]) -> ShareWriter<Vec<u8>> {
    let splitter = Splitter::new(Scheme::RossakeAes, 2, 2).unwrap().with_threads(3);
    let mut writer = splitter.writer(keys, vec![Vec::new(); 2]).unwrap();
    writer.write_all(&vec![7; LEN]).unwrap();
    writer
}

fn busy_reader(keys: &[Credential], writer: ShareWriter<Vec<u8>>) -> ShareReader<Cursor<Vec<u8>>> {
    let shares = writer.finish().unwrap().1.into_iter().map(Cursor::new);
    let mut set = ShareSet::open(shares, None).unwrap().with_threads(3);
    set.unlock(keys).unwrap();
    let mut reader = set.into_reader().unwrap();
    reader.read_exact(&mut vec![0; LEN / 4]).unwrap();
    reader
}

fn reads_to_its_end(mut reader: impl Read) -> bool {
    let mut rest = Vec::new();
    reader.read_to_end(&mut rest).is_ok() && rest == vec![7; LEN / 4 * 3]
}

fn is_abandoned<T>(result: io::Result<T>) -> bool {
    result.is_err_and(|error| matches!(error.downcast(), Ok(Error::Abandoned)))
}

#[test]
fn a_child_cannot_use_the_streams_that_it_inherits_but_can_open_its_own() {
    let keys = [Credential::generate_key().unwrap()];
    let mut reader = busy_reader(&keys, busy_writer(&keys));
    let mut writer = busy_writer(&keys);
    // SAFETY: the C library keeps its allocator usable in a child, and this one ends with `_exit`.
    let child = unsafe { libc::fork() };
    if child == 0 {
        // SAFETY: it only sets a timer, which ends a child that hangs.
        unsafe { libc::alarm(120) };
        let checks = catch_unwind(AssertUnwindSafe(|| {
            assert!(is_abandoned(writer.write_all(&vec![8; LEN])));
            assert!(is_abandoned(reader.read_to_end(&mut Vec::new())));
            drop((writer, reader));
            assert!(reads_to_its_end(busy_reader(&keys, busy_writer(&keys))));
        }));
        // SAFETY: it only ends the child.
        unsafe { libc::_exit(checks.is_err().into()) };
    }
    let mut status = -1;
    // SAFETY: the status is a valid place to write to.
    assert_eq!(unsafe { libc::waitpid(child, &mut status, 0) }, child);
    assert_eq!(status, 0);
    assert!(reads_to_its_end(reader));
    assert!(reads_to_its_end(busy_reader(&keys, writer)));
}
