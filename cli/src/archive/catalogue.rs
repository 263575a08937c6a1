//! All the sets that some sites hold, going by the shares' headers alone.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use sake_engine::stream::{Error, SetInfo, ShareInfo};

use super::candidates::Candidate;
use crate::failure::{Outcome, check_handles};
use crate::parallel;
use crate::site::{Site, listing, share_name};
use crate::text::shown;

pub struct Catalogue {
    /// In the order of their names.
    pub sets: Vec<Listed>,
    /// Sites and files that could not be read.
    pub problems: Vec<String>,
    /// Every site could be listed.
    pub is_complete: bool,
}

/// What was found of one set.
pub struct Listed {
    pub set: SetInfo,
    pub names: BTreeSet<String>,
    /// Each share's index and label.
    pub shares: BTreeSet<(usize, String)>,
}

impl Listed {
    /// Two copies of a share count as one.
    pub fn count(&self) -> usize {
        BTreeSet::from_iter(self.shares.iter().map(|(index, _)| index)).len()
    }
}

impl Catalogue {
    pub fn read(sites: &[Arc<dyn Site>]) -> Outcome<Self> {
        let (mut candidate, mut problems) = (Vec::new(), Vec::new());
        for (site, files) in sites.iter().zip(parallel::map(sites, |site| listing(&**site))) {
            let files = files.map_err(|failure| problems.push(failure.message)).unwrap_or_default();
            let shares = files.into_iter().filter(|file| share_name::has_suffix(file));
            candidate.extend(Candidate::at(site, shares, true));
        }
        let is_complete = problems.is_empty();

        let mut sets = BTreeMap::new();
        let headers = parallel::map(&candidate, Candidate::inspect);
        check_handles()?;
        for (candidate, header) in candidate.iter().zip(headers) {
            match header {
                Ok(ShareInfo { set, index, .. }) => {
                    let empty = Listed { set, names: BTreeSet::new(), shares: BTreeSet::new() };
                    let listed = sets.entry(set.fingerprint.to_string()).or_insert(empty);
                    let name = share_name::name_in(&candidate.file).unwrap_or(&candidate.file);
                    listed.names.insert(shown(name));
                    listed.shares.insert((index, candidate.label()));
                }
                Err(Error::NoShares { faults }) => problems
                    .extend(faults.iter().map(|fault| format!("{}: {fault}", candidate.label()))),
                Err(error) => problems.push(format!("{}: {error}", candidate.label())),
            }
        }
        let mut sets: Vec<Listed> = sets.into_values().collect();
        sets.sort_by(|one, other| one.names.cmp(&other.names));
        Ok(Self { sets, problems, is_complete })
    }
}
