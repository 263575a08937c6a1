//! The memory of a stripe.

use std::collections::VecDeque;
use std::mem;
use std::ops::{Deref, DerefMut};
use std::sync::Mutex;

use crate::kernel::wipe;

/// A buffer starts in the middle of a page. A caller's large ones mostly start 16 bytes into theirs,
/// and on Zen 3 a copy to a place just 16 bytes further into a page is over ten times slower.
const PAGE: usize = 4096;

/// Wiped memory for the next file, newest first. An allocator hands such large blocks back to the
/// system, and faulting them in again costs a file of a few stripes most of what threads gain.
///
/// Nobody waits for the lock, since a forked child may have inherited it taken.
static SPARE: Mutex<VecDeque<Vec<u8>>> = Mutex::new(VecDeque::new());
const MAX_SPARE: usize = 8 << 20;

/// Bytes that are wiped on drop. Only those in use are ever touched, since zeroing and wiping
/// a whole stripe would take longer than splitting a short file.
#[derive(Default)]
pub(super) struct Buffer {
    /// Zeros, but for the `len` from `start`. It never grows beyond its capacity, which would leave a
    /// copy behind.
    bytes: Vec<u8>,
    start: usize,
    len: usize,
}

impl Buffer {
    fn with_capacity(capacity: usize) -> Self {
        let capacity = capacity + PAGE;
        let mut bytes = take_spare(capacity).unwrap_or_else(|| Vec::with_capacity(capacity));
        let start = (PAGE / 2).wrapping_sub(bytes.as_ptr().addr()) % PAGE;
        bytes.resize(bytes.len().max(start), 0);
        Self { bytes, start, len: 0 }
    }

    /// Adds zeros until there are `len` bytes. If that takes new memory, it takes enough for `capacity`.
    pub(super) fn grow(&mut self, len: usize, capacity: usize) {
        if self.start + len > self.bytes.capacity() {
            let old = mem::replace(self, Self::with_capacity(capacity.max(len)));
            self.grow(old.len, capacity);
            self.copy_from_slice(&old);
        }
        self.len = self.len.max(len);
        self.bytes.resize(self.bytes.len().max(self.start + self.len), 0);
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[self.start..][..self.len]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.start..][..self.len]
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        wipe(self);
        keep_spare(mem::take(&mut self.bytes));
    }
}

fn take_spare(capacity: usize) -> Option<Vec<u8>> {
    let mut spare = SPARE.try_lock().ok()?;
    let position = spare.iter().position(|bytes| bytes.capacity() == capacity)?;
    spare.remove(position)
}

fn keep_spare(zeros: Vec<u8>) {
    if (1..=MAX_SPARE).contains(&zeros.capacity())
        && let Ok(mut spare) = SPARE.try_lock()
    {
        spare.push_front(zeros);
        while spare.iter().map(Vec::capacity).sum::<usize>() > MAX_SPARE {
            spare.pop_back();
        }
    }
}

#[test]
fn memory_that_is_used_again_holds_only_zeros_and_growing_keeps_the_text() {
    for len in [5000, 100, 7777, 9000] {
        let mut buffer = Buffer::default();
        buffer.grow(len / 2, 7777);
        assert!(buffer.bytes.iter().all(|&byte| byte == 0));
        buffer.fill(1);
        buffer.grow(len, 7777);
        assert_eq!(*buffer, [vec![1; len / 2], vec![0; len - len / 2]].concat());
        assert_eq!(buffer.as_ptr().addr() % PAGE, PAGE / 2);
        buffer.fill(2);
    }
}
