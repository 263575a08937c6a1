//! One file for each command. It turns arguments into calls to `archive`, and results into a report.

mod advice;
mod batch;
pub mod inspect;
pub mod join;
pub mod keygen;
mod keyring;
pub mod list;
pub mod manual;
pub mod remove;
pub mod repair;
pub mod resplit;
mod scan;
pub mod split;
pub mod vault;
pub mod verify;

use indicatif::ProgressBar;
use sake_engine::stream::ShareSet;
use serde_json::{Value, json};

use crate::archive::{Absent, Candidates, Observer, Opened, Query, Session};
use crate::args::{self, Shares};
use crate::failure::Outcome;
use crate::site::{Place, Sites};
use crate::terminal::console::Console;
use crate::text::shown;

/// What every command works with.
pub struct Context {
    pub console: Console,
    pub sites: Sites,
    pub threads: usize,
}

impl Context {
    fn session(&self) -> Session<'_> {
        Session { sites: &self.sites, threads: self.threads, observer: &self.console }
    }

    /// For a command that takes no single files.
    fn whole_sites(&self, args: &args::Sites) -> Outcome<Vec<Place>> {
        args.sites
            .iter()
            .map(|site| Ok(Place { site: self.sites.site(site)?, file: None }))
            .collect()
    }
}

impl Observer for Console {
    fn warn(&self, message: String) {
        Console::warn(self, message);
    }

    fn progress(&self, verb: &'static str, total: Option<u64>) -> ProgressBar {
        Console::progress(self, verb, total)
    }

    fn count(&self, verb: &'static str, total: usize) -> ProgressBar {
        Console::count(self, verb, total)
    }
}

impl Shares {
    fn query(&self) -> Query<'_> {
        Query { places: &self.at.sites, name: self.name.as_deref(), fingerprint: self.set }
    }
}

/// One entry for each file found and each site without one.
fn shares_as_json(candidates: &Candidates, set: &ShareSet<Opened>) -> Vec<Value> {
    let candidate = candidates.reports(set).map(|(candidate, report)| {
            let faults: Vec<String> = report.faults.iter().map(|fault| shown(fault.to_string())).collect();
            json!({ "path": candidate.label(), "index": report.index.map(|index| index + 1), "foreign": report.foreign, "faults": faults, "unreachable": candidate.was_cut_off(report) })
        });
    let absent = |absent: &Absent| json!({ "path": absent.site.label(), "index": null, "foreign": false, "faults": [shown(&absent.problem)], "unreachable": absent.is_unreachable });
    candidate.chain(candidates.absent.iter().map(absent)).collect()
}
