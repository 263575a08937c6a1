//! Each plain scheme's body and its inverse, one pass over the data for each step.

use aes::cipher::{Array, BlockCipherEncrypt, KeyInit, KeyIvInit, StreamCipher};
use aes::{Aes128Enc, Aes256Enc};
use anyhow::{Result, bail, ensure};
use sake_engine::Scheme;

use super::{BLOCK, Block, keyak};
use crate::subjects::peer::Sponge;
use crate::subjects::{KEY, xor_into};

/// Counting from the block after this one starts at 1.
const ZERO: Block = [0; BLOCK];

/// Whether the first coin travels in pieces beside the body.
pub fn has_secret(scheme: Scheme) -> bool {
    use Scheme::*;
    matches!(scheme, Ssms | Ssake | Rossake | RossakeTurbo | RossakeAes | RossakeKeyak)
}

/// `coin` is the scheme's first draw, an IV or an inner key. Only the AONs draw `outer_iv`.
pub fn seal(
    scheme: Scheme,
    coin: &Block,
    outer_iv: &Block,
    plaintext: &[u8],
    body: &mut [u8],
) -> Result<()> {
    match scheme {
        Scheme::Ctr => ctr(&KEY, coin).apply_keystream_b2b(plaintext, lead_with(coin, body)),
        Scheme::RivestAont | Scheme::DesaiAont => package(scheme, coin, plaintext, body),
        Scheme::RivestAon | Scheme::DesaiAon => {
            let inner = lead_with(outer_iv, body);
            package(scheme, coin, plaintext, inner);
            ctr(&KEY, outer_iv).apply_keystream(inner);
        }
        Scheme::Bastion => {
            encrypt_padded(&KEY, coin, plaintext, lead_with(coin, body));
            let sum = fold(body);
            body.as_chunks_mut::<BLOCK>().0.iter_mut().for_each(|block| *block = xor(block, &sum));
        }
        Scheme::Ssake => {
            ctr(&KEY, coin).apply_keystream_b2b(plaintext, body);
            difference(chain_start(coin), body);
        }
        Scheme::RossakeKeyak => {
            let (ciphertext, tag) = body.split_at_mut(plaintext.len());
            tag.copy_from_slice(&keyak::apply::<true>(&KEY, coin, plaintext, ciphertext));
        }
        _ => return apply_keystream(scheme, coin, plaintext, body),
    }
    Ok(())
}

/// `scratch` is as long as the body, which stays as it is.
pub fn open(
    scheme: Scheme,
    secret: &Block,
    body: &[u8],
    scratch: &mut [u8],
    plaintext: &mut [u8],
) -> Result<()> {
    match scheme {
        Scheme::Ctr => decrypt_after_iv(body, plaintext),
        Scheme::RivestAont | Scheme::DesaiAont => unpackage(scheme, body, plaintext),
        Scheme::RivestAon | Scheme::DesaiAon => {
            let inner = &mut scratch[BLOCK..];
            decrypt_after_iv(body, inner);
            unpackage(scheme, inner, plaintext);
        }
        Scheme::Bastion => {
            let sum = fold(body);
            for (unmasked, block) in scratch.as_chunks_mut().0.iter_mut().zip(body.as_chunks().0) {
                *unmasked = xor(block, &sum);
            }
            decrypt_after_iv(scratch, plaintext);
        }
        Scheme::Ssake => {
            let mut running = chain_start(secret);
            let (blocks, tail) = plaintext.as_chunks_mut();
            let (differences, last) = body.as_chunks();
            for (block, difference) in blocks.iter_mut().zip(differences) {
                running = xor(&running, difference);
                *block = running;
            }
            tail.copy_from_slice(last);
            xor_into(tail, &running);
            ctr(&KEY, secret).apply_keystream(plaintext);
        }
        Scheme::RossakeKeyak => {
            let (ciphertext, tag) = body.split_at(plaintext.len());
            ensure!(
                keyak::apply::<false>(&KEY, secret, ciphertext, plaintext) == tag,
                "the tag is wrong"
            );
        }
        _ => return apply_keystream(scheme, secret, body, plaintext),
    }
    Ok(())
}

/// The schemes that are their own inverse.
fn apply_keystream(scheme: Scheme, secret: &Block, input: &[u8], output: &mut [u8]) -> Result<()> {
    match scheme {
        Scheme::Ssms => ctr(secret, &ZERO).apply_keystream_b2b(input, output),
        Scheme::Rossake => Sponge::rossake(&KEY, secret).apply(0, Some(input), output),
        Scheme::RossakeTurbo => Sponge::turbo(&KEY, secret).apply(0, Some(input), output),
        Scheme::RossakeAes => {
            let key = Array::from_iter(KEY.into_iter().chain(*secret));
            ctr::Ctr128BE::<Aes256Enc>::new(&key, &1u128.to_be_bytes().into())
                .apply_keystream_b2b(input, output);
        }
        _ => bail!("{scheme} has no plain version"),
    }
    Ok(())
}

/// Counter mode from the block after `iv`.
fn ctr(key: &Block, iv: &Block) -> ctr::Ctr128BE<Aes128Enc> {
    let first = u128::from_be_bytes(*iv).wrapping_add(1);
    ctr::Ctr128BE::new(key.into(), &first.to_be_bytes().into())
}

/// Writes the first block and returns the rest.
fn lead_with<'a>(block: &Block, body: &'a mut [u8]) -> &'a mut [u8] {
    let (first, rest) = body.split_at_mut(BLOCK);
    first.copy_from_slice(block);
    rest
}

fn decrypt_after_iv(body: &[u8], plaintext: &mut [u8]) {
    ctr(&KEY, &body.as_chunks().0[0])
        .apply_keystream_b2b(&body[BLOCK..][..plaintext.len()], plaintext);
}

fn encrypt_padded(key: &Block, iv: &Block, plaintext: &[u8], padded: &mut [u8]) {
    let (ciphertext, padding) = padded.split_at_mut(plaintext.len());
    let mut cipher = ctr(key, iv);
    cipher.apply_keystream_b2b(plaintext, ciphertext);
    cipher.write_keystream(padding);
}

fn package(scheme: Scheme, inner_key: &Block, plaintext: &[u8], package: &mut [u8]) {
    let (ciphertext, last) = package.split_at_mut(package.len() - BLOCK);
    encrypt_padded(inner_key, &ZERO, plaintext, ciphertext);
    last.copy_from_slice(&xor(inner_key, &digest(scheme, ciphertext)));
}

fn unpackage(scheme: Scheme, package: &[u8], plaintext: &mut [u8]) {
    let (ciphertext, last) = package.split_at(package.len() - BLOCK);
    let mut inner_key = digest(scheme, ciphertext);
    xor_into(&mut inner_key, last);
    ctr(&inner_key, &ZERO).apply_keystream_b2b(&ciphertext[..plaintext.len()], plaintext);
}

/// What hides an all-or-nothing transform's key.
fn digest(scheme: Scheme, ciphertext: &[u8]) -> Block {
    if matches!(scheme, Scheme::DesaiAont | Scheme::DesaiAon) {
        return fold(ciphertext);
    }
    // Many blocks a call, so that the library can fill the AES unit's pipeline.
    let mut batch = [ZERO; 512];
    let cipher = Aes128Enc::new(&ZERO.into());
    let mut sum = ZERO;
    let mut index = 0u64;
    for blocks in ciphertext.as_chunks().0.chunks(batch.len()) {
        let batch = &mut batch[..blocks.len()];
        for (slot, block) in batch.iter_mut().zip(blocks) {
            index += 1;
            *slot = xor(block, &u128::from(index).to_be_bytes());
        }
        cipher.encrypt_blocks(Array::cast_slice_from_core_mut(batch));
        sum = xor(&sum, &fold(batch.as_flattened()));
    }
    sum
}

fn chain_start(iv: &Block) -> Block {
    let mut block = (*iv).into();
    Aes128Enc::new(&KEY.into()).encrypt_block(&mut block);
    block.into()
}

/// XORs each block with the one before, and the first with `previous`.
fn difference(mut previous: Block, bytes: &mut [u8]) {
    // Four blocks a step, like `fold`, so that SSAKE's pass is no worse compiled than Bastion's.
    let (lines, rest) = bytes.as_chunks_mut::<{ 4 * BLOCK }>();
    for line in lines {
        let old = *line;
        let (new, old) = (line.as_chunks_mut::<BLOCK>().0, old.as_chunks::<BLOCK>().0);
        new[0] = xor(&old[0], &previous);
        for index in 1..4 {
            new[index] = xor(&old[index], &old[index - 1]);
        }
        previous = old[3];
    }
    let (blocks, tail) = rest.as_chunks_mut();
    for block in blocks {
        (*block, previous) = (xor(block, &previous), *block);
    }
    xor_into(tail, &previous);
}

/// The XOR of all blocks.
pub fn fold(bytes: &[u8]) -> Block {
    // Four sums side by side, so that no XOR waits for the one before.
    let (lines, rest) = bytes.as_chunks::<{ 4 * BLOCK }>();
    let sums = lines.iter().fold([0; 4 * BLOCK], |sums, line| xor(&sums, line));
    sums.as_chunks().0.iter().chain(rest.as_chunks().0).fold(ZERO, |sum, block| xor(&sum, block))
}

#[inline(always)]
fn xor<const N: usize>(a: &[u8; N], b: &[u8; N]) -> [u8; N] {
    std::array::from_fn(|i| a[i] ^ b[i])
}
