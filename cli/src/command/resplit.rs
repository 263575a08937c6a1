//! `sake resplit`

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};

use sake_engine::Scheme;
use sake_engine::stream::{Credential, Fingerprint};
use serde_json::{Value, json};

use super::batch::{Batch, Line};
use super::keyring::Keyring;
use super::{Context, advice, split};
use crate::archive::{self, Candidates, NewKeys, Query, Resplit, Successor};
use crate::args::{Keys, ResplitArgs};
use crate::failure::{Exit, Outcome};
use crate::local::input;
use crate::site::share_name;

pub fn run(context: &Context, args: &ResplitArgs) -> Outcome<Exit> {
    let console = &context.console;
    args.keys.require()?;
    if !args.all && args.shares.name.is_none() {
        return Err(Exit::Usage.because("say which sets to resplit, with --name NAME or --all"));
    }
    args.new_name.as_deref().map(share_name::check).transpose()?;
    let new_keys = Keys {
        key: args.new_key.clone(),
        passphrase: args.new_passphrase,
        passphrase_file: args.new_passphrase_file.clone(),
    };
    input::refuse_shared_streams(None, args.keys.files().chain(new_keys.files()))?;
    let sites = context.sites.distinct(args.to.iter().map(AsRef::as_ref))?;
    archive::splitter(Scheme::RossakeAes, args.k.unwrap_or(2), sites.len())?;
    split::warn_of_related_sites(console, &sites);
    let mut job = Job {
        context,
        args,
        resplit: Resplit {
            session: context.session(),
            sites: &sites,
            k: args.k,
            scheme: args.scheme,
        },
        keyring: Keyring::loaded(&args.keys)?,
        new_keys: new_keys.for_locking(&args.new_recipient, "New passphrase: ", console)?,
        old_sites: Vec::new(),
    };
    if args.all { job.run_all() } else { job.run_one() }
}

struct Job<'a> {
    context: &'a Context,
    args: &'a ResplitArgs,
    resplit: Resplit<'a>,
    keyring: Keyring<'a>,
    /// None keeps those of the old set that the user gave.
    new_keys: Vec<Credential>,
    /// The sites that hold the sets which are done.
    old_sites: Vec<String>,
}

impl Job<'_> {
    fn run_one(&mut self) -> Outcome<Exit> {
        let query = self.args.shares.query();
        let (old, new) = self.resplit(&Candidates::find(self.context.session(), query)?, query)?;
        let remove =
            advice::command(self.context, "remove", &self.old_sites, query.name, Some(old));
        let shares: String = new.shares.iter().map(|(_, label)| format!("\n  {label}")).collect();
        let text = format!(
            "{} {} shares, {} of which restore the file, and read them back:{shares}\nFingerprint: {}\n\
             The old set is untouched, and still opens as before. Delete it with:\n  {remove}\n",
            if new.was_there { "An earlier run had written" } else { "Wrote" },
            new.set.n,
            new.set.k,
            new.set.fingerprint
        );
        let mut json = to_json(old, &new);
        json["remove_command"] = json!(remove);
        self.context.console.result(text, json).map(|()| Exit::Done)
    }

    fn run_all(&mut self) -> Outcome<Exit> {
        let mut batch = Batch::find(self.context, &self.args.shares.at.sites)?;
        let (mut done, mut failed) = (BTreeSet::<OsString>::new(), BTreeSet::new());
        batch.for_each(|listed, candidates, query| {
            let outcome = self.resplit(&candidates, query);
            if outcome.is_ok() { &mut done } else { &mut failed }.insert(listed.name.clone());
            let (old, new) = outcome?;
            let state = if new.was_there { "done earlier" } else { "resplit" };
            Ok(Line {
                exit: Exit::Done,
                state,
                details: vec![new.set.fingerprint.to_string()],
                json: to_json(old, &new),
            })
        })?;
        // A name goes into the command only if every set that has it is done.
        let names: Vec<&OsStr> = done.difference(&failed).map(OsString::as_os_str).collect();
        let remove = (!names.is_empty())
            .then(|| advice::command(self.context, "remove", &self.old_sites, names, None));
        let advice = remove.as_ref().map_or(String::new(), |remove| {
            format!("The old sets are untouched, and still open as before. Delete those that are done with:\n  {remove}\n")
        });
        batch.finish(&advice, json!({ "remove_command": remove }))
    }

    /// Returns the old set's fingerprint, and the new set.
    fn resplit(
        &mut self,
        candidates: &Candidates,
        query: Query<'_>,
    ) -> Outcome<(Fingerprint, Successor)> {
        let (console, session) = (&self.context.console, self.context.session());
        let mut old = candidates.open(session, query.fingerprint)?;
        self.keyring.unlock(console, &mut old)?.map_err(|error| {
            candidates.warn_of_damage(console, &old);
            candidates.explain(session, error, Some(&old))
        })?;
        let keys = match &self.new_keys[..] {
            [] => {
                let kept = self.keyring.those_that_open(&mut old);
                if candidates.count_credentials(&old) > kept.len() {
                    console.warn("an old set also opens with keys that were not given, and those do not open the new one; to keep them, name all with --new-key, --new-passphrase and --new-recipient");
                }
                NewKeys { all: kept, secret: kept }
            }
            all => NewKeys { all, secret: &all[..all.len() - self.args.new_recipient.len()] },
        };
        let name = self.args.new_name.as_deref().or(query.name).unwrap_or_default();
        let new = self.resplit.run(candidates, &mut old, name, keys)?;
        if new.set.k == new.set.n && self.args.k.is_none() {
            console.warn(format!("all {} new shares are needed, so losing any one site loses the data; -k sets how many", new.set.n));
        }
        for (candidate, _) in candidates.reports(&old).filter(|(_, report)| !report.foreign) {
            let site = candidate.site.label();
            if !self.old_sites.contains(&site) {
                self.old_sites.push(site);
            }
        }
        Ok((old.info().fingerprint, new))
    }
}

fn to_json(old: Fingerprint, new: &Successor) -> Value {
    let shares = new.shares.iter().map(|(index, path)| json!({ "path": path, "index": index + 1 }));
    json!({
        "old_fingerprint": old.to_string(),
        "fingerprint": new.set.fingerprint.to_string(),
        "scheme": new.set.scheme.name(),
        "k": new.set.k,
        "n": new.set.n,
        "bytes": new.len,
        "authenticated": new.is_authenticated,
        "shares": Vec::from_iter(shares),
    })
}
