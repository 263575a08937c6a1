//! What the program in `checks/` needs from inside the engine. Not part of the stable interface.
//!
//! Valgrind reports every branch and address that depends on memory which it holds to be undefined.
//! So a secret is marked as undefined, though its bytes stay as they are.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use crabgrind::memcheck::{MemState, mark_mem};

use crate::kernel::Cpu;
use crate::parallel::Tuning;
use crate::stream::{Costs, Credential, ShareSet, Splitter};
use crate::{Backend, Error, Sharing};

static MARKS_SECRETS: AtomicBool = AtomicBool::new(false);
static CLAIMS_TO_PANIC: AtomicUsize = AtomicUsize::new(0);

/// Turns the marks on. Until then, undefined means never initialised, and nothing hides that.
pub fn start_marking_secrets() {
    MARKS_SECRETS.store(true, Relaxed);
}

/// Whether the marks are on.
pub fn marks_secrets() -> bool {
    MARKS_SECRETS.load(Relaxed)
}

/// From here on, nothing may branch on these bytes or use them as an index.
pub fn mark_secret(bytes: &[u8]) {
    mark(bytes, MemState::Undefined);
}

/// Takes that mark off.
pub fn mark_public(bytes: &[u8]) {
    mark(bytes, MemState::Defined);
}

/// Marks the key or the identity in it.
pub fn mark_credential(credential: &Credential) {
    mark_secret(&credential.secret);
}

fn mark(bytes: &[u8], state: MemState) {
    if marks_secrets() {
        // It fails only outside valgrind, where the checks refuse to start.
        _ = mark_mem(bytes.as_ptr().cast_mut().cast(), bytes.len(), state);
    }
}

pub(crate) fn made_public(passed: bool) -> bool {
    let mut byte = [u8::from(passed)];
    mark_public(&byte);
    // The mark is on the memory, so the value has to be read from there again.
    std::hint::black_box(&mut byte)[0] != 0
}

/// Makes the thread panic that is the `count`-th from now to claim a part of a pass. 0 is never.
pub fn panic_at_claim(count: usize) {
    CLAIMS_TO_PANIC.store(count, Relaxed);
}

pub(crate) fn note_claim() {
    let left = CLAIMS_TO_PANIC.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1));
    assert!(left != Ok(1), "planted");
}

/// Takes a few kilobytes the way of a text beyond the cache: on threads, and with streaming stores.
pub fn as_if_large(mut sharing: Sharing) -> Sharing {
    sharing.tuning = &Tuning {
        threads_from: 1,
        bypass_cache_from: 0,
        min_chunk: 1088,
        max_chunk: 4096,
        cached_chunk: 2064,
    };
    sharing
}

/// Splits on this back end, into short segments, and with little work for a passphrase.
pub fn quick_splitter(
    mut splitter: Splitter,
    backend: Backend,
    segment_len: usize,
) -> Result<Splitter, Error> {
    splitter.cpu = Cpu::new(backend)?;
    splitter.segment_len = segment_len;
    splitter.costs = Costs { kib: 8, passes: 1, lanes: 1 };
    Ok(splitter)
}

/// Reads its stripes on this back end.
pub fn set_on<S>(mut set: ShareSet<S>, backend: Backend) -> Result<ShareSet<S>, Error> {
    set.cpu = Cpu::new(backend)?;
    Ok(set)
}
