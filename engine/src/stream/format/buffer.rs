//! The memory of a stripe.

use std::ops::{Deref, DerefMut};

use crate::kernel::wipe;

const CACHE_LINE: usize = 64;

/// Bytes that start at a cache line and are wiped on drop. Only those in use are ever touched, since
/// zeroing and wiping a whole stripe would take longer than splitting a short file.
#[derive(Default)]
pub(super) struct Buffer {
    /// It never grows beyond its capacity, which would leave a copy behind.
    bytes: Vec<u8>,
    start: usize,
}

impl Buffer {
    /// Adds zeros until there are `len` bytes. If that takes new memory, it takes enough for `capacity`.
    pub(super) fn grow(&mut self, len: usize, capacity: usize) {
        if self.start + len > self.bytes.capacity() {
            let mut bytes = Vec::<u8>::with_capacity(capacity.max(len) + CACHE_LINE);
            let start = bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE;
            bytes.resize(start, 0);
            bytes.extend_from_slice(self);
            *self = Self { bytes, start };
        }
        if len > self.len() {
            self.bytes.resize(self.start + len, 0);
        }
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[self.start..]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.start..]
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        wipe(&mut self.bytes);
    }
}
