//! What a kernel reads and writes: two buffers of one length, or one buffer in place.

use std::{mem, slice};

use super::{Lookahead, Output};

pub(crate) struct Io<'a> {
    /// `None` in place, and then the output is initialised. Never differs from it in length.
    input: Option<&'a [u8]>,
    output: Output<'a>,
    /// The output will not be read soon, so streaming stores may bypass the cache.
    pub(crate) bypass_cache: bool,
    /// What this thread reads later, if that is not right behind the input.
    pub(crate) upcoming: Option<&'a Lookahead<'a>>,
}

impl<'a> Io<'a> {
    /// Reads `input`, or `output` itself if there is none.
    #[inline(always)]
    pub(crate) fn new(input: Option<&'a [u8]>, output: impl Into<Output<'a>>) -> Self {
        let mut output = output.into();
        match input {
            Some(input) => assert!(input.len() == output.len()),
            None => _ = output.bytes(),
        }
        Self { input, output, bypass_cache: false, upcoming: None }
    }

    #[inline(always)]
    pub(crate) fn in_place(buffer: &'a mut [u8]) -> Self {
        Self::new(None, buffer)
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.output.len()
    }

    #[inline(always)]
    pub(crate) fn input(&self) -> &[u8] {
        // SAFETY: without an input the output is initialised, and `self` borrows it.
        self.input
            .unwrap_or_else(|| unsafe { slice::from_raw_parts(self.output.as_ptr(), self.len()) })
    }

    /// What was written so far, and zeros where a new buffer has nothing yet.
    #[inline(always)]
    pub(crate) fn output(&mut self) -> &mut [u8] {
        self.output.bytes()
    }

    #[cfg(simd_kernels)]
    #[inline(always)]
    pub(in crate::kernel) fn output_address(&self) -> usize {
        self.output.as_ptr().addr()
    }

    /// Asks for streaming stores, unless it is in place: there the line is in cache already, and
    /// they would only evict it.
    #[inline(always)]
    pub(crate) fn mark_far(&mut self) {
        self.bypass_cache = self.input.is_some();
    }

    /// Makes the next kernel read what the last one wrote.
    #[inline]
    pub(crate) fn reread(&mut self) {
        self.output.bytes();
        (self.input, self.bypass_cache) = (None, false);
    }

    /// The output with the input copied in, for code that only works in place.
    #[inline]
    pub(crate) fn into_copy(mut self) -> &'a mut [u8] {
        if let Some(input) = self.input {
            self.output.copy_from_slice(input);
        }
        self.output.into_bytes()
    }

    #[inline(always)]
    pub(crate) fn reborrow(&mut self) -> Io<'_> {
        Io { output: self.output.reborrow(), ..*self }
    }

    /// Cuts off the first `len` bytes.
    #[inline(always)]
    pub(crate) fn take_front(&mut self, len: usize) -> Self {
        let output = self.output.take_front(len);
        let (input, rest) = self.input.map(|input| input.split_at(len)).unzip();
        self.input = rest;
        Self { input, output, ..*self }
    }

    /// Writes the input XOR `pad`, which is at least as long.
    #[inline(always)]
    pub(crate) fn xor(mut self, pad: &[u8]) {
        let pad = &pad[..self.len()];
        let Some(input) = self.input else {
            return crate::kernel::xor_into(self.output.bytes(), pad);
        };
        // SAFETY: the loop writes each of the output's bytes, which are as many as the pad's.
        unsafe {
            let output = slice::from_raw_parts_mut(
                self.output.overwrite().cast::<mem::MaybeUninit<u8>>(),
                pad.len(),
            );
            for ((output, input), pad) in output.iter_mut().zip(input).zip(pad) {
                output.write(input ^ pad);
            }
        }
    }

    /// Input and output pointers, each good for `len` bytes. They are equal or do not overlap.
    ///
    /// # Safety
    /// The caller writes the whole output before it returns, and reads only the input.
    #[inline(always)]
    pub(in crate::kernel) unsafe fn pointers(&mut self) -> (*const u8, *mut u8) {
        // SAFETY: passed on to the caller. An output that is also the input is initialised.
        let output = unsafe { self.output.overwrite() };
        (self.input.map_or(output.cast_const(), <[u8]>::as_ptr), output)
    }
}

/// A stretch of a text that lies in several buffers, as its contiguous parts. It uses them up.
pub(crate) struct Parts<'s, 'a> {
    /// The text from the next part on.
    rest: &'s mut [Io<'a>],
    /// The bytes that the stretch still lacks.
    left: usize,
}

impl<'s, 'a> Parts<'s, 'a> {
    /// The whole of the text, unless it is limited.
    #[inline(always)]
    pub(crate) fn new(text: &'s mut [Io<'a>]) -> Self {
        Self { rest: text, left: usize::MAX }
    }

    /// Makes the stretch the next `len` bytes, or as many as there are.
    #[inline(always)]
    pub(crate) fn limit_to(&mut self, len: usize) -> &mut Self {
        self.left = len;
        self
    }

    /// Whether any part of the text asks for streaming stores.
    #[cfg(simd_kernels)]
    #[inline(always)]
    pub(in crate::kernel) fn bypass_cache(&self) -> bool {
        self.rest.iter().any(|io| io.bypass_cache)
    }
}

impl<'a> Iterator for Parts<'_, 'a> {
    type Item = Io<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Io<'a>> {
        while self.left > 0 {
            let io = self.rest.first_mut()?;
            let len = io.len().min(self.left);
            if len > 0 {
                self.left -= len;
                return Some(io.take_front(len));
            }
            self.rest.split_off_first_mut();
        }
        None
    }
}

/// Cuts the first `len` bytes off `rest`.
#[inline]
pub(crate) fn take_front<'a>(rest: &mut &'a mut [u8], len: usize) -> &'a mut [u8] {
    let front;
    (front, *rest) = mem::take(rest).split_at_mut(len);
    front
}
