//! The shares that a command was given: finding them, opening them, and naming the bad ones.

mod explain;
mod search;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use indicatif::{ProgressBar, WeakProgressBar};
use sake_engine::stream::{
    self, Error, Fault, Fingerprint, ShareInfo, ShareReport, ShareSet, Source,
};
use serde_json::{Value, json};

use crate::Context;
use crate::console::{Console, shown};
use crate::failure::Outcome;
use crate::parallel::lock;
use crate::site::Site;

/// A file that may be a share.
#[derive(Clone)]
pub struct Found {
    pub site: Arc<dyn Site>,
    /// Equal for two ways of naming one site.
    pub site_identity: OsString,
    pub file: OsString,
    /// The site's listing showed it, rather than the user naming it.
    pub was_listed: bool,
}

/// A site that was searched in vain.
pub struct Absent {
    pub site: Arc<dyn Site>,
    pub problem: String,
    /// It may well hold a share.
    pub is_unreachable: bool,
}

/// The files found, in the order of the engine's reports, and the sites where none was.
#[derive(Default)]
pub struct Given {
    pub found: Vec<Found>,
    pub absent: Vec<Absent>,
    /// What to tell the user if no share has the name that was asked for.
    other_names: Option<String>,
    meter: Meter,
}

type Meter = Arc<Mutex<WeakProgressBar>>;

/// A share as the engine reads it. One that cannot be opened fails at its first use instead.
pub struct Opened {
    source: io::Result<Box<dyn Source>>,
    meter: Meter,
}

impl Opened {
    fn source(&mut self) -> io::Result<&mut Box<dyn Source>> {
        self.source.as_mut().map_err(|cause| io::Error::new(cause.kind(), cause.to_string()))
    }
}

impl Source for Opened {
    fn size(&mut self) -> io::Result<u64> {
        self.source()?.size()
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8], until: u64) -> io::Result<()> {
        self.source()?.read_at(offset, buffer, until)?;
        if let Some(bar) = lock(&self.meter).upgrade() {
            bar.inc(buffer.len() as u64);
        }
        Ok(())
    }
}

/// A site that cannot say what it is still equals itself.
pub fn identity_of(site: &dyn Site) -> OsString {
    site.identity().unwrap_or_else(|_| site.label().into())
}

impl Found {
    pub fn at(
        site: &Arc<dyn Site>,
        files: impl IntoIterator<Item = OsString>,
        was_listed: bool,
    ) -> Vec<Self> {
        let identity = identity_of(&**site);
        let found =
            |file| Self { site: site.clone(), site_identity: identity.clone(), file, was_listed };
        files.into_iter().map(found).collect()
    }

    pub fn label(&self) -> String {
        self.site.label_of(&self.file)
    }

    pub fn open(&self) -> Opened {
        Opened { source: self.site.open(&self.file), meter: Meter::default() }
    }

    pub fn inspect(&self) -> Result<ShareInfo, Error> {
        stream::inspect(self.open())
    }
}

impl Given {
    pub fn local_paths(&self) -> Vec<PathBuf> {
        self.found.iter().filter_map(|found| found.site.local_path(&found.file)).collect()
    }

    pub fn open(
        &self,
        context: &Context,
        wanted: Option<Fingerprint>,
    ) -> Outcome<ShareSet<Opened>> {
        self.try_open(context, wanted).map_err(|error| self.explain(context, error, None))
    }

    /// Prints nothing.
    pub fn try_open(
        &self,
        context: &Context,
        wanted: Option<Fingerprint>,
    ) -> Result<ShareSet<Opened>, Error> {
        let mut numbers = BTreeMap::new();
        let sources = self.found.iter().map(|found| {
            let next = numbers.len();
            (
                *numbers.entry(&found.site_identity).or_insert(next),
                Opened { meter: self.meter.clone(), ..found.open() },
            )
        });
        Ok(ShareSet::open_at_sites(sources, wanted)?.with_threads(context.threads))
    }

    /// Each file with what is known of it.
    pub fn reports<'a>(
        &'a self,
        set: &'a ShareSet<Opened>,
    ) -> impl Iterator<Item = (&'a Found, &'a ShareReport)> {
        self.found.iter().zip(set.reports())
    }

    /// A progress bar that counts what is read, for reading `shares` shares of the set through.
    pub fn progress(
        &self,
        console: &Console,
        verb: &'static str,
        set: &ShareSet<Opened>,
        shares: usize,
    ) -> ProgressBar {
        let bar = console.progress(
            verb,
            Some((set.estimated_len() / set.info().k as u64).saturating_mul(shares as u64)),
        );
        *lock(&self.meter) = bar.downgrade();
        bar
    }

    pub fn warn_of_absent(&self, console: &Console) {
        self.absent.iter().for_each(|absent| {
            console.warn(format!("{}: {}", absent.site.label(), absent.problem))
        });
    }

    /// Names every share or site that is absent, or was found bad so far.
    pub fn warn_of_damage(&self, console: &Console, set: &ShareSet<Opened>) {
        self.warn_of_absent(console);
        for (found, report) in
            self.reports(set).filter(|(_, report)| report.foreign || !report.faults.is_empty())
        {
            console.warn(format!("{}: {}", found.label(), describe(report)));
        }
    }

    /// Each site that was searched and has files, with the indices of those that are of this set.
    pub fn holdings<'a>(
        &'a self,
        set: &'a ShareSet<Opened>,
    ) -> impl Iterator<Item = (&'a dyn Site, Vec<usize>)> {
        let mut sites = BTreeMap::<&OsString, (&dyn Site, BTreeSet<usize>)>::new();
        for (found, report) in self.reports(set).filter(|(found, _)| found.was_listed) {
            sites
                .entry(&found.site_identity)
                .or_insert((&*found.site, BTreeSet::new()))
                .1
                .extend(report.index);
        }
        sites.into_values().map(|(site, indices)| (site, Vec::from_iter(indices)))
    }

    /// How many sites show a share of this set.
    pub fn sites_with_shares(&self, set: &ShareSet<Opened>) -> usize {
        let ours = self.reports(set).filter(|(_, report)| report.index.is_some());
        BTreeSet::from_iter(ours.map(|(found, _)| &found.site_identity)).len()
    }

    /// Whether, of several sites, all but one failed to vouch for some stripe.
    pub fn lacks_second_witness(&self, set: &ShareSet<Opened>) -> bool {
        let vouches = |(_, report): &(&Found, &ShareReport)| {
            report.index.is_some()
                && !report.faults.iter().any(|fault| matches!(fault, Fault::Stripes { .. }))
        };
        let sites = self.reports(set).filter(vouches).map(|(found, _)| &found.site_identity);
        self.sites_with_shares(set) > 1 && BTreeSet::from_iter(sites).len() < 2
    }

    pub fn has_damage(&self, set: &ShareSet<Opened>) -> bool {
        // A site whose share was replaced by another set's has lost it.
        let lacks_share = self.holdings(set).any(|(_, indices)| indices.is_empty());
        lacks_share
            || !self.absent.is_empty()
            || set.reports().any(|report| !report.faults.is_empty())
    }

    /// One entry for each file found and each site without one.
    pub fn to_json(&self, set: &ShareSet<Opened>) -> Vec<Value> {
        let found = self.reports(set).map(|(found, report)| {
            let faults: Vec<String> = report.faults.iter().map(|fault| shown(fault.to_string())).collect();
            json!({ "path": found.label(), "index": report.index.map(|index| index + 1), "foreign": report.foreign, "faults": faults })
        });
        let absent = |absent: &Absent| json!({ "path": absent.site.label(), "index": null, "foreign": false, "faults": [shown(&absent.problem)] });
        found.chain(self.absent.iter().map(absent)).collect()
    }
}

pub fn is_sound(report: &ShareReport) -> bool {
    report.index.is_some() && report.faults.is_empty()
}

/// Whether so little of it could be read that it may be any share, or none.
pub fn is_unreadable(report: &ShareReport) -> bool {
    report.holds.is_empty()
        && report.faults.iter().any(|fault| matches!(fault, Fault::Unreadable { .. }))
}

pub fn describe(report: &ShareReport) -> String {
    let faults: Vec<String> = report.faults.iter().map(Fault::to_string).collect();
    let state = if faults.is_empty() { "sound".into() } else { faults.join("; ") };
    match report.index {
        _ if report.foreign => "belongs to another set, and was left aside".into(),
        Some(index) => format!("share {}, {state}", index + 1),
        None => state,
    }
}
