//! What the games showed about one construction, and what its row claims.

use std::fmt;

use anyhow::Result;
use sake_engine::{Key, Scheme};

use super::adversaries::ADVERSARIES;
use super::challenger::{self, Guess};
use super::coins::Coins;
use super::construction::{BLOCK, Construction, PLAINTEXT_LEN, SHARES};

/// Standard deviations that chance exceeds once in a million. A run judges dozens of rates, so at
/// 95% most runs would see a win that is none.
const DEVIATIONS: f64 = 4.892;

pub struct WinRate {
    wins: u32,
    trials: u32,
}

impl WinRate {
    /// Wilson's score interval, which stays sound at a rate of 1.
    fn interval(&self) -> (f64, f64) {
        let (wins, trials) = (f64::from(self.wins), f64::from(self.trials));
        let square = DEVIATIONS * DEVIATIONS;
        let middle = wins + square / 2.0;
        let half = DEVIATIONS * (wins * (trials - wins) / trials + square / 4.0).sqrt();
        (((middle - half) / (trials + square)).max(0.0), (middle + half) / (trials + square))
    }

    /// Being reliably wrong counts too: the opposite guess would win.
    fn beats_chance(&self) -> bool {
        let (low, high) = self.interval();
        low > 0.5 || high < 0.5
    }
}

impl fmt::Display for WinRate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (low, high) = self.interval();
        let rate = f64::from(self.wins) / f64::from(self.trials);
        let [rate, low, high] = [rate, low, high].map(|share| share * 100.0);
        let mark = if self.beats_chance() { " WON" } else { "" };
        write!(f, "{rate:5.1} ({low:.1} to {high:.1}){mark}")
    }
}

pub struct Claim {
    pub in_paper_table: bool,
    pub ind_cpa: bool,
    pub sake: bool,
    pub stored: &'static str,
}

impl Claim {
    fn of(construction: Construction) -> Self {
        match construction {
            Construction::Engine(scheme) => {
                let info = scheme.info();
                let (ind_cpa, sake, stored) = (info.ind_cpa, info.sake, info.stored);
                Claim { in_paper_table: info.in_paper_table, ind_cpa, sake, stored }
            }
            Construction::CtrSharedIv => {
                let ssake = Claim::of(Construction::Engine(Scheme::Ssake));
                Claim { in_paper_table: false, sake: false, ..ssake }
            }
        }
    }

    /// The formula's value, if it is one of Table 1's.
    pub fn stored_len(&self) -> Option<usize> {
        let keys = match self.stored {
            "|C|" => 0,
            "|C| + |K|" => 1,
            "|C| + (n-1)|K|" => SHARES - 1,
            "|C| + n|K|" => SHARES,
            _ => return None,
        };
        Some(PLAINTEXT_LEN + BLOCK + keys * BLOCK)
    }
}

pub struct Outcome {
    pub construction: Construction,
    pub claim: Claim,
    /// In the order of the adversaries.
    pub rates: Vec<WinRate>,
    pub stored_len: usize,
}

impl Outcome {
    pub fn play(construction: Construction, trials: u32, seed: u64) -> Result<Self> {
        let mut rates = Vec::new();
        for adversary in &ADVERSARIES {
            let wins = challenger::play(construction, adversary, trials, seed)?;
            rates.push(WinRate { wins, trials });
        }
        let mut coins = Coins::new(seed, "size");
        let key = Key::from_bytes(&coins.block());
        let shares = construction.share(&key, &[0; PLAINTEXT_LEN], &mut coins)?;
        let stored_len = shares.iter().map(Vec::len).sum();
        Ok(Outcome { construction, claim: Claim::of(construction), rates, stored_len })
    }

    pub fn ind_cpa_stands(&self) -> bool {
        !ADVERSARIES.iter().zip(&self.rates).any(|(adversary, rate)| {
            matches!(adversary.guess, Guess::FromAllShares(_)) && rate.beats_chance()
        })
    }

    pub fn sake_stands(&self) -> bool {
        !self.rates.iter().any(WinRate::beats_chance)
    }

    /// Every "No" has a winner, and no "Yes" has one.
    pub fn agrees(&self) -> bool {
        (self.claim.ind_cpa, self.claim.sake) == (self.ind_cpa_stands(), self.sake_stands())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outcomes() -> Vec<Outcome> {
        Construction::all()
            .map(|construction| Outcome::play(construction, 200, 1).unwrap())
            .collect()
    }

    #[test]
    fn each_adversary_beats_exactly_the_schemes_it_should() {
        let outcomes = outcomes();
        let beaten_by = |adversary: usize| -> Vec<_> {
            let beaten = outcomes.iter().filter(|outcome| outcome.rates[adversary].beats_chance());
            beaten.map(|outcome| outcome.construction.name()).collect()
        };
        assert_eq!(
            beaten_by(0),
            ["ssms", "rivest-aont", "desai-aont", "boyko-aont", "aont-rs", "pss"]
        );
        assert_eq!(beaten_by(1), ["ctr"]);
        assert_eq!(beaten_by(2), ["ctr", "ctr-shared-iv"]);
    }

    #[test]
    fn a_false_claim_either_way_is_a_contradiction() {
        for mut outcome in outcomes() {
            assert!(outcome.agrees(), "{:?}", outcome.construction);
            outcome.claim.sake ^= true;
            assert!(!outcome.agrees());
            outcome.claim.sake ^= true;
            outcome.claim.ind_cpa ^= true;
            assert!(!outcome.agrees());
        }
    }

    #[test]
    fn every_size_in_table_1_has_a_value() {
        for claim in Construction::all().map(Claim::of).filter(|claim| claim.in_paper_table) {
            assert!(claim.stored_len().is_some(), "{}", claim.stored);
        }
    }

    #[test]
    fn a_rate_beats_chance_only_far_from_a_half() {
        let beats =
            [0, 420, 430, 570, 580, 1000].map(|wins| WinRate { wins, trials: 1000 }.beats_chance());
        assert_eq!(beats, [true, true, false, false, true, true]);
    }
}
