//! What the files at a target are, by their headers.
//!
//! A repair of many sets reads each header once, and then looks only at the files that may concern
//! each set. So its time grows with the number of sets, and not with the square of that.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use sake_engine::stream::{Error, Fault, Fingerprint, SetInfo};

use crate::archive::Candidate;
use crate::archive::candidates::identity_of;
use crate::call::Call;
use crate::parallel::{self, Errand, lock};
use crate::site::{self, Site, share_name};
use crate::{ErrorKind, Result};

/// A site with fewer files is listed for every look, which takes one round trip.
const FEW_FILES: usize = 100;
/// A longer listing serves other sets for this long a file, so that listing takes a fixed part of the
/// time. The usual names of a set's shares are then looked at one by one.
const LISTING_LIFE: Duration = Duration::from_millis(10);

#[derive(Clone, PartialEq)]
pub(super) enum Kind {
    Ours(usize),
    Foreign,
    Unrecognisable,
    Unreadable(String),
}

/// What has been seen of each target, by its identity.
#[derive(Default)]
pub struct KnownSets(Mutex<HashMap<OsString, Arc<Watch>>>);

#[derive(Default)]
struct Watch {
    survey: Mutex<Survey>,
    renewal: Errand,
}

/// One set's way to the survey of a site.
pub(super) struct Lookout {
    site: Arc<dyn Site>,
    set: SetInfo,
    name: OsString,
    watch: Arc<Watch>,
}

/// What a site shows.
pub(super) struct Sight {
    pub listing: Arc<BTreeSet<OsString>>,
    /// The files that are, may be, or are named like shares of the set.
    pub files: Vec<(Candidate, Kind)>,
}

#[derive(Default)]
struct Survey {
    /// When the listing was asked for.
    taken: Option<Instant>,
    listing: Arc<BTreeSet<OsString>>,
    /// Those that are named like shares, each after its folded name.
    likely: BTreeSet<(String, OsString)>,
    headers: HashMap<OsString, Header>,
    by_set: HashMap<Fingerprint, BTreeSet<OsString>>,
    unreadable: BTreeSet<OsString>,
    /// The folded names of the sets that this repair has come here for, and so may be writing.
    visitors: HashSet<String>,
}

#[derive(Clone)]
enum Header {
    Share(SetInfo, usize),
    Other(Kind),
}

impl Header {
    fn read(candidate: &Candidate) -> Self {
        match candidate.inspect() {
            Ok(share) => Self::Share(share.set, share.index),
            Err(Error::Newer { .. }) => Self::Other(Kind::Foreign),
            Err(Error::NoShares { faults }) => Self::Other(match faults.first() {
                Some(fault @ Fault::Unreadable { .. }) => Kind::Unreadable(fault.to_string()),
                _ => Kind::Unrecognisable,
            }),
            Err(_) => Self::Other(Kind::Unrecognisable),
        }
    }

    fn kind(&self, ours: SetInfo) -> Kind {
        match self {
            &Self::Share(set, index) if set == ours => Kind::Ours(index),
            Self::Share(..) => Kind::Foreign,
            Self::Other(kind) => kind.clone(),
        }
    }
}

impl KnownSets {
    pub(super) fn lookout(&self, site: Arc<dyn Site>, set: SetInfo, name: &OsStr) -> Lookout {
        let identity = identity_of(&*site);
        let watch = lock(&self.0).entry(identity).or_default().clone();
        lock(&watch.survey).welcome(share_name::folded(name));
        Lookout { site, set, name: name.into(), watch }
    }
}

impl Lookout {
    /// With `tries_names`, it makes up for an old listing by trying the usual names of the set's shares.
    pub(super) fn look(&self, call: &Call, tries_names: bool) -> Result<Sight> {
        let asked = Instant::now();
        let name = share_name::folded(&self.name);
        let is_stale = || !lock(&self.watch.survey).serves(asked);
        let renewed = self.watch.renewal.run(is_stale, || self.renew(call, &name));
        let just_read = renewed.transpose()?.unwrap_or_default();
        let survey = lock(&self.watch.survey);
        let is_fresh = survey.taken >= Some(asked);
        let mut listing = survey.listing.clone();
        let mut files = Vec::new();
        let mut unknown = Vec::new();
        for file in survey.concerning(self.set, &name) {
            let header = survey.headers.get(&file);
            // What could not be read earlier gets another chance.
            match header.filter(|_| just_read.contains(&file) || !survey.unreadable.contains(&file))
            {
                Some(header) => files.push((self.candidate(file), header.kind(self.set))),
                None => unknown.push(file),
            }
        }
        drop(survey);

        let usual = (0..self.set.n).map(|index| share_name::of(&self.name, index));
        unknown.extend(usual.filter(|file| tries_names && !is_fresh && !listing.contains(file)));
        let unknown = Candidate::at(&self.site, unknown, false);
        let headers = parallel::map(&unknown, Header::read);
        for (candidate, header) in unknown.into_iter().zip(headers) {
            if listing.contains(&candidate.file) {
                lock(&self.watch.survey).note(candidate.file.clone(), header.clone());
            } else if candidate.failure() == Some(ErrorKind::NotFound) {
                continue;
            } else {
                Arc::make_mut(&mut listing).insert(candidate.file.clone());
            }
            files.push((candidate, header.kind(self.set)));
        }
        files.sort_by(|(one, _), (other, _)| one.file.cmp(&other.file));
        Ok(Sight { listing, files })
    }

    /// Lists the site, and reads the headers of the new files. Returns those.
    fn renew(&self, call: &Call, own: &str) -> Result<BTreeSet<OsString>> {
        let taken = Instant::now();
        let listing = BTreeSet::from_iter(site::listing(&*self.site)?);
        let news = lock(&self.watch.survey).news(&listing, own);
        let news = Candidate::at(&self.site, news, false);
        let headers = parallel::map_up_to(call.at_once(1), &news, Header::read);
        let mut survey = lock(&self.watch.survey);
        for (candidate, header) in news.iter().zip(headers) {
            survey.note(candidate.file.clone(), header);
        }
        survey.adopt(listing, taken);
        Ok(news.into_iter().map(|candidate| candidate.file).collect())
    }

    fn candidate(&self, file: OsString) -> Candidate {
        Candidate::at(&self.site, [file], false).remove(0)
    }
}

impl Survey {
    /// An earlier set of this `name` may have changed its files, so nothing that is known of them holds.
    fn welcome(&mut self, name: String) {
        if self.visitors.contains(&name) {
            self.taken = None;
            for file in Vec::from_iter(self.named_after(&name).cloned()) {
                self.headers.remove(&file);
            }
        }
        self.visitors.insert(name);
    }

    /// Whether the listing will do for a look that was `asked` for then.
    fn serves(&self, asked: Instant) -> bool {
        let files = self.listing.len();
        let life = LISTING_LIFE * if files < FEW_FILES { 0 } else { files as u32 };
        self.taken.is_some_and(|taken| taken + life >= asked)
    }

    /// The files of a newer `listing` whose headers are to be read, for a set with the name `own`.
    fn news(&self, listing: &BTreeSet<OsString>, own: &str) -> Vec<OsString> {
        // Later, the other visitors' files come and go by this repair's own doing.
        let is_first = self.listing.is_empty() && self.taken.is_none();
        let new = listing.difference(&self.listing).filter(|file| share_name::suggests_share(file));
        new.filter(|file| is_first || !self.is_anothers(&share_name::folded(file), own))
            .cloned()
            .collect()
    }

    fn adopt(&mut self, listing: BTreeSet<OsString>, taken: Instant) {
        let new = listing.difference(&self.listing).filter(|file| share_name::suggests_share(file));
        self.likely.extend(new.map(|file| (share_name::folded(file), file.clone())));
        self.likely.retain(|(_, file)| listing.contains(file));
        self.headers.retain(|file, _| listing.contains(file));
        self.unreadable.retain(|file| listing.contains(file));
        self.listing = Arc::new(listing);
        self.taken = Some(taken);
    }

    fn note(&mut self, file: OsString, header: Header) {
        self.unreadable.remove(&file);
        match &header {
            Header::Share(set, _) => {
                self.by_set.entry(set.fingerprint).or_default().insert(file.clone());
            }
            Header::Other(Kind::Unreadable(_)) => _ = self.unreadable.insert(file.clone()),
            Header::Other(_) => {}
        }
        self.headers.insert(file, header);
    }

    /// The files of this set whatever their names, those with its name, and those that may be anything.
    fn concerning(&self, set: SetInfo, name: &str) -> BTreeSet<OsString> {
        let ours = self.by_set.get(&set.fingerprint).into_iter().flatten();
        let named = self
            .named_after(name)
            .filter(|file| !self.is_anothers(&share_name::folded(file), name));
        let files = ours.chain(named).chain(&self.unreadable);
        files.filter(|file| self.listing.contains(*file)).cloned().collect()
    }

    /// Such as `NAME.1.sake`, and `NAME.1.sake.damaged`.
    fn named_after(&self, name: &str) -> impl Iterator<Item = &OsString> {
        let start = format!("{name}.");
        let files = self.likely.range((start.clone(), OsString::new())..);
        files.take_while(move |(folded, _)| folded.starts_with(&start)).map(|(_, file)| file)
    }

    /// Whether the file is called `NAME.i.sake`, perhaps with more after that, for another visitor.
    fn is_anothers(&self, folded: &str, own: &str) -> bool {
        let numbered =
            folded.rsplit_once(".sake").and_then(|(numbered, _)| numbered.rsplit_once('.'));
        numbered.is_some_and(|(name, _)| name != own && self.visitors.contains(name))
    }
}
