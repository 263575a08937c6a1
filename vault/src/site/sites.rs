//! Turns addresses into the sites of one call.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::sync::{Arc, Mutex};

use super::folder::Folder;
use super::pool::{self, Pool};
use super::remote::Pace;
use super::{Owned, Site, cannot_reach, share_name};
use crate::call::Call;
use crate::parallel::{self, lock};
use crate::{Error, Result};

/// What an address names: a site, and perhaps one file there.
pub struct Place {
    pub site: Arc<dyn Site>,
    pub file: Option<OsString>,
}

pub struct Sites {
    pool: Owned<Arc<Pool>>,
    call: Arc<Call>,
    pub pace: Arc<Pace>,
    /// Each remote site is made once, so that it keeps what the call has learnt of its health.
    known: Mutex<BTreeMap<String, Arc<dyn Site>>>,
}

impl Sites {
    pub fn new(call: Arc<Call>, pool: Arc<Pool>) -> Self {
        let pace = Arc::new(Pace::of(call.clone()));
        Self { pool: Owned::new(pool), call, pace, known: Mutex::default() }
    }

    pub fn site(&self, address: &OsStr) -> Result<Arc<dyn Site>> {
        if address.is_empty() {
            return Err(Error::usage(
                "a site's address is empty; fill it in, or write . for the current folder",
            ));
        }
        if address == "-" {
            return Err(Error::usage(
                "shares cannot pass through standard input or output; name a file or a site",
            ));
        }
        Ok(self.remote(address)?.unwrap_or_else(|| self.folder(address.as_ref())))
    }

    /// Takes each address for a whole site.
    pub fn all(&self, addresses: &[OsString]) -> Result<Vec<Arc<dyn Site>>> {
        addresses.iter().map(|address| self.site(address)).collect()
    }

    /// The same, as places.
    pub fn whole(&self, addresses: &[OsString]) -> Result<Vec<Place>> {
        Ok(self.all(addresses)?.into_iter().map(|site| Place { site, file: None }).collect())
    }

    /// Shares or sites. What does not exist counts as a site only if sites are `expected`.
    pub fn places(&self, addresses: &[OsString], sites_expected: bool) -> Result<Vec<Place>> {
        let place = |address: &OsString| match self.remote(address)? {
            Some(site) => Ok(self.remote_place(&address.to_string_lossy(), site, sites_expected)),
            None => self.local_place(address, sites_expected),
        };
        parallel::map(addresses, place).into_iter().collect()
    }

    fn remote_place(&self, address: &str, site: Arc<dyn Site>, sites_expected: bool) -> Place {
        let first_colon = address.find(':').unwrap_or(0);
        let (above, file) = address.split_at(address.rfind('/').unwrap_or(first_colon) + 1);
        let above = self.remote(above.as_ref()).ok().flatten().filter(|_| !file.is_empty());
        let seems_a_site = || site.list().is_ok_and(|files| !files.is_empty());
        match above {
            Some(above)
                if share_name::has_suffix(file.as_ref()) || !(sites_expected || seems_a_site()) =>
            {
                Place { site: above, file: Some(file.into()) }
            }
            _ => Place { site, file: None },
        }
    }

    fn local_place(&self, address: &OsStr, sites_expected: bool) -> Result<Place> {
        let path = Path::new(address);
        let is_site = if path.exists() {
            path.is_dir()
        } else {
            sites_expected && !share_name::has_suffix(address)
        };
        Ok(match (path.parent(), path.file_name()) {
            (Some(folder), Some(file)) if !is_site => {
                Place { site: self.folder(folder), file: Some(file.into()) }
            }
            _ => Place { site: self.site(address)?, file: None },
        })
    }

    /// Sites to write to. Each must exist, and none may be another under a second name.
    pub fn distinct(
        &self,
        addresses: impl IntoIterator<Item: AsRef<OsStr>>,
    ) -> Result<Vec<Arc<dyn Site>>> {
        let mut sites: Vec<(Arc<dyn Site>, OsString)> = Vec::new();
        let given = addresses.into_iter().map(|address| self.site(address.as_ref()));
        let given = given.collect::<Result<Vec<_>>>()?;
        let identities = parallel::map(&given, |site| site.identity());
        for (site, identity) in given.into_iter().zip(identities) {
            let identity = identity.map_err(|cause| cannot_reach("use", &*site, &cause))?;
            if let Some((twin, _)) = sites.iter().find(|(_, known)| *known == identity) {
                return Err(Error::usage(format!(
                    "{} and {} are the same site, which would hold two shares; give each share a site of its own",
                    twin.label(),
                    site.label()
                )));
            }
            sites.push((site, identity));
        }
        Ok(sites.into_iter().map(|(site, _)| site).collect())
    }

    /// How many sites across a network the call has named so far.
    pub fn remote_count(&self) -> usize {
        lock(&self.known).len()
    }

    fn folder(&self, path: &Path) -> Arc<dyn Site> {
        Arc::new(Folder::new(path.into(), self.call.clone()))
    }

    /// `None` if the address is a local path. Contacts nobody.
    fn remote(&self, address: &OsStr) -> Result<Option<Arc<dyn Site>>> {
        let pool = self.pool.get().map_err(Error::usage)?;
        let Some(remote) = pool.remote(address, self.call.options())? else { return Ok(None) };
        let key = pool::key(&address.to_string_lossy()).to_owned();
        let mut known = lock(&self.known);
        Ok(Some(known.entry(key).or_insert_with(|| remote.site(&self.call, &self.pace)).clone()))
    }
}
