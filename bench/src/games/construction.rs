//! What is attacked: a public algorithm from a key and a plaintext to shares, and back.

use anyhow::{Context, Result};
use sake_engine::{Error, Key, Scheme, hazmat};

use super::coins::Coins;
use super::parameters::{BLOCK, PLAINTEXT_LEN, SHARES, sharing};
use super::unchecked;

/// It holds no secret, so adversaries may have it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Construction {
    Engine(Scheme),
    /// SSAKE without its difference step: CTR, with the IV secret-shared.
    CtrSharedIv,
}

impl Construction {
    pub fn all() -> impl Iterator<Item = Self> {
        Scheme::ALL.iter().copied().map(Self::Engine).chain([Self::CtrSharedIv])
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Engine(scheme) => scheme.name(),
            Self::CtrSharedIv => "ctr-shared-iv",
        }
    }

    /// The lengths of a share's two parts: its piece of the secret, and its fragment of the body.
    pub fn part_lens(self, index: usize) -> Result<(usize, usize)> {
        let Self::Engine(scheme) = self else { return Ok((BLOCK, PLAINTEXT_LEN / SHARES)) };
        let layout = sharing(scheme)?.layout(PLAINTEXT_LEN)?;
        Ok((layout.piece_range(index).len(), layout.fragment_range(index).len()))
    }

    /// The bytes of the body that come before the encrypted plaintext.
    pub fn head_len(self) -> Result<usize> {
        let Self::Engine(scheme) = self else { return Ok(0) };
        Ok(sharing(scheme)?.layout(PLAINTEXT_LEN)?.plaintext_range().start)
    }

    pub fn share(self, key: &Key, plaintext: &[u8], coins: &mut Coins) -> Result<Vec<Vec<u8>>> {
        match self {
            // It takes ciphertext, so the game is played on the encryption and the wrap together.
            Self::Engine(Scheme::SsakeWrap) => {
                let counter = coins.block();
                let ciphertext = ctr(key, counter, plaintext)?;
                engine_shares(Scheme::SsakeWrap, key, &ciphertext, &counter, coins)
            }
            Self::Engine(scheme) => engine_shares(scheme, key, plaintext, &[], coins),
            Self::CtrSharedIv => {
                let counter = coins.block();
                let pieces = engine_shares(Scheme::Pss, key, &counter, &[], coins)?;
                let body = ctr(key, counter, plaintext)?;
                let parts = pieces.iter().zip(body.chunks(PLAINTEXT_LEN / SHARES));
                Ok(parts.map(|(piece, fragment)| [piece, fragment].concat()).collect())
            }
        }
    }

    /// Gives bytes even if the key or a share is wrong, since part of them may still be right.
    pub fn decrypt(self, key: &Key, shares: &[&[u8]]) -> Result<Vec<u8>> {
        match self {
            Self::Engine(Scheme::SsakeWrap) => {
                let indexed: Vec<_> = shares.iter().copied().enumerate().collect();
                let mut text = vec![0; PLAINTEXT_LEN];
                let counter = sharing(Scheme::SsakeWrap)?.unwrap_into(&indexed, &mut text)?;
                ctr(key, *counter, &text)
            }
            Self::Engine(scheme) => unchecked::decrypt(scheme, key, shares),
            Self::CtrSharedIv => {
                let (pieces, fragments): (Vec<_>, Vec<_>) =
                    shares.iter().map(|share| share.split_at(BLOCK)).unzip();
                let counter = unchecked::reconstruct(Scheme::Pss, key, &pieces, BLOCK)?;
                ctr(key, counter[..].try_into()?, &fragments.concat())
            }
        }
    }
}

/// The engine's shares, when its random bytes begin with `first` and go on with `coins`.
fn engine_shares(
    scheme: Scheme,
    key: &Key,
    text: &[u8],
    first: &[u8],
    coins: &mut Coins,
) -> Result<Vec<Vec<u8>>> {
    let sharing = sharing(scheme)?;
    // The refusal says how many bytes the scheme draws.
    let shares = match hazmat::share_with_coins(&sharing, key, text, first) {
        Err(Error::WrongCoinCount { expected, .. }) => {
            let drawn = [first, &coins.bytes(expected - first.len())].concat();
            hazmat::share_with_coins(&sharing, key, text, &drawn)
        }
        other => other,
    };
    Ok(shares?.iter().map(|share| share.bytes().to_vec()).collect())
}

/// AES-128-CTR from this counter block: the engine's `ctr` without the IV in front.
fn ctr(key: &Key, counter: [u8; BLOCK], text: &[u8]) -> Result<Vec<u8>> {
    let iv = u128::from_be_bytes(counter).wrapping_sub(1).to_be_bytes();
    let shares = hazmat::share_with_coins(&sharing(Scheme::Ctr)?, key, text, &iv)?;
    let body: Vec<u8> = shares.iter().flat_map(|share| share.bytes()).copied().collect();
    Ok(body.strip_prefix(&iv).context("ctr's body does not begin with its IV")?.to_vec())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Or else an adversary could fail only because the construction was put together wrongly.
    #[test]
    fn the_key_and_all_shares_open_every_construction() {
        let mut coins = Coins::new(1, "test");
        let key = Key::from_bytes(&coins.block());
        let plaintext = coins.bytes(PLAINTEXT_LEN);
        for construction in Construction::all() {
            let shares = construction.share(&key, &plaintext, &mut coins).unwrap();
            let shares: Vec<&[u8]> = shares.iter().map(Vec::as_slice).collect();
            let opened = construction.decrypt(&key, &shares).unwrap();
            assert_eq!(opened, plaintext, "{construction:?}");
            for (index, share) in shares.iter().enumerate() {
                let (piece, fragment) = construction.part_lens(index).unwrap();
                assert_eq!(piece + fragment, share.len(), "{construction:?}");
            }
        }
    }
}
