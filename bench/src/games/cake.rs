//! The CAKE game at every size of leak that is played, and what that says about a claim.

use anyhow::{Context, Result};

use super::adversaries::BLOCK_ADVERSARIES;
use super::blocks::BlockMap;
use super::challenger::Challenger;
use super::parameters::SHARES;
use super::rate::WinRate;

/// How many blocks the adversary may see, out of `c` stored in `n` shares.
#[derive(Clone, Copy)]
pub struct Leak {
    /// As Table 1 writes it.
    pub name: &'static str,
    size: Size,
}

#[derive(Clone, Copy)]
enum Size {
    Only(usize),
    AllBut(usize),
}

pub const ONE_BLOCK: Leak = Leak { name: "1", size: Size::Only(1) };
pub const ALL_BUT_ONE: Leak = Leak { name: "c-1", size: Size::AllBut(1) };

/// Each claim of Table 1 and the steps after it, smallest first.
pub const LEAKS: [Leak; 8] = [
    ONE_BLOCK,
    Leak { name: "2", size: Size::Only(2) },
    Leak { name: "n-1", size: Size::Only(SHARES - 1) },
    Leak { name: "n", size: Size::Only(SHARES) },
    Leak { name: "n+1", size: Size::Only(SHARES + 1) },
    Leak { name: "c-2", size: Size::AllBut(2) },
    ALL_BUT_ONE,
    Leak { name: "c", size: Size::AllBut(0) },
];

impl Leak {
    pub fn named(name: &str) -> Result<Self> {
        let found = LEAKS.into_iter().find(|leak| leak.name == name);
        found.with_context(|| format!("the games do not play {name} CAKE"))
    }

    fn blocks(self, stored: usize) -> usize {
        match self.size {
            Size::Only(seen) => seen,
            Size::AllBut(hidden) => stored - hidden,
        }
    }
}

/// The adversary that did best at one size of leak.
#[derive(Clone)]
pub struct Round {
    pub leak: Leak,
    pub adversary: &'static str,
    pub rate: WinRate,
}

#[derive(Clone)]
pub struct Cake {
    pub stored_blocks: usize,
    /// In the order of `LEAKS`.
    pub rounds: Vec<Round>,
}

impl Cake {
    pub fn play(challenger: &Challenger) -> Result<Self> {
        let stored_blocks = BlockMap::of(challenger.construction)?.count();
        let rounds = LEAKS.iter().map(|&leak| best_round(challenger, leak, stored_blocks));
        Ok(Cake { stored_blocks, rounds: rounds.collect::<Result<_>>()? })
    }

    /// No adversary won with this leak or a smaller one.
    pub fn withstands(&self, leak: Leak) -> bool {
        !self.rounds.iter().any(|round| !self.exceeds(round, leak) && round.rate.beats_chance())
    }

    /// Whether some adversary won at each of `c-2`, `c-1` and `c` that is larger than the claim.
    /// Table 1 implies that a scheme falls there. It implies nothing about the small leaks: a claim
    /// of `n-1` does not say that `n` blocks are enough to win.
    pub fn falls_beyond(&self, claim: Leak) -> bool {
        self.rounds
            .iter()
            .filter(|round| {
                matches!(round.leak.size, Size::AllBut(_)) && self.exceeds(round, claim)
            })
            .all(|round| round.rate.beats_chance())
    }

    fn exceeds(&self, round: &Round, leak: Leak) -> bool {
        round.leak.blocks(self.stored_blocks) > leak.blocks(self.stored_blocks)
    }
}

fn best_round(challenger: &Challenger, leak: Leak, stored_blocks: usize) -> Result<Round> {
    let mut rounds = Vec::new();
    for adversary in &BLOCK_ADVERSARIES {
        let wins = challenger.play_blocks(adversary, leak.blocks(stored_blocks))?;
        let rate = WinRate { wins, trials: challenger.trials };
        let round = Round { leak, adversary: adversary.name, rate };
        // One winner settles the round.
        if round.rate.beats_chance() {
            return Ok(round);
        }
        rounds.push(round);
    }
    rounds.into_iter().max_by_key(|round| round.rate.wins).context("CAKE has no adversary")
}
