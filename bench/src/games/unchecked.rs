//! Decryption that ignores tags, canaries and padding. The engine releases nothing when such a
//! check fails, but nothing makes an adversary run the check.

use anyhow::{Context, Result};
use sake_engine::{Key, Scheme, hazmat};
use sha2::{Digest, Sha256};

use super::parameters::{BLOCK, PLAINTEXT_LEN, sharing};

/// Bytes of keystream that AEGIS-128X4 makes at a time. Lake Keyak makes more.
const MIN_RATE: usize = 128;
const AONT_RS_KEY_LEN: usize = 32;

/// What the shares decrypt to, right or wrong.
pub fn decrypt(scheme: Scheme, key: &Key, shares: &[&[u8]]) -> Result<Vec<u8>> {
    match scheme {
        Scheme::Bastion => {
            // Read as part of a longer plaintext, the padding is not checked.
            let padded_len = shares.concat().len() - BLOCK;
            let mut text = reconstruct(scheme, key, shares, padded_len)?;
            text.truncate(PLAINTEXT_LEN);
            Ok(text)
        }
        Scheme::AontRs => {
            let body = shares.concat();
            let (ciphertext, masked_key) = body.split_at(body.len() - AONT_RS_KEY_LEN);
            let inner_key = xor(masked_key, &Sha256::digest(ciphertext));
            Ok(xor(ciphertext, &keystream(scheme, key, &inner_key, &[0; PLAINTEXT_LEN])?))
        }
        Scheme::RossakeKeyak | Scheme::RossakeAegis => {
            let (pieces, fragments): (Vec<_>, Vec<_>) =
                shares.iter().map(|share| share.split_at(BLOCK)).unzip();
            let mut coins = reconstruct(Scheme::Pss, key, &pieces, BLOCK)?;
            // The masks of the pieces are drawn next, and do not affect the keystream.
            coins.resize(pieces.len() * BLOCK, 0);
            // The keystream depends on the plaintext before it, so each round gets one more chunk.
            let ciphertext = fragments.concat();
            let mut text = vec![0; PLAINTEXT_LEN];
            for _ in 0..PLAINTEXT_LEN.div_ceil(MIN_RATE) {
                text = xor(&ciphertext, &keystream(scheme, key, &coins, &text)?);
            }
            Ok(text)
        }
        _ => reconstruct(scheme, key, shares, PLAINTEXT_LEN),
    }
}

/// If the engine rejects the shares, the games stop. A guess in its place would win half the time, and
/// so make a broken scheme look safe.
pub fn reconstruct(scheme: Scheme, key: &Key, shares: &[&[u8]], len: usize) -> Result<Vec<u8>> {
    let indexed: Vec<_> = shares.iter().copied().enumerate().collect();
    let mut text = vec![0; len];
    sharing(scheme)?
        .reconstruct_into(key, &indexed, &mut text)
        .with_context(|| format!("the games cannot decrypt {scheme} without its checks"))?;
    Ok(text)
}

/// What the engine XORs into `text` when it draws these coins.
fn keystream(scheme: Scheme, key: &Key, coins: &[u8], text: &[u8]) -> Result<Vec<u8>> {
    let sharing = sharing(scheme)?;
    let piece_len = sharing.layout(text.len())?.piece_range(0).len();
    let shares = hazmat::share_with_coins(&sharing, key, text, coins)?;
    let fragments: Vec<_> = shares.iter().map(|share| &share.bytes()[piece_len..]).collect();
    Ok(xor(&fragments.concat(), text))
}

/// As long as the shorter of the two.
fn xor(left: &[u8], right: &[u8]) -> Vec<u8> {
    left.iter().zip(right).map(|(left, right)| left ^ right).collect()
}

#[cfg(test)]
mod tests {
    use sake_engine::Error;

    use super::*;
    use crate::games::coins::Coins;
    use crate::games::construction::Construction;

    /// `spoil` makes the scheme's check fail, and leaves the plaintext in the shares.
    fn opens_what_the_engine_refuses(scheme: Scheme, spoil: fn(&mut [Vec<u8>])) {
        let mut coins = Coins::new(1, "test");
        let key = Key::from_bytes(&coins.block());
        let plaintext = coins.bytes(PLAINTEXT_LEN);
        let mut shares = Construction::Engine(scheme).share(&key, &plaintext, &mut coins).unwrap();
        spoil(&mut shares);
        let shares: Vec<&[u8]> = shares.iter().map(Vec::as_slice).collect();
        let refusal = reconstruct(scheme, &key, &shares, PLAINTEXT_LEN).unwrap_err();
        assert!(matches!(refusal.downcast_ref(), Some(Error::Corrupt { .. })), "{refusal:#}");
        assert_eq!(decrypt(scheme, &key, &shares).unwrap(), plaintext);
    }

    #[test]
    fn a_bad_tag_hides_nothing() {
        for scheme in [Scheme::RossakeKeyak, Scheme::RossakeAegis] {
            opens_what_the_engine_refuses(scheme, |shares| {
                *shares.last_mut().unwrap().last_mut().unwrap() ^= 1;
            });
        }
    }

    #[test]
    fn bad_padding_hides_nothing() {
        // A change to the padding block reaches every stored block but its own, the last.
        opens_what_the_engine_refuses(Scheme::Bastion, |shares| {
            let blocks = shares.iter_mut().flat_map(|share| share.chunks_mut(BLOCK));
            blocks.rev().skip(1).for_each(|block| block[0] ^= 1);
        });
    }

    #[test]
    fn a_bad_canary_hides_nothing() {
        opens_what_the_engine_refuses(Scheme::AontRs, |shares| {
            let digest = |shares: &[Vec<u8>]| {
                let body = shares.concat();
                Sha256::digest(&body[..body.len() - AONT_RS_KEY_LEN])
            };
            let last = shares.len() - 1;
            let before = digest(shares);
            let key_start = shares[last].len() - AONT_RS_KEY_LEN;
            shares[last][key_start - 1] ^= 1;
            let masked_key = xor(&shares[last][key_start..], &xor(&before, &digest(shares)));
            shares[last][key_start..].copy_from_slice(&masked_key);
        });
    }

    /// Catches a new scheme whose check `decrypt` does not get around.
    #[test]
    fn random_shares_decrypt_to_something_in_every_construction() {
        let mut coins = Coins::new(1, "test");
        let key = Key::from_bytes(&coins.block());
        for construction in Construction::all() {
            let real = construction.share(&key, &[0; PLAINTEXT_LEN], &mut coins).unwrap();
            let random: Vec<_> = real.iter().map(|share| coins.bytes(share.len())).collect();
            let random: Vec<&[u8]> = random.iter().map(Vec::as_slice).collect();
            let text = construction.decrypt(&key, &random).unwrap();
            assert!(text.len() >= PLAINTEXT_LEN, "{construction:?}");
        }
    }
}
