//! AEGIS on the `aes` crate's round function, which is bitsliced where the CPU has no AES.

use aes::hazmat::{Block8, cipher_round_par};

use super::steps::{Job, Lanes, State, WORDS};
use crate::kernel::Block;

impl Lanes for Block {
    #[inline(always)]
    unsafe fn rounds(inputs: [Self; WORDS], keys: [Self; WORDS]) -> [Self; WORDS] {
        let for_crate = |words: [Self; WORDS]| Block8::from_fn(|at| words[at].bytes().into());
        let mut blocks = for_crate(inputs);
        cipher_round_par(&mut blocks, &for_crate(keys));
        std::array::from_fn(|at| Self::read(&blocks[at]))
    }
}

#[inline(never)]
pub(super) fn run<J: Job>(state: &mut State, job: J) -> J::Output {
    // SAFETY: a lone block needs no instruction set.
    unsafe { job.run::<Block>(state) }
}
