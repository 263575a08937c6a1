//! `sake repair --all`

use std::sync::Arc;

use serde_json::json;

use super::{read_through, report};
use crate::archive::{Home, KnownSets, Need, Repair, needs};
use crate::args::RepairArgs;
use crate::command::Context;
use crate::command::batch::{Batch, Line};
use crate::command::keyring::Keyring;
use crate::failure::{Exit, Outcome};
use crate::site::Site;
use crate::text::numbers;

/// `chosen` has the number that the user gave each of the `new_sites`, if any.
pub fn run(
    context: &Context,
    args: &RepairArgs,
    chosen: &[Option<usize>],
    new_sites: &[Arc<dyn Site>],
) -> Outcome<Exit> {
    let is_numbered = |(position, number): (usize, &Option<usize>)| {
        number.is_some_and(|number| number > 0) && !chosen[..position].contains(number)
    };
    if chosen != [None] && !chosen.iter().enumerate().all(is_numbered) {
        return Err(Exit::Usage.because(
            "with --all, give --to one site, or INDEX=SITE for each, with different numbers from 1",
        ));
    }
    let (mut keyring, known) = (Keyring::loaded(&args.keys)?, KnownSets::default());
    let mut batch = Batch::find(context, &args.shares.at.sites)?;
    batch.for_each(|_, candidates, query| {
        let mut repair = Repair::open(context.session(), candidates, query)?;
        let mut verdict = read_through(context, &mut repair, &mut keyring, false)?;
        let (placed, left) = place(needs(&repair.candidates, &repair.set), chosen, new_sites);
        let (indices, sites): (Vec<_>, Vec<_>) = placed.into_iter().unzip();
        if repair.aim_at(sites, &known)? {
            verdict = read_through(context, &mut repair, &mut keyring, false)?;
        }
        let shares = repair.write(&indices, &verdict, false)?;

        let mut details: Vec<String> =
            shares.iter().map(|share| format!("wrote {}", share.label())).collect();
        let is_lost = |need: &Need| !matches!(need.home, Home::NotGiven) || !new_sites.is_empty();
        let lost: Vec<usize> =
            left.iter().filter(|need| is_lost(need)).map(|need| need.index).collect();
        match lost[..] {
            [] => {}
            [index] => details.push(format!(
                "share {0} is missing; say where it goes with --to {0}=SITE",
                index + 1
            )),
            [first, ..] => details.push(format!(
                "shares {} are missing; say which goes where, as in --to {}=SITE",
                numbers(&lost),
                first + 1
            )),
        }
        // A repair writes only shares that have no sound copy.
        let is_spare_damaged =
            indices.is_empty() && lost.is_empty() && repair.candidates.has_damage(&repair.set);
        if is_spare_damaged {
            details.extend(repair.candidates.damage(&repair.set));
            details.push("every share has a sound copy, so delete what is damaged".into());
        }
        let (exit, state) = match shares.len() {
            _ if is_spare_damaged || !lost.is_empty() => (Exit::Repairable, "still damaged"),
            0 => (Exit::Done, "sound"),
            _ => (Exit::Done, "repaired"),
        };
        Ok(Line { exit, state, details, json: report(context, &repair, &verdict, &shares) })
    })?;
    batch.finish("", json!({}))
}

type Placed = Vec<(usize, Arc<dyn Site>)>;

/// Gives a damaged share its own site, and a missing one its new site. Also returns those without.
fn place(
    needs: Vec<Need>,
    chosen: &[Option<usize>],
    new_sites: &[Arc<dyn Site>],
) -> (Placed, Vec<Need>) {
    let missing = needs.iter().filter(|need| !matches!(need.home, Home::Holder(_))).count();
    let (mut placed, mut left) = (Vec::new(), Vec::new());
    for need in needs {
        // Of two missing shares, the new site may be hiding one in order to get the other.
        let is_for =
            |number: &Option<usize>| number.map_or(missing == 1, |number| number == need.index + 1);
        match (&need.home, chosen.iter().position(is_for)) {
            (Home::Holder(site), _) => placed.push((need.index, site.clone())),
            (_, Some(position)) => placed.push((need.index, new_sites[position].clone())),
            (_, None) => left.push(need),
        }
    }
    (placed, left)
}
