//! Makes secret inputs, and shows the tool what a call gave back.

use std::hint::black_box;

use crabgrind::{RunMode, memcheck};
use sake_engine::valgrind::{mark_public, mark_secret, marks_secrets};

/// Without one, nothing here could fail.
pub fn require_a_tool() {
    assert!(cfg!(miri) || crabgrind::run_mode() != RunMode::Native, "run this under valgrind");
}

/// Miri is far slower than valgrind, and gets only the first of the `cases`.
pub fn up_to<T>(for_miri: usize, cases: &[T]) -> &[T] {
    if cfg!(miri) { &cases[..for_miri] } else { cases }
}

fn pattern(len: usize) -> Vec<u8> {
    let period: Vec<u8> = (0..len.min(251)).map(|at| at as u8).collect();
    let mut bytes = period.repeat(len.div_ceil(251));
    bytes.truncate(len);
    bytes
}

pub fn plaintext(len: usize) -> Vec<u8> {
    let bytes = pattern(len);
    mark_secret(&bytes);
    bytes
}

/// Has the tool report any of these bytes that was never initialised.
pub fn output(bytes: &[u8]) {
    if cfg!(miri) {
        black_box(bytes.iter().all(|&byte| black_box(byte) == byte));
    } else if !marks_secrets() {
        // Valgrind counts the error itself.
        _ = memcheck::is_defined(bytes.as_ptr().cast_mut().cast(), bytes.len());
    }
}

/// Insists that exactly so many of the bytes are marked. A mark that got lost would hide a leak.
#[track_caller]
pub fn expect_secret(bytes: &[u8], count: usize) {
    if marks_secrets() {
        let mut marks = vec![0; bytes.len()];
        memcheck::vbits(bytes.as_ptr().cast_mut().cast(), marks.as_mut_ptr(), bytes.len()).unwrap();
        assert_eq!(marks.iter().filter(|&&bits| bits != 0).count(), count, "secret bytes");
    }
}

/// Insists that these are the bytes of [`plaintext`], and secret still.
#[track_caller]
pub fn expect_plaintext(bytes: &[u8], len: usize) {
    expect_secret(bytes, len);
    assert!(revealed(bytes) == pattern(len), "another plaintext came back");
}

/// A copy that may be compared.
pub fn revealed(bytes: &[u8]) -> Vec<u8> {
    output(bytes);
    let copy = bytes.to_vec();
    mark_public(&copy);
    copy
}
