//! The two games. An adversary is a plain function of its game's view, so it can capture nothing,
//! and what a view withholds is private to this file.

use anyhow::{Context, Result, ensure};
use sake_engine::Key;

use super::coins::Coins;
use super::construction::{Construction, PLAINTEXT_LEN, SHARES};

pub type Plaintexts = [[u8; PLAINTEXT_LEN]; 2];

/// The first game's view: every share, and no key.
pub struct AllShares<'a> {
    pub construction: Construction,
    pub plaintexts: &'a Plaintexts,
    pub shares: Vec<&'a [u8]>,
}

/// The second game's view: the key, and all shares but one, chosen one after another.
pub struct LeakedKey<'a> {
    pub construction: Construction,
    pub plaintexts: &'a Plaintexts,
    pub key: &'a Key,
    shares: Vec<&'a [u8]>,
    taken: usize,
}

impl<'a> LeakedKey<'a> {
    pub fn take_share(&mut self, index: usize) -> Result<&'a [u8]> {
        ensure!(self.taken < SHARES - 1, "an adversary asked for more shares than its game allows");
        self.taken += 1;
        self.shares
            .get(index)
            .copied()
            .context("an adversary asked for a share that does not exist")
    }
}

/// Says which plaintext was shared: 0 or 1.
#[derive(Clone, Copy)]
pub enum Guess {
    FromAllShares(fn(AllShares) -> Result<usize>),
    FromLeakedKey(fn(LeakedKey) -> Result<usize>),
}

pub struct Adversary {
    /// Its column's heading.
    pub name: &'static str,
    pub choose: fn(&mut Coins) -> Plaintexts,
    pub guess: Guess,
}

/// How many of the trials the adversary wins. One key serves them all.
pub fn play(
    construction: Construction,
    adversary: &Adversary,
    trials: u32,
    seed: u64,
) -> Result<u32> {
    let coins =
        |side| Coins::new(seed, &format!("{side} {} {}", construction.name(), adversary.name));
    let (mut own_coins, mut their_coins) = (coins("challenger"), coins("adversary"));
    let key = &Key::from_bytes(&own_coins.block());
    let mut wins = 0;
    for _ in 0..trials {
        let plaintexts = &(adversary.choose)(&mut their_coins);
        let bit = own_coins.bit();
        let shares = construction.share(key, &plaintexts[bit], &mut own_coins)?;
        let shares = shares.iter().map(Vec::as_slice).collect();
        let guess = match adversary.guess {
            Guess::FromAllShares(guess) => guess(AllShares { construction, plaintexts, shares }),
            Guess::FromLeakedKey(guess) => {
                guess(LeakedKey { construction, plaintexts, key, shares, taken: 0 })
            }
        };
        wins += u32::from(guess? == bit);
    }
    Ok(wins)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::games::adversaries::ADVERSARIES;

    #[test]
    fn the_last_share_is_refused() {
        let greedy = Guess::FromLeakedKey(|mut view| {
            (0..SHARES).try_for_each(|index| view.take_share(index).map(drop))?;
            Ok(0)
        });
        let adversary = Adversary { guess: greedy, ..ADVERSARIES[0] };
        let error = play(Construction::CtrSharedIv, &adversary, 1, 0).unwrap_err();
        assert!(error.to_string().contains("more shares"), "{error}");
    }
}
