//! `sake list`

use sake_engine::stream::SetInfo;
use serde_json::{Value, json};

use crate::archive::{Catalogue, Listed};
use crate::args::ListArgs;
use crate::command::Context;
use crate::failure::{Exit, Outcome};

pub fn run(context: &Context, args: &ListArgs) -> Outcome<Exit> {
    let console = &context.console;
    let sites = args.sites.iter().map(|site| context.sites.site(site));
    let sites = sites.collect::<Outcome<Vec<_>>>()?;
    let Catalogue { sets, problems, is_complete } = Catalogue::read(&sites)?;

    problems.iter().for_each(|problem| console.warn(problem));
    let text = match &sets[..] {
        [] => "No shares were found.\n".into(),
        sets => sets.iter().map(describe).collect::<String>(),
    };
    let sets: Vec<Value> = sets.iter().map(to_json).collect();
    console.result(text, json!({ "sets": sets, "problems": problems }))?;
    Ok(if is_complete { Exit::Done } else { Exit::Io })
}

fn describe(listed: &Listed) -> String {
    let (SetInfo { fingerprint, k, n, .. }, count) = (listed.set, listed.count());
    let names = Vec::from_iter(listed.names.iter().cloned()).join(", ");
    let verdict = if count < k { ", so these are too few" } else { "" };
    format!(
        "{names}: {count} of {n} shares found; it takes {k}{verdict}\n  Fingerprint: {fingerprint}\n"
    )
}

fn to_json(listed: &Listed) -> Value {
    let share = |(index, path): &(usize, String)| json!({ "path": path, "index": index + 1 });
    json!({
        "names": listed.names,
        "fingerprint": listed.set.fingerprint.to_string(),
        "k": listed.set.k,
        "n": listed.set.n,
        "found": listed.count(),
        "shares": listed.shares.iter().map(share).collect::<Vec<_>>(),
    })
}
