//! AEGIS-128X4 (RFC 10032), for a message that lies in parts of any length.
//!
//! The state is eight words of four blocks. One *step* makes 128 bytes of pad from it, and then
//! stirs 128 bytes of plaintext in with one AES round on each block. `state` has those steps. This
//! file leads a message through them, and deals with a step that a part ends within.

mod portable;
pub(super) mod state;
#[cfg(test)]
mod tests;

use self::state::{Lanes, STEP, State};
use super::{Aligned, Block, Cpu, Io, Parts};

/// Encrypts a message, or without `SEALING` decrypts it, and returns its tag. The caller wipes the stack.
#[inline(always)]
pub(crate) fn aegis<const SEALING: bool>(
    cpu: Cpu,
    key: &Block,
    nonce: &Block,
    parts: &mut Parts<'_, '_>,
) -> Block {
    Message::<SEALING> { key, nonce, parts, associated: 0 }.run_on(cpu)
}

pub(super) struct Message<'m, 's, 'a, const SEALING: bool> {
    key: &'m Block,
    nonce: &'m Block,
    pub(super) parts: &'m mut Parts<'s, 'a>,
    /// So many bytes at the start count as associated data, which only the RFC's test vectors have.
    /// Zeros follow them up to a whole step.
    associated: usize,
}

impl<const SEALING: bool> Message<'_, '_, '_, SEALING> {
    #[inline(always)]
    fn run_on(self, cpu: Cpu) -> Block {
        #[cfg(simd_kernels)]
        if let Some(simd) = cpu.simd.filter(|simd| simd.has_aes()) {
            return simd.aegis(self);
        }
        let _ = cpu;
        portable::run(self)
    }

    /// `FAR` allows stores past the cache, for the parts that ask for them.
    ///
    /// # Safety
    /// As for [`Lanes::rounds`].
    #[inline(always)]
    pub(super) unsafe fn run<V: Lanes, const FAR: bool>(self) -> Block {
        // SAFETY: passed on to the caller.
        let mut state = unsafe { State::<V>::new(*self.key, *self.nonce) };
        // The plaintext of a step that is not complete yet.
        let Aligned(pending) = &mut Aligned([0; STEP]);
        let mut len = 0_usize;
        for mut io in self.parts {
            while io.len() > 0 {
                let within = len % STEP;
                if within == 0 && io.len() >= STEP {
                    let whole = io.take_front(io.len() - io.len() % STEP);
                    len += whole.len();
                    V::crypt::<SEALING, FAR>(&mut state, whole);
                    continue;
                }
                let end = STEP.min(within + io.len());
                let plaintext = &mut pending[within..end];
                len += plaintext.len();
                let part = io.take_front(plaintext.len());
                crypt_within_step::<SEALING>(part, &state.pad().0[within..end], plaintext);
                if end == STEP {
                    state.absorb(pending);
                    *pending = [0; STEP];
                }
            }
        }
        if !len.is_multiple_of(STEP) {
            state.absorb(pending);
        }
        let lengths = [self.associated, len - self.associated.next_multiple_of(STEP)];
        state.tag(Block::read(lengths.map(|len| (8 * len as u64).to_le_bytes()).as_flattened()))
    }
}

/// Also keeps a copy of the `plaintext`.
#[inline(never)]
fn crypt_within_step<const SEALING: bool>(mut io: Io<'_>, pad: &[u8], plaintext: &mut [u8]) {
    if SEALING {
        plaintext.copy_from_slice(io.input());
    }
    io.reborrow().xor(pad);
    if !SEALING {
        plaintext.copy_from_slice(io.output());
    }
}
