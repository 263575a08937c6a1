//! The shares that a command was given: finding them, opening them, and naming the bad ones.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use indicatif::{ProgressBar, WeakProgressBar};
use sake_engine::stream::{Error, Fault, Fingerprint, SetInfo, ShareReport, ShareSet, Source};
use serde_json::{Value, json};

use crate::args::Shares;
use crate::console::{Console, shown};
use crate::failure::{Exit, Failure, Outcome};
use crate::site::{self, Place, Site};
use crate::{Context, parallel, share_name};

/// A file that may be a share.
pub struct Found {
    pub site: Arc<dyn Site>,
    pub file: OsString,
}

/// The files found, in the order of the engine's reports, and the sites where none was.
pub struct Given {
    pub found: Vec<Found>,
    /// Each site's label, with what is wrong there.
    pub absent: Vec<(String, String)>,
    /// For each site that was searched and has shares, their positions in `found`.
    searched: Vec<Range<usize>>,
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
        if let Some(bar) = self.meter.lock().unwrap_or_else(PoisonError::into_inner).upgrade() {
            bar.inc(buffer.len() as u64);
        }
        Ok(())
    }
}

impl Found {
    pub fn label(&self) -> String {
        self.site.label_of(&self.file)
    }

    pub fn open(&self) -> Opened {
        Opened { source: self.site.open(&self.file), meter: Meter::default() }
    }
}

impl Given {
    pub fn find(context: &Context, args: &Shares) -> Outcome<Self> {
        args.name.as_deref().map(share_name::check).transpose()?;
        let mut given = Self {
            found: Vec::new(),
            absent: Vec::new(),
            searched: Vec::new(),
            meter: Meter::default(),
        };
        let places = context.sites.places(&args.shares, args.name.is_some())?;
        let listings = parallel::map(&places, |Place { site, file }| match (file, &args.name) {
            (None, Some(name)) => site::shares_named(&**site, name),
            _ => Ok(Vec::new()),
        });
        for (place, listing) in places.into_iter().zip(listings) {
            match (place, &args.name) {
                (Place { site, file: Some(file) }, _) => given.found.push(Found { site, file }),
                (Place { site, .. }, Some(name)) => given.add(site, name, listing),
                (Place { site, .. }, None) => return Err(needs_name(&*site)),
            }
        }
        Ok(given)
    }

    fn add(&mut self, site: Arc<dyn Site>, name: &OsStr, listing: io::Result<Vec<OsString>>) {
        let files = match listing {
            Ok(files) => files,
            Err(cause) => {
                return self.absent.push((site.label(), format!("cannot be read: {cause}")));
            }
        };
        if files.is_empty() {
            return self
                .absent
                .push((site.label(), format!("holds no share named {}", shown(name))));
        }
        self.searched.push(self.found.len()..self.found.len() + files.len());
        self.found.extend(files.into_iter().map(|file| Found { site: site.clone(), file }));
    }

    pub fn local_paths(&self) -> Vec<PathBuf> {
        self.found.iter().filter_map(|found| found.site.local_path(&found.file)).collect()
    }

    pub fn open(
        &self,
        context: &Context,
        wanted: Option<Fingerprint>,
    ) -> Outcome<ShareSet<Opened>> {
        self.try_open(context, wanted).map_err(|error| self.explain(context, error))
    }

    /// Prints nothing.
    pub fn try_open(
        &self,
        context: &Context,
        wanted: Option<Fingerprint>,
    ) -> Result<ShareSet<Opened>, Error> {
        let sources =
            self.found.iter().map(|found| Opened { meter: self.meter.clone(), ..found.open() });
        Ok(ShareSet::open(sources, wanted)?.with_threads(context.threads))
    }

    /// Names the shares and sites that kept a set from opening.
    pub fn explain(&self, context: &Context, error: Error) -> Failure {
        self.warn_of_absent(&context.console);
        match &error {
            Error::SeveralSets { sets } => return self.several_sets(sets),
            Error::NoShares { faults } => {
                self.found.iter().zip(faults).for_each(|(found, fault)| {
                    context.console.warn(format!("{}: {fault}", found.label()));
                })
            }
            _ => {}
        }
        error.into()
    }

    pub fn several_sets(&self, sets: &[(SetInfo, Vec<usize>)]) -> Failure {
        let mut message = format!("these shares belong to {} different sets:", sets.len());
        for (info, positions) in sets {
            let labels: Vec<String> =
                positions.iter().map(|&position| self.found[position].label()).collect();
            message += &format!(
                "\n  {}, {} of {}: {}",
                info.fingerprint,
                info.k,
                info.n,
                labels.join(", ")
            );
        }
        Exit::Usage.because(message + "\nSomeone with the key could have planted one. Pick yours with --set FINGERPRINT.")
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
        *self.meter.lock().unwrap_or_else(PoisonError::into_inner) = bar.downgrade();
        bar
    }

    pub fn warn_of_absent(&self, console: &Console) {
        self.absent.iter().for_each(|(site, problem)| console.warn(format!("{site}: {problem}")));
    }

    /// Names every share or site that is absent, or was found bad so far.
    pub fn warn_of_damage(&self, console: &Console, set: &ShareSet<Opened>) {
        self.warn_of_absent(console);
        for (found, report) in self.found.iter().zip(set.reports()) {
            if report.foreign || !report.faults.is_empty() {
                console.warn(format!("{}: {}", found.label(), describe(report)));
            }
        }
    }

    /// Each site that was searched and has shares, with the indices of those that are of this set.
    pub fn holdings(
        &self,
        set: &ShareSet<Opened>,
    ) -> impl Iterator<Item = (&dyn Site, Vec<usize>)> {
        self.searched.iter().map(|positions| {
            let reports = set.reports().skip(positions.start).take(positions.len());
            let indices: BTreeSet<usize> = reports.filter_map(|report| report.index).collect();
            (&*self.found[positions.start].site, Vec::from_iter(indices))
        })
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
        let found = self.found.iter().zip(set.reports()).map(|(found, report)| {
            let faults: Vec<String> = report.faults.iter().map(|fault| shown(fault.to_string())).collect();
            json!({ "path": found.label(), "index": report.index.map(|index| index + 1), "foreign": report.foreign, "faults": faults })
        });
        let absent = |(site, problem): &(String, String)| json!({ "path": site, "index": null, "foreign": false, "faults": [shown(problem)] });
        found.chain(self.absent.iter().map(absent)).collect()
    }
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

fn needs_name(site: &dyn Site) -> Failure {
    let files = site.list().unwrap_or_default();
    let names: BTreeSet<String> =
        files.iter().filter_map(|file| share_name::name_in(file)).map(shown).collect();
    let holds = match Vec::from_iter(names.into_iter().take(10)) {
        names if names.is_empty() => String::new(),
        names => format!(" It holds shares named {}.", names.join(", ")),
    };
    Exit::Usage.because(format!(
        "{} is a site, not a share; add --name NAME, or give the share files.{holds}",
        site.label()
    ))
}
