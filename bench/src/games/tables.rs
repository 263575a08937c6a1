//! The outcomes, as the tables that the command prints.

use super::adversaries::ADVERSARIES;
use super::cake::{ALL_BUT_ONE, LEAKS, Round};
use super::outcome::Outcome;
use super::parameters::{BLOCK, PLAINTEXT_LEN, SHARES};
use crate::render::table::Table;

pub fn wins(outcomes: &[Outcome], trials: u32, seed: u64) -> Table {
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

pub fn cake(outcomes: &[Outcome]) -> Table {
    let caption = format!(
        "The adversary has the key and picks this many of the c stored blocks; n = {SHARES}. \
         Percent won by the best adversary, which is named if it beats chance."
    );
    let leaks = LEAKS.iter().map(|leak| format!("Sees, {}", leak.name));
    let header = ["Scheme", "Stores, c"].map(String::from).into_iter().chain(leaks);
    let mut table = Table::new("CAKE win rates", caption, header);
    let cell = |round: &Round| {
        let winner = if round.rate.beats_chance() { round.adversary } else { "" };
        format!("{:5.1} {winner}", round.rate.percent()).trim_end().to_owned()
    };
    for Outcome { construction, cake, .. } in outcomes {
        let front = [construction.name().to_owned(), cake.stored_blocks.to_string()];
        table.push(front.into_iter().chain(cake.rounds.iter().map(cell)));
    }
    table
}

pub fn claims(outcomes: &[Outcome]) -> Table {
    let caption = format!(
        "A scheme is not SAKE if an adversary under \"Win rates\" wins. \
         It is not CAKE if one wins with the claimed number of blocks, or without the key; \
         \"no key only\" marks a scheme that withstands c-1 blocks and is broken only that way. \
         Sizes are for {PLAINTEXT_LEN} bytes: |C| = {}, |K| = {BLOCK}. \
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
        "CAKE, claimed",
        "CAKE, played",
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
        let no_key_only = !outcome.ind_cpa_stands() && outcome.cake.withstands(ALL_BUT_ONE);
        table.push([
            outcome.construction.name(),
            if claim.in_paper_table { "Table 1" } else { "ours" },
            yes_no(claim.ind_cpa),
            played(outcome.ind_cpa_stands()),
            yes_no(claim.sake),
            played(outcome.sake_stands()),
            claim.cake.map_or("No", |leak| leak.name),
            if no_key_only { "broken (no key only)" } else { played(outcome.cake_stands()) },
            claim.stored,
            &format!("{}{}", outcome.stored_len, if differs { " (ours)" } else { "" }),
            if outcome.agrees() { "yes" } else { "NO" },
        ]);
    }
    table
}
