//! `sake repair`

use std::ffi::OsStr;

use clap_lex::OsStrExt;
use sake_engine::stream::{Error, ShareSet};
use serde_json::json;

use super::Context;
use super::scan::scan;
use crate::archive::{NewShare, Opened, Repair};
use crate::args::RepairArgs;
use crate::failure::{Exit, Outcome};
use crate::local::draft::Existing;
use crate::text::numbers;

pub fn run(context: &Context, args: &RepairArgs) -> Outcome<Exit> {
    let console = &context.console;
    let (chosen, sites): (Vec<_>, Vec<_>) =
        args.to.iter().map(|target| split_target(target)).unzip();
    let sites = context.sites.distinct(sites)?;
    let mut repair = Repair::open(context.session(), args.shares.query(), sites)?;
    let info = repair.set.info();
    let mut verdict = scan(context, &repair.candidates, &mut repair.set, &args.keys)?;
    // Until the key or the user has decided between two sides, the reports may blame the wrong one.
    if !matches!(verdict.shortfall, Some(Error::Disputed { .. })) {
        repair.candidates.warn_of_damage(console, &repair.set);
    }
    if let Some(error) = verdict.shortfall.take().or(verdict.repair_obstacle.take()) {
        return Err(repair.candidates.explain(context.session(), error, Some(&repair.set)));
    }
    let indices = indices(&chosen, &repair.set)?;
    let shares = repair.write(&indices, &verdict, args.force)?;

    let was_lost = |share: &NewShare| {
        share.existing == Existing::Keep && verdict.missing.contains(&share.index)
    };
    let mut text = String::new();
    if shares.is_empty() {
        text += "Nothing needs repair.\n";
        if indices.is_empty() && args.to.len() == 1 && !repair.targets_hold_a_share() {
            text += &format!(
                "A set keeps the {} shares that it was split into. To add a site, {SPLIT_ANEW}.\n",
                info.n
            );
        }
    }
    for share in &shares {
        text += &format!("Rebuilt share {} as {}\n", share.index + 1, share.label());
        if let Some(aside) = &share.set_aside_as {
            console.warn(format!(
                "the file that had this name is kept as {}",
                share.site.label_of(aside)
            ));
        }
    }
    if shares.iter().any(was_lost) {
        console.warn(format!(
            "a lost share still counts for whoever has it; if it may have been stolen, {SPLIT_ANEW}"
        ));
    }
    let rebuilt: Vec<_> = shares
        .iter()
        .map(|share| json!({ "path": share.label(), "index": share.index + 1 }))
        .collect();
    console.result(text, json!({ "fingerprint": info.fingerprint.to_string(), "rebuilt": rebuilt, "shares": super::shares_as_json(&repair.candidates, &repair.set) }))?;
    Ok(Exit::Done)
}

/// Through a file, since a join that fails in a pipe would leave a cut set that verifies.
const SPLIT_ANEW: &str =
    "join the set into a file, and once that has succeeded split the file under a new name";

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
