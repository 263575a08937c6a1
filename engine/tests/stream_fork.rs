//! Streams on both sides of a fork. Alone in its process, so that no other test holds a lock then.
#![cfg(target_os = "linux")]
#![allow(unsafe_code)]

use std::io::{self, BufWriter, Read, Seek, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use sake_engine::Scheme;
use sake_engine::stream::{Credential, Error, ShareReader, ShareSet, ShareWriter, Splitter};
use tempfile::NamedTempFile;

const LEN: usize = 6 << 20;

/// Dropping an output writes its buffer and deletes its file. Dropping a source does the latter.
type Writer = ShareWriter<BufWriter<NamedTempFile>>;
type Reader = ShareReader<NamedTempFile>;

struct Setting {
    keys: [Credential; 1],
    threads: usize,
    folder: tempfile::TempDir,
}

impl Setting {
    fn busy_writer(&self) -> Writer {
        let file = || NamedTempFile::new_in(&self.folder).unwrap();
        let outputs = [file(), file()].map(|file| BufWriter::with_capacity(LEN, file));
        let splitter = Splitter::new(Scheme::RossakeAes, 2, 2).unwrap().with_threads(self.threads);
        let mut writer = splitter.writer(&self.keys, outputs).unwrap();
        writer.write_all(&vec![7; LEN]).unwrap();
        writer
    }

    fn busy_reader(&self, writer: Writer) -> Reader {
        let (_, outputs) = writer.finish().unwrap();
        let files = outputs.into_iter().map(|output| output.into_inner().unwrap());
        let mut set = ShareSet::open(files, None).unwrap().with_threads(self.threads);
        set.unlock(&self.keys).unwrap();
        let mut reader = set.into_reader().unwrap();
        reader.read_exact(&mut vec![0; LEN / 4]).unwrap();
        reader
    }
}

fn is_sound(mut reader: Reader) -> bool {
    let mut text = Vec::new();
    reader.rewind().unwrap();
    reader.read_to_end(&mut text).unwrap();
    text == vec![7; LEN] && reader.reports().all(|report| report.faults.is_empty())
}

fn is_abandoned<T>(result: io::Result<T>) -> bool {
    result.is_err_and(|error| matches!(error.downcast(), Ok(Error::Abandoned)))
}

/// Runs `in_child` on a child's copy of `value`, and returns the parent's.
fn after_fork<T>(value: T, in_child: impl FnOnce(T)) -> T {
    // SAFETY: the C library keeps its allocator usable in a child, and this one ends with `_exit`.
    let child = unsafe { libc::fork() };
    if child == 0 {
        // SAFETY: it only sets a timer, which ends a child that hangs.
        unsafe { libc::alarm(120) };
        let has_failed = catch_unwind(AssertUnwindSafe(|| in_child(value))).is_err();
        // SAFETY: it only ends the child.
        unsafe { libc::_exit(has_failed.into()) };
    }
    let mut status = -1;
    // SAFETY: the status is a valid place to write to.
    assert_eq!(unsafe { libc::waitpid(child, &mut status, 0) }, child);
    assert_eq!(status, 0);
    value
}

#[test]
fn a_child_can_neither_use_nor_harm_the_streams_that_it_inherits_and_can_open_its_own() {
    for threads in [1, 3] {
        let keys = [Credential::generate_key().unwrap()];
        let setting = Setting { keys, threads, folder: tempfile::tempdir().unwrap() };
        let mut reader = setting.busy_reader(setting.busy_writer());
        reader = after_fork(reader, drop);
        reader = after_fork(reader, |mut reader| {
            assert!(is_abandoned(reader.read_to_end(&mut Vec::new())));
        });

        let mut writer = after_fork(setting.busy_writer(), drop);
        writer = after_fork(writer, |mut writer| {
            assert!(is_abandoned(writer.write_all(&vec![8; LEN])));
        });
        writer = after_fork(writer, |mut writer| assert!(is_abandoned(writer.flush())));
        writer = after_fork(writer, |writer| {
            assert!(matches!(writer.finish(), Err(Error::Abandoned)));
        });

        // Only x86-64 is sure to run natively. qemu aborts when such a child starts a thread.
        if threads == 1 || cfg!(target_arch = "x86_64") {
            after_fork((), |()| assert!(is_sound(setting.busy_reader(setting.busy_writer()))));
        }
        assert_eq!(std::fs::read_dir(&setting.folder).unwrap().count(), 4);
        assert!(is_sound(reader));
        assert!(is_sound(setting.busy_reader(writer)));
    }
}
