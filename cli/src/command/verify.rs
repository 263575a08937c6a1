//! `sake verify`

use sake_engine::stream::{Error, ShareReport, ShareSet, Verdict};
use serde_json::json;

use crate::Context;
use crate::args::{Keys, Verify};
use crate::console::numbers;
use crate::credentials::Purpose;
use crate::failure::{Exit, Outcome};
use crate::given::{Given, Opened, describe};

pub fn run(context: &Context, args: &Verify) -> Outcome<Exit> {
    let given = Given::find(context, &args.shares)?;
    let mut set = given.open(context, args.shares.set)?;
    let verdict = scan(context, &given, &mut set, &args.keys)?;
    let info = set.info();
    let (damaged, have) = (given.has_damage(&set), info.n - verdict.missing.len());
    let exit = match (&verdict.shortfall, damaged) {
        (None, false) => Exit::Done,
        (None, true) => Exit::Repairable,
        // Too few to judge the set by, but sound as far as they go.
        (Some(_), false) if have < info.k => Exit::Done,
        (Some(_), _) => Exit::TooFew,
    };

    let is_bad = |report: &ShareReport| report.index.is_some() && !report.faults.is_empty();
    let needs_repair = have < info.n || set.reports().any(is_bad);
    let mut lines = vec![format!("Set {}, {} of {}", info.fingerprint, info.k, info.n)];
    lines.extend(
        given
            .found
            .iter()
            .zip(set.reports())
            .map(|(found, report)| format!("  {}: {}", found.label(), describe(report))),
    );
    lines.extend(given.absent.iter().map(|(site, problem)| format!("  {site}: {problem}")));
    if have >= info.k && !verdict.missing.is_empty() {
        lines.push(format!("Shares missing: {}.", numbers(&verdict.missing)));
    }
    lines.push(match &verdict.shortfall {
        None if damaged && needs_repair => {
            "The file can be restored. Mend the damage with `sake repair`.".into()
        }
        None => "The file can be restored.".into(),
        Some(_) if exit == Exit::Done => {
            format!("It takes {} shares to restore the file; this check had {have}.", info.k)
        }
        Some(error @ Error::Disputed { .. }) => {
            format!("The list above may blame the wrong side: {error}.")
        }
        Some(error) => format!("These shares cannot restore the file: {error}."),
    });
    lines.push(match verdict.authenticated {
        true => "All that is called sound was authenticated with the key.".into(),
        false => format!("Nothing was authenticated: that takes the key and {} shares. Accidents were looked for, not forgery.", info.k),
    });
    let console = &context.console;
    if console.is_quiet() {
        given.warn_of_damage(console, &set);
    }
    if !args.keys.is_empty() && !verdict.authenticated {
        console.warn(format!("the key was not used, since that takes {} sound shares", info.k));
    }
    for (site, indices) in given.holdings(&set).filter(|(_, indices)| indices.len() > 1) {
        console.warn(format!(
            "{} holds shares {}, which all count for whoever has that site; keep one there",
            site.label(),
            numbers(&indices)
        ));
    }
    let is_judged = exit != Exit::Done || have >= info.k;
    console.result(
        lines.join("\n") + "\n",
        json!({
            "fingerprint": info.fingerprint.to_string(),
            "k": info.k,
            "n": info.n,
            "bytes": verdict.len,
            "authenticated": verdict.authenticated,
            "restorable": is_judged.then_some(verdict.shortfall.is_none()),
            "missing": verdict.missing.iter().map(|index| index + 1).collect::<Vec<_>>(),
            "shares": given.to_json(&set),
        }),
    )?;
    Ok(exit)
}

/// Reads all shares through, with the key if there is one and enough shares to use it.
pub fn scan(
    context: &Context,
    given: &Given,
    set: &mut ShareSet<Opened>,
    keys: &Keys,
) -> Outcome<Verdict> {
    let unlocked = if keys.is_empty() { Ok(()) } else { set.unlock(&keys.load(Purpose::Unlock)?) };
    let locked_out = match unlocked {
        Ok(()) => None,
        Err(error @ Error::TooFewShares { .. }) => Some(error),
        Err(error) => return Err(error.into()),
    };
    let _progress = given.progress(&context.console, "Verifying", set, given.found.len());
    let mut verdict = set.verify()?;
    verdict.shortfall = locked_out.or(verdict.shortfall);
    Ok(verdict)
}
