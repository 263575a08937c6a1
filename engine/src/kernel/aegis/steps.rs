//! AEGIS's set-up, steps and tag, each written once for every register width.
//!
//! The four blocks of a state word are four *lanes* that never meet before the tag. A register that
//! is narrower than a word therefore takes its lanes through a whole tile of the text, and then the
//! next lanes, so that its eight words stay in registers.

use crate::kernel::vector::Vector;
use crate::kernel::{BLOCK, Block, Io};

pub(in crate::kernel) const WORDS: usize = 8;
const WORD: usize = 4 * BLOCK;
/// The bytes of text that one step takes.
pub(in crate::kernel) const STEP: usize = 2 * WORD;
/// What a narrow register goes through several times, while it is in the first-level cache.
const TILE: usize = 4 << 10;

/// The Fibonacci numbers modulo 256.
const CONSTANTS: [[u8; BLOCK]; 2] = {
    let mut numbers = [[0; BLOCK]; 2];
    let (mut at, mut this, mut next) = (0, 0_u8, 1_u8);
    while at < 2 * BLOCK {
        numbers[at / BLOCK][at % BLOCK] = this;
        (at, this, next) = (at + 1, next, this.wrapping_add(next));
    }
    numbers
};

/// What sets the lanes apart: each one's number, and the last one's.
static LANE_LABELS: [[u8; BLOCK]; 4] = {
    let mut labels = [[0; BLOCK]; 4];
    let mut lane = 0;
    while lane < 4 {
        (labels[lane][0], labels[lane][1]) = (lane as u8, 3);
        lane += 1;
    }
    labels
};

#[repr(align(64))]
pub(in crate::kernel) struct State(pub(super) [[u8; WORD]; WORDS]);

impl State {
    pub(super) const ZERO: Self = Self([[0; WORD]; WORDS]);
}

/// One, two or four lanes of a word.
pub(in crate::kernel) trait Lanes: Vector {
    /// A whole AES round on each input, with its key added last.
    ///
    /// # Safety
    /// The CPU has AES instructions of this width, if the type uses any.
    unsafe fn rounds(inputs: [Self; WORDS], keys: [Self; WORDS]) -> [Self; WORDS];

    /// Runs [`crypt_steps`] over a long text, in whatever way suits this CPU's caches.
    ///
    /// # Safety
    /// As for `rounds`, and `io` is a number of steps long.
    #[inline(always)]
    unsafe fn crypt<const SEALING: bool>(state: &mut State, mut io: Io<'_>) {
        // SAFETY: passed on to the caller. The steps write the whole output.
        unsafe {
            let (input, output) = io.pointers();
            crypt_steps::<Self, SEALING>(state, input, output, io.len(), |_| ());
        }
    }
}

/// Some lanes of the state, in registers. Whoever makes one vouches for [`Lanes::rounds`].
struct Words<V>([V; WORDS]);

impl<V: Lanes> Words<V> {
    /// # Safety
    /// As for [`Lanes::rounds`].
    #[inline(always)]
    unsafe fn load(state: &State, offset: usize) -> Self {
        // SAFETY: the caller vouches for the CPU, and each slice is one vector long.
        unsafe {
            let mut words = [V::splat(Block::ZERO); WORDS];
            for (word, bytes) in words.iter_mut().zip(&state.0) {
                *word = V::load(bytes[offset..][..V::BYTES].as_ptr());
            }
            Self(words)
        }
    }

    #[inline(always)]
    fn store(&self, state: &mut State, offset: usize) {
        for (word, bytes) in self.0.iter().zip(&mut state.0) {
            // SAFETY: the slice is one vector long.
            unsafe { word.store(bytes[offset..][..V::BYTES].as_mut_ptr()) };
        }
    }

    #[inline(always)]
    fn pad(&self) -> [V; 2] {
        let [_, s1, s2, s3, _, s5, s6, s7] = self.0;
        [s2.and(s3).xor(s1).xor(s6), s6.and(s7).xor(s5).xor(s2)]
    }

    /// The RFC's `Update`. Words 0 and 4 each get a round's output, their old value and the message.
    /// Whichever of the last two is known earlier goes in as the round's key.
    #[inline(always)]
    fn update<const MESSAGE_IS_EARLY: bool>(&mut self, message: [V; 2]) {
        let [s0, s1, s2, s3, s4, s5, s6, s7] = self.0;
        let (early, late) =
            if MESSAGE_IS_EARLY { (message, [s0, s4]) } else { ([s0, s4], message) };
        let keys = [early[0], s1, s2, s3, early[1], s5, s6, s7];
        // SAFETY: whoever made `self` vouched for it.
        self.0 = unsafe { V::rounds([s7, s0, s1, s2, s3, s4, s5, s6], keys) };
        self.0[0] = self.0[0].xor(late[0]);
        self.0[4] = self.0[4].xor(late[1]);
    }
}

/// Work on a state that any width of register can do.
pub(in crate::kernel) trait Job {
    type Output;

    /// # Safety
    /// As for [`Lanes::rounds`].
    unsafe fn run<V: Lanes>(self, state: &mut State) -> Self::Output;
}

pub(super) struct Start {
    pub(super) key: Block,
    pub(super) nonce: Block,
}

impl Job for Start {
    type Output = ();

    #[inline(always)]
    unsafe fn run<V: Lanes>(self, state: &mut State) {
        // SAFETY: the caller vouches for the CPU, and the slice of labels is one vector long.
        unsafe {
            let (key, nonce) = (V::splat(self.key), V::splat(self.nonce));
            let c0 = V::splat(Block::read(&CONSTANTS[0]));
            let c1 = V::splat(Block::read(&CONSTANTS[1]));
            let (both, key0, key1) = (key.xor(nonce), key.xor(c0), key.xor(c1));
            for offset in (0..WORD).step_by(V::BYTES) {
                let labels = V::load(LANE_LABELS.as_flattened()[offset..][..V::BYTES].as_ptr());
                let mut words = Words([both, c1, c0, c1, both, key0, key1, key0]);
                for _ in 0..10 {
                    words.0[3] = words.0[3].xor(labels);
                    words.0[7] = words.0[7].xor(labels);
                    words.update::<true>([nonce, key]);
                }
                words.store(state, offset);
            }
        }
    }
}

/// A text that is a number of steps long.
pub(super) struct Crypt<'a, const SEALING: bool>(pub(super) Io<'a>);

impl<const SEALING: bool> Job for Crypt<'_, SEALING> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<V: Lanes>(self, state: &mut State) {
        assert!(self.0.len().is_multiple_of(STEP));
        // SAFETY: the caller vouches for the CPU, and the length was just checked.
        unsafe { V::crypt::<SEALING>(state, self.0) }
    }
}

/// Encrypts or decrypts `len` bytes, and calls `before_step` once with the offset of each step.
///
/// # Safety
/// As for [`Lanes::rounds`]. `len` is a number of steps, and so many bytes are readable at `input`
/// and writable at `output`, which are equal or do not overlap.
#[inline(always)]
pub(in crate::kernel) unsafe fn crypt_steps<V: Lanes, const SEALING: bool>(
    state: &mut State,
    input: *const u8,
    output: *mut u8,
    len: usize,
    before_step: impl Fn(usize),
) {
    let mut start = 0;
    while start < len {
        let end = if V::BYTES == WORD { len } else { len.min(start + TILE) };
        for offset in (0..WORD).step_by(V::BYTES) {
            // SAFETY: the caller vouches for the CPU. Each vector lies within one of the steps, and
            // is read before it is written. No other lanes touch it.
            unsafe {
                let mut words = Words::<V>::load(state, offset);
                let mut at = start + offset;
                while at < end {
                    if offset == 0 {
                        before_step(at);
                    }
                    let read = [V::load(input.add(at)), V::load(input.add(at + WORD))];
                    let pad = words.pad();
                    let written = [read[0].xor(pad[0]), read[1].xor(pad[1])];
                    written[0].store(output.add(at));
                    written[1].store(output.add(at + WORD));
                    words.update::<SEALING>(if SEALING { read } else { written });
                    at += STEP;
                }
                words.store(state, offset);
            }
        }
        start = end;
    }
}

/// Gives the tag.
pub(super) struct Finish {
    /// Of the associated data and the message, in bits.
    pub(super) lengths: Block,
}

impl Job for Finish {
    type Output = Block;

    #[inline(always)]
    unsafe fn run<V: Lanes>(self, state: &mut State) -> Block {
        // SAFETY: the caller vouches for the CPU.
        unsafe {
            let mut sum = V::splat(Block::ZERO);
            for offset in (0..WORD).step_by(V::BYTES) {
                let mut words = Words::<V>::load(state, offset);
                let message = words.0[2].xor(V::splat(self.lengths));
                for _ in 0..7 {
                    words.update::<true>([message; 2]);
                }
                for word in &words.0[..7] {
                    sum = sum.xor(*word);
                }
            }
            sum.fold()
        }
    }
}
