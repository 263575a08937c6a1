//! What a kernel reads and writes: two buffers of one length, or one buffer in place.

use std::mem;

pub(crate) struct Io<'a> {
    /// `None` in place. Never differs from `output` in length, which the kernels rely on.
    input: Option<&'a [u8]>,
    output: &'a mut [u8],
    /// The output will not be read soon, so streaming stores may bypass the cache.
    pub(crate) bypass_cache: bool,
    /// The address that this thread reads next, if that is not right behind the input.
    pub(crate) upcoming: Option<usize>,
}

impl<'a> Io<'a> {
    /// Reads `input`, or `output` itself if there is none.
    #[inline]
    pub(crate) fn new(input: Option<&'a [u8]>, output: &'a mut [u8]) -> Self {
        assert!(input.is_none_or(|input| input.len() == output.len()));
        Self { input, output, bypass_cache: false, upcoming: None }
    }

    #[inline]
    pub(crate) fn in_place(buffer: &'a mut [u8]) -> Self {
        Self::new(None, buffer)
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.output.len()
    }

    #[inline]
    pub(crate) fn is_in_place(&self) -> bool {
        self.input.is_none()
    }

    #[inline]
    pub(crate) fn input(&self) -> &[u8] {
        self.input.unwrap_or(self.output)
    }

    #[inline]
    pub(crate) fn output(&mut self) -> &mut [u8] {
        self.output
    }

    /// Makes the next kernel read what the last one wrote.
    #[inline]
    pub(crate) fn reread(&mut self) {
        self.input = None;
        self.bypass_cache = false;
    }

    /// The output with the input copied in, for code that only works in place.
    #[inline]
    pub(crate) fn into_copy(self) -> &'a mut [u8] {
        if let Some(input) = self.input {
            self.output.copy_from_slice(input);
        }
        self.output
    }

    #[inline]
    pub(crate) fn reborrow(&mut self) -> Io<'_> {
        Io { output: self.output, ..*self }
    }

    /// Cuts off the first `len` bytes.
    #[inline]
    pub(crate) fn take_front(&mut self, len: usize) -> Self {
        let output = take_front(&mut self.output, len);
        let (input, rest) = self.input.map(|input| input.split_at(len)).unzip();
        self.input = rest;
        Self { input, output, ..*self }
    }

    /// Writes the input XOR `pad`, which is at least as long.
    #[inline(always)]
    pub(crate) fn xor(self, pad: &[u8]) {
        let Some(input) = self.input else {
            return super::xor_into(self.output, pad);
        };
        for ((output, input), pad) in self.output.iter_mut().zip(input).zip(pad) {
            *output = input ^ pad;
        }
    }

    /// Input and output pointers, each good for `len` bytes. They are equal or do not overlap.
    #[inline(always)]
    pub(super) fn pointers(&mut self) -> (*const u8, *mut u8) {
        let output = self.output.as_mut_ptr();
        (self.input.map_or(output.cast_const(), <[u8]>::as_ptr), output)
    }
}

/// Cuts the first `len` bytes off `rest`.
#[inline]
pub(crate) fn take_front<'a>(rest: &mut &'a mut [u8], len: usize) -> &'a mut [u8] {
    let front;
    (front, *rest) = mem::take(rest).split_at_mut(len);
    front
}
