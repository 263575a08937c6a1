//! The attacks. None looks at which construction it faces, beyond using its public algorithm.

use aes::Aes128;
use aes::cipher::{BlockCipherDecrypt, KeyInit};
use anyhow::Result;
use sake_engine::Key;

use super::challenger::{Adversary, AllShares, Guess, LeakedKey, Plaintexts};
use super::coins::Coins;
use super::construction::{BLOCK, PLAINTEXT_LEN, SHARES};

pub const ADVERSARIES: [Adversary; 3] = [
    Adversary {
        name: "All shares, no key",
        choose,
        guess: Guess::FromAllShares(open_with_any_key),
    },
    Adversary {
        name: "Key and k-1, decrypt",
        choose,
        guess: Guess::FromLeakedKey(decrypt_the_rest),
    },
    Adversary { name: "Key and k-1, counters", choose, guess: Guess::FromLeakedKey(find_counters) },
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
    let opened = view.construction.decrypt(&Key::from_bytes(&[0; BLOCK]), &view.shares)?;
    Ok(closer(view.plaintexts, opened))
}

/// Puts zeros for the last share. Wins where the other shares decrypt without it.
fn decrypt_the_rest(mut view: LeakedKey) -> Result<usize> {
    let (piece, fragment) = view.construction.part_lens(SHARES - 1)?;
    let zeros = vec![0; piece + fragment];
    let mut shares =
        (0..SHARES - 1).map(|index| view.take_share(index)).collect::<Result<Vec<_>>>()?;
    shares.push(&zeros);
    Ok(closer(view.plaintexts, view.construction.decrypt(view.key, &shares)?))
}

/// The distinguisher of the paper's appendix. In CTR, a block XOR its plaintext decrypts to its
/// counter, so under the right plaintext two neighbours give counters one apart, whatever the IV.
fn find_counters(mut view: LeakedKey) -> Result<usize> {
    let (piece, _) = view.construction.part_lens(0)?;
    let (blocks, _) = view.take_share(0)?[piece..].as_chunks::<BLOCK>();
    let cipher = Aes128::new(view.key.as_bytes().into());
    let counter = |block: &[u8; BLOCK], plain: &[u8]| {
        let mut pad = std::array::from_fn::<u8, BLOCK, _>(|at| block[at] ^ plain[at]).into();
        cipher.decrypt_block(&mut pad);
        u128::from_be_bytes(pad.into())
    };
    let (first, second) = (&view.plaintexts[1][..BLOCK], &view.plaintexts[1][BLOCK..]);
    // Every pair is tried, since an IV may stand in front of the first block.
    let fits = blocks
        .windows(2)
        .any(|pair| counter(&pair[1], second).wrapping_sub(counter(&pair[0], first)) == 1);
    Ok(usize::from(fits))
}

/// The plaintext that has more bytes in common with `opened`.
fn closer(plaintexts: &Plaintexts, opened: Vec<u8>) -> usize {
    let common = |plaintext: &[u8]| {
        opened.iter().zip(plaintext).filter(|(ours, theirs)| ours == theirs).count()
    };
    usize::from(common(&plaintexts[1]) > common(&plaintexts[0]))
}
