//! From a vault's addresses and a query to the files that may be shares.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::io;
use std::sync::Arc;

use sake_engine::stream::Fingerprint;

use super::candidates::{Absent, Candidate, Candidates};
use super::{Query, Session};
use crate::advice::Advice;
use crate::site::{self, Place, Site, share_name};
use crate::text::{listed, shown};
use crate::{Error, Result, parallel};

/// More than any set has shares. Each file that is kept takes memory, so one site gets no more.
pub(super) const MAX_FILES_AT_A_SITE: usize = 256;

/// What a site holds under the name that was asked for.
enum Search {
    Exact(Vec<OsString>),
    /// Nothing, so these are all the files that are named like shares.
    Others(Vec<OsString>),
}

impl Candidates {
    pub fn find(session: &Session, query: &Query) -> Result<Self> {
        let name = query.name.as_deref();
        name.map(|name| share_name::check(session, name)).transpose()?;
        if let (Some(name), Some(answers)) = (name, &query.listed) {
            return Self::of_listed(session, name, answers);
        }
        let places = session.sites.places(&session.addresses, name.is_some())?;
        let searches = parallel::map(&places, |Place { site, file }| match (file, name) {
            (None, Some(name)) => search(&**site, name),
            _ => Ok(Search::Exact(Vec::new())),
        });
        let mut candidates = Self::default();
        let mut without_the_name = Vec::new();
        for (Place { site, file }, search) in places.into_iter().zip(searches) {
            match (file, search) {
                (Some(file), _) => candidates.files.extend(Candidate::at(&site, [file], false)),
                (None, _) if name.is_none() => return Err(needs_name(session, &*site)),
                (None, Ok(Search::Exact(files))) => {
                    candidates.files.extend(Candidate::at(&site, files, true))
                }
                (None, Ok(Search::Others(files))) => without_the_name.push((site, files)),
                (None, Err(cause)) => {
                    candidates.absent.push(Absent::unreachable(session, site, &cause))
                }
            }
        }
        if let Some(name) = name.filter(|_| !without_the_name.is_empty()) {
            candidates.add_changed_names(session, name, without_the_name);
        }
        candidates.thin_out(session, query.fingerprint);
        session.check()?;
        Ok(candidates)
    }

    /// Takes files whose name differs only in case or Unicode form. Where others have the exact
    /// name, such a file may be of a second set, and counts only if it is of theirs.
    fn add_changed_names(
        &mut self,
        session: &Session,
        name: &OsStr,
        sites: Vec<(Arc<dyn Site>, Vec<OsString>)>,
    ) {
        let wanted = share_name::folded(name);
        let has_exact = !self.files.is_empty();
        let fingerprint =
            |candidate: &Candidate| candidate.inspect().ok().map(|share| share.set.fingerprint);
        let exact = self.files.clone();
        let mut known = None;
        let mut names = BTreeSet::new();
        for (site, files) in sites {
            names.extend(files.iter().filter_map(|file| share_name::name_in(file)).map(shown));
            let is_near = |file: &OsString| {
                share_name::name_in(file).is_some_and(|name| share_name::folded(name) == wanted)
            };
            let mut near = Candidate::at(
                &site,
                files.into_iter().filter(is_near).take(MAX_FILES_AT_A_SITE),
                true,
            );
            if !has_exact && !session.options().forgives_names {
                near.clear();
            }
            if has_exact && !near.is_empty() {
                let known: &Vec<_> =
                    known.get_or_insert_with(|| parallel::map(&exact, fingerprint));
                near.retain(|candidate| {
                    fingerprint(candidate).is_none_or(|own| known.contains(&Some(own)))
                });
            }
            match near.first() {
                Some(candidate) => session.warn(format!(
                    "{} is taken for a share named {}, from which it differs only in case or Unicode form",
                    candidate.label(),
                    shown(name)
                )),
                None => {
                    let problem = format!("holds no share named {}", shown(name));
                    self.absent.push(Absent { site, problem, is_unreachable: false });
                }
            }
            self.files.extend(near);
        }
        let nearest = names.iter().min_by_key(|other| {
            strsim::damerau_levenshtein(&share_name::folded(other.as_ref()), &wanted)
        });
        self.other_names = Some(format!("no site holds a share named {}; ", shown(name)) + &match (nearest, names.len()) {
            (None, _) => "they hold no shares at all, so check that they are the right ones, and mounted".into(),
            (Some(only), 1) => format!("the only name there is {only}"),
            (Some(nearest), count) => format!("the nearest of their {count} names is {nearest}, and {}", session.advise(Advice::ListAll)),
        });
    }

    /// Of a site with too many files, keeps those that look most like shares of the wanted set.
    pub(super) fn thin_out(&mut self, session: &Session, wanted: Option<Fingerprint>) {
        let mut by_site = BTreeMap::<&OsString, Vec<usize>>::new();
        for (position, candidate) in self.files.iter().enumerate() {
            by_site.entry(&candidate.site_identity).or_default().push(position);
        }
        let mut dropped = BTreeSet::new();
        for positions in
            by_site.into_values().filter(|positions| positions.len() > MAX_FILES_AT_A_SITE)
        {
            let mut ranked =
                parallel::map(positions, |position| match self.files[position].inspect() {
                    Ok(share) if wanted.is_none_or(|wanted| wanted == share.set.fingerprint) => {
                        (0, position)
                    }
                    Ok(_) => (2, position),
                    Err(_) => (1, position),
                });
            ranked.sort_unstable();
            session.warn(format!(
                "{} has {} of the given files, more than any set has shares; only the likeliest {MAX_FILES_AT_A_SITE} are used",
                self.files[ranked[0].1].site.label(),
                ranked.len()
            ));
            dropped.extend(ranked[MAX_FILES_AT_A_SITE..].iter().map(|&(_, position)| position));
        }
        let mut positions = 0..;
        self.files
            .retain(|_| positions.next().is_some_and(|position| !dropped.contains(&position)));
    }
}

fn search(site: &dyn Site, name: &OsStr) -> io::Result<Search> {
    let files = site::shares_named(site, name)?;
    if !files.is_empty() {
        return Ok(Search::Exact(files));
    }
    // A store's credentials may allow listing only this name, which has been answered.
    let mut files = site.list().unwrap_or_default();
    files.retain(|file| share_name::has_suffix(file));
    files.sort();
    Ok(Search::Others(files))
}

fn needs_name(session: &Session, site: &dyn Site) -> Error {
    let files = site.list().unwrap_or_default();
    let names: BTreeSet<String> =
        files.iter().filter_map(|file| share_name::name_in(file)).map(shown).collect();
    let holds = match names.is_empty() {
        true => String::new(),
        false => format!(" It holds shares named {}.", listed(names, 10)),
    };
    Error::usage(format!(
        "{} is a site, not a share; {}{holds}",
        site.label(),
        session.advise(Advice::GiveName)
    ))
}
