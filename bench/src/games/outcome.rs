//! What the games showed about one construction, and what its row claims.

use anyhow::Result;
use sake_engine::{Key, Scheme};

use super::adversaries::ADVERSARIES;
use super::cake::{Cake, Leak, ONE_BLOCK};
use super::challenger::{Challenger, Guess};
use super::coins::Coins;
use super::construction::Construction;
use super::parameters::{BLOCK, PLAINTEXT_LEN, SHARES};
use super::rate::WinRate;

#[derive(Clone)]
pub struct Claim {
    pub in_paper_table: bool,
    pub ind_cpa: bool,
    /// The largest leak of blocks that the scheme is said to survive. None is a "No".
    pub cake: Option<Leak>,
    pub sake: bool,
    pub stored: &'static str,
}

impl Claim {
    fn of(construction: Construction) -> Result<Self> {
        Ok(match construction {
            Construction::Engine(scheme) => {
                let info = scheme.info();
                let cake = info.cake.map(Leak::named).transpose()?;
                Claim {
                    in_paper_table: info.in_paper_table,
                    ind_cpa: info.ind_cpa,
                    cake,
                    sake: info.sake,
                    stored: info.stored,
                }
            }
            Construction::CtrSharedIv => {
                let ssake = Claim::of(Construction::Engine(Scheme::Ssake))?;
                let ctr = Claim::of(Construction::Engine(Scheme::Ctr))?;
                Claim { in_paper_table: false, stored: ssake.stored, ..ctr }
            }
        })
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

#[derive(Clone)]
pub struct Outcome {
    pub construction: Construction,
    pub claim: Claim,
    /// In the order of the adversaries.
    pub rates: Vec<WinRate>,
    pub cake: Cake,
    pub stored_len: usize,
}

impl Outcome {
    pub fn play(challenger: &Challenger) -> Result<Self> {
        let &Challenger { construction, trials, seed, .. } = challenger;
        let claim = Claim::of(construction)?;
        let mut rates = Vec::new();
        for adversary in &ADVERSARIES {
            let wins = challenger.play(adversary)?;
            rates.push(WinRate { wins, trials });
        }
        let mut coins = Coins::new(seed, "size");
        let key = Key::from_bytes(&coins.block());
        let shares = construction.share(&key, &[0; PLAINTEXT_LEN], &mut coins)?;
        let stored_len = shares.iter().map(Vec::len).sum();
        Ok(Outcome { construction, claim, rates, cake: Cake::play(challenger)?, stored_len })
    }

    pub fn ind_cpa_stands(&self) -> bool {
        !ADVERSARIES.iter().zip(&self.rates).any(|(adversary, rate)| {
            matches!(adversary.guess, Guess::FromAllShares(_)) && rate.beats_chance()
        })
    }

    pub fn sake_stands(&self) -> bool {
        !self.rates.iter().any(WinRate::beats_chance)
    }

    /// Like SAKE, it includes the first game. A "No" is tried at the smallest claim, one block.
    pub fn cake_stands(&self) -> bool {
        self.ind_cpa_stands() && self.cake.withstands(self.claim.cake.unwrap_or(ONE_BLOCK))
    }

    /// Every "No" has a winner, and no "Yes" has one.
    pub fn agrees(&self) -> bool {
        (self.claim.ind_cpa, self.claim.sake) == (self.ind_cpa_stands(), self.sake_stands())
            && self.cake_agrees()
    }

    fn cake_agrees(&self) -> bool {
        match self.claim.cake {
            Some(claim) => self.cake_stands() && self.cake.falls_beyond(claim),
            None => !self.cake_stands(),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::LazyLock;

    use super::*;

    /// Played once for all tests, since a debug build is slow.
    static OUTCOMES: LazyLock<Vec<Outcome>> = LazyLock::new(|| {
        let play = |construction| Outcome::play(&Challenger::new(construction, 100, 1)).unwrap();
        Construction::all().map(play).collect()
    });

    fn outcome(name: &str) -> Outcome {
        OUTCOMES.iter().find(|outcome| outcome.construction.name() == name).unwrap().clone()
    }

    #[test]
    fn each_adversary_beats_exactly_the_schemes_it_should() {
        let beaten_by = |adversary: usize| -> Vec<_> {
            let beaten = OUTCOMES.iter().filter(|outcome| outcome.rates[adversary].beats_chance());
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
        for mut outcome in OUTCOMES.iter().cloned() {
            assert!(outcome.agrees(), "{:?}", outcome.construction);
            outcome.claim.sake ^= true;
            assert!(!outcome.agrees());
            outcome.claim.sake ^= true;
            outcome.claim.ind_cpa ^= true;
            assert!(!outcome.agrees());
        }
    }

    #[test]
    fn each_scheme_first_falls_where_its_structure_says() {
        for outcome in OUTCOMES.iter() {
            let name = outcome.construction.name();
            let expected = match name {
                "ctr" => ("2", "decrypt"),
                "ctr-shared-iv" => ("2", "counters"),
                "pss" => ("n", "decrypt"),
                "bastion" => ("c-1", "xor"),
                _ if name == "ssms" || name.contains("ssake") => ("n+1", "decrypt"),
                _ => ("c", "decrypt"),
            };
            let first = outcome.cake.rounds.iter().find(|round| round.rate.beats_chance()).unwrap();
            assert_eq!((first.leak.name, first.adversary), expected, "{name}");
        }
    }

    #[test]
    fn a_false_cake_claim_either_way_is_a_contradiction() {
        let too_much = [("ctr", "2"), ("ssake", "c-2"), ("bastion", "c-1"), ("desai-aont", "c-1")];
        let too_little = [("bastion", "n-1"), ("rivest-aon", "c-2"), ("ssake", "No")];
        for (name, claim) in too_much.into_iter().chain(too_little) {
            let mut outcome = outcome(name);
            outcome.claim.cake = (claim != "No").then(|| Leak::named(claim).unwrap());
            assert!(!outcome.agrees(), "{name} {claim}");
        }
    }

    #[test]
    fn every_size_in_table_1_has_a_value() {
        let claims = Construction::all().map(|construction| Claim::of(construction).unwrap());
        for claim in claims.filter(|claim| claim.in_paper_table) {
            assert!(claim.stored_len().is_some(), "{}", claim.stored);
        }
    }
}
