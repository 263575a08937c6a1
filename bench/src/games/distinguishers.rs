//! Ways to tell from the key and some blocks which plaintext was shared. Each returns 0 or 1.

use aes::Aes128;
use aes::cipher::{BlockCipherDecrypt, BlockCipherEncrypt, KeyInit};
use anyhow::Result;
use sake_engine::Key;

use super::blocks::{Seen, numbers};
use super::challenger::SomeBlocks;

/// Decrypts with zeros for what is hidden, and names the plaintext that is closer to the result.
pub fn decrypt(view: SomeBlocks) -> Result<usize> {
    let shares = view.map.fill(&view.blocks);
    let shares: Vec<&[u8]> = shares.iter().map(Vec::as_slice).collect();
    let opened = view.construction.decrypt(view.key, &shares)?;
    let common = |plaintext: &[u8]| {
        opened.iter().zip(plaintext).filter(|(ours, theirs)| ours == theirs).count()
    };
    Ok(usize::from(common(&view.plaintexts[1]) > common(&view.plaintexts[0])))
}

/// The distinguisher of the paper's appendix. In CTR, a block XOR its plaintext decrypts to its
/// counter, so under the right plaintext any two blocks lead back to the same first counter.
pub fn counters(view: SomeBlocks) -> Result<usize> {
    let cipher = cipher(view.key);
    let first_counters: Vec<u128> = pads(&view)
        .map(|(index, pad)| {
            let mut counter = pad.to_be_bytes().into();
            cipher.decrypt_block(&mut counter);
            u128::from_be_bytes(counter.into()).wrapping_sub(index)
        })
        .collect();
    Ok(usize::from(first_counters.windows(2).any(|pair| pair[0] == pair[1])))
}

/// Bastion XORs one mask into every block of CTR. The XOR of all stored blocks but the first is
/// then the IV, which predicts the XOR of any two blocks, since their masks cancel.
pub fn xor_all(view: SomeBlocks) -> Result<usize> {
    let cipher = cipher(view.key);
    let iv = view.blocks.iter().flatten().fold(0, |sum, block| sum ^ block);
    let masks: Vec<u128> = pads(&view)
        .take(2)
        .map(|(index, pad)| {
            let mut keystream = iv.wrapping_add(index + 1).to_be_bytes().into();
            cipher.encrypt_block(&mut keystream);
            pad ^ u128::from_be_bytes(keystream.into())
        })
        .collect();
    Ok(usize::from(matches!(masks[..], [first, second] if first == second)))
}

/// For each visible block of the text: its index, and what was XORed in if plaintext 1 was shared.
fn pads(view: &SomeBlocks) -> impl Iterator<Item = (u128, u128)> {
    let text: Vec<Seen> = view.map.text().iter().map(|&at| view.blocks[at]).collect();
    let pairs = text.into_iter().zip(numbers(&view.plaintexts[1]));
    (0..).zip(pairs).filter_map(|(index, (block, plain))| Some((index, block? ^ plain)))
}

fn cipher(key: &Key) -> Aes128 {
    Aes128::new(key.as_bytes().into())
}
