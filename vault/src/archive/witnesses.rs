//! Which sites stand behind a set. A site can show any files, so sites and different shares are
//! counted, and never files.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;

use sake_engine::stream::{ShareReport, ShareSet};

use super::candidates::{Candidate, Candidates, Opened};
use super::{Listed, Session};
use crate::site::{Site, share_name};
use crate::text::{listed, shown};
use crate::{Error, ErrorKind, Result};

/// A file, and the index of the share that it is.
type Claim<'a> = (&'a Candidate, usize);

/// One for each site, but no more than there are different shares. A link to another of the sites
/// is that site's word.
pub fn votes<'a>(claims: impl IntoIterator<Item = Claim<'a>>) -> usize {
    let claims = Vec::from_iter(claims);
    let own = claims.iter().filter(|(file, _)| !file.leads_to_another(&claims));
    let (sites, indices): (BTreeSet<_>, BTreeSet<_>) =
        own.map(|(file, index)| (&file.site_identity, *index)).unzip();
    sites.len().min(indices.len())
}

impl Candidate {
    /// Whether it is a link out of its own folder, and into that of another of the `claims`.
    fn leads_to_another(&self, claims: &[Claim<'_>]) -> bool {
        let folder = |site: &dyn Site| site.local_path("".as_ref())?.join(".").canonicalize().ok();
        let Some(real) = self.site.behind_link(&self.file).and_then(|(site, _)| folder(&*site))
        else {
            return false;
        };
        let has_it = |file: &Self| folder(&*file.site).is_some_and(|top| real.starts_with(top));
        !has_it(self) && claims.iter().any(|(file, _)| has_it(file))
    }

    fn is_named_as(&self, index: usize) -> bool {
        share_name::name_in(&self.file).is_some_and(|name| share_name::of(name, index) == self.file)
    }
}

impl Listed {
    /// Fails unless `k` sites show the set under its name, which work on all sets needs before it
    /// writes or deletes for one. Whoever plants a set chooses its `k`, so the vault's and the
    /// `users_k` count too, as far as that many sites were given.
    pub fn check_vouched_for(&self, session: &Session, users_k: Option<usize>) -> Result {
        let given_k = users_k.max(session.options().k).unwrap_or(0).min(session.addresses.len());
        let need = self.set.map_or(2, |set| set.k).max(given_k);
        let named = self.shares().filter(|(found, _)| found.name() == self.name);
        let have = votes(named.map(|(found, share)| (&found.candidate, share.index)));
        if have >= need {
            return Ok(());
        }
        let message = format!(
            "it was left alone, since it takes {need} different sites that hold it as {}, and it has {have}. It may have been planted; if you know its fingerprint to be yours, work on it by its name",
            shown(&self.name)
        );
        Err(Error::new(ErrorKind::TooFewShares, message))
    }
}

impl Candidates {
    /// Each share of the set, with its position among the files.
    fn claims<'a>(&'a self, set: &'a ShareSet<Opened>) -> impl Iterator<Item = (usize, Claim<'a>)> {
        let files = self.reports(set).enumerate();
        files.filter_map(|(position, (file, report))| Some((position, (file, report.index?))))
    }

    /// The files that count as copies of this share. A link to another site is none.
    pub fn copies_of<'a>(
        &'a self,
        set: &'a ShareSet<Opened>,
        index: usize,
    ) -> Vec<(&'a Candidate, &'a ShareReport)> {
        let all = Vec::from_iter(self.claims(set).map(|(_, claim)| claim));
        let copies = self.reports(set).filter(|(_, report)| report.index == Some(index));
        copies.filter(|(file, _)| !file.leads_to_another(&all)).collect()
    }

    pub fn votes(&self, set: &ShareSet<Opened>) -> usize {
        votes(self.claims(set).map(|(_, claim)| claim))
    }

    /// Fails if fewer than `k` sites show the set while others, which might contradict them, show none of it.
    pub fn check_no_witness_is_away(&self, set: &ShareSet<Opened>) -> Result {
        let have = self.votes(set);
        let need = set.info().k;
        let bare = self.holdings(set).filter(|(_, held)| held.is_empty()).map(|(site, _)| site);
        let away = Vec::from_iter(self.absent.iter().map(|absent| &absent.site).chain(bare));
        if have >= need || away.is_empty() {
            return Ok(());
        }
        let message = format!(
            "it takes {need} different sites to confirm this set, and it has {have}, so it may be forged; nothing was written. Nothing of it was found at {}: mount or reach that, or leave it out if it is gone for good",
            listed(away.iter().map(|site| site.label()), 10)
        );
        let error = Error::new(ErrorKind::TooFewShares, message);
        Err(error.with_kind(self.hindrance().unwrap_or(ErrorKind::TooFewShares)))
    }

    /// The positions of the files that stand where a site's own share should: links to another site,
    /// and, while a share is missing, copies of another site's. Files that were named one by one are
    /// spare copies, unless they come from as many sites as the set has shares.
    pub fn stand_ins(&self, set: &ShareSet<Opened>) -> BTreeSet<usize> {
        let n = set.info().n;
        let mut claims = Vec::from_iter(self.claims(set));
        let mut held = BTreeMap::<&OsStr, BTreeSet<usize>>::new();
        for (_, (file, index)) in &claims {
            held.entry(&file.site_identity).or_default().insert(*index);
        }
        let all = Vec::from_iter(claims.iter().map(|&(_, claim)| claim));
        // The likeliest owner of each share comes first.
        claims.sort_by_cached_key(|&(_, (file, index))| {
            (
                file.leads_to_another(&all),
                !file.is_named_as(index),
                held[&*file.site_identity].len(),
            )
        });
        let mut found = BTreeSet::new();
        let mut owners = BTreeSet::new();
        let mut keepers = BTreeSet::new();
        for &(_, (file, index)) in
            claims.iter().filter(|(_, (file, _))| !file.leads_to_another(&all))
        {
            keepers.insert(&file.site_identity);
            if found.insert(index) {
                owners.insert(&file.site_identity);
            }
        }
        let sound_sites = if found.len() == n { keepers } else { owners };
        claims.retain(|(_, (file, _))| {
            (file.was_listed || held.len() >= n) && !sound_sites.contains(&file.site_identity)
        });
        claims.into_iter().map(|(position, _)| position).collect()
    }
}
