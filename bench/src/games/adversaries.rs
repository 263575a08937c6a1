//! What each adversary asks for, and how it guesses. None looks at which construction it faces,
//! beyond using its public algorithm and layout.

use anyhow::Result;
use sake_engine::Key;

use super::blocks::{BlockMap, numbers};
use super::challenger::{
    Adversary, AllShares, BlockAdversary, Guess, LeakedKey, Plaintexts, SomeBlocks,
};
use super::coins::Coins;
use super::distinguishers::{counters, decrypt, xor_all};
use super::parameters::{BLOCK, PLAINTEXT_LEN};

pub const ADVERSARIES: [Adversary; 3] = [
    Adversary {
        name: "All shares, no key",
        choose,
        guess: Guess::FromAllShares(open_with_any_key),
    },
    Adversary {
        name: "Key and k-1, decrypt",
        choose,
        guess: Guess::FromLeakedKey(|view| decrypt(take_first_shares(view)?)),
    },
    Adversary {
        name: "Key and k-1, counters",
        choose,
        guess: Guess::FromLeakedKey(|view| counters(take_first_shares(view)?)),
    },
];

pub const BLOCK_ADVERSARIES: [BlockAdversary; 3] = [
    BlockAdversary { name: "decrypt", choose, pick: first_block_and_its_secret, guess: decrypt },
    BlockAdversary { name: "counters", choose, pick: text_from_the_end, guess: counters },
    BlockAdversary { name: "xor", choose, pick: body_without_its_first_block, guess: xor_all },
];

/// Random ones, because a plaintext of equal blocks would cancel out in SSAKE's differences.
fn choose(coins: &mut Coins) -> Plaintexts {
    [(); 2].map(|()| {
        let bytes = coins.bytes(PLAINTEXT_LEN);
        std::array::from_fn(|index| bytes[index])
    })
}

/// Wins where the shares carry their own key.
fn open_with_any_key(view: AllShares) -> Result<usize> {
    let AllShares { construction, map, plaintexts, shares } = view;
    let blocks = numbers(&shares.concat()).into_iter().map(Some).collect();
    decrypt(SomeBlocks {
        construction,
        map,
        plaintexts,
        key: &Key::from_bytes(&[0; BLOCK]),
        blocks,
    })
}

/// Takes as many shares as the game allows. The first ones, because an IV stands in front.
fn take_first_shares(mut view: LeakedKey) -> Result<SomeBlocks> {
    let mut blocks = Vec::new();
    for index in 0..view.shares_left() {
        blocks.extend(numbers(view.take_share(index)?).into_iter().map(Some));
    }
    let LeakedKey { construction, map, plaintexts, key, .. } = view;
    blocks.resize(map.count(), None);
    Ok(SomeBlocks { construction, map, plaintexts, key, blocks })
}

/// One block of text comes first, since a secret with nothing to decrypt tells nothing. Then what
/// decrypts it: the IV in front, and the first block of every piece. Then the rest.
fn first_block_and_its_secret(map: &BlockMap) -> Vec<usize> {
    let mut wanted = vec![map.text()[0]];
    let head = map.body[..map.head_len].iter().copied();
    let pieces = map.pieces.iter().filter_map(|piece| piece.clone().next());
    for block in head.chain(pieces).chain(0..map.count()) {
        if !wanted.contains(&block) {
            wanted.push(block);
        }
    }
    wanted
}

/// Counters need no IV. Starting at the end tries the blocks that the other two ask for last.
fn text_from_the_end(map: &BlockMap) -> Vec<usize> {
    map.text().iter().rev().copied().collect()
}

/// In Bastion, the XOR of the visible blocks unmasks a lone hidden block, so it hides the IV's.
fn body_without_its_first_block(map: &BlockMap) -> Vec<usize> {
    map.body[1..].to_vec()
}
