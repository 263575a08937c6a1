//! The files of a set whose name must match exactly, for a caller that has just listed the sites.

use std::ffi::{OsStr, OsString};

use super::Session;
use super::candidates::{Absent, Candidate, Candidates};
use crate::text::shown;
use crate::{Result, parallel, site};

impl Candidates {
    /// Asks only the sites whose answer is `None`.
    pub(super) fn of_listed(
        session: &Session,
        name: &OsStr,
        answers: &[Option<Vec<OsString>>],
    ) -> Result<Self> {
        let sites = session.sites.all(&session.addresses)?;
        let (known, unknown): (Vec<_>, Vec<_>) =
            sites.iter().zip(answers).partition(|(_, answer)| answer.is_some());
        let known =
            known.into_iter().map(|(site, files)| (site, Ok(files.clone().unwrap_or_default())));
        let asked = parallel::map(unknown, |(site, _)| (site, site::shares_named(&**site, name)));
        let mut candidates = Self::default();
        for (site, files) in known.chain(asked) {
            match files {
                Ok(files) if files.is_empty() => {
                    let problem = format!("holds no share named {}", shown(name));
                    let absent = Absent { site: site.clone(), problem, is_unreachable: false };
                    candidates.absent.push(absent);
                }
                Ok(files) => candidates.files.extend(Candidate::at(site, files, true)),
                Err(cause) => {
                    candidates.absent.push(Absent::unreachable(session, site.clone(), &cause));
                }
            }
        }
        session.check().map(|()| candidates)
    }
}
