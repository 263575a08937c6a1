//! `sake verify`

use sake_engine::stream::{Error, ShareSet};
use serde_json::{Value, json};

use super::batch::{Batch, Line};
use super::keyring::Keyring;
use super::scan::scan;
use super::{Context, advice};
use crate::archive::{Candidates, Opened, Query, describe};
use crate::args::{Keys, VerifyArgs};
use crate::failure::{Exit, Outcome};
use crate::text::{listed, numbers, shown};

pub fn run(context: &Context, args: &VerifyArgs) -> Outcome<Exit> {
    if args.all {
        return run_all(context, args);
    }
    let (console, query) = (&context.console, args.shares.query());
    let candidates = Candidates::find(context.session(), query)?;
    let check = Check::run(context, &candidates, query, &args.keys, &mut Keyring::new(&args.keys))?;
    let Check { set, exit, conclusion, .. } = &check;
    let info = set.info();

    let mut lines = vec![format!("Set {}, {} of {}", info.fingerprint, info.k, info.n)];
    lines.extend(
        candidates
            .reports(set)
            .map(|(candidate, report)| format!("  {}: {}", candidate.label(), describe(report))),
    );
    lines.extend(
        candidates
            .absent
            .iter()
            .map(|absent| format!("  {}: {}", absent.site.label(), absent.problem)),
    );
    match &check.missing[..] {
        missing if info.n - missing.len() < info.k => {}
        [] => {}
        [index] => lines.push(format!("Share {} is missing.", index + 1)),
        several => lines.push(format!("Shares {} are missing.", numbers(several))),
    }
    if console.is_quiet() {
        candidates.warn_of_damage(console, set);
    }
    if !console.shows_text() && (*exit != Exit::Done || !check.is_judged) {
        console.warn(conclusion);
    }
    lines.push(conclusion.clone());
    lines.push(match check.is_authenticated {
        true => AUTHENTICATED.into(),
        false => format!("Nothing was authenticated: that takes the key and {} shares. Accidents were looked for, not forgery.", info.k),
    });
    if !args.keys.is_empty() && !check.is_authenticated {
        console.warn(format!("the key was not used, since that takes {} sound shares", info.k));
    }
    console.result(lines.join("\n") + "\n", check.json)?;
    Ok(check.exit)
}

const AUTHENTICATED: &str = "All that is called sound was authenticated with the key.";

fn run_all(context: &Context, args: &VerifyArgs) -> Outcome<Exit> {
    let (places, mut keyring) = (&args.shares.at.sites, Keyring::loaded(&args.keys)?);
    let no_keys = Keys::default();
    let (mut has_damage, mut has_loss) = (false, false);
    let mut batch = Batch::find(context, places)?;
    batch.for_each(|_, candidates, query| {
        let (check, wrong_key) =
            match Check::run(context, &candidates, query, &args.keys, &mut keyring) {
                // Accidents can still be found.
                Err(failure) if failure.exit == Exit::WrongKey => (
                    Check::run(context, &candidates, query, &no_keys, &mut Keyring::new(&no_keys))?,
                    Some(failure),
                ),
                check => (check?, None),
            };
        let mut details = candidates.damage(&check.set);
        let is_cut_off = !candidates.unreached(Some(&check.set)).is_empty();
        let (exit, state) = match check.exit {
            exit if is_cut_off && exit != Exit::Done => (exit, "not all reached"),
            exit if exit == Exit::TooFew || !check.is_judged => (Exit::TooFew, "not restorable"),
            _ if wrong_key.is_some() => (Exit::WrongKey, "not opened"),
            Exit::Done => (Exit::Done, "sound"),
            exit => (exit, "damaged"),
        };
        details.extend(wrong_key.map(|failure| failure.message));
        if exit == Exit::TooFew || check.has_obstacle {
            details.push(check.conclusion);
        } else if !check.missing.is_empty() {
            details.push(format!("share {} is not at these sites", numbers(&check.missing)));
        }
        let needs_repair = check.exit == Exit::Repairable && !is_cut_off;
        has_damage |= needs_repair;
        has_loss |= needs_repair && !check.missing.is_empty();
        let mut json = check.json;
        json["restorable"] = json!(exit != Exit::TooFew);
        Ok(Line { exit, state, details, json })
    })?;
    let repair = has_damage.then(|| {
        let (start, keys) =
            (advice::command(context, "repair", places, None, None), advice::key_flags(&args.keys));
        format!("{start}{keys} --all{}", if has_loss { " --to NEW-SITE" } else { "" })
    });
    let mut advice = repair
        .as_ref()
        .map_or(String::new(), |repair| format!("Mend the damage with:\n  {repair}\n"));
    advice += match args.keys.is_empty() {
        true => {
            "Nothing was authenticated, since no key was given. Accidents were looked for, not forgery."
        }
        false => AUTHENTICATED,
    };
    batch.finish(&(advice + "\n"), json!({ "repair_command": repair }))
}

/// One set, read through and judged.
struct Check {
    set: ShareSet<Opened>,
    exit: Exit,
    /// False if the shares are sound as far as they go, but too few to judge the set by.
    is_judged: bool,
    is_authenticated: bool,
    /// The file can be restored, but a repair would refuse.
    has_obstacle: bool,
    missing: Vec<usize>,
    conclusion: String,
    json: Value,
}

impl Check {
    fn run(
        context: &Context,
        candidates: &Candidates,
        query: Query<'_>,
        keys: &Keys,
        keyring: &mut Keyring<'_>,
    ) -> Outcome<Self> {
        let mut set = candidates.open(context.session(), query.fingerprint)?;
        let verdict = scan(context, candidates, &mut set, keyring)?;
        let info = set.info();
        let (damaged, have) = (candidates.has_damage(&set), info.n - verdict.missing.len());
        let is_disputed =
            matches!(verdict.shortfall, Some(Error::Disputed { .. } | Error::Forked { .. }));
        let exit = match (&verdict.shortfall, damaged) {
            (None, false) => Exit::Done,
            (None, true) => Exit::Repairable,
            (Some(_), false) if have < info.k && !is_disputed => Exit::Done,
            (Some(_), _) => Exit::TooFew,
        };
        let (is_judged, has_obstacle) =
            (exit != Exit::Done || have >= info.k, verdict.repair_obstacle.is_some());
        let command = (exit == Exit::Repairable && !has_obstacle)
            .then(|| advice::repair_command(context, query, keys, candidates, &set))
            .flatten();
        let json = json!({
            "fingerprint": info.fingerprint.to_string(),
            "k": info.k,
            "n": info.n,
            "bytes": verdict.len,
            "authenticated": verdict.authenticated,
            "restorable": is_judged.then_some(verdict.shortfall.is_none()),
            "disputed": is_disputed || has_obstacle,
            "missing": verdict.missing.iter().map(|index| index + 1).collect::<Vec<_>>(),
            "repair_command": command,
            "shares": super::shares_as_json(candidates, &set),
        });
        let explain = |error| candidates.explain(context.session(), error, Some(&set)).message;
        let unreached = candidates.unreached(Some(&set));
        let conclusion = match (verdict.shortfall, verdict.repair_obstacle, &command) {
            (None, Some(obstacle), _) => format!(
                "The file can be restored, but not repaired from these shares: {}.",
                explain(obstacle)
            ),
            (None, _, Some(command)) if !unreached.is_empty() => format!(
                "The file can be restored. {} could not be reached, which shows no loss, so try again. If it is gone for good:\n  {command}",
                listed(unreached, 10)
            ),
            (None, _, Some(command)) => {
                format!("The file can be restored. Mend the damage with:\n  {command}")
            }
            (None, ..) => "The file can be restored.".into(),
            (Some(_), ..) if exit == Exit::Done => {
                format!("It takes {} shares to restore the file; this check had {have}.", info.k)
            }
            (Some(error @ Error::Disputed { .. }), ..) => {
                format!("What is said of each share may blame the wrong side: {error}.")
            }
            (Some(error), ..) => format!("The file was not found restorable: {}", explain(error)),
        };
        for (site, indices) in candidates.holdings(&set).filter(|(_, indices)| indices.len() > 1) {
            context.console.warn(format!(
                "{} holds shares {} of {}, which all count for whoever has that site; keep one there",
                site.label(),
                numbers(&indices),
                query.name.map_or("the set".into(), shown)
            ));
        }
        let (is_authenticated, missing) = (verdict.authenticated, verdict.missing);
        Ok(Self { set, exit, is_judged, is_authenticated, has_obstacle, missing, conclusion, json })
    }
}
