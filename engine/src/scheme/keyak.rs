//! ROSSake as the paper measured it: Lake Keyak v2 under `K`, with the secret IV as its nonce.

use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::definition::{Body, Definition, Kernels, SchemeInfo, Secret, Shape};
use crate::kernel::{BLOCK, Block};

const RATE: usize = 168;
const LANE: usize = 8;
/// The key pack, the nonce, and the two bytes that say this is the one stream of one.
const PREAMBLE: usize = 40 + BLOCK + 2;

pub(super) static KEYAK: Definition = Definition {
    name: "rossake-keyak",
    info: SchemeInfo { title: "ROSSake Keyak", stored: "|C| + n|K|", ..SchemeInfo::SHARED_IV },
    coins: BLOCK,
    secret: Secret::Coins,
    kernels: Kernels::Other,
    // The tag follows the last byte, whether or not that ends a block.
    shape: |len, n| Shape { trailer: BLOCK, ..Shape::stream(len, n) },
    seal: |body, nonce| {
        let tag = crypt::<true>(body, nonce);
        body.trailer.copy_from_slice(&tag.bytes());
    },
    open: |body, nonce| crypt::<false>(body, nonce).bytes().ct_eq(body.trailer),
};

/// Encrypts or decrypts the text, and returns the tag.
fn crypt<const SEALING: bool>(body: &mut Body<'_, '_>, nonce: &[u8]) -> Block {
    let mut tag = Block::ZERO;
    keccak::Keccak::new().with_p1600::<12>(|permute| {
        let mut duplex = Duplex::new(permute, body.key, nonce);
        body.text.in_order(|run| {
            run.tiles().for_each(|tile| duplex.crypt::<SEALING>(tile.io.into_copy()));
        });
        tag = duplex.tag();
    });
    tag
}

struct Duplex {
    permute: keccak::Fn1600,
    state: Zeroizing<[u64; 25]>,
    /// Bytes of the current chunk so far.
    used: usize,
}

impl Duplex {
    fn new(permute: keccak::Fn1600, key: &[u8; BLOCK], nonce: &[u8]) -> Self {
        let mut duplex = Self { permute, state: Zeroizing::new([0; 25]), used: 0 };
        duplex.xor(0, &[40]);
        duplex.xor(1, key);
        duplex.xor(1 + BLOCK, &[1]);
        duplex.xor(40, nonce);
        duplex.xor(40 + BLOCK, &[1, 0]);
        duplex.xor(192, &[0xFF, 0, 0, PREAMBLE as u8]);
        permute(&mut duplex.state);
        duplex
    }

    fn xor(&mut self, at: usize, bytes: &[u8]) {
        for (at, &byte) in (at..).zip(bytes) {
            self.state[at / LANE] ^= u64::from(byte) << (8 * (at % LANE));
        }
    }

    fn end_chunk(&mut self) {
        self.xor(193, &[self.used as u8, RATE as u8, RATE as u8]);
        self.used = 0;
    }

    /// Only the last call may end within a lane.
    fn crypt<const SEALING: bool>(&mut self, mut text: &mut [u8]) {
        while !text.is_empty() {
            if self.used == RATE {
                self.end_chunk();
                (self.permute)(&mut self.state);
            }
            let (chunk, rest) = text.split_at_mut(text.len().min(RATE - self.used));
            let (words, partial) = chunk.as_chunks_mut::<LANE>();
            for (word, lane) in words.iter_mut().zip(&mut self.state[self.used / LANE..]) {
                let input = u64::from_le_bytes(*word);
                *word = (input ^ *lane).to_le_bytes();
                *lane = if SEALING { input ^ *lane } else { input };
            }
            self.used += words.len() * LANE;
            for byte in partial {
                let output = *byte ^ self.state[self.used / LANE].to_le_bytes()[self.used % LANE];
                self.xor(self.used, &[if SEALING { *byte } else { output }]);
                *byte = output;
                self.used += 1;
            }
            text = rest;
        }
    }

    fn tag(mut self) -> Block {
        if self.used > 0 {
            self.end_chunk();
        }
        self.xor(192, &[BLOCK as u8]);
        (self.permute)(&mut self.state);
        Block::read([self.state[0].to_le_bytes(), self.state[1].to_le_bytes()].as_flattened())
    }
}
