//! Lake Keyak for one message without metadata, on the keccak crate.

use keccak::{Keccak, State1600};

use super::Block;

const RATE: usize = 168;

/// The lane whose bytes tell the permutation what was absorbed.
const CONTROL: usize = 24;

/// Seals or opens `input` into `output`, and returns the tag.
pub fn apply<const SEALING: bool>(
    key: &Block,
    nonce: &Block,
    input: &[u8],
    output: &mut [u8],
) -> Block {
    let mut start = [0; 64];
    start[0] = 40;
    start[1..17].copy_from_slice(key);
    start[17] = 1;
    start[40..56].copy_from_slice(nonce);
    start[56] = 1;
    let mut state: State1600 = [0; 25];
    absorb(&mut state, &start);
    state[CONTROL] ^= control([0xff, 0, 0, 58]);

    Keccak::new().with_p1600::<12>(|permute| {
        permute(&mut state);
        for (index, (input, output)) in input.chunks(RATE).zip(output.chunks_mut(RATE)).enumerate()
        {
            if index > 0 {
                permute(&mut state);
            }
            let keystream = state.map(u64::to_le_bytes);
            for ((out, byte), key) in output.iter_mut().zip(input).zip(keystream.as_flattened()) {
                *out = byte ^ key;
            }
            absorb(&mut state, if SEALING { input } else { output });
            state[CONTROL] ^= control([0, input.len() as u8, RATE as u8, RATE as u8]);
        }
        state[CONTROL] ^= control([16, 0, 0, 0]);
        permute(&mut state);
    });
    (u128::from(state[1]) << 64 | u128::from(state[0])).to_le_bytes()
}

fn control(bytes: [u8; 4]) -> u64 {
    u32::from_le_bytes(bytes).into()
}

fn absorb(state: &mut State1600, bytes: &[u8]) {
    let (lanes, tail) = bytes.as_chunks();
    for (lane, bytes) in state.iter_mut().zip(lanes) {
        *lane ^= u64::from_le_bytes(*bytes);
    }
    state[lanes.len()] ^= tail.iter().rev().fold(0, |lane, &byte| lane << 8 | u64::from(byte));
}
