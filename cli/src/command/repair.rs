//! `sake repair`

use std::ffi::{OsStr, OsString};
use std::sync::Arc;

use clap_lex::OsStrExt;
use sake_engine::stream::{self, Error, ShareReport, ShareSet, Source};
use serde_json::json;

use super::verify;
use crate::args::Repair;
use crate::console::numbers;
use crate::draft::Existing;
use crate::failure::{Exit, Outcome};
use crate::given::{Found, Given, Opened};
use crate::site::{self, NewShare, PartlyPublished, Site};
use crate::{Context, share_name};

pub fn run(context: &Context, args: &Repair) -> Outcome<Exit> {
    let console = &context.console;
    let (chosen, sites): (Vec<_>, Vec<_>) =
        args.to.iter().map(|target| split_target(target)).unzip();
    let sites = context.sites.distinct(sites)?;
    let given = Given::find(context, &args.shares)?;
    let mut set = given.open(context, args.shares.set)?;
    let verdict = verify::scan(context, &given, &mut set, &args.keys)?;
    given.warn_of_damage(console, &set);
    verdict.shortfall.map_or(Ok(()), Err)?;

    let name = name(args, &given, &set)?;
    let mut shares = Vec::new();
    for (index, site) in indices(&chosen, &set)?.into_iter().zip(sites) {
        shares.extend(plan(NewShare::new(site, name, index)?, &given, &set)?);
    }
    if !shares.is_empty() {
        write(context, &given, &mut set, &shares, verdict.share_len)?;
    }

    let mut text =
        if shares.is_empty() { "Nothing needs repair.\n".to_owned() } else { String::new() };
    for share in &shares {
        text += &format!("Rebuilt share {} as {}\n", share.index + 1, share.label());
        if let Some(aside) = &share.set_aside_as {
            console.warn(format!(
                "the unrecognisable file that had this name is kept as {}",
                share.site.label_of(aside)
            ));
        }
    }
    if !shares.is_empty() {
        console.warn("a lost share still counts for whoever has it; if it may have been stolen, join and split again");
    }
    let rebuilt: Vec<_> = shares
        .iter()
        .map(|share| json!({ "path": share.label(), "index": share.index + 1 }))
        .collect();
    console.result(text, json!({ "fingerprint": set.info().fingerprint.to_string(), "rebuilt": rebuilt, "shares": given.to_json(&set) }))?;
    Ok(Exit::Done)
}

fn write(
    context: &Context,
    given: &Given,
    set: &mut ShareSet<Opened>,
    shares: &[NewShare],
    share_len: Option<u64>,
) -> Outcome {
    let _progress = given.progress(&context.console, "Rebuilding", set, set.info().k);
    let ((), unpublished) = site::write_shares(shares, share_len, |drafts| {
        set.rebuild(&mut shares.iter().map(|share| share.index).zip(drafts).collect::<Vec<_>>())
    })??;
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

fn name<'a>(args: &'a Repair, given: &'a Given, set: &ShareSet<Opened>) -> Outcome<&'a OsStr> {
    let ours = given.found.iter().zip(set.reports()).filter(|(_, report)| report.index.is_some());
    let own_name = ours.filter_map(|(found, _)| share_name::name_in(&found.file)).next();
    let name = args.shares.name.as_deref().or(own_name);
    name.ok_or_else(|| {
        Exit::Usage.because(
            "no given share is called NAME.i.sake, so the new one has no name; add --name NAME",
        )
    })
}

/// Decides what becomes of whatever has the share's name. `None` if the share is there and sound.
fn plan(mut share: NewShare, given: &Given, set: &ShareSet<Opened>) -> Outcome<Option<NewShare>> {
    let (site, files) = (share.site.clone(), site::listing(&*share.site)?);
    let scanned = scanned_at(&*site, given, set);
    let mut occupant = None;
    for file in files.iter().filter(|file| {
        share_name::has_suffix(file) || scanned.iter().any(|(known, _)| known == file)
    }) {
        let report = scanned.iter().find(|(known, _)| *known == file).map(|(_, report)| *report);
        let holding = holding(&site, file, report, set);
        if let Holding::Ours { index, .. } = holding
            && index != share.index
        {
            return Err(Exit::Usage.because(format!(
                "{} is share {} of this set, and one site must not hold two; choose another site for share {}",
                site.label_of(file),
                index + 1,
                share.index + 1
            )));
        }
        occupant = occupant.or((*file == share.file).then_some(holding));
    }
    match occupant {
        None => {}
        Some(Holding::Ours { sound: true, .. }) => return Ok(None),
        Some(Holding::Ours { .. } | Holding::Empty) => share.existing = Existing::Replace,
        // It might be a wreck of some other set, which the new share would not better.
        Some(Holding::Unrecognisable) => share.set_aside_as = Some(free_name(&share, &files)),
        Some(Holding::Foreign) => {
            let advice = "move it away, or choose another site or --name";
            return Err(
                Exit::Io.because(format!("{} is a share of another set; {advice}", share.label()))
            );
        }
    }
    Ok(Some(share))
}

#[derive(Clone, Copy)]
enum Holding {
    /// `sound` only if it was read through and found so.
    Ours {
        index: usize,
        sound: bool,
    },
    Foreign,
    Empty,
    Unrecognisable,
}

/// The given files that lie at `site`, with what was found in them.
fn scanned_at<'a>(
    site: &dyn Site,
    given: &'a Given,
    set: &'a ShareSet<Opened>,
) -> Vec<(&'a OsString, &'a ShareReport)> {
    let identity = site.identity().ok();
    let here = given
        .found
        .iter()
        .zip(set.reports())
        .filter(|(found, _)| found.site.identity().ok() == identity);
    here.map(|(found, report)| (&found.file, report)).collect()
}

fn holding(
    site: &Arc<dyn Site>,
    file: &OsStr,
    report: Option<&ShareReport>,
    set: &ShareSet<Opened>,
) -> Holding {
    if let Some(ShareReport { index: Some(index), faults, .. }) = report {
        return Holding::Ours { index: *index, sound: faults.is_empty() };
    }
    let found = Found { site: site.clone(), file: file.into() };
    match stream::inspect(found.open()) {
        Ok(share) if share.set == set.info() => Holding::Ours { index: share.index, sound: false },
        Ok(_) | Err(Error::Newer { .. }) => Holding::Foreign,
        Err(_) if found.open().size().is_ok_and(|size| size == 0) => Holding::Empty,
        Err(_) => Holding::Unrecognisable,
    }
}

fn free_name(share: &NewShare, taken: &[OsString]) -> OsString {
    let named = |count: usize| {
        let suffix = if count == 1 { ".damaged".into() } else { format!(".damaged-{count}") };
        let mut name = share.file.clone();
        name.push(&suffix);
        if share.site.objection_to(&name).is_some() {
            format!("share{suffix}").into()
        } else {
            name
        }
    };
    (1..).map(named).find(|name| !taken.contains(name)).expect("a folder holds finitely many names")
}
