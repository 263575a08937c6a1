//! The files that may be shares of the wanted set, and the sites where none was found.
//!
//! They are only candidates until the engine has read them. Its reports come in the same order, so
//! this is where a report gets the name of its file back.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, Weak};

use sake_engine::stream::{
    self, Error, Fault, Fingerprint, ShareInfo, ShareReader, ShareReport, ShareSet, Source,
};

use super::Session;
use crate::call::{Call, Task};
use crate::parallel::{self, lock};
use crate::report::share::{self, ShareState};
use crate::site::Site;
use crate::text::shown;
use crate::{ErrorKind, Result, Stage};

/// A file that may be a share.
#[derive(Clone)]
pub struct Candidate {
    pub site: Arc<dyn Site>,
    /// Equal for two ways of naming one site.
    pub site_identity: OsString,
    pub file: OsString,
    /// The site's listing showed it, rather than the user naming it.
    pub was_listed: bool,
    /// Why it first could not be read. The engine keeps only the words.
    failure: Arc<OnceLock<ErrorKind>>,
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
    pub(super) fn unreachable(session: &Session, site: Arc<dyn Site>, cause: &io::Error) -> Self {
        session.note_unreachable(&site.label());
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

/// The task that counts what is read, while there is one.
type Meter = Arc<Mutex<Weak<Task>>>;

/// A set that is being read, as a whole or as a stream.
pub trait Reports {
    fn each(&self) -> impl Iterator<Item = &ShareReport>;
}

impl Reports for ShareSet<Opened> {
    fn each(&self) -> impl Iterator<Item = &ShareReport> {
        self.reports()
    }
}

impl Reports for ShareReader<Opened> {
    fn each(&self) -> impl Iterator<Item = &ShareReport> {
        self.reports()
    }
}

/// A share as the engine reads it. One that cannot be opened fails at its first use instead.
pub struct Opened {
    source: io::Result<Box<dyn Source>>,
    failure: Arc<OnceLock<ErrorKind>>,
    /// The call that can cancel the reading, and hears how it goes on.
    watch: Option<(Arc<Call>, Meter)>,
}

impl Opened {
    fn with_source<T>(
        &mut self,
        work: impl FnOnce(&mut dyn Source) -> io::Result<T>,
    ) -> io::Result<T> {
        if self.watch.as_ref().is_some_and(|(call, _)| call.is_cancelled()) {
            return Err(crate::Error::cancelled().into());
        }
        let done = match &mut self.source {
            Ok(source) => work(&mut **source),
            Err(cause) => Err(io::Error::new(cause.kind(), cause.to_string())),
        };
        // A local file that has become shorter is damaged, not out of reach.
        let was_cut = |cause: &io::Error| {
            cause.kind() == io::ErrorKind::UnexpectedEof && cause.get_ref().is_none()
        };
        done.inspect_err(|cause| {
            if !was_cut(cause) {
                _ = self.failure.set(ErrorKind::of_site(cause));
            }
        })
    }
}

impl Source for Opened {
    fn size(&mut self) -> io::Result<u64> {
        self.with_source(|source| source.size())
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8], until: u64) -> io::Result<()> {
        self.with_source(|source| source.read_at(offset, buffer, until))?;
        if let Some(task) = self.watch.as_ref().and_then(|(_, meter)| lock(meter).upgrade()) {
            task.advance(buffer.len() as u64);
        }
        Ok(())
    }
}

/// A site that cannot say what it is still equals itself.
pub fn identity_of(site: &dyn Site) -> OsString {
    site.identity().unwrap_or_else(|_| site.label().into())
}

/// Does brief `work` on many files, at all their sites at once and on several at each. Keeps the order.
pub fn at_all_sites<T: Sync, R: Send>(
    call: &Call,
    items: &[T],
    file: impl Fn(&T) -> &Candidate,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    const MAX_THREADS: usize = 128;
    let mut sites = BTreeMap::<&OsString, Vec<usize>>::new();
    for (position, item) in items.iter().enumerate() {
        sites.entry(&file(item).site_identity).or_default().push(position);
    }
    let at_each = call.at_once(sites.len()).min(MAX_THREADS / sites.len().max(1)).max(1);
    let done = parallel::map(sites.into_values(), |positions| {
        parallel::map_up_to(at_each, positions, |position| (position, work(&items[position])))
    });
    BTreeMap::from_iter(done.into_iter().flatten()).into_values().collect()
}

impl Candidate {
    pub fn at(
        site: &Arc<dyn Site>,
        files: impl IntoIterator<Item = OsString>,
        was_listed: bool,
    ) -> Vec<Self> {
        let identity = identity_of(&**site);
        let candidate = |file| Self {
            site: site.clone(),
            site_identity: identity.clone(),
            file,
            was_listed,
            failure: Arc::default(),
        };
        files.into_iter().map(candidate).collect()
    }

    pub fn label(&self) -> String {
        self.site.label_of(&self.file)
    }

    pub fn open(&self) -> Opened {
        Opened { source: self.site.open(&self.file), failure: self.failure.clone(), watch: None }
    }

    pub fn is_empty(&self) -> bool {
        self.open().size().is_ok_and(|size| size == 0)
    }

    pub fn failure(&self) -> Option<ErrorKind> {
        self.failure.get().copied()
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
    pub fn of(files: Vec<Candidate>) -> Self {
        Self { files, ..Self::default() }
    }

    pub fn local_paths(&self) -> Vec<PathBuf> {
        self.files
            .iter()
            .filter_map(|candidate| candidate.site.local_path(&candidate.file))
            .collect()
    }

    pub fn open(&self, session: &Session, wanted: Option<Fingerprint>) -> Result<ShareSet<Opened>> {
        self.try_open(session, wanted).map_err(|error| self.explain(session, error, None))
    }

    /// Gives no warnings.
    pub fn try_open(
        &self,
        session: &Session,
        wanted: Option<Fingerprint>,
    ) -> Result<ShareSet<Opened>, Error> {
        let mut numbers = BTreeMap::new();
        let sources = self.files.iter().map(|candidate| {
            let next = numbers.len();
            (
                *numbers.entry(&candidate.site_identity).or_insert(next),
                Opened {
                    watch: Some((session.call.clone(), self.meter.clone())),
                    ..candidate.open()
                },
            )
        });
        Ok(ShareSet::open_at_sites(sources, wanted)?.with_threads(session.options().threads))
    }

    /// Each file with what is known of it.
    pub fn reports<'a>(
        &'a self,
        set: &'a impl Reports,
    ) -> impl Iterator<Item = (&'a Candidate, &'a ShareReport)> {
        self.files.iter().zip(set.each())
    }

    /// A task that counts what is read, for reading `shares` shares of the set through.
    pub fn progress(
        &self,
        session: &Session,
        stage: Stage,
        set: &ShareSet<Opened>,
        shares: usize,
    ) -> Arc<Task> {
        let share_len = set.estimated_len() / set.info().k as u64;
        let task = Arc::new(session.start(stage, Some(share_len.saturating_mul(shares as u64))));
        *lock(&self.meter) = Arc::downgrade(&task);
        task
    }

    /// One for each file found, and then for each site without one.
    pub fn states(&self, set: &impl Reports) -> Vec<ShareState> {
        let files = self.reports(set).map(|(candidate, report)| ShareState {
            path: candidate.label(),
            number: report.index.map(|index| index + 1),
            foreign: report.foreign,
            faults: report.faults.iter().map(|fault| shown(fault.to_string())).collect(),
            unreachable: candidate.was_cut_off(report),
            is_site: false,
        });
        let sites = self.absent.iter().map(|absent| ShareState {
            path: absent.site.label(),
            number: None,
            foreign: false,
            faults: vec![shown(&absent.problem)],
            unreachable: absent.is_unreachable,
            is_site: true,
        });
        files.chain(sites).collect()
    }

    /// The same after a check, which also faults a file that only stands in for its site's share.
    pub fn checked_states(&self, set: &ShareSet<Opened>) -> Vec<ShareState> {
        let mut states = self.states(set);
        for position in self.stand_ins(set) {
            let fault = "only a copy of another site's share, or a link to it";
            states[position].faults.push(fault.into());
        }
        states
    }

    pub fn warn_of_absent(&self, session: &Session) {
        for absent in &self.absent {
            session.warn(format!("{}: {}", absent.site.label(), absent.problem));
        }
    }

    /// A line for every share or site that is absent, or was found bad so far.
    pub fn damage(&self, set: &impl Reports) -> Vec<String> {
        share::damage(&self.states(set))
    }

    pub fn warn_of_damage(&self, session: &Session, set: &impl Reports) {
        self.damage(set).iter().for_each(|line| session.warn(line));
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

    /// The header of a share in which no fault was found so far.
    pub fn sound_header(&self, set: &ShareSet<Opened>) -> Option<ShareInfo> {
        self.reports(set).find(|(_, report)| is_sound(report))?.0.inspect().ok()
    }

    /// How many sites show a share of this set.
    pub fn sites_with_shares(&self, set: &impl Reports) -> usize {
        let ours = self.reports(set).filter(|(_, report)| report.index.is_some());
        BTreeSet::from_iter(ours.map(|(candidate, _)| &candidate.site_identity)).len()
    }

    /// Warns if, of several sites, all but one failed to vouch for some stripe.
    pub fn warn_of_lone_witness(&self, session: &Session, set: &impl Reports) {
        let vouches = |(_, report): &(&Candidate, &ShareReport)| {
            report.index.is_some()
                && !report.faults.iter().any(|fault| matches!(fault, Fault::Stripes { .. }))
        };
        let sites =
            self.reports(set).filter(vouches).map(|(candidate, _)| &candidate.site_identity);
        if self.sites_with_shares(set) > 1 && BTreeSet::from_iter(sites).len() < 2 {
            session.warn("because of that damage, part of the file may rest on one site's word; if someone who once opened this set could write there, try again with more sites");
        }
    }

    /// Whether a site that was given has no share of its own.
    pub fn has_bare_site(&self, set: &ShareSet<Opened>) -> bool {
        !self.absent.is_empty()
            || self.holdings(set).any(|(_, indices)| indices.is_empty())
            || !self.stand_ins(set).is_empty()
    }

    pub fn has_damage(&self, set: &ShareSet<Opened>) -> bool {
        self.has_bare_site(set) || set.reports().any(|report| !report.faults.is_empty())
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
