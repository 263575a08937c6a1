//! The buffers that kernels read and write.

mod io;
mod lookahead;
mod output;

pub(crate) use io::{Io, Parts, take_front};
pub(crate) use lookahead::Lookahead;
pub(crate) use output::{NewBuffer, Output};

/// One of these aligns a kernel's whole stack frame. Otherwise its spilled vectors straddle cache
/// lines for some callers, which costs Keccak a fifth of its speed.
#[repr(align(64))]
pub(super) struct Aligned<T>(pub(super) T);

/// Wipes a buffer with whole-width stores, several times faster than `Zeroize` on bytes.
#[inline]
pub(crate) fn wipe(bytes: &mut [u8]) {
    bytes.fill(0);
    zeroize::optimization_barrier(bytes);
}
