//! `sake repair`

mod all;

use std::ffi::OsStr;

use clap_lex::OsStrExt;
use sake_engine::stream::{Error, ShareSet, Verdict};
use serde_json::{Value, json};

use super::Context;
use super::keyring::Keyring;
use super::scan::scan;
use crate::archive::{Candidates, KnownSets, NewShare, Opened, Repair};
use crate::args::RepairArgs;
use crate::failure::{Exit, Outcome};
use crate::local::draft::Existing;
use crate::text::numbers;

pub fn run(context: &Context, args: &RepairArgs) -> Outcome<Exit> {
    let (console, query) = (&context.console, args.shares.query());
    let (chosen, sites): (Vec<_>, Vec<_>) =
        args.to.iter().map(|target| split_target(target)).unzip();
    let sites = context.sites.distinct(sites)?;
    if args.all {
        return all::run(context, args, &chosen, &sites);
    }
    let mut repair =
        Repair::open(context.session(), Candidates::find(context.session(), query)?, query)?;
    repair.aim_at(sites, &KnownSets::default())?;
    let info = repair.set.info();
    let verdict = read_through(context, &mut repair, &mut Keyring::new(&args.keys), true)?;
    let indices = indices(&chosen, &repair.set)?;
    let shares = repair.write(&indices, &verdict, args.force)?;

    let mut text = String::new();
    if shares.is_empty() {
        text += "Nothing needs repair.\n";
        if indices.is_empty() && args.to.len() == 1 && !repair.targets_hold_a_share() {
            text += &format!(
                "A set keeps the {} shares that it was split into. To add a site, make a new set with `sake resplit`.\n",
                info.n
            );
        }
    }
    for share in &shares {
        text += &format!("Rebuilt share {} as {}\n", share.index + 1, share.label());
    }
    console.result(text, report(context, &repair, &verdict, &shares))?;
    Ok(Exit::Done)
}

/// Fails unless shares can be rebuilt from these.
fn read_through(
    context: &Context,
    repair: &mut Repair<'_>,
    keyring: &mut Keyring<'_>,
    warn: bool,
) -> Outcome<Verdict> {
    let mut verdict = scan(context, &repair.candidates, &mut repair.set, keyring)?;
    let obstacle = verdict.shortfall.take().or(verdict.repair_obstacle.take());
    // Until the key or the user has decided between two sides, the reports may blame the wrong one.
    if (warn || obstacle.is_some()) && !matches!(obstacle, Some(Error::Disputed { .. })) {
        repair.candidates.warn_of_damage(&context.console, &repair.set);
    }
    obstacle.map_or(Ok(verdict), |error| {
        Err(repair.candidates.explain(context.session(), error, Some(&repair.set)))
    })
}

/// Warns of what the written `shares` leave behind, and returns the result as JSON.
fn report(context: &Context, repair: &Repair<'_>, verdict: &Verdict, shares: &[NewShare]) -> Value {
    for share in shares {
        if let Some(aside) = &share.set_aside_as {
            context.console.warn(format!(
                "the file that had this name is kept as {}",
                share.site.label_of(aside)
            ));
        }
        if share.existing == Existing::Keep && verdict.missing.contains(&share.index) {
            context.console.warn("a lost share still counts for whoever has it; if it may have been stolen, make a fresh set with `sake resplit` and remove this one");
        }
    }
    let rebuilt =
        shares.iter().map(|share| json!({ "path": share.label(), "index": share.index + 1 }));
    json!({
        "fingerprint": repair.set.info().fingerprint.to_string(),
        "rebuilt": Vec::from_iter(rebuilt),
        "shares": super::shares_as_json(&repair.candidates, &repair.set),
    })
}

/// `2=site` as the number and the site. Anything else is a site alone.
fn split_target(target: &OsStr) -> (Option<usize>, &OsStr) {
    let numbered = target
        .split_once("=")
        .and_then(|(number, site)| Some((Some(number.to_str()?.parse().ok()?), site)));
    numbered.unwrap_or((None, target))
}

/// The index for each target, or none at all if no share is bad and none was named.
fn indices(chosen: &[Option<usize>], set: &ShareSet<Opened>) -> Outcome<Vec<usize>> {
    let n = set.info().n;
    if let Some(numbers) = chosen.iter().copied().collect::<Option<Vec<usize>>>() {
        let is_valid =
            |(position, number)| (1..=n).contains(number) && !numbers[..position].contains(number);
        return match numbers.iter().enumerate().all(is_valid) {
            true => Ok(numbers.iter().map(|number| number - 1).collect()),
            false => Err(Exit::Usage.because(format!(
                "this set has shares 1 to {n}; give each INDEX from that range, and only once"
            ))),
        };
    }
    let has_copy = |index, sound| {
        set.reports().any(|report| report.index == Some(index) && report.faults.is_empty() == sound)
    };
    let mut bad: Vec<usize> = (0..n).filter(|&index| !has_copy(index, true)).collect();
    if bad.is_empty() {
        bad.extend((0..n).filter(|&index| has_copy(index, false)));
    }
    match (&bad[..], chosen) {
        ([], [_]) | ([_], [_]) => Ok(bad),
        ([_, _, ..], _) => Err(Exit::Usage.because(format!(
            "shares {} are bad or were not given; say which goes where, as in --to {}=SITE",
            numbers(&bad),
            bad[0] + 1
        ))),
        _ => Err(Exit::Usage.because(
            "there are more sites than bad shares; give one site, or INDEX=SITE for each",
        )),
    }
}
