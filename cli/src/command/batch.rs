//! What `--all` has in common: one line for each set, a summary, and the worst status.

use std::ffi::OsString;

use serde_json::{Value, json};

use super::Context;
use crate::archive::{Candidates, Catalogue, Listed, Query};
use crate::failure::{Exit, Outcome, check_handles};
use crate::text::{counted, listed, shown};

/// From the best to the worst. Data that cannot be restored outranks everything.
const RANKING: [Exit; 6] =
    [Exit::Done, Exit::Repairable, Exit::Usage, Exit::Io, Exit::WrongKey, Exit::TooFew];

/// What became of one set.
pub struct Line {
    pub exit: Exit,
    /// A word or two, by which the summary counts the sets.
    pub state: &'static str,
    pub details: Vec<String>,
    pub json: Value,
}

pub struct Batch<'a> {
    context: &'a Context,
    places: &'a [OsString],
    catalogue: Catalogue,
    entries: Vec<Value>,
    states: Vec<(&'static str, usize)>,
    worst: Exit,
}

impl<'a> Batch<'a> {
    /// Fails if there is no set at all, as when the drives are not mounted.
    pub fn find(context: &'a Context, places: &'a [OsString]) -> Outcome<Self> {
        let catalogue = Catalogue::of_arguments(context.session(), places)?;
        catalogue.problems[..catalogue.unlisted.len()]
            .iter()
            .for_each(|problem| context.console.warn(problem));
        catalogue
            .strays
            .iter()
            .filter_map(|stray| stray.problem())
            .for_each(|problem| context.console.warn(problem));
        if catalogue.sets.is_empty() {
            return Err(Exit::TooFew.because(match catalogue.unlisted.is_empty() {
                true => "no set was found at these sites; check that they are the right ones, and mounted".into(),
                false => format!(
                    "{} could not be reached, and no set was found elsewhere; check the path, the mount or the network",
                    listed(catalogue.unlisted.iter().map(|absent| absent.site.label()), 10)
                ),
            }));
        }
        Ok(Self {
            context,
            places,
            catalogue,
            entries: Vec::new(),
            states: Vec::new(),
            worst: Exit::Done,
        })
    }

    /// Does `work` on every set. A failure is that set's line, and does not stop the rest.
    pub fn for_each(
        &mut self,
        mut work: impl FnMut(&Listed, Candidates, Query<'_>) -> Outcome<Line>,
    ) -> Outcome {
        let (console, sets) = (&self.context.console, &self.catalogue.sets);
        for (position, listed) in sets.iter().enumerate() {
            console.set_step(position + 1, sets.len());
            let fingerprint = listed.set.map(|set| set.fingerprint);
            let query = Query { places: self.places, name: Some(&listed.name), fingerprint };
            let candidates = self.catalogue.candidates(self.context.session(), listed);
            let Line { exit, state, details, mut json } = work(listed, candidates, query)
                .unwrap_or_else(|failure| Line {
                    exit: failure.exit,
                    state: "failed",
                    json: json!({ "error": failure.message }),
                    details: vec![failure.message],
                });
            check_handles()?;

            let mut name = shown(&listed.name);
            let fingerprint = fingerprint.map(|fingerprint| fingerprint.to_string());
            (json["name"], json["state"], json["exit"]) =
                (json!(name), json!(state), json!(exit as u8));
            if json["fingerprint"].is_null() {
                json["fingerprint"] = json!(fingerprint);
            }
            self.entries.push(json);
            let neighbours = &sets[position.saturating_sub(1)..sets.len().min(position + 2)];
            if neighbours.iter().filter(|other| other.name == listed.name).count() > 1 {
                console.warn(format!("several sets are named {name}; someone with the key or recipient could have planted one"));
                name.extend(fingerprint.map(|fingerprint| format!(" ({fingerprint})")));
            }
            let details = details.join("; ").replace("\n  ", " ").replace('\n', " ");
            let line =
                format!("{name}: {state}{}{details}", if details.is_empty() { "" } else { ": " });
            match console.shows_text() || exit == Exit::Done {
                true => console.part(&(line + "\n"))?,
                false => console.warn(line),
            }
            match self.states.iter_mut().find(|(known, _)| *known == state) {
                Some((_, count)) => *count += 1,
                None => self.states.push((state, 1)),
            }
            let rank = |exit: &Exit| RANKING.iter().position(|ranked| ranked == exit);
            self.worst = std::cmp::max_by_key(self.worst, exit, rank);
        }
        Ok(())
    }

    /// Prints the summary, and then `advice`. `json` gets the sets.
    pub fn finish(self, advice: &str, mut json: Value) -> Outcome<Exit> {
        let states: Vec<String> =
            self.states.iter().map(|(state, count)| format!("{count} {state}")).collect();
        let summary =
            format!("{}: {}.\n{advice}", counted(self.entries.len(), "set"), states.join(", "));
        // A site that could not be listed may hold sets that nobody has looked at.
        let exit = if self.worst == Exit::Done && !self.catalogue.unlisted.is_empty() {
            Exit::Io
        } else {
            self.worst
        };
        if exit != Exit::Done && !self.context.console.shows_text() {
            self.context.console.warn(summary.trim_end());
        }
        (json["sets"], json["exit"]) = (self.entries.into(), json!(exit as u8));
        self.context.console.result(summary, json).map(|()| exit)
    }
}
