//! The paper's two indistinguishability games, set beside its Table 1.

mod adversaries;
mod challenger;
mod coins;
mod construction;
mod outcome;
mod unchecked;

use anyhow::{Result, anyhow, ensure};
use rayon::prelude::*;

use crate::args::GamesArgs;
use crate::output::print;
use crate::table::Table;
use adversaries::ADVERSARIES;
use construction::{BLOCK, Construction, PLAINTEXT_LEN, SHARES};
use outcome::Outcome;

pub fn games(args: &GamesArgs) -> Result<()> {
    let fresh =
        || getrandom::u64().map_err(|error| anyhow!("cannot draw a seed ({error}); give --seed"));
    let seed = args.seed.map_or_else(fresh, Ok)?;
    let constructions: Vec<_> = Construction::all().collect();
    let outcomes: Vec<Outcome> = constructions
        .into_par_iter()
        .map(|construction| Outcome::play(construction, args.trials, seed))
        .collect::<Result<_>>()?;

    print(wins(&outcomes, args.trials, seed).to_text())?;
    print(claims(&outcomes).to_text())?;
    print(
        "A won game disproves a claim. A failed attack is no proof of security: another may succeed.",
    )?;
    let contradicted: Vec<_> =
        outcomes.iter().filter(|o| !o.agrees()).map(|o| o.construction.name()).collect();
    ensure!(
        contradicted.is_empty(),
        "the games contradict the row of {}; repeat them with --seed {seed} --trials {}",
        contradicted.join(", "),
        args.trials
    );
    print("Every outcome agrees with its row.")
}

fn wins(outcomes: &[Outcome], trials: u32, seed: u64) -> Table {
    let caption = format!(
        "{trials} trials each, {SHARES}-of-{SHARES}, seed {seed}. Percent won, with a 99.9999% interval; chance is 50."
    );
    let header = ["Scheme"].into_iter().chain(ADVERSARIES.iter().map(|adversary| adversary.name));
    let mut table = Table::new("Win rates", caption, header);
    for outcome in outcomes {
        let rates = outcome.rates.iter().map(ToString::to_string);
        table.push([outcome.construction.name().to_owned()].into_iter().chain(rates));
    }
    table
}

fn claims(outcomes: &[Outcome]) -> Table {
    let caption = format!(
        "A scheme is not SAKE if either game is won. Sizes are for {PLAINTEXT_LEN} bytes: |C| = {}, |K| = {BLOCK}. \
         \"ours\" marks a row that Table 1 lacks, or a size that differs from it.",
        PLAINTEXT_LEN + BLOCK
    );
    let header = [
        "Scheme",
        "Row",
        "ind-CPA, claimed",
        "ind-CPA, played",
        "SAKE, claimed",
        "SAKE, played",
        "Stored, claimed",
        "Stored, measured",
        "Agrees",
    ];
    let mut table = Table::new("Beside the paper's Table 1", caption, header);
    let yes_no = |holds| if holds { "Yes" } else { "No" };
    let played = |stands| if stands { "unbroken" } else { "broken" };
    for outcome in outcomes {
        let claim = &outcome.claim;
        let differs = claim.in_paper_table && claim.stored_len() != Some(outcome.stored_len);
        table.push([
            outcome.construction.name(),
            if claim.in_paper_table { "Table 1" } else { "ours" },
            yes_no(claim.ind_cpa),
            played(outcome.ind_cpa_stands()),
            yes_no(claim.sake),
            played(outcome.sake_stands()),
            claim.stored,
            &format!("{}{}", outcome.stored_len, if differs { " (ours)" } else { "" }),
            if outcome.agrees() { "yes" } else { "NO" },
        ]);
    }
    table
}
