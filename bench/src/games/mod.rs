//! The paper's ind-CPA, SAKE and CAKE games, set beside its Table 1.

mod adversaries;
mod blocks;
#[cfg(test)]
mod broken_schemes;
mod cake;
mod challenger;
mod coins;
mod construction;
mod distinguishers;
mod outcome;
mod parameters;
mod rate;
mod tables;
mod unchecked;

use anyhow::{Result, anyhow, ensure};
use rayon::prelude::*;

use crate::args::GamesArgs;
use crate::output::print;
use challenger::Challenger;
use construction::Construction;
use outcome::Outcome;

pub fn games(args: &GamesArgs) -> Result<()> {
    let fresh =
        || getrandom::u64().map_err(|error| anyhow!("cannot draw a seed ({error}); give --seed"));
    let seed = args.seed.map_or_else(fresh, Ok)?;
    let constructions: Vec<_> = Construction::all().collect();
    let outcomes: Vec<Outcome> = constructions
        .into_par_iter()
        .map(|construction| Outcome::play(&Challenger::new(construction, args.trials, seed)))
        .collect::<Result<_>>()?;

    print(tables::wins(&outcomes, args.trials, seed).to_text())?;
    print(tables::cake(&outcomes).to_text())?;
    print(tables::claims(&outcomes).to_text())?;
    print(
        "A won game disproves a claim. A failed attack is no proof of security: another may succeed.",
    )?;
    ensure_agreement(&outcomes, args.trials, seed)?;
    print("Every outcome agrees with its row.")
}

fn ensure_agreement(outcomes: &[Outcome], trials: u32, seed: u64) -> Result<()> {
    let contradicted: Vec<_> =
        outcomes.iter().filter(|o| !o.agrees()).map(|o| o.construction.name()).collect();
    ensure!(
        contradicted.is_empty(),
        "the games contradict the row of {}; repeat them with --seed {seed} --trials {trials}",
        contradicted.join(", "),
    );
    Ok(())
}
