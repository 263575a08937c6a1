//! Bare kernels on one thread, for this project's benchmarks. Not part of the stable interface.

use crate::disperse::CodingMatrix;
use crate::kernel::{self, Aes, Block, Cpu, Diff, Fold, Io, KeccakPad, Parts, Plain, Undiff};
use crate::scheme::rossake::{Keccak, TurboShake};
use crate::{Backend, Error};

/// Cauchy parity alone. All fragments have one length.
pub fn parity(backend: Backend, data: &[&[u8]], parity: &mut [&mut [u8]]) -> Result<(), Error> {
    let cpu = Cpu::new(backend)?;
    let coding = CodingMatrix::parity(cpu, data.len(), data.len() + parity.len());
    kernel::multiply(cpu, coding.matrix(), data, parity);
    Ok(())
}

/// AES-128-CTR alone, with its key expanded once.
pub struct Ctr(Aes);

impl Ctr {
    /// Expands the key.
    pub fn new(backend: Backend, key: &[u8; 16]) -> Result<Self, Error> {
        Ok(Self(Aes::new(Cpu::new(backend)?, key)))
    }

    /// Encrypts `input`, or `output` itself if there is none, from this counter block on.
    pub fn run(&self, counter: &[u8; 16], input: Option<&[u8]>, output: &mut [u8]) {
        self.0.ctr::<Plain>(Io::new(input, output), Block::read(counter), Block::ZERO, Block::ZERO);
    }
}

/// Runs a kernel from an input to an output of the same length, and returns its carry.
pub type Kernel = Box<dyn Fn(&[u8], &mut [u8]) -> [u8; 16]>;

/// Every kernel but parity, by name, with a fixed key.
pub fn kernels(backend: Backend) -> Result<Vec<(&'static str, Kernel)>, Error> {
    const ZERO: Block = Block::ZERO;
    fn boxed(kernel: impl Fn(Io<'_>) -> Block + 'static) -> Kernel {
        Box::new(move |input, output| kernel(Io::new(Some(input), output)).bytes())
    }
    fn with_aes(cpu: Cpu, key_len: usize, kernel: fn(&Aes, Io<'_>) -> Block) -> Kernel {
        let cipher = Aes::new(cpu, &[1; 32][..key_len]);
        boxed(move |io| kernel(&cipher, io))
    }
    fn keccak<S: kernel::Sponge + 'static>(cpu: Cpu) -> Kernel {
        let pad = KeccakPad::<S>::new(cpu, &[1; 16], &[2; 16]);
        boxed(move |io| {
            pad.apply(io, 0);
            ZERO
        })
    }
    fn aegis<const SEALING: bool>(cpu: Cpu) -> Kernel {
        boxed(move |io| kernel::aegis::<SEALING>(cpu, &ZERO, &ZERO, &mut Parts::new(&mut [io])))
    }
    let cpu = Cpu::new(backend)?;
    Ok(vec![
        ("aes128-ctr", with_aes(cpu, 16, |aes, io| aes.ctr::<Plain>(io, ZERO, ZERO, ZERO))),
        ("aes256-ctr", with_aes(cpu, 32, |aes, io| aes.ctr::<Plain>(io, ZERO, ZERO, ZERO))),
        ("aes128-ctr-fold", with_aes(cpu, 16, |aes, io| aes.ctr::<Fold>(io, ZERO, ZERO, ZERO))),
        ("aes128-ctr-diff", with_aes(cpu, 16, |aes, io| aes.ctr::<Diff>(io, ZERO, ZERO, ZERO))),
        ("aes128-ctr-undiff", with_aes(cpu, 16, |aes, io| aes.ctr::<Undiff>(io, ZERO, ZERO, ZERO))),
        ("aes128-hash", with_aes(cpu, 16, |aes, io| aes.hash_blocks(io.input(), ZERO))),
        ("xor", boxed(move |io| kernel::mix::<Plain>(cpu, io, ZERO.plus(1), ZERO))),
        ("diff", boxed(move |io| kernel::mix::<Diff>(cpu, io, ZERO, ZERO))),
        ("undiff", boxed(move |io| kernel::mix::<Undiff>(cpu, io, ZERO, ZERO))),
        ("fold", boxed(move |io| kernel::fold(cpu, io.input()))),
        ("aegis-seal", aegis::<true>(cpu)),
        ("aegis-open", aegis::<false>(cpu)),
        ("keccak-24", keccak::<Keccak>(cpu)),
        ("keccak-12", keccak::<TurboShake>(cpu)),
    ])
}
