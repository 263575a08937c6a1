//! AEGIS on the CPU's AES instructions.

use std::hint;
use std::marker::PhantomData;
use std::mem::MaybeUninit;

use super::aes::AesRegister;
use super::arch::{self, HAS_STREAMING_STORES, Prefetch};
use super::batches::{CACHE_LINE, Register};
use super::{Isa, Kernel, Simd};
use crate::kernel::aegis::Message;
use crate::kernel::aegis::state::{BetweenSteps, Lanes, STEP, State, WORDS};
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
                state.crypt::<SEALING>(input, output, len, &mut Ahead::<V>::of(input, output));
            }
        }
    }
}

/// Fetches what the steps will soon read and write.
struct Ahead<V> {
    input: Prefetch<false>,
    output: Prefetch<false>,
    at: usize,
    width: PhantomData<V>,
}

impl<V> Ahead<V> {
    #[inline(always)]
    fn of(input: *const u8, output: *const u8) -> Self {
        let (input, output) = (Prefetch::ahead_of(input), Prefetch::ahead_of(output));
        Self { input, output, at: 0, width: PhantomData }
    }
}

impl<V: Register> BetweenSteps for Ahead<V> {
    #[inline(always)]
    unsafe fn turn(&mut self) {
        let stride = CACHE_LINE.max(2 * V::BYTES);
        self.input.batch(self.at, stride);
        // A narrow register's first pass over a tile would wait for every line of the output.
        if V::BYTES < CACHE_LINE {
            self.output.batch(self.at, stride);
        }
        self.at += 2 * V::BYTES;
    }
}

/// Streams out the stage that was filled last, and fetches the input. Whoever sets its pointers
/// vouches for the CPU, and for as many vectors as it will be asked for.
struct Drain<V> {
    from: *const u8,
    to: *mut u8,
    input: Prefetch<true>,
    at: usize,
    width: PhantomData<V>,
}

impl<V: Register> Drain<V> {
    /// # Safety
    /// The next `len` bytes were vouched for, at `to` as [`Register::stream`] needs them.
    #[inline(always)]
    unsafe fn stream(&mut self, len: usize) {
        for at in (0..len).step_by(V::BYTES) {
            // SAFETY: whoever set the pointers vouches for it.
            unsafe { V::load(self.from.add(at)).stream(self.to.add(at)) };
        }
        self.from = self.from.wrapping_add(len);
        self.to = self.to.wrapping_add(len);
    }
}

impl<V: Register> BetweenSteps for Drain<V> {
    #[inline(always)]
    unsafe fn turn(&mut self) {
        self.input.batch(self.at, CACHE_LINE.max(2 * V::BYTES));
        self.at += 2 * V::BYTES;
        // SAFETY: passed on to the caller.
        unsafe { self.stream(2 * V::BYTES) };
    }
}

/// Streaming stores must fill whole cache lines one after the other, but a step starts wherever the
/// text puts it, and a narrow register writes only some lanes of it. So the output is staged on the
/// stack. One stage is streamed out while the other fills.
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
    let mut stages = Aligned([MaybeUninit::<[u8; CACHE_LINE + STAGE]>::uninit(); 2]);
    // In front of a stage is room for the end of the one before, which belongs to its first line.
    let [mut stage, mut other] =
        stages.0.each_mut().map(|room| room.as_mut_ptr().cast::<u8>().wrapping_add(CACHE_LINE));
    let shift = output.addr() % CACHE_LINE;
    let prefetch = Prefetch::ahead_of(input);
    let mut drain =
        Drain::<V> { from: other, to: output, input: prefetch, at: 0, width: PhantomData };
    // The bytes of text that are staged, and those of them that `drain` has yet to stream.
    let (mut done, mut waiting) = (0, 0);
    // SAFETY: byte `i` of a stage is byte `done + i` of the output, from a line before its start,
    // except in the first turn, which skips that line. `drain` is asked for just the waiting bytes.
    // They are whole lines of the output whose input has been read, and the fence ends their stores.
    unsafe {
        while done < len {
            let part = STAGE.min(len - done);
            // Or the compiler keeps all lanes in registers between turns, and spills within them.
            let state = hint::black_box(&mut *state);
            drain.at = done;
            if waiting == part {
                state.crypt::<SEALING>(input.add(done), stage, part, &mut drain);
            } else {
                drain.stream(waiting);
                state.crypt::<SEALING>(input.add(done), stage, part, &mut ());
            }
            let mut skipped = 0;
            if done == 0 && shift > 0 {
                output.copy_from_nonoverlapping(stage, CACHE_LINE - shift);
                skipped = CACHE_LINE;
            }
            drain.from = stage.add(skipped).sub(shift);
            drain.to = output.add(done + skipped - shift);
            waiting = part - skipped;
            other
                .sub(CACHE_LINE)
                .copy_from_nonoverlapping(stage.add(part - CACHE_LINE), CACHE_LINE);
            (stage, other) = (other, stage);
            done += part;
        }
        drain.stream(waiting);
        output.add(len - shift).copy_from_nonoverlapping(stage.sub(shift), shift);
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
