//! `sake verify`

use sake_engine::stream::Error;
use serde_json::json;

use super::scan::scan;
use super::{Context, advice};
use crate::archive::{Candidates, describe};
use crate::args::VerifyArgs;
use crate::failure::{Exit, Outcome};
use crate::text::numbers;

pub fn run(context: &Context, args: &VerifyArgs) -> Outcome<Exit> {
    let (console, candidates) =
        (&context.console, Candidates::find(context.session(), args.shares.query())?);
    let mut set = candidates.open(context.session(), args.shares.set)?;
    let verdict = scan(context, &candidates, &mut set, &args.keys)?;
    let info = set.info();
    let (damaged, have) = (candidates.has_damage(&set), info.n - verdict.missing.len());
    let is_disputed =
        matches!(verdict.shortfall, Some(Error::Disputed { .. } | Error::Forked { .. }));
    let exit = match (&verdict.shortfall, damaged) {
        (None, false) => Exit::Done,
        (None, true) => Exit::Repairable,
        // Too few to judge the set by, but sound as far as they go.
        (Some(_), false) if have < info.k && !is_disputed => Exit::Done,
        (Some(_), _) => Exit::TooFew,
    };
    let is_judged = exit != Exit::Done || have >= info.k;
    let (restorable, has_obstacle) =
        (is_judged.then_some(verdict.shortfall.is_none()), verdict.repair_obstacle.is_some());
    let command = (exit == Exit::Repairable && !has_obstacle)
        .then(|| advice::repair_command(context, args, &candidates, &set))
        .flatten();

    let mut lines = vec![format!("Set {}, {} of {}", info.fingerprint, info.k, info.n)];
    lines.extend(
        candidates
            .reports(&set)
            .map(|(candidate, report)| format!("  {}: {}", candidate.label(), describe(report))),
    );
    lines.extend(
        candidates
            .absent
            .iter()
            .map(|absent| format!("  {}: {}", absent.site.label(), absent.problem)),
    );
    match &verdict.missing[..] {
        _ if have < info.k => {}
        [] => {}
        [index] => lines.push(format!("Share {} is missing.", index + 1)),
        several => lines.push(format!("Shares {} are missing.", numbers(several))),
    }
    let explain = |error| candidates.explain(context.session(), error, Some(&set)).message;
    let conclusion = match (verdict.shortfall, verdict.repair_obstacle, &command) {
        (None, Some(obstacle), _) => format!(
            "The file can be restored, but not repaired from these shares: {}.",
            explain(obstacle)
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
    if console.is_quiet() {
        candidates.warn_of_damage(console, &set);
    }
    if (console.is_quiet() || console.json) && (exit != Exit::Done || !is_judged) {
        console.warn(&conclusion);
    }
    lines.push(conclusion);
    lines.push(match verdict.authenticated {
        true => "All that is called sound was authenticated with the key.".into(),
        false => format!("Nothing was authenticated: that takes the key and {} shares. Accidents were looked for, not forgery.", info.k),
    });
    if !args.keys.is_empty() && !verdict.authenticated {
        console.warn(format!("the key was not used, since that takes {} sound shares", info.k));
    }
    for (site, indices) in candidates.holdings(&set).filter(|(_, indices)| indices.len() > 1) {
        console.warn(format!(
            "{} holds shares {}, which all count for whoever has that site; keep one there",
            site.label(),
            numbers(&indices)
        ));
    }
    console.result(
        lines.join("\n") + "\n",
        json!({
            "fingerprint": info.fingerprint.to_string(),
            "k": info.k,
            "n": info.n,
            "bytes": verdict.len,
            "authenticated": verdict.authenticated,
            "restorable": restorable,
            "disputed": is_disputed || has_obstacle,
            "missing": verdict.missing.iter().map(|index| index + 1).collect::<Vec<_>>(),
            "repair_command": command,
            "shares": super::shares_as_json(&candidates, &set),
        }),
    )?;
    Ok(exit)
}
