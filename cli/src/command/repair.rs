//! `sake repair`

use std::ffi::{OsStr, OsString};

use clap_lex::OsStrExt;
use sake_engine::stream::{Error, ShareSet};
use serde_json::json;

use super::verify;
use crate::args::Repair;
use crate::console::numbers;
use crate::draft::Existing;
use crate::failure::{Exit, Outcome};
use crate::given::{Given, Opened};
use crate::placement::{Findings, Target};
use crate::site::{self, NewShare, PartlyPublished};
use crate::{Context, handles, parallel, share_name};

pub fn run(context: &Context, args: &Repair) -> Outcome<Exit> {
    let console = &context.console;
    let (chosen, sites): (Vec<_>, Vec<_>) =
        args.to.iter().map(|target| split_target(target)).unzip();
    let sites = context.sites.distinct(sites)?;
    let mut given = Given::find(context, &args.shares)?;
    let mut set = given.open(context, args.shares.set)?;
    let (info, name) = (set.info(), name(args, &given, &set)?);
    let targets =
        sites.into_iter().map(|site| Target::look_at(site, info)).collect::<Outcome<Vec<_>>>()?;
    // What lies at a target has its say too, or a repair from other shares could overwrite the true one.
    let at_targets: Vec<_> =
        targets.iter().flat_map(|target| target.files_to_read(&name, &given)).collect();
    if !at_targets.is_empty() {
        given.found.extend(at_targets);
        drop(set);
        set = given.open(context, Some(info.fingerprint))?;
    }
    let verdict = verify::scan(context, &given, &mut set, &args.keys)?;
    // Until the key or the user has decided between two sides, the reports may blame the wrong one.
    if !matches!(verdict.shortfall, Some(Error::Disputed { .. })) {
        given.warn_of_damage(console, &set);
    }
    if let Some(error) = verdict.shortfall.or(verdict.repair_obstacle) {
        return Err(given.explain(context, error, Some(&set)));
    }

    let findings = Findings {
        given: &given,
        set: &set,
        is_authenticated: verdict.authenticated,
        share_len: verdict.share_len,
        force: args.force,
    };
    let indices = indices(&chosen, &set)?;
    let mut shares = Vec::new();
    for (&index, target) in indices.iter().zip(&targets) {
        shares.extend(target.place(&name, index, &findings)?);
    }
    handles::check()?;
    let was_lost = |share: &NewShare| {
        share.existing == Existing::Keep && verdict.missing.contains(&share.index)
    };
    let mut text = String::new();
    if shares.is_empty() {
        text += "Nothing needs repair.\n";
        if indices.is_empty() && args.to.len() == 1 && !targets[0].holds_a_share(&findings) {
            text += &format!(
                "A set keeps the {} shares that it was split into. To add a site, {SPLIT_ANEW}.\n",
                info.n
            );
        }
    } else {
        let watched = if args.force { &[] } else { &targets[..] };
        write(context, &given, &mut set, &shares, verdict.share_len, watched)?;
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
    console.result(text, json!({ "fingerprint": info.fingerprint.to_string(), "rebuilt": rebuilt, "shares": given.to_json(&set) }))?;
    Ok(Exit::Done)
}

/// Through a file, since a join that fails in a pipe would leave a cut set that verifies.
const SPLIT_ANEW: &str =
    "join the set into a file, and once that has succeeded split the file under a new name";

fn write(
    context: &Context,
    given: &Given,
    set: &mut ShareSet<Opened>,
    shares: &[NewShare],
    share_len: Option<u64>,
    watched: &[Target],
) -> Outcome {
    let info = set.info();
    let check_targets = || {
        parallel::map(watched, |target| target.check_unchanged(info))
            .into_iter()
            .collect::<Outcome>()
    };
    check_targets()?;
    let _progress = given.progress(&context.console, "Rebuilding", set, info.k);
    let written = site::write_shares(shares, share_len, |drafts| {
        set.rebuild(&mut shares.iter().map(|share| share.index).zip(drafts).collect::<Vec<_>>())
    })?;
    let ((), unpublished) = written.map_err(|error| given.explain(context, error, Some(set)))?;
    check_targets()?;
    unpublished.publish().map_err(|PartlyPublished { done, failure }| {
        let done: String =
            done.iter().map(|share| format!("\n{} was rebuilt.", share.label())).collect();
        failure.exit.because(failure.message + &done)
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

fn name(args: &Repair, given: &Given, set: &ShareSet<Opened>) -> Outcome<OsString> {
    let ours = given.reports(set).filter(|(_, report)| report.index.is_some());
    let own_name = ours.filter_map(|(found, _)| share_name::name_in(&found.file)).next();
    args.shares.name.as_deref().or(own_name).map(OsString::from).ok_or_else(|| {
        Exit::Usage.because(
            "no given share is called NAME.i.sake, so the new one has no name; add --name NAME",
        )
    })
}
