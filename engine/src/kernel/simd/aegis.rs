//! AEGIS on the CPU's AES instructions.

use std::mem::MaybeUninit;

use super::aes::AesRegister;
use super::arch::{self, HAS_STREAMING_STORES, Prefetch};
use super::batches::CACHE_LINE;
use super::{Isa, Kernel, Simd};
use crate::kernel::aegis::Message;
use crate::kernel::aegis::state::{Lanes, STEP, State, WORDS};
use crate::kernel::{Aligned, Block, Io};

/// The bytes that wait on the stack for their streaming stores.
const STAGE: usize = 1 << 10;

impl<V: AesRegister> Lanes for V {
    #[inline(always)]
    unsafe fn rounds(mut inputs: [Self; WORDS], keys: [Self; WORDS]) -> [Self; WORDS] {
        for (input, key) in inputs.iter_mut().zip(keys) {
            // SAFETY: the caller vouches for the instructions.
            *input = unsafe { input.round_then_key(key) };
        }
        inputs
    }

    #[inline(always)]
    fn crypt<const SEALING: bool, const FAR: bool>(state: &mut State<V>, mut io: Io<'_>) {
        let len = io.len();
        assert!(len > 0 && len.is_multiple_of(STEP));
        // SAFETY: the length was just checked, and each way writes the whole output.
        unsafe {
            let (input, output) = io.pointers();
            if FAR && io.bypass_cache {
                crypt_past_cache::<V, SEALING>(state, input, output, len);
            } else {
                let prefetch = Prefetch::<false>::ahead_of(input);
                state.crypt::<SEALING>(input, output, len, |at| prefetch.batch(at, STEP));
            }
        }
    }
}

/// Streaming stores must fill whole cache lines one after the other, but a step starts wherever the
/// text puts it, and a narrow register writes only some lanes of it. So the output is staged on the
/// stack, at the same distance from a line's start, and streamed out from there.
///
/// # Safety
/// As for [`State::crypt`], and `len` is one step or more.
#[inline(always)]
unsafe fn crypt_past_cache<V: AesRegister, const SEALING: bool>(
    state: &mut State<V>,
    input: *const u8,
    output: *mut u8,
    len: usize,
) {
    let mut stage = Aligned(MaybeUninit::<[u8; STAGE + CACHE_LINE]>::uninit());
    let stage = stage.0.as_mut_ptr().cast::<u8>();
    let shift = output.addr() % CACHE_LINE;
    let prefetch = Prefetch::<true>::ahead_of(input);
    let mut done = 0;
    // SAFETY: byte `i` of the stage is byte `done + i - shift` of the output. A turn writes the stage
    // from `shift` on, and the turn before left the bytes in front of that, which the first turn
    // does not read. Streaming stores go to aligned lines within the output, and the fence ends them.
    unsafe {
        while done < len {
            let part = STAGE.min(len - done);
            let fetch = |at| prefetch.batch(done + at, STEP);
            state.crypt::<SEALING>(input.add(done), stage.add(shift), part, fetch);
            let mut at = 0;
            if done == 0 && shift > 0 {
                output.copy_from_nonoverlapping(stage.add(shift), CACHE_LINE - shift);
                at = CACHE_LINE;
            }
            while at < part {
                V::load(stage.add(at)).stream(output.add(done + at - shift));
                at += V::BYTES;
            }
            stage.copy_from_nonoverlapping(stage.add(part), CACHE_LINE);
            done += part;
        }
        output.add(len - shift).copy_from_nonoverlapping(stage, shift);
        arch::fence_streaming_stores();
    }
}

/// Only built where the CPU has AES instructions. With `FAR` it is a function of its own, so that the
/// stage takes no stack in a short call.
struct Aegis<'m, 's, 'a, const SEALING: bool, const FAR: bool>(Message<'m, 's, 'a, SEALING>);

impl<const SEALING: bool, const FAR: bool> Kernel for Aegis<'_, '_, '_, SEALING, FAR> {
    type Output = Block;

    #[inline(always)]
    unsafe fn run<I: Isa>(self) -> Block {
        // SAFETY: the caller vouches for the CPU, and `Simd::aegis` for its AES instructions.
        unsafe { self.0.run::<I::Aes, FAR>() }
    }
}

impl Simd {
    #[inline(always)]
    pub(in crate::kernel) fn aegis<const SEALING: bool>(
        self,
        message: Message<'_, '_, '_, SEALING>,
    ) -> Block {
        assert!(self.has_aes());
        match HAS_STREAMING_STORES && message.parts.bypass_cache() {
            true => self.run(Aegis::<SEALING, true>(message)),
            false => self.run(Aegis::<SEALING, false>(message)),
        }
    }
}
