//! The chunk that a thread will work on later, which a kernel can fold on the side.

use std::sync::Mutex;

use crate::kernel::{Block, Cpu, fold};

pub(crate) struct Lookahead<'a> {
    pub(in crate::kernel) bytes: &'a [u8],
    /// How many bytes from the start a kernel has folded, and their XOR. A lock is only there so
    /// that an `Io` can still be sent to another thread.
    pub(in crate::kernel) folded: Mutex<(usize, Block)>,
}

impl<'a> Lookahead<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, folded: Mutex::default() }
    }

    /// The XOR of all whole blocks, of which a kernel may have done any part.
    pub(crate) fn finish(self, cpu: Cpu) -> Block {
        let (len, sum) = self.folded.into_inner().unwrap_or_default();
        sum ^ fold(cpu, &self.bytes[len..])
    }
}
