//! AEGIS on the `aes` crate's round function, which is bitsliced where the CPU has no AES.

use aes::hazmat::{Block8, cipher_round_par};

use super::Message;
use super::state::{Lanes, STEP, State, WORDS};
use crate::kernel::{Block, Io};

impl Lanes for Block {
    #[inline(always)]
    unsafe fn rounds(inputs: [Self; WORDS], keys: [Self; WORDS]) -> [Self; WORDS] {
        let for_crate = |words: [Self; WORDS]| Block8::from_fn(|at| words[at].bytes().into());
        let mut blocks = for_crate(inputs);
        cipher_round_par(&mut blocks, &for_crate(keys));
        std::array::from_fn(|at| Self::read(&blocks[at]))
    }

    #[inline(always)]
    fn crypt<const SEALING: bool, const FAR: bool>(state: &mut State<Self>, mut io: Io<'_>) {
        assert!(io.len().is_multiple_of(STEP));
        // SAFETY: the length was just checked, and the steps write the whole output.
        unsafe {
            let (input, output) = io.pointers();
            state.crypt::<SEALING>(input, output, io.len(), &mut ());
        }
    }
}

#[inline(never)]
pub(super) fn run<const SEALING: bool>(message: Message<'_, '_, '_, SEALING>) -> Block {
    // SAFETY: a lone block needs no instruction set.
    unsafe { message.run::<Block, false>() }
}
