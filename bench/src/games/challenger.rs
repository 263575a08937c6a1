//! The three games. An adversary is a plain function of its game's view, so it can capture nothing,
//! and what a view withholds is private to this file.

use anyhow::{Context, Result, ensure};
use sake_engine::Key;

use super::blocks::{BlockMap, Seen, numbers};
use super::coins::Coins;
use super::construction::Construction;
use super::parameters::{PLAINTEXT_LEN, SHARES};

pub type Plaintexts = [[u8; PLAINTEXT_LEN]; 2];

/// The first game's view: every share, and no key.
pub struct AllShares<'a> {
    pub construction: Construction,
    pub map: &'a BlockMap,
    pub plaintexts: &'a Plaintexts,
    pub shares: Vec<&'a [u8]>,
}

/// The second game's view: the key, and all shares but one, chosen one after another.
pub struct LeakedKey<'a> {
    pub construction: Construction,
    pub map: &'a BlockMap,
    pub plaintexts: &'a Plaintexts,
    pub key: &'a Key,
    shares: Vec<&'a [u8]>,
    left: usize,
}

impl<'a> LeakedKey<'a> {
    pub fn shares_left(&self) -> usize {
        self.left
    }

    pub fn take_share(&mut self, index: usize) -> Result<&'a [u8]> {
        ensure!(self.left > 0, "an adversary asked for more shares than its game allows");
        self.left -= 1;
        self.shares
            .get(index)
            .copied()
            .context("an adversary asked for a share that does not exist")
    }
}

/// The CAKE game's view: the key, and the blocks that the adversary picked.
pub struct SomeBlocks<'a> {
    pub construction: Construction,
    pub map: &'a BlockMap,
    pub plaintexts: &'a Plaintexts,
    pub key: &'a Key,
    pub blocks: Vec<Seen>,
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

/// A player of the CAKE game.
pub struct BlockAdversary {
    pub name: &'static str,
    pub choose: fn(&mut Coins) -> Plaintexts,
    /// The blocks that it wants, best first. It gets as many as the game allows.
    pub pick: fn(&BlockMap) -> Vec<usize>,
    pub guess: fn(SomeBlocks) -> Result<usize>,
}

pub type Deal = fn(Construction, &Key, &[u8], &mut Coins) -> Result<Vec<Vec<u8>>>;

#[derive(Clone, Copy)]
pub struct Challenger {
    pub construction: Construction,
    pub trials: u32,
    pub seed: u64,
    /// Makes the shares. Tests put a broken scheme here.
    pub deal: Deal,
    /// How many shares leak along with the key. Tests raise it.
    pub leaked_shares: usize,
}

impl Challenger {
    pub fn new(construction: Construction, trials: u32, seed: u64) -> Self {
        Challenger {
            construction,
            trials,
            seed,
            deal: Construction::share,
            leaked_shares: SHARES - 1,
        }
    }

    /// How many trials of its game the adversary wins.
    pub fn play(&self, adversary: &Adversary) -> Result<u32> {
        let construction = self.construction;
        let left = self.leaked_shares;
        let map = &BlockMap::of(construction)?;
        self.count_wins(adversary.name, adversary.choose, |key, plaintexts, shares| {
            let shares = shares.iter().map(Vec::as_slice).collect();
            match adversary.guess {
                Guess::FromAllShares(guess) => {
                    guess(AllShares { construction, map, plaintexts, shares })
                }
                Guess::FromLeakedKey(guess) => {
                    guess(LeakedKey { construction, map, plaintexts, key, shares, left })
                }
            }
        })
    }

    /// How many trials of the CAKE game it wins when it may see `leaked` blocks.
    pub fn play_blocks(&self, adversary: &BlockAdversary, leaked: usize) -> Result<u32> {
        let construction = self.construction;
        let map = &BlockMap::of(construction)?;
        let mut picked = (adversary.pick)(map);
        picked.truncate(leaked);
        ensure!(
            picked.iter().all(|&at| at < map.count()),
            "an adversary asked for a block that does not exist"
        );
        let name = format!("{leaked} blocks, {}", adversary.name);
        self.count_wins(&name, adversary.choose, |key, plaintexts, shares| {
            let stored = numbers(&shares.concat());
            let mut blocks = vec![None; stored.len()];
            picked.iter().for_each(|&at| blocks[at] = Some(stored[at]));
            (adversary.guess)(SomeBlocks { construction, map, plaintexts, key, blocks })
        })
    }

    /// One key serves all trials.
    fn count_wins(
        &self,
        name: &str,
        choose: fn(&mut Coins) -> Plaintexts,
        guess: impl Fn(&Key, &Plaintexts, &[Vec<u8>]) -> Result<usize>,
    ) -> Result<u32> {
        let coins =
            |side| Coins::new(self.seed, &format!("{side} {} {name}", self.construction.name()));
        let (mut own_coins, mut their_coins) = (coins("challenger"), coins("adversary"));
        let key = &Key::from_bytes(&own_coins.block());
        let mut wins = 0;
        for _ in 0..self.trials {
            let plaintexts = &choose(&mut their_coins);
            let bit = own_coins.bit();
            let shares = (self.deal)(self.construction, key, &plaintexts[bit], &mut own_coins)?;
            wins += u32::from(guess(key, plaintexts, &shares)? == bit);
        }
        Ok(wins)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::games::adversaries::{ADVERSARIES, BLOCK_ADVERSARIES};

    fn challenger() -> Challenger {
        Challenger::new(Construction::CtrSharedIv, 1, 0)
    }

    #[test]
    fn the_last_share_is_refused() {
        let greedy = Guess::FromLeakedKey(|mut view| {
            (0..SHARES).try_for_each(|index| view.take_share(index).map(drop))?;
            Ok(0)
        });
        let error = challenger().play(&Adversary { guess: greedy, ..ADVERSARIES[0] }).unwrap_err();
        assert!(error.to_string().contains("more shares"), "{error}");
    }

    #[test]
    fn only_the_first_picks_are_shown() {
        let greedy = BlockAdversary {
            pick: |_| vec![7, 2, 9, 0],
            guess: |view| {
                let shown = (0..view.blocks.len()).filter(|&at| view.blocks[at].is_some());
                assert_eq!(shown.collect::<Vec<_>>(), [2, 7, 9]);
                Ok(0)
            },
            ..BLOCK_ADVERSARIES[0]
        };
        challenger().play_blocks(&greedy, 3).unwrap();
    }

    #[test]
    fn a_block_past_the_end_is_refused() {
        let lost = BlockAdversary { pick: |map| vec![map.count()], ..BLOCK_ADVERSARIES[0] };
        let error = challenger().play_blocks(&lost, 1).unwrap_err();
        assert!(error.to_string().contains("does not exist"), "{error}");
    }
}
