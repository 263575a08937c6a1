//! `sake list`

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;

use sake_engine::stream::{Error, SetInfo, ShareInfo};
use serde_json::{Value, json};

use crate::args::List;
use crate::console::shown;
use crate::failure::{Exit, Outcome};
use crate::given::Found;
use crate::site::listing;
use crate::{Context, handles, parallel, share_name};

/// The shares found of one set, each with its label.
struct Listed {
    set: SetInfo,
    names: BTreeSet<String>,
    shares: BTreeSet<(usize, String)>,
}

pub fn run(context: &Context, args: &List) -> Outcome<Exit> {
    let console = &context.console;
    let sites = args.sites.iter().map(|site| context.sites.site(site));
    let sites = sites.collect::<Outcome<Vec<_>>>()?;
    let (mut found, mut problems) = (Vec::new(), Vec::new());
    for (site, files) in sites.iter().zip(parallel::map(&sites, |site| listing(&**site))) {
        let files = files.map_err(|failure| problems.push(failure.message)).unwrap_or_default();
        let shares = files.into_iter().filter(|file| share_name::has_suffix(file));
        found.extend(Found::at(site, shares, true));
    }
    let exit = if problems.is_empty() { Exit::Done } else { Exit::Io };

    let mut sets = BTreeMap::new();
    let headers = parallel::map(&found, Found::inspect);
    handles::check()?;
    for (found, header) in found.iter().zip(headers) {
        match header {
            Ok(ShareInfo { set, index, .. }) => {
                let empty = Listed { set, names: BTreeSet::new(), shares: BTreeSet::new() };
                let listed = sets.entry(set.fingerprint.to_string()).or_insert(empty);
                let name: &OsStr = share_name::name_in(&found.file).unwrap_or(&found.file);
                listed.names.insert(shown(name));
                listed.shares.insert((index, found.label()));
            }
            Err(Error::NoShares { faults }) => {
                problems.extend(faults.iter().map(|fault| format!("{}: {fault}", found.label())))
            }
            Err(error) => problems.push(format!("{}: {error}", found.label())),
        }
    }
    let mut sets: Vec<Listed> = sets.into_values().collect();
    sets.sort_by(|one, other| one.names.cmp(&other.names));

    problems.iter().for_each(|problem| console.warn(problem));
    let text = match &sets[..] {
        [] => "No shares were found.\n".into(),
        sets => sets.iter().map(Listed::describe).collect::<String>(),
    };
    let sets: Vec<Value> = sets.iter().map(Listed::to_json).collect();
    console.result(text, json!({ "sets": sets, "problems": problems }))?;
    Ok(exit)
}

impl Listed {
    /// Two copies of a share count as one.
    fn count(&self) -> usize {
        BTreeSet::from_iter(self.shares.iter().map(|(index, _)| index)).len()
    }

    fn describe(&self) -> String {
        let (SetInfo { fingerprint, k, n, .. }, count) = (self.set, self.count());
        let names = Vec::from_iter(self.names.iter().cloned()).join(", ");
        let verdict = if count < k { ", so these are too few" } else { "" };
        format!(
            "{names}: {count} of {n} shares found; it takes {k}{verdict}\n  Fingerprint: {fingerprint}\n"
        )
    }

    fn to_json(&self) -> Value {
        let share = |(index, path): &(usize, String)| json!({ "path": path, "index": index + 1 });
        json!({
            "names": self.names,
            "fingerprint": self.set.fingerprint.to_string(),
            "k": self.set.k,
            "n": self.set.n,
            "found": self.count(),
            "shares": self.shares.iter().map(share).collect::<Vec<_>>(),
        })
    }
}
