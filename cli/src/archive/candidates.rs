//! The files that may be shares of the wanted set, and the sites where none was found.
//!
//! They are only candidates until the engine has read them. Its reports come in the same order, so
//! this is where a report gets the name of its file back.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use indicatif::{ProgressBar, WeakProgressBar};
use sake_engine::stream::{
    self, Error, Fault, Fingerprint, ShareInfo, ShareReport, ShareSet, Source,
};

use crate::archive::{Observer, Session};
use crate::failure::Outcome;
use crate::parallel::lock;
use crate::site::Site;

/// A file that may be a share.
#[derive(Clone)]
pub struct Candidate {
    pub site: Arc<dyn Site>,
    /// Equal for two ways of naming one site.
    pub site_identity: OsString,
    pub file: OsString,
    /// The site's listing showed it, rather than the user naming it.
    pub was_listed: bool,
}

/// A site that was searched in vain.
#[derive(Clone)]
pub struct Absent {
    pub site: Arc<dyn Site>,
    pub problem: String,
    /// It may well hold a share.
    pub is_unreachable: bool,
}

impl Absent {
    pub(super) fn unreachable(
        session: Session<'_>,
        site: Arc<dyn Site>,
        cause: &io::Error,
    ) -> Self {
        session.sites.note_unreachable(&*site);
        Self { site, problem: format!("cannot be read: {cause}"), is_unreachable: true }
    }
}

/// The files found, in the order of the engine's reports, and the sites where none was.
#[derive(Default)]
pub struct Candidates {
    pub files: Vec<Candidate>,
    pub absent: Vec<Absent>,
    /// What to tell the user if no share has the name that was asked for.
    pub(super) other_names: Option<String>,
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

impl Candidate {
    pub fn at(
        site: &Arc<dyn Site>,
        files: impl IntoIterator<Item = OsString>,
        was_listed: bool,
    ) -> Vec<Self> {
        let identity = identity_of(&**site);
        let candidate =
            |file| Self { site: site.clone(), site_identity: identity.clone(), file, was_listed };
        files.into_iter().map(candidate).collect()
    }

    pub fn label(&self) -> String {
        self.site.label_of(&self.file)
    }

    pub fn open(&self) -> Opened {
        Opened { source: self.site.open(&self.file), meter: Meter::default() }
    }

    /// Whether an outage of its site kept it from being read to its end.
    pub fn was_cut_off(&self, report: &ShareReport) -> bool {
        self.site.is_unreachable()
            && report.faults.iter().any(|fault| matches!(fault, Fault::Unreadable { .. }))
    }

    pub fn inspect(&self) -> Result<ShareInfo, Error> {
        stream::inspect(self.open())
    }
}

impl Candidates {
    pub(super) fn of(files: Vec<Candidate>) -> Self {
        Self { files, ..Self::default() }
    }

    pub fn local_paths(&self) -> Vec<PathBuf> {
        self.files
            .iter()
            .filter_map(|candidate| candidate.site.local_path(&candidate.file))
            .collect()
    }

    pub fn open(
        &self,
        session: Session<'_>,
        wanted: Option<Fingerprint>,
    ) -> Outcome<ShareSet<Opened>> {
        self.try_open(session, wanted).map_err(|error| self.explain(session, error, None))
    }

    /// Prints nothing.
    pub fn try_open(
        &self,
        session: Session<'_>,
        wanted: Option<Fingerprint>,
    ) -> Result<ShareSet<Opened>, Error> {
        let mut numbers = BTreeMap::new();
        let sources = self.files.iter().map(|candidate| {
            let next = numbers.len();
            (
                *numbers.entry(&candidate.site_identity).or_insert(next),
                Opened { meter: self.meter.clone(), ..candidate.open() },
            )
        });
        Ok(ShareSet::open_at_sites(sources, wanted)?.with_threads(session.threads))
    }

    /// Each file with what is known of it.
    pub fn reports<'a>(
        &'a self,
        set: &'a ShareSet<Opened>,
    ) -> impl Iterator<Item = (&'a Candidate, &'a ShareReport)> {
        self.files.iter().zip(set.reports())
    }

    /// A progress bar that counts what is read, for reading `shares` shares of the set through.
    pub fn progress(
        &self,
        observer: &dyn Observer,
        verb: &'static str,
        set: &ShareSet<Opened>,
        shares: usize,
    ) -> ProgressBar {
        let bar = observer.progress(
            verb,
            Some((set.estimated_len() / set.info().k as u64).saturating_mul(shares as u64)),
        );
        *lock(&self.meter) = bar.downgrade();
        bar
    }

    pub fn warn_of_absent(&self, observer: &dyn Observer) {
        self.absent.iter().for_each(|absent| {
            observer.warn(format!("{}: {}", absent.site.label(), absent.problem))
        });
    }

    /// A line for every share or site that is absent, or was found bad so far.
    pub fn damage(&self, set: &ShareSet<Opened>) -> Vec<String> {
        let absent =
            self.absent.iter().map(|absent| format!("{}: {}", absent.site.label(), absent.problem));
        let bad =
            self.reports(set).filter(|(_, report)| report.foreign || !report.faults.is_empty());
        absent
            .chain(
                bad.map(|(candidate, report)| {
                    format!("{}: {}", candidate.label(), describe(report))
                }),
            )
            .collect()
    }

    pub fn warn_of_damage(&self, observer: &dyn Observer, set: &ShareSet<Opened>) {
        self.damage(set).into_iter().for_each(|line| observer.warn(line));
    }

    /// Each site that was searched and has files, with the indices of those that are of this set.
    pub fn holdings<'a>(
        &'a self,
        set: &'a ShareSet<Opened>,
    ) -> impl Iterator<Item = (&'a Arc<dyn Site>, Vec<usize>)> {
        let mut sites = BTreeMap::<&OsString, (&Arc<dyn Site>, BTreeSet<usize>)>::new();
        for (candidate, report) in self.reports(set).filter(|(candidate, _)| candidate.was_listed) {
            sites
                .entry(&candidate.site_identity)
                .or_insert((&candidate.site, BTreeSet::new()))
                .1
                .extend(report.index);
        }
        sites.into_values().map(|(site, indices)| (site, Vec::from_iter(indices)))
    }

    /// The sites and files that could not be read, for a reason that says nothing about their shares.
    pub fn unreached(&self, set: Option<&ShareSet<Opened>>) -> Vec<String> {
        let sites = self
            .absent
            .iter()
            .filter(|absent| absent.is_unreachable)
            .map(|absent| absent.site.label());
        let reports = set.into_iter().flat_map(|set| self.reports(set));
        let files = reports
            .filter(|(candidate, report)| is_unreadable(report) || candidate.was_cut_off(report));
        sites.chain(files.map(|(candidate, _)| candidate.label())).collect()
    }

    /// How many keys, passphrases and recipients open the set, by the header of a sound share.
    pub fn count_credentials(&self, set: &ShareSet<Opened>) -> usize {
        let sound = self.reports(set).find(|(_, report)| is_sound(report));
        let header = sound.and_then(|(candidate, _)| candidate.inspect().ok());
        header.map_or(0, |share| share.keys + share.passphrases + share.recipients)
    }

    /// How many sites show a share of this set.
    pub fn sites_with_shares(&self, set: &ShareSet<Opened>) -> usize {
        let ours = self.reports(set).filter(|(_, report)| report.index.is_some());
        BTreeSet::from_iter(ours.map(|(candidate, _)| &candidate.site_identity)).len()
    }

    /// Warns if, of several sites, all but one failed to vouch for some stripe.
    pub fn warn_of_lone_witness(&self, observer: &dyn Observer, set: &ShareSet<Opened>) {
        let vouches = |(_, report): &(&Candidate, &ShareReport)| {
            report.index.is_some()
                && !report.faults.iter().any(|fault| matches!(fault, Fault::Stripes { .. }))
        };
        let sites =
            self.reports(set).filter(vouches).map(|(candidate, _)| &candidate.site_identity);
        if self.sites_with_shares(set) > 1 && BTreeSet::from_iter(sites).len() < 2 {
            observer.warn("because of that damage, part of the file may rest on one site's word; if someone who once opened this set could write there, try again with more sites".into());
        }
    }

    pub fn has_damage(&self, set: &ShareSet<Opened>) -> bool {
        // A site whose share was replaced by another set's has lost it.
        let lacks_share = self.holdings(set).any(|(_, indices)| indices.is_empty());
        lacks_share
            || !self.absent.is_empty()
            || set.reports().any(|report| !report.faults.is_empty())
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
