//! AEGIS's state, with its set-up, steps and tag, each written once for every register width.
//!
//! The four blocks of a state word are four *lanes* that never meet before the tag. A register that
//! is narrower than a word therefore takes its lanes through a whole tile of the text, and then the
//! next lanes, so that its eight words stay in registers.

use crate::kernel::vector::Vector;
use crate::kernel::{Aligned, BLOCK, Block, Io};

pub(in crate::kernel) const WORDS: usize = 8;
pub(in crate::kernel) const WORD: usize = 4 * BLOCK;
/// The bytes of text that one step takes.
pub(in crate::kernel) const STEP: usize = 2 * WORD;
/// What a narrow register goes through several times, while it is in the first-level cache.
const TILE: usize = 1 << 10;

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

/// One, two or four lanes of a word.
pub(in crate::kernel) trait Lanes: Vector {
    /// A whole AES round on each input, with its key added last.
    ///
    /// # Safety
    /// The CPU has the instruction set of the type, and AES instructions as wide if it uses any.
    unsafe fn rounds(inputs: [Self; WORDS], keys: [Self; WORDS]) -> [Self; WORDS];

    /// Takes a text of whole steps through the state, in whatever way suits this CPU's caches.
    fn crypt<const SEALING: bool, const FAR: bool>(state: &mut State<Self>, io: Io<'_>);
}

/// Work on memory that is spread evenly between the steps, so that the cipher hides its waits.
pub(in crate::kernel) trait BetweenSteps {
    /// Called once for every two vectors of the text.
    ///
    /// # Safety
    /// No more often than its maker provided for.
    unsafe fn turn(&mut self);
}

impl BetweenSteps for () {
    #[inline(always)]
    unsafe fn turn(&mut self) {}
}

/// Some lanes of the state, in registers. Whoever makes one vouches for [`Lanes::rounds`].
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Words<V>([V; WORDS]);

impl<V: Lanes> Words<V> {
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

    /// These lanes' part of one step, from its input to its output.
    ///
    /// # Safety
    /// A vector is readable at `input`, and another one word further on.
    #[inline(always)]
    pub(in crate::kernel) unsafe fn step<const SEALING: bool>(
        &mut self,
        input: *const u8,
    ) -> [V; 2] {
        // SAFETY: `self` holds values of `V`, and the caller vouches for the memory.
        let read = unsafe { [V::load(input), V::load(input.add(WORD))] };
        let pad = self.pad();
        let written = [read[0].xor(pad[0]), read[1].xor(pad[1])];
        self.update::<SEALING>(if SEALING { read } else { written });
        written
    }
}

/// All lanes, in as many groups as that takes registers of this width. The other groups are unused.
pub(in crate::kernel) struct State<V>(pub(in crate::kernel) [Words<V>; 4]);

impl<V: Lanes> State<V> {
    const GROUPS: usize = WORD / V::BYTES;

    /// # Safety
    /// As for [`Lanes::rounds`].
    #[inline(always)]
    pub(super) unsafe fn new(key: Block, nonce: Block) -> Self {
        // SAFETY: the caller vouches for the CPU, and each group's labels are one vector long.
        unsafe {
            let (key, nonce) = (V::splat(key), V::splat(nonce));
            let c0 = V::splat(Block::read(&CONSTANTS[0]));
            let c1 = V::splat(Block::read(&CONSTANTS[1]));
            let (both, key0, key1) = (key.xor(nonce), key.xor(c0), key.xor(c1));
            let first = Words([both, c1, c0, c1, both, key0, key1, key0]);
            let mut state = Self([first, first, first, first]);
            for group in 0..Self::GROUPS {
                let labels = V::load(LANE_LABELS.as_flattened().as_ptr().add(group * V::BYTES));
                let mut words = first;
                for _ in 0..10 {
                    words.0[3] = words.0[3].xor(labels);
                    words.0[7] = words.0[7].xor(labels);
                    words.update::<true>([nonce, key]);
                }
                state.0[group] = words;
            }
            state
        }
    }

    /// Encrypts or decrypts `len` bytes.
    ///
    /// # Safety
    /// `len` is a number of steps, and so many bytes are readable at `input` and writable at
    /// `output`, which are equal or do not overlap. `between` provides for a text of this length.
    #[inline(always)]
    pub(in crate::kernel) unsafe fn crypt<const SEALING: bool>(
        &mut self,
        input: *const u8,
        output: *mut u8,
        len: usize,
        between: &mut impl BetweenSteps,
    ) {
        let mut start = 0;
        while start < len {
            let end = if Self::GROUPS == 1 { len } else { len.min(start + TILE) };
            for group in 0..Self::GROUPS {
                let mut words = self.0[group];
                let mut at = start + group * V::BYTES;
                while at < end {
                    // SAFETY: each vector lies within one of the steps, and is read before it is
                    // written. No other group touches it. The caller vouches for the turn.
                    unsafe {
                        between.turn();
                        let [first, second] = words.step::<SEALING>(input.add(at));
                        first.store(output.add(at));
                        second.store(output.add(at + WORD));
                    }
                    at += STEP;
                }
                self.0[group] = words;
            }
            start = end;
        }
    }

    /// The pad of the next step.
    #[inline(always)]
    pub(super) fn pad(&self) -> Aligned<[u8; STEP]> {
        let mut bytes = Aligned([0; STEP]);
        for group in 0..Self::GROUPS {
            let [first, second] = self.0[group].pad();
            // SAFETY: both vectors lie within the step.
            unsafe {
                first.store(bytes.0.as_mut_ptr().add(group * V::BYTES));
                second.store(bytes.0.as_mut_ptr().add(group * V::BYTES + WORD));
            }
        }
        bytes
    }

    /// Takes a step whose output was made from [`pad`](Self::pad).
    #[inline(always)]
    pub(super) fn absorb(&mut self, plaintext: &[u8; STEP]) {
        for group in 0..Self::GROUPS {
            // SAFETY: both vectors lie within the step.
            unsafe { self.0[group].step::<true>(plaintext.as_ptr().add(group * V::BYTES)) };
        }
    }

    /// `lengths` are those of the associated data and the message, in bits.
    #[inline(always)]
    pub(super) fn tag(&self, lengths: Block) -> Block {
        // SAFETY: `self` holds values of `V`.
        let (lengths, mut sum) = unsafe { (V::splat(lengths), V::splat(Block::ZERO)) };
        for group in 0..Self::GROUPS {
            let mut words = self.0[group];
            let message = words.0[2].xor(lengths);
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
