//! AEGIS-128X4 (RFC 10032), for a message that comes in parts of any length.
//!
//! The state is eight words of four blocks. One *step* makes 128 bytes of pad from it, and then
//! stirs 128 bytes of plaintext in with one AES round on each block. This file keeps track of steps
//! that a part ends within, and `steps` has the loop over whole ones.

mod portable;
pub(super) mod steps;
#[cfg(test)]
mod tests;

use std::array::from_fn;

use self::steps::{Crypt, Finish, Job, STEP, Start, State};
use super::{Aligned, Block, Cpu, Io};

/// One message on its way. It is not wiped on drop, so it must live on a stack that is wiped.
pub(crate) struct Aegis {
    state: State,
    /// The plaintext of a step that is not complete yet.
    pending: Aligned<[u8; STEP]>,
    /// Bytes of the message so far.
    len: usize,
    cpu: Cpu,
}

impl Aegis {
    /// Has `feed` pass a message through [`crypt`](Self::crypt), and returns its tag.
    #[inline(always)]
    pub(crate) fn tag_of(
        cpu: Cpu,
        key: Block,
        nonce: Block,
        feed: impl FnOnce(&mut Self),
    ) -> Block {
        let mut aegis = Self { state: State::ZERO, pending: Aligned([0; STEP]), len: 0, cpu };
        run(cpu, &mut aegis.state, Start { key, nonce });
        feed(&mut aegis);
        aegis.finish(0)
    }

    /// Encrypts the next part of the message, or without `SEALING` decrypts it.
    #[inline(always)]
    pub(crate) fn crypt<const SEALING: bool>(&mut self, mut io: Io<'_>) {
        if !self.len.is_multiple_of(STEP) {
            let missing = STEP - self.len % STEP;
            self.crypt_within_step::<SEALING>(io.take_front(missing.min(io.len())));
        }
        if io.len() >= STEP {
            let whole = io.take_front(io.len() - io.len() % STEP);
            self.len += whole.len();
            run(self.cpu, &mut self.state, Crypt::<SEALING>(whole));
        }
        if io.len() > 0 {
            self.crypt_within_step::<SEALING>(io);
        }
    }

    #[inline(never)]
    fn crypt_within_step<const SEALING: bool>(&mut self, mut io: Io<'_>) {
        let place = self.len % STEP..self.len % STEP + io.len();
        let pad = self.pad();
        let plaintext = &mut self.pending.0[place.clone()];
        if SEALING {
            plaintext.copy_from_slice(io.input());
        }
        io.reborrow().xor(&pad.as_flattened()[place.clone()]);
        if !SEALING {
            plaintext.copy_from_slice(io.output());
        }
        self.len += place.len();
        if place.end == STEP {
            self.absorb_pending();
        }
    }

    /// The pad of the current step.
    #[inline(always)]
    fn pad(&self) -> [[u8; STEP / 2]; 2] {
        let [_, s1, s2, s3, _, s5, s6, s7] = &self.state.0;
        [
            from_fn(|at| s6[at] ^ s1[at] ^ (s2[at] & s3[at])),
            from_fn(|at| s2[at] ^ s5[at] ^ (s6[at] & s7[at])),
        ]
    }

    /// A step changes the state as encrypting its plaintext would. That ciphertext is not needed.
    fn absorb_pending(&mut self) {
        run(self.cpu, &mut self.state, Crypt::<true>(Io::in_place(&mut self.pending.0)));
        self.pending.0 = [0; STEP];
    }

    /// The first `associated` bytes that were encrypted count as associated data, which only the
    /// RFC's test vectors have. They are followed by zeros up to a whole step.
    #[inline(always)]
    fn finish(&mut self, associated: usize) -> Block {
        if !self.len.is_multiple_of(STEP) {
            self.absorb_pending();
        }
        let lengths = [associated, self.len - associated.next_multiple_of(STEP)];
        let bits = lengths.map(|len| (8 * len as u64).to_le_bytes());
        run(self.cpu, &mut self.state, Finish { lengths: Block::read(bits.as_flattened()) })
    }
}

#[inline(always)]
fn run<J: Job>(cpu: Cpu, state: &mut State, job: J) -> J::Output {
    #[cfg(simd_kernels)]
    if let Some(simd) = cpu.simd.filter(|simd| simd.has_aes()) {
        return simd.aegis(state, job);
    }
    let _ = cpu;
    portable::run(state, job)
}
