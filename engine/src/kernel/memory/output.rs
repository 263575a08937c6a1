//! Memory that a kernel writes to, which need not have been initialised.
//!
//! Zeroing a new buffer takes a third as long as encrypting into it, and safe Rust may not hand out
//! a byte that nobody wrote. So a new buffer keeps a mark: all bytes before it are initialised.
//! A kernel that overwrites the next part moves the mark on. Any other access zeroes what lies
//! beyond the mark first. Parts of a new buffer must therefore be used front to back, and using one
//! too early is a panic, never a read of foreign bytes.

use std::mem::{self, MaybeUninit};
use std::ptr;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::wipe;

/// From here on allocators take pages from the system, which are zero already.
const ZEROED_FOR_FREE: usize = 32 << 20;

/// A vector that is being filled for the first time.
pub(crate) struct NewBuffer {
    /// Its length stays zero until all of it is initialised, so a panic exposes nothing.
    bytes: Vec<u8>,
    len: usize,
    /// The address of the first byte that is not initialised.
    mark: AtomicUsize,
}

impl NewBuffer {
    #[inline]
    pub(crate) fn new(len: usize) -> Self {
        let mut bytes = if len < ZEROED_FOR_FREE { Vec::with_capacity(len) } else { vec![0; len] };
        let mark = AtomicUsize::new(bytes.as_ptr_range().end.addr());
        bytes.clear();
        Self { bytes, len, mark }
    }

    #[inline]
    pub(crate) fn output(&mut self) -> Output<'_> {
        Output { bytes: &mut self.bytes.spare_capacity_mut()[..self.len], mark: Some(&self.mark) }
    }

    #[inline]
    pub(crate) fn finish(mut self) -> Vec<u8> {
        self.output().bytes();
        let mut bytes = mem::take(&mut self.bytes);
        // SAFETY: the capacity is at least `len`, and the line above initialised what was left.
        unsafe { bytes.set_len(self.len) };
        bytes
    }
}

impl Drop for NewBuffer {
    /// An unfinished buffer may hold a piece of a secret.
    #[inline]
    fn drop(&mut self) {
        if self.bytes.capacity() > 0 {
            wipe(self.output().bytes());
        }
    }
}

/// A caller's buffer, or a part of a [`NewBuffer`].
#[derive(Default)]
pub(crate) struct Output<'a> {
    /// Nothing here ever writes an uninitialised value to it.
    bytes: &'a mut [MaybeUninit<u8>],
    /// `None` if all of `bytes` is initialised.
    mark: Option<&'a AtomicUsize>,
}

impl<'a> From<&'a mut [u8]> for Output<'a> {
    #[inline(always)]
    fn from(bytes: &'a mut [u8]) -> Self {
        // SAFETY: the two types have one layout, and the bytes stay initialised.
        let bytes = unsafe { &mut *(ptr::from_mut(bytes) as *mut [MaybeUninit<u8>]) };
        Self { bytes, mark: None }
    }
}

impl<'a> Output<'a> {
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.bytes.len()
    }

    #[inline(always)]
    pub(super) fn as_ptr(&self) -> *const u8 {
        self.bytes.as_ptr().cast()
    }

    #[inline(always)]
    pub(crate) fn reborrow(&mut self) -> Output<'_> {
        Output { bytes: self.bytes, mark: self.mark }
    }

    /// Cuts off the first `len` bytes.
    #[inline(always)]
    pub(crate) fn take_front(&mut self, len: usize) -> Self {
        let front;
        (front, self.bytes) = mem::take(&mut self.bytes).split_at_mut(len);
        Self { bytes: front, mark: self.mark }
    }

    /// Its bytes, with zeros where nothing was written yet.
    #[inline(always)]
    pub(crate) fn bytes(&mut self) -> &mut [u8] {
        let initialised = self.move_mark();
        if initialised < self.len() {
            self.bytes[initialised..].fill(MaybeUninit::new(0));
        }
        // SAFETY: every byte is initialised now.
        unsafe { &mut *(ptr::from_mut(self.bytes) as *mut [u8]) }
    }

    /// As [`bytes`](Self::bytes), for as long as the buffer is borrowed.
    #[inline(always)]
    pub(crate) fn into_bytes(mut self) -> &'a mut [u8] {
        self.bytes();
        // SAFETY: the line above initialised every byte.
        unsafe { &mut *(ptr::from_mut(self.bytes) as *mut [u8]) }
    }

    #[inline(always)]
    pub(crate) fn copy_from_slice(&mut self, bytes: &[u8]) {
        assert!(bytes.len() == self.len());
        // SAFETY: the copy writes every byte, from a slice that cannot overlap a mutable one.
        unsafe { self.overwrite().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) }
    }

    /// A pointer that is good for `len` bytes.
    ///
    /// # Safety
    /// The caller writes all of them before it returns, and reads only those known to be initialised.
    #[inline(always)]
    pub(super) unsafe fn overwrite(&mut self) -> *mut u8 {
        self.move_mark();
        self.bytes.as_mut_ptr().cast()
    }

    /// Moves the mark past this part, and returns how much of it was initialised before.
    #[inline(always)]
    fn move_mark(&mut self) -> usize {
        let Some(mark) = self.mark.filter(|_| !self.bytes.is_empty()) else {
            return self.len();
        };
        let found = mark.load(Ordering::Acquire).checked_sub(self.as_ptr().addr());
        let initialised = found.expect("a new buffer is filled front to back");
        // Not before the check, or a caller who caught its panic would take this part for initialised.
        self.mark = None;
        // Only the part that the mark lies in can get here, so no two threads ever store at once.
        if initialised < self.len() {
            mark.store(self.as_ptr().addr() + self.len(), Ordering::Release);
        }
        initialised
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use super::*;

    /// In memory that the allocator has just taken back full of other bytes.
    fn dirty(len: usize) -> NewBuffer {
        drop(std::hint::black_box(vec![0xEE_u8; len]));
        NewBuffer::new(len)
    }

    #[test]
    fn what_was_not_written_is_zero_and_what_was_is_kept() {
        let mut buffer = dirty(200);
        let mut rest = buffer.output();
        rest.reborrow().take_front(50).copy_from_slice(&[1; 50]);
        assert_eq!(rest.take_front(100).bytes(), [[1; 50], [0; 50]].concat());
        rest.take_front(50).copy_from_slice(&[2; 50]);
        assert_eq!(buffer.finish(), [[1; 50], [0; 50], [2; 50], [0; 50]].concat());
        assert!(NewBuffer::new(0).finish().is_empty());
    }

    #[test]
    #[should_panic = "front to back"]
    fn a_part_cannot_be_written_past_a_gap() {
        let mut buffer = dirty(200);
        let mut rest = buffer.output();
        rest.take_front(199);
        rest.copy_from_slice(&[1]);
    }

    #[test]
    fn a_part_past_a_gap_stays_unreadable_after_the_panic_is_caught() {
        let mut buffer = dirty(200);
        let mut rest = buffer.output();
        rest.take_front(100);
        for _ in 0..2 {
            assert!(catch_unwind(AssertUnwindSafe(|| _ = rest.bytes())).is_err());
        }
    }
}
